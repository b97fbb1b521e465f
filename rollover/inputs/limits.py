"""Limits on a scenario's size."""

from __future__ import annotations

MAX_NODES = 10_001
MAX_DURATION = 60.0
