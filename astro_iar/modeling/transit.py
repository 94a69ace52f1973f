"""The transit of a planet across a limb-darkened star, as an astropy model.

`orbit` places the planet, and `occultation` gives the flux (Mandel & Agol 2002, ApJ 580,
L171).
"""

from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.modeling import Model, Parameter
from astropy.time import Time

from ..series.series import Series
from ..series.times import Calendar
from ..series.units import number_in
from ..utils.arrays import Booleans, Floats, Integers
from ..utils.errors import IARInputError, import_extra, require_count
from .averaging import SUBSAMPLES, subsampling
from .base import LightCurveModel, shift_with_bounds
from .derived import DERIVED
from .occultation import averaged_flux

__doctest_requires__ = {"TransitModel": ["exoplanet_core"]}

MAX_SUBSAMPLES = 1000
# The key, in a transit's ``meta``, of an ``exposure_time`` that a fit took from its data.
_INHERITED = "inherited_exposure"
#: A t0 this many days from the data counts from another zero: JD against MJD, say.
OTHER_ZERO = 30_000.0
#: Those of the parameters, which are plain numbers.
UNITS = (u.day, u.day, u.one, u.one, u.one, u.one, u.one, u.one, u.deg)
_EVERY = np.ones(len(UNITS), bool)


class _Values(NamedTuple):
    """The parameters as plain numbers, in the model's order."""

    t0: float
    period: float
    radius_ratio: float
    a_over_rstar: float
    impact: float
    u1: float
    u2: float
    eccentricity: float
    omega: float


class _Following(u.Quantity):
    """A quantity that follows from the parameters, and that can be taken for one."""

    def __quantity_subclass__(self, unit: u.UnitBase) -> tuple[type, bool]:
        return u.Quantity, False

    def __setattr__(self, name: str, value: object) -> None:
        if name in ("prior", "bounds", "fixed", "tied"):
            raise IARInputError(
                f"This follows from the model's parameters, and has no {name} of its own. "
                'Give the fit a prior, as in priors={"stellar_density": norm(1.4, 0.1)}.'
            )
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return repr(u.Quantity(self))


