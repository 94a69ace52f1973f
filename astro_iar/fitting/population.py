"""The distribution of tau and amplitude among many objects, by their marginal likelihood.

In the rest frame, with c an object's covariates less their means::

    log tau = median + slopes . c + scatter * N(0, 1)
    log sigma_hat = amplitude + amplitude_slopes . c + amplitude_scatter * N(0, 1)
                    + tilt (log tau - median - slopes . c)

Each object's restricted likelihood is integrated over that, and the product is maximised
(empirical Bayes; Carlin & Louis 2000, Bayes and Empirical Bayes Methods for Data Analysis).
The sum of the squares of the objects' scores stands in for the information (Berndt, Hall,
Hall & Hausman 1974, Ann. Econ. Soc. Meas. 3, 653). All logarithms are natural.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..noise.fits import Search
from ..noise.likelihood import InformativeLikelihood
from ..noise.maximise import maximise
from ..noise.parameters import Parameters
from ..noise.profile import LocalProfile
from ..noise.scan import scan_of
from ..noise.surfaces import log_taus_of
from ..utils.arrays import Floats, Integers
from ..utils.constants import ONE_SIGMA

#: The places of the coordinates. The slopes of tau follow, and then those of the amplitude.
#: The amplitude's scatter is often near 0, where only its square has a slope to follow.
MEDIAN, SCATTER, AMPLITUDE, AMPLITUDE_VARIANCE, TILT, SLOPES = range(6)
_AT_ONCE = 512
# The least and the most scatter.
_NARROWEST, _WIDEST = 0.05, 5.0
# One sigma for all is a tilt of -1/2. A far steeper one lets a sliver of scatter in tau
# stand in for that of the amplitude, which makes a false maximum.
_STEEPEST = 1.0
# Up to this many objects, the likelihood can have a second maximum.
_FEW = 500
_TOLERANCE = 1e-3


class Objects(NamedTuple):
    """What is known of each of a population's objects."""

    surfaces: np.ndarray
    #: The logarithm of 1 + redshift.
    dilations: Floats
    #: A row for each object, with each column at a mean of 0 and a standard deviation of 1.
    covariates: Floats

    def pieces(self) -> Iterator["Objects"]:
        """Yield a few at a time, so that no more memory is needed."""
        for first in range(0, len(self.surfaces), _AT_ONCE):
            yield Objects(*(column[first : first + _AT_ONCE] for column in self))


class _Integrand:
    """Some objects' likelihoods times the population, with a column for each tau."""

    def __init__(self, objects: Objects, point: Floats) -> None:
        from scipy.special import ndtr

        surfaces, dilations, self._covariates = objects
        self._point, (slopes, of_amplitude) = point, np.split(point[SLOPES:], 2)
        #: In the rest frame.
        self.log_taus = log_taus_of(surfaces) - dilations[:, None]
        self._departures = (
            self.log_taus - (point[MEDIAN] + self._covariates @ slopes)[:, None]
        )
        # The first and the last cell of the grid take the population's tails.
        edges = self._departures[:, :-1] + surfaces["step"][:, None] / 2
        self._edges = edges / point[SCATTER]
        shares = np.abs(np.diff(ndtr(self._edges), axis=1, prepend=0.0, append=1.0))

        # At each tau the surface is a parabola in log amplitude, so its integral over the
        # population's Gaussian has a closed form.
        means = point[AMPLITUDE] + self._covariates @ of_amplitude - dilations / 2
        misses = means[:, None] + point[TILT] * self._departures - surfaces["centre"]
        slope, curvature = surfaces["slope"], surfaces["curvature"].astype(float)
        variance, pulls = point[AMPLITUDE_VARIANCE], slope - curvature * misses
        stiffness = 1 + curvature * variance
        self._by_mean, self._curvature = pulls / stiffness, curvature / stiffness
        logs = surfaces["height"] + misses * (slope + pulls) / 2
        logs += (variance * pulls * self._by_mean - np.log(stiffness)) / 2
        #: The mean of the logarithm of sigma_hat at each tau, in the rest frame.
        self.log_amplitudes = (
            surfaces["centre"] + misses + variance * self._by_mean + dilations[:, None] / 2
        )
        highest = logs.max(axis=1, keepdims=True)
        heights = np.exp(logs - highest)
        totals = np.sum(heights * shares, axis=1, keepdims=True) + 1e-300
        self._heights = heights / totals
        #: The posterior weight of each tau, and each object's marginal log-likelihood.
        self.weights, self.loglikes = (
            self._heights * shares,
            (highest + np.log(totals))[:, 0],
        )

    def scores(self) -> Floats:
        """Return a row for each object, with its slope in each coordinate."""
        point, weights = self._point, self.weights
        # An edge that moves takes weight from one cell to the next.
        flows = np.diff(self._heights, axis=1) * np.exp(-(self._edges**2) / 2)
        flows /= np.sqrt(2 * np.pi) * point[SCATTER]
        by_mean = np.sum(by_means := weights * self._by_mean, axis=1)
        by_centre = flows.sum(axis=1) - point[TILT] * by_mean
        by_variance = (
            np.sum(by_means * self._by_mean - weights * self._curvature, axis=1) / 2
        )
        return np.column_stack(
            [
                by_centre,
                np.sum(flows * self._edges, axis=1),
                by_mean,
                by_variance,
                np.sum(by_means * self._departures, axis=1),
                by_centre[:, None] * self._covariates,
                by_mean[:, None] * self._covariates,
            ]
        )


