"""What a cadence can say of frequencies, and a quick look at them."""

import numpy as np

from ..utils.arrays import Floats


def even_cadence(gaps: Floats) -> float | None:
    """Return the gap of which nearly all are multiples, if there is one.

    On such a cadence, every frequency above Nyquist's has an exact twin below it.
    """
    gaps = gaps[(gaps > 0) & (gaps < np.inf)]
    usual = float(np.partition(gaps, len(gaps) // 2)[len(gaps) // 2])
    is_even = np.mean(np.abs(gaps / usual - np.rint(gaps / usual)) < 0.002) > 0.9
    return usual if is_even else None


def rough_power(t: Floats, values: Floats, highest: float) -> tuple[float, Floats]:
    """Return a step of frequency, and the squared Fourier sum at its multiples.

    The times start at 0. Sharing each value between two cells of a grid is good to a few
    per cent up to the ``highest`` frequency.
    """
    from scipy.fft import next_fast_len, rfft

    cells, share = np.divmod(t * 4 * highest, 1)
    size = next_fast_len(max(int(2.5 * cells.max()), 32), real=True)
    places, parts = np.append(cells, cells + 1).astype(int), np.append(1 - share, share)
    largest = np.abs(values).max()
    grid = np.bincount(places, np.tile(values / (largest or 1.0), 2) * parts, size)
    waves = rfft(grid.astype(np.float32))[: size // 4 + 3]
    # The sharing damps wave k by sinc(k / size)**2. This is close to the inverse of that.
    blur = 1 + (np.arange(len(waves), dtype=np.float32) * (1.87 / size)) ** 2
    power = (waves.real**2 + waves.imag**2) * blur**2 * largest**2
    return 4 * highest / size, power


def end_to_end(gaps: Floats, span: float) -> Floats:
    """Return times from 0 that lay any groups one after another, a span apart."""
    return np.cumsum(np.minimum(gaps, span)) - span
