"""The low-pass filter for a logged steering angle."""

from __future__ import annotations

import numpy as np

from rollover.datatypes import Array

MOST_FILTERED = 2_000_000  # samples
FILTER_MEMORY = 20.0  # periods of the cutoff


def low_pass(time: Array, angle: Array, cutoff: float) -> Array:
    """Half power at `cutoff`, falling as a fourth-order Butterworth does, with no lag."""
    from scipy import fft, signal  # slow to import, and few scenarios need them

    # The even grid is as fine as the densest stretches, so that a pause does not thin them out.
    span, step = time[-1] - time[0], np.percentile(np.diff(time), 5)
    count = max(len(time), min(round(span / step) + 1, MOST_FILTERED))
    even = np.linspace(time[0], time[-1], count)
    values = np.interp(even, time, angle)
    smooth = np.linspace(values[0], values[-1], count)
    if count > 2:  # a sine series of what the trend leaves has no jump or kink at the ends
        frequencies = np.arange(1, count - 1) / (2 * span)
        butterworth = signal.butter(4, cutoff, analog=True, output="zpk")
        gain = np.abs(signal.freqs_zpk(*butterworth, worN=frequencies)[1])
        smooth[1:-1] += fft.idst(gain * fft.dst((values - smooth)[1:-1], type=1), type=1)
    return np.asarray(np.interp(time, even, smooth))
