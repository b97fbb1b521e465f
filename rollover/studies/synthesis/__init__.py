"""One controller for a set of maneuvers."""

from rollover.moved import forward_old_names

forward_old_names(__name__)  # this package was once a module
