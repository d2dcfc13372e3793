"""Benchmarks, each beside a peer that does the same work. Run them with `make bench`."""
