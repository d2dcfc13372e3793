"""The DC network: grid, shift factors and contingency screening."""
