"""Vehicle values from a measured log."""
