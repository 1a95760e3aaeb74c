"""Where a sweep's runs happen: local processes, or a Dask cluster."""
