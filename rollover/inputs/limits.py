"""Limits on a scenario's size."""

from __future__ import annotations

MAX_NODES = 10_001
MAX_DURATION, MAX_SIMULATION = 60.0, 900.0  # s, of a solve and of a simulation
USUAL_LOG_WINDOW = 60.0  # s, read at once, so that a new duration needs no second reading
MAX_SAMPLES = 1_000_000  # of a digital law in one run
MAX_LOG_BYTES, MAX_LOG_ROWS = 300_000_000, 20_000_000
