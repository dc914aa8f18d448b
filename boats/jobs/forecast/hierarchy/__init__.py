"""`totals=`: add series that are sums of the others, and make all forecasts add up."""
