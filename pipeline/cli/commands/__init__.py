"""One module for each command, or for a few alike. Each has `register(registry)`."""
