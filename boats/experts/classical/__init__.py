"""statsmodels models as experts. statsmodels is imported when one is first fitted."""
