"""Network files: the grid, and the nodes, interfaces, contingencies and limits that a market lays over it."""

from pipeline.formats.networks.files import read_grid
from pipeline.formats.networks.names import known_elements
from pipeline.formats.networks.overlay import build_network

__all__ = ["build_network", "known_elements", "read_grid"]
