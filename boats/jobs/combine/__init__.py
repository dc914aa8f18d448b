"""`combine`: mix forecasts that the user already has."""
