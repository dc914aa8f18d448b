"""How good forecasts were: rolling refits, measures of accuracy, and tables drawn from a run."""
