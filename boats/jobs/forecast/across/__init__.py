"""Before the blocks run: fit the experts that learn across series, on a sample of the panel."""
