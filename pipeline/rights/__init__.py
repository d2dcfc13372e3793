"""Who holds which rights."""
