"""Make the forecasts of parts and of their totals add up. It sees only arrays."""