class TransitModel(LightCurveModel):
    """The relative flux of a transit, after Mandel and Agol (2002).

    It is 1 out of transit: multiply it by a baseline, such as ``Const1D``. It needs
    the extra ``transit``. Quantities are converted, and the parameters are then
    plain numbers in days, stellar radii and degrees. ``t0``, ``radius_ratio``,
    ``a_over_rstar`` and ``impact`` start free, and the others fixed.

    Parameters
    ----------
    t0 : float, `~astropy.units.Quantity` or `~astropy.time.Time`
        A time of inferior conjunction. A number is in the light curve's own days;
        a Time is converted to them by `iar_fit`.
    period : float or `~astropy.units.Quantity`
        The orbital period.
    radius_ratio, a_over_rstar : float
        The planet's radius and semi-major axis, in stellar radii.
    impact : float, optional
        The distance between the centres at conjunction, in stellar radii.
    u1, u2 : float, optional
        The coefficients of quadratic limb darkening.
    eccentricity : float, optional
        From 0 up to 1.
    omega : float or `~astropy.units.Quantity`, optional
        The argument of periastron, in degrees; at 90 the transit is at periastron.
    exposure_time : float or `~astropy.units.Quantity`, optional
        The time over which each point is averaged. A plain number is in days. If it is 0,
        `iar_fit` takes it from the light curve's header.
    n_subsamples : int, optional
        The number of equal parts in which an exposure is summed. One that comes with the
        data, and is shorter than half an hour, gets as few as are no less exact.
    log_flux : bool, optional
        Whether to give the natural logarithm of the flux, as the paper does. Then
        add a baseline instead.
    **kwargs
        The keywords of any astropy model, such as ``fixed`` and ``bounds``.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astro_iar import TransitModel
    >>> transit = TransitModel(0, 72 * u.hour, 0.1, 10, 0.3, u1=0, u2=0)
    >>> transit([0.0, 0.5])
    array([0.99, 1.  ])
    >>> print(f"{transit.duration.to('h'):.2f}, {transit.stellar_density:.2f}")
    2.43 h, 2.10 g / cm3
    """

    t0 = Parameter(default=0.0)
    period = Parameter(default=1.0, fixed=True, bounds=(0, None))
    radius_ratio = Parameter(default=0.1, bounds=(0, None))
    a_over_rstar = Parameter(default=10.0, bounds=(1, None))
    impact = Parameter(default=0.0, bounds=(0, None))
    u1 = Parameter(default=0.0, fixed=True)
    u2 = Parameter(default=0.0, fixed=True)
    eccentricity = Parameter(default=0.0, fixed=True, bounds=(0, 0.999))
    omega = Parameter(default=90.0, fixed=True)

    def __init__(
        self,
        t0: Any,
        period: Any,
        radius_ratio: Any,
        a_over_rstar: Any,
        impact: Any = 0.0,
        u1: Any = 0.0,
        u2: Any = 0.0,
        eccentricity: Any = 0.0,
        omega: Any = 90.0,
        *,
        exposure_time: Any = 0.0,
        n_subsamples: int = SUBSAMPLES,
        log_flux: bool = False,
        **kwargs: Any,
    ) -> None:
        import_extra("exoplanet_core", "transit")
        calendar = Calendar.of(t0) if isinstance(t0, Time) else None
        if calendar is not None:
            t0 = calendar.days(t0)
        arguments = (
            t0,
            period,
            radius_ratio,
            a_over_rstar,
            impact,
            u1,
            u2,
            eccentricity,
            omega,
        )
        values = _Values._make(map(number_in, arguments, UNITS, self.param_names))
        exposure = number_in(exposure_time, u.day, "exposure_time")
        _check(exposure, values)
        require_count(n_subsamples, "n_subsamples", MAX_SUBSAMPLES)
        super().__init__(*values, **kwargs)
        self._calendar = calendar
        self.exposure_time, self.n_subsamples = exposure, int(n_subsamples)
        self.log_flux = bool(log_flux)

    @property
    def mid_transit(self) -> Time | None:
        """``t0`` as a Time, if it was given as one or fitted to times with a date."""
        return None if self._calendar is None else self._calendar.time(self.t0.value)

    @property
    def duration(self) -> u.Quantity:
        """The time from first to last contact; 0 if the planet misses the star."""
        return self._derived("duration").to(u.day).view(_Following)

    @property
    def stellar_density(self) -> u.Quantity:
        """The star's mean density by Kepler's third law, for a planet of no mass."""
        return self._derived("stellar_density").view(_Following)

    @property
    def inclination(self) -> u.Quantity:
        """The angle between the orbit and the plane of the sky."""
        return self._derived("inclination").view(_Following)

    def _derived(self, name: str) -> u.Quantity:
        return DERIVED[name].of(np.array(self.parameters)) * DERIVED[name].unit

    def shift_for(self, name: str, middle: float) -> float:
        """Move a group's own ``t0`` to the transit that is nearest to it."""
        period = float(self.period.value)
        return period * round((middle - self.t0.value) / period) if name == "t0" else 0.0

    def evaluate(self, t: Any, *parameters: Any) -> Floats:
        """Evaluate the model at times in days."""
        flux, _ = self._at_any_times(t, parameters, ~_EVERY)
        return flux

    def fit_deriv(self, t: Any, *parameters: Any) -> list[Floats]:
        """Return the derivative by each parameter."""
        _, rows = self._at_any_times(t, parameters, _EVERY)
        return list(rows)

    def _at_any_times(
        self,
        t: Floats | u.Quantity,
        parameters: tuple[Floats | u.Quantity, ...],
        wanted: Booleans,
    ) -> tuple[Floats, Floats]:
        days = self._days(t)
        values = [
            p.to_value(unit) if isinstance(p, u.Quantity) else p
            for p, unit in zip(parameters, UNITS, strict=True)
        ]
        flux, rows = self.with_derivatives(days.ravel(), np.hstack(values), wanted)
        return flux.reshape(days.shape), rows.reshape(len(rows), *days.shape)

    def with_derivatives(
        self, t: Floats, values: Floats, wanted: Booleans
    ) -> tuple[Floats, Floats]:
        """Return the model, and a row of derivatives for each wanted parameter."""
        return exposed_flux(self, t, values, wanted, *exposures_of(self, None, len(t)))

    def adapt_to(self, series: Series, calendar: Calendar | None) -> None:
        """Count ``t0`` in the data's days, and refuse a transit that misses them."""
        self.count_from(calendar)
        times, where = series.model_times, self.check_epoch(series)
        is_free = not all(self.fixed.values())
        out_of_transit = 0.0 if self.log_flux else 1.0
        if is_free and np.all(self.evaluate(times, *self.parameters) == out_of_transit):
            raise IARInputError(
                f"No point lies in the transit: {where}, with period = "
                f"{self.period.value:.8g} d and impact = {self.impact.value:g}. Check t0, "
                "period and impact."
            )
        # The flux does not change with the impact parameter at 0, so a fit would stay.
        if self.impact.value == 0 and not (self.impact.fixed or self.impact.tied):
            self.impact.value = 0.1

    def count_from(self, calendar: Calendar | None) -> None:
        """Count ``t0`` in the days of some data, if both have a date."""
        if calendar is not None and self._calendar not in (None, calendar):
            shift = float(calendar.days(self.mid_transit)) - self.t0.value
            shift_with_bounds(self.t0, shift)
        self._calendar = calendar or self._calendar

    def check_epoch(self, series: Series) -> str:
        """Refuse a ``t0`` that counts from another zero; else say where both lie."""
        t0, first, last = self.t0.value, series.origin, series.origin + series.span
        where = f"t0 is {t0:.5f}, and the data run from {first:.5f} to {last:.5f}"
        if not first - OTHER_ZERO < t0 < last + OTHER_ZERO:
            raise IARInputError(
                f"{where}: they count from different zeros. Give both t0 and the times "
                "as a Time, or both as numbers on one scale."
            )
        return where

    def check_alone(self, series: Series) -> None:
        """Refuse a flux that is plainly not relative."""
        if (
            series.groups is None
            and not self.log_flux
            and (level := np.median(series.y)) > 2
        ):
            raise IARInputError(
                f"TransitModel is 1 out of transit, but the values are near {level:.4g}. "
                f"Give it a baseline: TransitModel(...) * Const1D({level:.4g})."
            )

    @property
    def _central_duration(self) -> float:
        """The length of a central transit on a circular orbit."""
        return float(self.period.value / (np.pi * self.a_over_rstar.value))

    def cycle(self) -> tuple[float, float]:
        """Return the period, and ``t0``."""
        return float(self.period.value), float(self.t0.value)

    def other_starts(self) -> dict[str, Floats]:
        """Try ``t0`` up to a duration away, or a baseline may take the transit's place."""
        shifts = np.array([0.1, 0.2, 0.35, 0.5, 0.75, 1]) * self._central_duration
        return {"t0": self.t0.value + np.concatenate([-shifts, shifts])}

    def error_limits(self) -> Floats:
        """Return, for each parameter, an error bar too large to mean anything."""
        limits = _Values(
            t0=self._central_duration,
            period=self.period.value,
            radius_ratio=max(self.radius_ratio.value, 1e-3),
            a_over_rstar=self.a_over_rstar.value,
            impact=1,
            u1=2,
            u2=2,
            eccentricity=1,
            omega=180,
        )
        return np.array(limits)


