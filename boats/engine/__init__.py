"""Execution: where and when blocks run. Dask is imported only when it is needed."""
