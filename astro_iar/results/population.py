"""The result of a fit of a population."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..fitting import population as model
from ..fitting.flags import Flag
from ..fitting.options import Options
from ..plotting import population as figure
from ..series.units import Unit
from ..utils.arrays import Floats, Integers
from ..utils.constants import ONE_SIGMA
from ..utils.durations import duration
from .record import in_time_unit
from .typesetting import Summary, duration_range, to_precision

_DEX = math.log(10)
# A flag that more than this share of the objects have is raised for the population.
_MANY = 0.02
_FAULTS = {
    Flag.OUTLIERS: ("have outliers, which shorten tau", 'Refit with outliers="clip".'),
    Flag.EXCESS_SCATTER: (
        "scatter more than their error bars allow, which shortens tau",
        "Refit with jitter=True.",
    ),
    Flag.NOISE_DOMINATED: (
        "have error bars that matter and were not used, which shortens tau",
        "Refit with dy=True.",
    ),
}


class Slope(NamedTuple):
    """The dex by which a quantity grows for each unit of a covariate."""

    value: float
    error: float


class Members(NamedTuple):
    """What the survey found of a population's objects."""

    labels: dict[str, np.ndarray]
    #: In days, in the frame of the fit.
    single_taus: Floats
    flags: Integers
    n_failed: int
    first_error: str
    #: The mean and the standard deviation of each covariate, by its name.
    covariates: dict[str, tuple[float, float]]
    is_rest_frame: bool


@dataclass(frozen=True, eq=False, repr=False)
class PopulationResult:
    """What `fit_population` found. Print it for a summary in words.

    Times are in the rest frame, if there were redshifts.

    Examples
    --------
    >>> from astro_iar import fit_population, simulate, survey_times
    >>> t = survey_times(60, rng=0)
    >>> curves = [(t, simulate(t, tau=50, rng=k)) for k in range(30)]
    >>> fit_population(curves, progress=False).objects.colnames
    ['id', 'tau', 'tau_low', 'tau_high', 'sigma', 'single_tau', 'flags']
    """

    _fit: model.Population
    _members: Members
    _options: Options
    _spread: Unit

    def _time(self, days: Floats | float) -> u.Quantity:
        return in_time_unit(days, self._options)

    @property
    def n(self) -> int:
        """The number of objects that were fitted."""
        return len(self._members.flags)

    @property
    def n_failed(self) -> int:
        """The number of objects that could not be fitted, and were left out."""
        return self._members.n_failed

    @property
    def tau(self) -> u.Quantity:
        """The population's median tau, at the means of any covariates."""
        return self._time(math.exp(self._fit.point[model.MEDIAN]))

    def tau_interval(self, level: float = ONE_SIGMA) -> u.Quantity:
        """Return the profile-likelihood interval of `tau` at a confidence level.

        Its upper end is infinite if the data bound tau only from below.
        """
        return self._time(self._fit.interval(level))

    @property
    def scatter(self) -> float:
        """The standard deviation of log10 tau among the objects, beyond any covariates."""
        return float(self._fit.point[model.SCATTER] / _DEX)

    @property
    def scatter_err(self) -> float:
        """The error of `scatter`."""
        return float(self._fit.errors[model.SCATTER] / _DEX)

    @property
    def sigma_hat(self) -> u.Quantity:
        """The population's median of ``sigma * sqrt(2 / tau)``."""
        per_day = math.exp(self._fit.point[model.AMPLITUDE])
        unit = self._spread / self._options.time_unit**0.5
        return u.Quantity(per_day * self._options.unit_days**0.5, unit)

    def _slopes(self, half: int) -> dict[str, Slope]:
        """Return the first half (0) of the slopes, tau's, or the second, sigma_hat's."""
        covariates = self._members.covariates
        first = model.SLOPES + half * len(covariates)
        return {
            name.strip(): Slope(
                *(float(x[k] / size / _DEX) for x in (self._fit.point, self._fit.errors))
            )
            for k, (name, (_, size)) in enumerate(covariates.items(), first)
        }

    @property
    def slopes(self) -> dict[str, Slope]:
        """By covariate, the ``value`` and ``error`` of the slope of log10 tau."""
        return self._slopes(0)

    @property
    def amplitude_slopes(self) -> dict[str, Slope]:
        """By covariate, the ``value`` and ``error`` of the slope of log10 `sigma_hat`."""
        return self._slopes(1)

    @cached_property
    def objects(self) -> QTable:
        """A row for each object that was fitted.

        ``tau``, its 68% interval and ``sigma`` are those given the population.
        ``single_tau`` and ``flags`` are those of the object's fit by itself.
        """
        *taus, sigmas = self._fit.of_each()
        table = QTable(self._members.labels)
        table["tau"], table["tau_low"], table["tau_high"] = map(self._time, taus)
        table["sigma"] = u.Quantity(sigmas, self._spread)
        table["single_tau"] = self._time(self._members.single_taus)
        table["flags"] = self._members.flags
        return table

    @property
    def flags(self) -> Flag:
        """The reasons for doubt, which the summary puts into words."""
        return Flag(sum(flag for flag, _ in _notes(self)))

    def plot(self, ax: Any = None) -> np.ndarray:
        """Draw the population beside the single fits, and the likelihood of its median.

        ``ax`` is two Axes, or None for a new figure. It returns an array of them.
        """
        fit = self._fit
        shifts = fit.objects.covariates @ np.split(fit.point[model.SLOPES :], 2)[0]
        median, (low, high) = math.exp(fit.point[model.MEDIAN]), fit.interval(0.95)
        reach = min(
            math.log(min(high / median, 30)), math.log(median / max(low, median / 30))
        )
        medians = median * np.exp(
            np.linspace(-1.6 * reach, 1.6 * min(math.log(high / median), 2.5), 11)
        )
        view = figure.View(
            self._members.single_taus,
            fit.point[model.MEDIAN] + shifts,
            fit.point[model.SCATTER],
            _span(self),
            medians,
            fit.profile.curve(medians),
            self._members.is_rest_frame,
        )
        return figure.draw(ax, view)

    def __repr__(self) -> str:
        return summary_of(self).text()

    def _repr_html_(self) -> str:
        return summary_of(self).html()


