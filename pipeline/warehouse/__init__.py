"""Table declarations, versioned publishing and the DuckDB catalog."""
