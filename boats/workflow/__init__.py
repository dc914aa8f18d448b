"""Scheduled runs: a workflow file, and the run that brings its store up to date."""