def _span(result: PopulationResult) -> float:
    """Return the usual length of a light curve, in the frame of the fit."""
    objects = result._fit.objects
    return float(np.median(objects.surfaces["span"] * np.exp(-objects.dilations)))


def _notes(result: PopulationResult) -> Iterator[tuple[Flag, str]]:
    fit, flags = result._fit, result._members.flags
    low, high = fit.interval(0.95)
    if not low:
        yield (
            Flag.WHITE,
            f"The data bound tau only from above: it is below {duration(high)} at 95%.",
        )
    elif high > 10 * _span(result) or math.exp(fit.point[model.MEDIAN]) > _span(result):
        yield (
            Flag.SHORT_BASELINE,
            (
                f"The light curves span only {duration(_span(result))}, so they bound tau "
                f"only from below. Quote it as above {duration(low)} at 95%, and do not "
                "quote the scatter, the slopes of tau or the objects' own values."
            ),
        )
    if not fit.converged:
        yield (
            Flag.NOT_CONVERGED,
            "The search did not converge. Give more objects, or fewer covariates.",
        )
    for flag, (fault, cure) in _FAULTS.items():
        if (share := np.mean(flags & flag != 0)) > max(_MANY, 2 / len(flags)):
            if flag is Flag.OUTLIERS and result._options.threshold:
                cure = "Clipping left them in: lower its threshold."
            yield flag, f"{share:.0%} of the objects {fault}. {cure}"


def doubts_of(result: PopulationResult) -> list[str]:
    """Return the notes that mean that the numbers may be plain wrong."""
    return [note for flag, note in _notes(result) if flag in (Flag.NOT_CONVERGED, *_FAULTS)]


def summary_of(result: PopulationResult) -> Summary:
    """Put a population into words."""
    fit, members = result._fit, result._members
    median = duration(math.exp(fit.point[model.MEDIAN]))
    frame = "rest" if members.is_rest_frame else "observed"
    amplitude = result.sigma_hat
    rows: list[tuple[str, ...]] = [
        ("population", "value", "68% interval"),
        ("median tau", median, duration_range(fit.interval(ONE_SIGMA))),
        ("scatter of tau", f"{result.scatter:.2f} dex", f"+/- {result.scatter_err:.2g}"),
        (
            "median sigma_hat",
            f"{amplitude:.3g}",
            f"+/- {amplitude.value * fit.errors[model.AMPLITUDE]:.2g}",
        ),
    ]
    for what, slopes in (("tau", result.slopes), ("sigma_hat", result.amplitude_slopes)):
        rows += [
            (f"log10 {what} by {name}", to_precision(*slope), f"+/- {slope.error:.2g}")
            for name, slope in slopes.items()
        ]
    notes = [f"{flag.name}: {note}" for flag, note in _notes(result)]
    depth = (fit.point[model.MEDIAN] - math.log(_span(result))) / fit.point[model.SCATTER]
    if (beyond := NormalDist().cdf(depth)) > 0.25:
        notes.append(
            f"{beyond:.0%} of the population lies beyond the span of the light curves, "
            "which bound it there only from below. So the upper end of the interval, and "
            "the scatter, rest on the population's being log-normal."
        )
    if members.covariates:
        means = ", ".join(
            f"{name.strip()} = {mean:.4g}" for name, (mean, _) in members.covariates.items()
        )
        notes.append(f"The medians are those at {means}.")
    if members.n_failed:
        notes.append(
            f"{members.n_failed} object(s) could not be fitted, and were left out. The "
            f"first: {members.first_error}"
        )
    verdict = (
        f"The median tau is {median}. Fitted one by one, the objects give "
        f"{duration(float(np.median(members.single_taus)))}."
    )
    return Summary(
        f"Population of {result.n} objects, in the {frame} frame", verdict, [rows], notes
    )
