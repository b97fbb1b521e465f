"""A run's result in memory, and its folder on disk."""
