"""Checks and measures of a run."""
