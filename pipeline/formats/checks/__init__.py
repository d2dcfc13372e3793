"""What must hold between rows, and between a file and the network. Each check adds faults to a sheet."""
