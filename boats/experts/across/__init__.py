"""Experts that are fitted across many series."""
