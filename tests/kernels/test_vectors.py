"""The lanes' arithmetic, against numpy's."""

import numpy as np
import pytest

from astro_iar.kernels.checks import typical
from astro_iar.kernels.compiler import kernel
from astro_iar.kernels.likelihoods.kalman import BATCH, losses
from astro_iar.kernels.vectors.lanes import WIDTH, load, load_last, store


@kernel
def read_last(array, start):
    found = np.empty(WIDTH)
    store(found, 0, load_last(array, start))
    return found


@kernel
def batch_of_losses(gaps, rates):
    work = np.empty(BATCH * WIDTH)
    return work[: losses(gaps, 0, load(rates, 0), work) * WIDTH].reshape(-1, WIDTH)


@pytest.mark.parametrize("n", [1, 7, 8, 9, 20])
def test_nothing_is_read_past_the_end(n):
    memory = np.arange(40.0)
    for start in range(n):
        expected = np.minimum(start + np.arange(WIDTH), n - 1)
        assert read_last(memory[:n], start).tolist() == expected.tolist()


@pytest.mark.parametrize("wobble", [0, 1e-9, 1e-5, 1e-4])
def test_a_nearly_even_cadence_loses_no_digits(wobble):
    gaps = 1 + wobble * np.random.default_rng(0).uniform(-1, 1, BATCH)
    gaps[[0, 1, 30]] = np.inf, np.inf, 3
    rates = np.array([1e-12, 1e-4, 0.1, 1, 3, 30, 1e9, np.inf])
    expected = -np.expm1(-np.outer(gaps, rates))
    np.testing.assert_allclose(batch_of_losses(gaps, rates), expected, rtol=5e-14)


@pytest.mark.parametrize("n", [1, 2, 8, 9, 31])
def test_the_typical_size_is_a_third_of_the_way_up(n):
    values = np.random.default_rng(n).choice([-3.0, -1, 0.5, 1, 2, 7, 9], n)
    assert typical(values) == np.sort(np.abs(values))[n // 3]
    assert typical(np.array([0, np.inf, np.nan])) == 0