class _Slopes(NamedTuple):
    loglike: float
    gradient: Floats
    information: Floats


class _Marginal(InformativeLikelihood):
    """The likelihood of a population."""

    profile_tolerance = 5e-3

    def __init__(self, objects: Objects) -> None:
        self._objects, size = objects, SLOPES + 2 * objects.covariates.shape[1]
        self.free = self.free_if_white = np.ones(size, bool)
        self.bounds = np.tile([[-np.inf], [np.inf]], (1, 1, size))
        self.bounds[0, :, MEDIAN] = np.median(
            [
                log_taus_of(few.surfaces)[:, [0, -1]].mean(axis=0)
                for few in objects.pieces()
            ],
            axis=0,
        )
        self.bounds[0, :, SCATTER] = _NARROWEST, _WIDEST
        self.bounds[0, :, AMPLITUDE_VARIANCE] = 0.0, _WIDEST**2
        self.bounds[0, :, TILT] = -_STEEPEST, _STEEPEST

    def at(self, point: Floats) -> _Slopes:
        loglike, gradient, information = 0.0, 0 * point, np.zeros((len(point),) * 2)
        for few in self._objects.pieces():
            integrand = _Integrand(few, point)
            scores = integrand.scores()
            loglike += integrand.loglikes.sum()
            gradient = gradient + scores.sum(axis=0)
            information = information + scores.T @ scores
        return _Slopes(loglike, gradient, information)

    def __call__(self, points: Floats, curves: Integers) -> Floats:
        return np.array([self.at(point).loglike for point in points])

    def parameters(self, points: Floats, curves: Integers) -> Parameters[Floats]:
        tau, sigma_hat = np.exp(points[:, [MEDIAN, AMPLITUDE]].T)
        return Parameters(tau, sigma_hat * np.sqrt(tau / 2), 0 * tau, 0 * tau, {})

    def starts(self) -> Floats:
        """Return starting points near the median of the objects' own maxima."""
        surfaces, dilations, _ = self._objects
        # A likelihood that rises for ever is cut where it comes near its top.
        best = np.argmax(surfaces["height"] > -0.5, axis=1)
        log_taus = surfaces["first"] + best * surfaces["step"] - dilations
        amplitudes = surfaces["centre"][np.arange(len(best)), best] + dilations / 2
        point = np.zeros(len(self.free))
        point[[MEDIAN, AMPLITUDE]] = np.median(log_taus) + 0.5, np.median(amplitudes)
        point[[SCATTER, AMPLITUDE_VARIANCE]] = 1.0, amplitudes.var()
        if len(best) > _FEW:
            return point[None]
        points = np.tile(point, (3, 1))
        points[1:, [SCATTER, TILT]] = (0.5, -0.5), (1.5, -0.25)
        points[1:, MEDIAN] += 0.5, 1.5
        return points


class Population:
    """The best distribution of some objects."""

    def __init__(self, objects: Objects) -> None:
        self.objects, marginal = objects, _Marginal(objects)
        maxima = (maximise(marginal, x[None], None, _TOLERANCE) for x in marginal.starts())
        points, loglikes, _, converged, _ = max(maxima, key=lambda one: one.loglikes[0])
        self.point, self.converged = points[0], bool(converged[0])
        search = Search(marginal, scan_of(points, loglikes), points, loglikes)
        #: The likelihood of the median.
        self.profile = LocalProfile(search, MEDIAN)
        self.errors = _errors(marginal, self.point)
        self._intervals: dict[float, Floats] = {}

    def interval(self, level: float) -> Floats:
        """Return the ends of the median's interval, in days."""
        if level not in self._intervals:
            self._intervals[level] = self.profile.intervals(level)[:, 0]
        return self._intervals[level]

    def of_each(self) -> Floats:
        """Return rows of each object's median tau, its 68% interval, and its sigma."""
        # The population's own uncertainty widens what it says of any one object.
        point, errors = self.point.copy(), np.minimum(self.errors[[MEDIAN, SCATTER]], 2.0)
        point[SCATTER] = np.linalg.norm([point[SCATTER], *errors])
        columns = []
        for few in self.objects.pieces():
            integrand = _Integrand(few, point)
            weights, log_taus = integrand.weights, integrand.log_taus
            below, rows = np.cumsum(weights, axis=1), np.arange(len(weights))
            ends = []
            for share in (0.5, (1 - ONE_SIGMA) / 2, (1 + ONE_SIGMA) / 2):
                cell = rows, np.argmax(below >= share, axis=1)
                into = 0.5 - (below[cell] - share) / (weights[cell] + 1e-300)
                ends.append(log_taus[cell] + into * few.surfaces["step"])
            log_sigmas = integrand.log_amplitudes + (log_taus - np.log(2)) / 2
            columns.append([*ends, np.sum(weights * log_sigmas, axis=1)])
        return np.exp(np.hstack(columns))


def _errors(marginal: _Marginal, point: Floats) -> Floats:
    """Return each coordinate's error, from the curvature at the top."""
    here = marginal.at(point)
    steps = 0.05 / np.sqrt(np.diag(here.information) + 1.0)
    slopes = np.array([marginal.at(point + step).gradient for step in np.diag(steps)])
    hessian = (here.gradient - slopes) / steps[:, None]
    # On a bound the likelihood need not bend down, and its size is then all that is known.
    values, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    return np.sqrt(axes**2 @ (1 / (np.abs(values) + 1e-4)))
