"""From shadow prices and shift factors to a ledger."""
