"""Steering logs: delimited text and MDF."""
