"""Forecast many time series by combining models."""