def has_own_exposure(model: Model) -> bool:
    """Say whether the user gave a transit's ``exposure_time``, which beats a header."""
    days = model.exposure_time if isinstance(model, TransitModel) else 0.0
    return days > 0 and model.meta.get(_INHERITED) != days


def inherit_exposure(model: TransitModel, days: float) -> None:
    """Give a transit the exposure of some data, until it meets others."""
    model.exposure_time = model.meta[_INHERITED] = float(days)


def exposures_of(
    model: TransitModel, known: Floats | None, n: int
) -> tuple[Floats, Integers]:
    """Return the `subsampling` of ``n`` exposures, the model's own where none is known."""
    own, most = np.array(model.exposure_time), model.n_subsamples
    length, count = (
        (own, np.array(most)) if has_own_exposure(model) else subsampling(own, most)
    )
    if known is None:
        return np.full(n, length), np.full(n, count)
    lengths, counts = subsampling(np.nan_to_num(known), most)
    is_unknown = np.isnan(known)
    return np.where(is_unknown, length, lengths), np.where(is_unknown, count, counts)


def exposed_flux(
    model: TransitModel,
    t: Floats,
    values: Floats,
    wanted: Booleans,
    exposures: Floats,
    counts: Integers,
) -> tuple[Floats, Floats]:
    """Return a transit over some exposures, and its wanted derivatives."""
    flux, rows = averaged_flux(t, values, wanted, exposures, counts)
    return (np.log(flux), rows / flux) if model.log_flux else (flux, rows)


def _check(exposure: float, v: _Values) -> None:
    radius, a, e = v.radius_ratio, v.a_over_rstar, v.eccentricity
    for is_valid, rule in (
        (v.period > 0, f"period must be above 0, not {v.period:g}"),
        (radius > 0, f"radius_ratio must be above 0, not {radius:g}"),
        (a > 1, f"a_over_rstar is in stellar radii and must be above 1, not {a:g}"),
        (0 <= v.impact <= a, f"impact must be from 0 to a_over_rstar, not {v.impact:g}"),
        (
            v.u1 / 3 + v.u2 / 6 < 1,
            f"u1 = {v.u1:g} and u2 = {v.u2:g} leave the star no light",
        ),
        (0 <= e < 1, f"eccentricity must be from 0 up to 1, not {e:g}"),
        (
            0 <= exposure < v.period / 2,
            f"exposure_time is {exposure:g} days, but must be from 0 to half the period; "
            "give it a unit, as in 120 * u.s",
        ),
    ):
        if not is_valid:
            raise IARInputError(f"{rule}.")
