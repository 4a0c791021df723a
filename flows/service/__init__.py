"""`modesweep serve`: specs as Prefect deployments, and the runner that carries out their runs."""
