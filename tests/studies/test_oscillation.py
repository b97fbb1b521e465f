"""The measure of oscillation counts large swings, and ignores noise."""

import numpy as np
import pytest

from rollover.studies.oscillation import cycles_per_second

TIME = np.linspace(0, 10, 5001)


@pytest.mark.parametrize("seed", range(10))
def test_a_noisy_sine_of_any_size_gives_its_frequency(seed):
    random = np.random.default_rng(seed)
    frequency, size, offset = random.uniform([0.5, 1, -1e4], [10, 1e4, 1e4])
    wave = np.sin(2 * np.pi * frequency * TIME) + random.uniform(-0.1, 0.1, TIME.size)
    assert cycles_per_second(TIME, offset + size * wave) == pytest.approx(frequency, abs=0.05)


def test_a_constant_has_no_cycles():
    assert cycles_per_second(TIME, np.full(TIME.size, 3.0)) == 0
