"""Limits on a scenario's size."""

from __future__ import annotations

MAX_NODES = 10_001
MAX_DURATION = 60.0
MAX_LOG_BYTES, MAX_LOG_ROWS = 300_000_000, 20_000_000
