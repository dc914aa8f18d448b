"""The experts that are not compiled. statsmodels is imported when one of its models is fitted."""
