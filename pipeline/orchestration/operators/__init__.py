"""The tasks that the DAGs are wired from."""
