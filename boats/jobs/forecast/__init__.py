"""`forecast`: run the experts on each series, then mix each horizon as a stream."""
