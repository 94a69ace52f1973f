"""A long series is searched on a sample, which must not cost it its maximum."""

import numpy as np
import pytest

from astro_iar import iar_fit, simulate
from astro_iar.noise import long_series
from astro_iar.series.series import Series

pytestmark = pytest.mark.filterwarnings("ignore::astro_iar.IARWarning")

T = np.arange(6000.0)


def spots(rng):
    return simulate(T, process="sho", tau=60, noise_period=35, dy=0.4, rng=rng)


def weak_line(rng):
    return 0.09 * np.sin(2 * np.pi * T / 7.3) + rng.normal(size=len(T))


def weak_line_in_red_noise(rng):
    return 0.25 * np.sin(2 * np.pi * T / 4.1) + simulate(T, tau=3, dy=0.4, rng=rng)


def ringing_between_the_runs(rng):
    """The sample sees only the slow spots."""
    is_seen = np.isin(T, long_series.sample_of(Series(T, T).curves))
    return spots(rng) + 4 * np.sin(2 * np.pi * T / 5) * ~is_seen


def weak_slow_noise(rng):
    return simulate(T, tau=300, sigma=0.1, dy=1, rng=rng)


@pytest.mark.parametrize("process", ["iar", "sho", "ciar"])
@pytest.mark.parametrize(
    "star",
    [spots, weak_line, weak_line_in_red_noise, ringing_between_the_runs, weak_slow_noise],
)
def test_the_maximum_is_that_of_a_search_on_all_the_points(star, process, rng, monkeypatch):
    y = star(rng)
    sampled = iar_fit(T, y, jitter=True, process=process)
    monkeypatch.setattr(long_series, "_SAMPLE", len(T))
    assert sampled.loglike > iar_fit(T, y, jitter=True, process=process).loglike - 1e-3
