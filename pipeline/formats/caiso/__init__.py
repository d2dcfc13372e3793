"""CAISO's public downloads, from OASIS or by way of gridstatus, filed into the inbox."""
