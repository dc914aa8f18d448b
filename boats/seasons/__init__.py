"""Estimate what the calendar does to a series, take it out, and put it back. Arrays only."""
