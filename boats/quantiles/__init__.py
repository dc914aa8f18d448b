"""Forecast distributions: quantile experts, weighted by BOA under the pinball loss."""
