"""A controller as C or an FMU."""
