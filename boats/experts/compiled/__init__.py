"""The experts of the `"fast"` pool."""
