"""The coordinates in which a posterior is sampled, and where the walkers start in them."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ..modeling.eccentricity import Plane
from ..utils.arrays import Booleans, Floats, Integers


class Posterior(Protocol):
    """What the sampler needs. `LogProbability` says what each member is."""

    names: tuple[str, ...]
    start: Floats
    bounds: Floats
    widths: Floats
    is_scale: Booleans
    n_model: int
    n_points: int
    noise_blocks: list[Integers]
    local_maxima: Floats
    orbits: Sequence[tuple[int, int]]
    ruled_out: Sequence[str]

    def of_rows(self, rows: Floats) -> Floats:
        """Return the logarithm of the density at some points."""

    def model_starts(self, deviates: Floats) -> Floats:
        """Scatter the first `n_model` parameters, given normal numbers."""


class Coordinates:
    """Scales count by their logarithm, and each free orbit as a point in a `Plane`."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior, self._is_scale = posterior, posterior.is_scale
        self._plane = Plane(
            [*posterior.orbits], posterior.start, posterior.bounds[:, 0], 0.5
        )
        low, high = self._logarithmic(posterior.bounds.T)
        self._ends = low, high
        self.low, self.high = self._plane.unbounded(low, -1), self._plane.unbounded(high, 1)
        self.centre = self.of(posterior.start)

    def _logarithmic(self, values: Floats) -> Floats:
        return np.where(
            self._is_scale, np.log(np.where(self._is_scale, values, 1.0)), values
        )

    def of(self, values: Floats) -> Floats:
        """Return the points of some of the posterior's own values."""
        return self._plane.points(self._logarithmic(values))

    def natural(self, x: Floats) -> Floats:
        """Undo `of`. Rounding must not carry a fit that is on a bound outside it."""
        values = np.where(self._is_scale, np.exp(np.where(self._is_scale, x, 0.0)), x)
        return self._plane.natural(values).clip(*self._posterior.bounds.T)

    def log_probability(self, x: Floats) -> Floats:
        """Return the log of the density at some points."""
        (low, high), unfolded = self._ends, self._plane.natural(x)
        log_p = np.full(len(x), -np.inf)
        inside = ((low <= unfolded) & (unfolded <= high)).all(axis=1)
        log_p[inside] = self._posterior.of_rows(self.natural(x[inside]))
        log_jacobian = x[:, self._is_scale].sum(axis=1)
        return log_p + log_jacobian

    def widths_at(self, point: Floats, widest: Floats) -> Floats:
        """Narrow some widths to a peak's, such as that of a period."""
        widths, height = widest.copy(), self.log_probability(point[None])[0]
        for _ in range(12):
            steps = np.diag(np.where(point + widths < self.high, widths, -widths))
            if not (is_wide := ~(self.log_probability(point + steps) > height - 1)).any():
                break
            widths[is_wide] /= 3
        return widths

    def starts(self, count: int, rng: np.random.Generator) -> Floats:
        """Scatter some walkers about the fit, as widely as its errors hold true."""
        posterior, centre, low, high = self._posterior, self.centre, self.low, self.high
        widths = self.widths_at(centre, posterior.widths)
        near = rng.normal(
            centre, np.minimum(widths, (high - low) / 10), (count, len(centre))
        )
        near = np.where(near < low, 2 * low - near, near)
        near = np.where(near > high, 2 * high - near, near).clip(low, high)

        model, points = slice(posterior.n_model), near.copy()
        deviates, is_lost = rng.standard_normal(near[:, model].shape), np.ones(count, bool)
        least = self.log_probability(centre[None])[0] - 5 - len(centre)
        for share in 0.5 ** np.arange(10 * bool(posterior.n_model)):
            values = self.natural(near[is_lost])
            values[:, model] = posterior.model_starts(share * deviates[is_lost])
            with np.errstate(invalid="ignore"):
                points[is_lost] = self.of(values)
            is_lost[is_lost] = ~(self.log_probability(points[is_lost]) > least)
        # On a physical limit, only some directions are open.
        for share in 0.8 ** np.arange(60 * is_lost.any()):
            moves = rng.permuted(near - centre, axis=0)[is_lost]
            points[is_lost] = centre + share * moves
            is_lost[is_lost] = ~(self.log_probability(points[is_lost]) > -np.inf)
        return np.where(is_lost[:, None], centre, points)
