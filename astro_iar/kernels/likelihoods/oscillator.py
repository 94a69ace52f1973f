"""The likelihood of a two-state process that turns as it decays.

The states have equal variance. They turn into each other at the angular frequency omega,
and decay at ``share / tau`` and ``(2 - share) / tau``. A share of 1 is the complex IAR,
and one of 0 the damped oscillator.

A point is one of `amplitudes`, then an offset, a centre and a width: log omega is
``centre + width * offset``. The last two never move, and give each peak of the likelihood
a coordinate as wide as itself.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...utils.arrays import Floats
from ..compiler import helper, kernel
from ..optimiser.problem import VALUE, likelihood_of, parameters_of
from ..optimiser.solution import Solution, solve
from ..vectors.elementary import LOG_TWO_PI, empty_product, forgotten, log_of, times, turn
from ..vectors.gram import accumulate, conclude, eliminate, empty_gram, set_term
from ..vectors.lanes import WIDTH, Lanes, if_less, load, smallest, spread, store
from .amplitudes import amplitudes, gather

OFFSET, CENTRE, REACH = 3, 4, 5
# Longer than any gap, yet its products stay finite.
_ENDLESS = 1e100
# Within this share of a gap, and of a radian, a parabola gives a step to rounding.
_ALIKE = 2e-5


class Oscillator(NamedTuple):
    """Standardised data, as for `regression`."""

    gaps: Floats
    table: Floats
    white: Floats
    shares: Floats
    units: tuple[float, float]
    n_local: int
    restricted: bool
    scale: float
    share: float


@kernel
def _roots(rate: float, omega: float, share: float) -> tuple[float, float]:
    """Return the slower rate of decay, and the frequency: negative if it is imaginary."""
    drag = (1 - share) * rate
    # At critical damping, a frequency that is lost in rounding stands in for 0.
    size = max(math.sqrt(abs((omega - drag) * (omega + drag))), 1e-9 * rate)
    if omega >= drag:
        return rate, size
    return (omega**2 + share * (2 - share) * rate**2) / (rate + size), -size


@helper
def _step(gap: Lanes, motion: Any, is_mixed: bool) -> tuple[Lanes, ...]:
    """Return the matrix that carries the state across a gap, and the variance it adds.

    They are ``[[first, turned], [-turned, second]]`` and its three distinct elements.
    """
    slow, frequency, inverse, omega, drag = motion
    lost = forgotten(gap * slow)
    kept, renewed = 1.0 - lost, lost * (2.0 - lost)
    cos, sin = turn(gap * frequency * (0.5 / math.pi))
    if is_mixed:
        faded = forgotten(if_less(frequency, 0.0, -2.0 * frequency * gap, 0.0))
        cos = if_less(frequency, 0.0, 1.0 - 0.5 * faded, cos)
        sin = if_less(frequency, 0.0, 0.5 * faded, sin)
        renewed += kept * kept * faded
    cos, sin = kept * cos, kept * sin * inverse
    dragged, turned = drag * sin, omega * sin
    first, second, twice = cos + dragged, cos - dragged, 2.0 * dragged
    return (
        first,
        second,
        turned,
        renewed - twice * first,
        twice * turned,
        renewed + twice * second,
    )


@kernel
def _fit_parabolas(gap: float, reach: float, motion: Any, work: Floats) -> None:
    """Write each element of `_step` as a parabola in the distance from a gap."""
    for side in range(3):
        found = _step(spread(gap + (side - 1) * reach), motion, True)
        for k in range(6):
            store(work, (3 * k + side) * WIDTH, found[k])
    for k in range(0, 18 * WIDTH, 3 * WIDTH):
        before, own, after = load(work, k), load(work, k + WIDTH), load(work, k + 2 * WIDTH)
        store(work, k, ((after - own) + (before - own)) * (0.5 / reach**2))
        store(work, k + WIDTH, (after - before) * (0.5 / reach))
        store(work, k + 2 * WIDTH, own)


@helper
def _on_parabola(work: Floats, k: int, distance: float) -> Lanes:
    slope = load(work, 3 * k * WIDTH) * distance + load(work, (3 * k + 1) * WIDTH)
    return slope * distance + load(work, (3 * k + 2) * WIDTH)


@helper
def _step_nearby(work: Floats, distance: float) -> tuple[Lanes, ...]:
    """Do as `_step` does, from `_fit_parabolas`, in a fraction of the time."""
    return (
        _on_parabola(work, 0, distance),
        _on_parabola(work, 1, distance),
        _on_parabola(work, 2, distance),
        _on_parabola(work, 3, distance),
        _on_parabola(work, 4, distance),
        _on_parabola(work, 5, distance),
    )


@kernel
def transitions(
    gaps: Floats, tau: float, sigma: float, omega: float, share: float
) -> tuple[Floats, Floats]:
    """Return ``kept`` and ``renewed``, as `filters` describes them."""
    n, rate = len(gaps), 1 / (tau or 1.0)
    kept, renewed, work = np.empty((n, 2, 2)), np.empty((n, 2, 2)), np.empty(6 * WIDTH)
    slow, frequency = _roots(rate, omega, share)
    motion = spread(slow), spread(frequency), 1 / abs(frequency), omega, (1 - share) * rate
    for first in range(0, n, WIDTH):
        for k in range(WIDTH):
            work[k] = min(gaps[min(first + k, n - 1)], _ENDLESS) if tau else _ENDLESS
        found = _step(load(work, 0), motion, True)
        for k in range(6):
            store(work, k * WIDTH, found[k])
        for j in range(first, min(first + WIDTH, n)):
            own = work[j - first :: WIDTH]
            kept[j, 0, 0], kept[j, 1, 1] = own[0], own[1]
            kept[j, 0, 1], kept[j, 1, 0] = own[2], -own[2]
            x, y = gaps[j] * rate, (gaps[j] * omega) ** 2
            if share == 0 and tau > 0 and x < 0.01 and y < 1e-4:
                # Across a short gap a smooth process gains next to nothing, which cancels.
                bend = y - x * x
                own[3] = 1 / 3 - x * (1 / 2 - x * (2 / 5 - x * (2 / 9 - x * 2 / 21)))
                own[3] -= bend * (1 / 15 - x * (1 / 9 - x * 2 / 21) - bend * 2 / 315)
                own[3] *= 4 * x * y
            renewed[j, 0, 0], renewed[j, 1, 1] = sigma**2 * own[3], sigma**2 * own[5]
            renewed[j, 0, 1] = renewed[j, 1, 0] = sigma**2 * own[4]
    return kept, renewed


@kernel
def _omega(point: Floats) -> float:
    return math.exp(point[CENTRE] + point[REACH] * point[OFFSET])


@likelihood_of(Oscillator)
def _evaluate(problem: Oscillator, points: Floats, count: int) -> None:
    n, size = problem.table.shape
    work = np.empty(18 * WIDTH)
    for first in range(0, count, WIDTH):
        _, stationary, jitter = gather(points, first, count, problem.units, work)
        for lane in range(WIDTH):
            point = points[min(first + lane, count - 1)]
            is_white = point[0] == -math.inf
            rate, omega = (1.0, 1.0) if is_white else (work[lane], _omega(point))
            slow, frequency = _roots(rate, omega, problem.share)
            own = slow, frequency, 1 / abs(frequency), omega, (1 - problem.share) * rate
            for k in range(5):
                work[k * WIDTH + lane] = own[k]
            work[5 * WIDTH + lane] = is_white
        motion = (
            load(work, 0),
            load(work, WIDTH),
            load(work, 2 * WIDTH),
            load(work, 3 * WIDTH),
            load(work, 4 * WIDTH),
        )
        jitter += stationary * load(work, 5 * WIDTH)
        stationary = stationary * (1.0 - load(work, 5 * WIDTH))
        is_mixed, fastest = smallest(motion[1]) < 0, max(-smallest(0.0 - motion[1]), 0.0)
        states, (gram, errors) = np.zeros(2 * size * WIDTH), empty_gram(size)
        top = cross = bottom = spread(0.0)
        determinant, last, cadence, reach = empty_product(), math.nan, math.nan, 0.0
        step = top, top, top, top, top, top
        for j in range(n):
            gap = problem.gaps[j]
            if gap == math.inf:
                eliminate(gram, errors, size, problem.n_local, 0.0)
            if abs(gap - cadence) < reach:
                step = _step_nearby(work, gap - cadence)
            elif gap != last:
                step = _step(spread(min(gap, _ENDLESS)), motion, is_mixed)
                if abs(gap - last) * (1 + fastest * gap) < _ALIKE * gap:
                    cadence, reach = gap, _ALIKE * gap / (1 + fastest * gap)
                    _fit_parabolas(cadence, reach, motion, work)
            (a, b, c, add_top, add_cross, add_bottom), last = step, gap
            upper, lower = a * top + c * cross, a * cross + c * bottom
            bottom = c * (c * top - b * cross) + b * (b * bottom - c * cross)
            bottom += stationary * add_bottom
            top = a * upper + c * lower + stationary * add_top
            cross = b * lower - c * upper + stationary * add_cross
            white = problem.white[j] + problem.shares[j] * jitter
            inverse = 1.0 / (top + white)
            determinant = times(determinant, if_less(0.0, inverse, top + white, 1e300))
            for k in range(size):
                x, v = load(states, 2 * k * WIDTH), load(states, (2 * k + 1) * WIDTH)
                x, v = a * x + c * v, b * v - c * x
                error = problem.table[j, k] - x
                store(states, 2 * k * WIDTH, x + top * inverse * error)
                store(states, (2 * k + 1) * WIDTH, v + cross * inverse * error)
                set_term(errors, k, j, error)
            accumulate(gram, errors, size, j, if_less(0.0, inverse, inverse, 1e100))
            bottom = bottom - cross * cross * inverse
            top, cross = top * white * inverse, cross * white * inverse
        squares, of_terms = conclude(gram, errors, size, 0.0)
        store(work, 0, squares + log_of(determinant) + of_terms * int(problem.restricted))
        for lane in range(min(WIDTH, count - first)):
            points[first + lane, VALUE] = -(work[lane] + n * LOG_TWO_PI) / 2


@parameters_of(Oscillator, "jitter", "noise_period", "slowest")
def _decode(problem: Oscillator, point: Floats, with_mean: bool) -> tuple[float, ...]:
    sigma, jitter = amplitudes(point, problem.units, problem.scale)
    if point[0] == -math.inf:
        return sigma, 0.0, jitter, math.inf, 0.0
    slow = _roots(math.exp(-point[0]), _omega(point), problem.share)[0]
    return sigma, 0.0, jitter, 2 * math.pi / _omega(point), 1 / slow


@kernel
def finish(problem: Oscillator, scan: Floats, bounds: Floats) -> Solution:
    """Climb white noise, and one other point, to their tops; report the higher."""
    return solve(problem, scan, bounds, len(problem.white))
