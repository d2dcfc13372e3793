"""Auction, allocation and dispatch, on one optimiser."""
