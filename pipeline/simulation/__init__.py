"""Writes a seeded, simulated inbox for any network."""
