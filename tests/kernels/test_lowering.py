"""The short forms in which kernels are compiled, against Python running the same code."""

import gc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba.core.runtime import _nrt_python, rtsys

import astro_iar as ai
from astro_iar.kernels.compiler import helper, kernel

SMALL = st.integers(-12, 12)


@kernel
def visited(start, stop, step):
    found, count = np.zeros(30, np.int64), 0
    for i in range(start, stop, step):
        found[count], count = i, count + 1
    return found[:count]


@settings(deadline=None, derandomize=True, max_examples=300)
@given(SMALL, SMALL, SMALL.filter(bool))
def test_a_loop_visits_what_pythons_does(start, stop, step):
    assert visited(start, stop, step).tolist() == list(range(start, stop, step))


@kernel
def shuffled(cube, i, j, k):
    marks, small = np.zeros(cube.shape, np.bool_), np.zeros((2, 3), np.float32)
    marks[i, j, k], small[-1, np.uint32(2)] = True, cube[i, j, k] ** 2
    cube[i][j, k] += cube[-1, 0, -2] ** 3 + marks[i, j, k]
    column = cube[:, j, k]
    column[-1] = column[i] / 2
    return marks, small, cube


@pytest.mark.parametrize("place", [(0, 0, 0), (1, 2, 3), (-1, -1, -1), (-2, 1, -4)])
def test_an_index_means_what_numpys_does(place):
    cubes = np.arange(24.0).reshape(1, 2, 3, 4).repeat(2, 0)
    found, expected = shuffled(cubes[0], *place), shuffled.py_func(cubes[1], *place)
    for ours, numpys in zip(found, expected, strict=True):
        np.testing.assert_array_equal(ours, numpys, strict=True)
        assert ours.strides == numpys.strides


@helper
def first_of_tail(pair):
    return pair[1][1:][0]


@kernel
def picked(values, rows):
    return values[rows][0]


@kernel
def tail(values, is_renewed):
    if is_renewed:
        values = np.zeros(3)
    return values[1:]


@kernel
def juggled(values, rows):
    kept, total = values, 0.0
    for turn in range(4):
        before, kept = kept, tail(values, turn == 2)
        total += first_of_tail((kept, before)) + picked(kept, rows)
    return total, kept


@pytest.fixture
def living():
    """Count the arrays that compiled code has made and not freed."""
    _nrt_python.memsys_enable_stats()
    yield lambda: (stats := rtsys.get_allocation_stats()).mi_alloc - stats.mi_free
    _nrt_python.memsys_disable_stats()


def test_arrays_live_while_they_are_used_and_no_longer(living):
    values, rows = np.arange(5.0), np.array([1])
    juggled(values, rows)
    before = living()
    total, kept = juggled(values, rows)
    assert (total, kept.tolist(), living() - before) == (11, [1, 2, 3, 4], 1)
    del kept
    assert living() == before


def test_fits_leave_no_memory_behind(living):
    t, dy = ai.survey_times(150, rng=0), np.full(150, 0.2)
    y = ai.simulate(t, phi=0.9, dy=dy, rng=0)

    def work():
        ai.fit_many([(t, y)], progress=False)
        ai.fit_many([(t, y, dy)], period=9.0, method="joint", progress=False)
        for options in ({"outliers": "clip"}, {"process": "sho"}):
            str(ai.iar_fit(t, y, dy, **options))
        gc.collect()
        return living()

    assert work() == work()


def test_too_large_an_array_is_an_error():
    with pytest.raises(MemoryError):
        kernel(eval("lambda n: np.empty((n, n))", {"np": np}))(10**9)
