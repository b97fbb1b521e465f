"""Names for the types that every layer shares."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
SignalTable: TypeAlias = dict[str, Array]  # each signal over time, which is the signal "t"
# A number or a CasADi value. Each equation is written once, and serves both.
Expression: TypeAlias = Any
# What a YAML or JSON file can hold: text, numbers, and lists and mappings of them.
Data: TypeAlias = Any
# Is told what a long run is doing, in a few words.
Progress: TypeAlias = Callable[[str], None]
