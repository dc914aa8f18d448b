"""The store: runs and state as Parquet and JSON, reached through fsspec. See docs/store.md."""
