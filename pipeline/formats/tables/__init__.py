"""The parts of the table reader: bytes to pages of cells, and cells to typed columns."""
