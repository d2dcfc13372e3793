"""A month's pages and statements, written from the warehouse as files that need no server and no network."""
