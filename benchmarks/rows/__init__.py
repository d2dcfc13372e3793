"""Every module here lists its benchmarks in `ROWS`."""
