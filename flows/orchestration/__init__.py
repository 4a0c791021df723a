"""A run as a Prefect flow: its server, its tasks and its page."""
