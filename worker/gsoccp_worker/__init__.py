"""Job records, the stores, and the processes that run jobs."""
