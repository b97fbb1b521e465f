"""The plant, its integration in open and closed loop, and its equilibria."""

from rollover.moved import forward_old_names

forward_old_names(__name__)  # this package was once a module
