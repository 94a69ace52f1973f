"""`IARPeriodogram`: astropy's Lomb-Scargle periodogram, under red noise."""

import warnings
from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import astropy.units as u
import numpy as np

from ..fitting.arguments import checked, options_among
from ..fitting.flags import Flag
from ..fitting.option_table import IAR_FIT, PERIODOGRAM
from ..plotting import searches
from ..search.periodogram import MAX_FREQUENCIES
from ..search.red_periodogram import RedPeriodogram
from ..series.times import days_in
from ..series.units import difference_unit
from ..significance.peaks import highest_peaks
from ..utils.arrays import Floats
from ..utils.errors import IARInputError, IARWarning, require_choice
from .iar_fit import iar_fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_METHODS = ("baluev", "davies", "naive", "single", "bootstrap")
_MISFIT = (
    "The noise fit is a MISFIT, so a false-alarm probability is too small unless a period "
    'is itself the cause. Check it with process="sho".'
)
_BOOTSTRAP = {"n_bootstraps": 1000, "random_seed": None, "progress": None}


class _Normalisation(NamedTuple):
    """A conversion of the standard power. Each also takes chi-square with no sinusoid."""

    from_standard: Callable[[Floats, float], Floats]
    to_standard: Callable[[Floats, float], Floats]
    #: The derivative of `to_standard`, as a function of the standard power.
    slope: Callable[[Floats, float], Floats | float]


_NORMALISATIONS = {
    "standard": _Normalisation(lambda z, _: z, lambda z, _: z, lambda z, _: 1.0),
    "model": _Normalisation(
        lambda z, _: z / (1 - z), lambda z, _: z / (1 + z), lambda z, _: (1 - z) ** 2
    ),
    "log": _Normalisation(
        lambda z, _: -np.log1p(-z), lambda z, _: -np.expm1(-z), lambda z, _: 1 - z
    ),
    "psd": _Normalisation(
        lambda z, chi2: z * chi2 / 2, lambda z, chi2: 2 * z / chi2, lambda z, chi2: 2 / chi2
    ),
}


class _Grid(NamedTuple):
    """The user's arguments of `IARPeriodogram.autofrequency`."""

    samples_per_peak: float
    nyquist_factor: float
    minimum_frequency: Any
    maximum_frequency: Any


def _require_known(arguments: Mapping[str, Any], names: Collection[str]) -> None:
    for name in arguments:
        require_choice(name, "option", names)


class IARPeriodogram:
    """The periodogram of `~astropy.timeseries.LombScargle`, under correlated noise.

    The noise is fitted with no signal. The power is the share of chi-square, under that
    noise, that a sinusoid explains. Every TimeSeries and LightCurve has this as its method
    ``iar_periodogram``. Frequencies have a unit if the times have one, or are dates.

    Parameters
    ----------
    data, y, dy
        The light curve, as for `iar_fit`.
    jitter : bool, optional
        Whether the noise has a white part beyond ``dy``.
    normalization : {"standard", "model", "log", "psd"}, optional
        As in astropy. With no error bars, ``"psd"`` is in the square of the values' unit.
    **options
        Those of `iar_fit`, such as ``process``, ``groups``, ``regressors`` and
        ``outliers``, but the noise is Gaussian and ``attach`` is False by default. With a
        ``model``, the search is for what that leaves. A process that oscillates can absorb
        a true period; ``noise_periods`` keeps it away.

    Attributes
    ----------
    noise : IARResult
        The fit that the periodogram assumes.

    Examples
    --------
    >>> from astro_iar import load_sample
    >>> periodogram = load_sample("dmcep").iar_periodogram(dy=True)
    >>> frequency, power = periodogram.autopower(maximum_frequency=1)
    >>> print(f"{frequency[power.argmax()]:.3f}")
    0.741 1 / d
    """

    def __init__(
        self,
        data: Any,
        y: Any = None,
        dy: Any = None,
        *,
        jitter: bool = True,
        normalization: str = "standard",
        **options: Any,
    ) -> None:
        values = checked(PERIODOGRAM, options_among(PERIODOGRAM, locals()) | options)
        require_choice(normalization, "normalization", _NORMALISATIONS)
        self.noise = iar_fit(data, **options_among(IAR_FIT, values))
        self.normalization, self._source = normalization, self.noise._record.source
        self._source.joint.require_one_zero()
        self._estimate = fitted = self.noise._estimate
        factor = fitted.noise.factor(fitted.series, fitted.fit.parameters)
        terms = fitted.terms.with_level(fitted.noise.fit_mean)
        residuals = fitted.residuals.with_values(
            fitted.residuals.y - fitted.fit.parameters.mean
        )
        self._periodogram = RedPeriodogram(residuals, factor, terms)
        times = [*(self._source.timing or {}).values(), data][0]
        unit = getattr(times, "unit", None)
        self._has_dates = hasattr(times, "jd") and hasattr(times, "iso")
        self._unit = u.day if self._source.calendar or hasattr(times, "jd") else unit
        self._days = self._source.plain_days if self._unit is None else days_in(self._unit)
        self._simulated: dict[str, Floats] = {}
        self._squares, self._psd_unit = self._periodogram.squares, None
        if not fitted.noise.errors:
            # With no error bars astropy's weights are 1, and not the inverse variance.
            p, spread = fitted.fit.parameters, difference_unit(self._source.unit)
            self._squares *= p.sigma**2 + p.jitter**2
            self._psd_unit = None if spread is None else spread**2

    @classmethod
    def from_timeseries(
        cls,
        timeseries: Any,
        signal_column_name: str | None = None,
        uncertainty: Any = None,
        **options: Any,
    ) -> "IARPeriodogram":
        """Return the periodogram of a column of a TimeSeries or a BinnedTimeSeries.

        The ``uncertainty`` is a column's name, or the errors themselves.
        """
        return cls(timeseries, signal_column_name, uncertainty, **options)

    def _per_day(self, frequency: Any) -> Floats:
        if isinstance(frequency, u.Quantity):
            if not frequency.unit.is_equivalent(u.Hz):
                raise IARInputError(
                    f"A frequency cannot be in {frequency.unit}. Give 1 / period."
                )
            return frequency.to_value(u.day**-1)
        return np.asarray(frequency, float) / self._days

    def autofrequency(
        self,
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Any = None,
        maximum_frequency: Any = None,
        return_freq_limits: bool = False,
    ) -> Floats | u.Quantity | tuple[float | u.Quantity, ...]:
        """Return astropy's even grid of frequencies, or its two ends."""
        series = self._estimate.series
        step = 1 / (series.span * samples_per_peak) if samples_per_peak > 0 else np.nan
        low, high = step / 2, nyquist_factor * len(series.t) / series.span / 2
        if minimum_frequency is not None:
            low = float(self._per_day(minimum_frequency))
        if maximum_frequency is not None:
            high = float(self._per_day(maximum_frequency))
        if not (0 <= low < high and step > 0):
            raise IARInputError(
                "There are no frequencies in this range. Give a minimum_frequency from 0 "
                "up to maximum_frequency, and samples_per_peak above 0."
            )
        if (count := np.rint((high - low) / step) + 1) > MAX_FREQUENCIES:
            raise IARInputError(
                f"This range has {count:.2g} frequencies, and the limit is "
                f"{MAX_FREQUENCIES:.0e}. Lower maximum_frequency or samples_per_peak."
            )
        places = np.array([0, count - 1]) if return_freq_limits else np.arange(count)
        frequency = (low + step * places) * self._days
        frequency = frequency if self._unit is None else frequency / self._unit
        return tuple(frequency) if return_freq_limits else frequency

    def power(
        self,
        frequency: Any,
        normalization: str | None = None,
        method: str = "auto",
        assume_regular_frequency: bool = False,
        method_kwds: Any = None,
        *,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Floats | u.Quantity:
        """Return the power at frequencies of any shape.

        On an even grid, the methods ``"auto"`` and ``"fast"`` use Fourier sums where those
        save time, and are then good to 1e-6 of the highest power. astropy's other methods
        are exact. A long exact run uses ``n_jobs`` threads, by default one for each core,
        and shows its ``progress``.
        """
        normalization = normalization or self.normalization
        require_choice(normalization, "normalization", _NORMALISATIONS)
        per_day = self._per_day(frequency)
        if per_day.size > MAX_FREQUENCIES or not np.isfinite(per_day).all():
            raise IARInputError(
                f"Give at most {MAX_FREQUENCIES:.0e} frequencies, all finite."
            )
        is_exact = method not in ("auto", "fast")
        standard = self._periodogram.power(np.ravel(per_day), n_jobs, progress, is_exact)
        power = _NORMALISATIONS[normalization].from_standard(
            standard.reshape(per_day.shape), self._squares
        )
        if normalization == "psd" and self._psd_unit is not None:
            return power * self._psd_unit
        return power[()] if self._unit is None else power * u.one

    def autopower(
        self,
        method: str = "auto",
        method_kwds: Any = None,
        normalization: str | None = None,
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Any = None,
        maximum_frequency: Any = None,
        **running: Any,
    ) -> tuple[Floats | u.Quantity, Floats | u.Quantity]:
        """Return the frequencies of `autofrequency`, and the `power` at them.

        ``running`` may hold the ``n_jobs`` and ``progress`` of `power`.
        """
        _require_known(running, ("n_jobs", "progress"))
        frequency = self.autofrequency(
            samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
        )
        return frequency, self.power(frequency, normalization, method, **running)

    def _with_unit(self, values: Floats, is_level: bool) -> Floats | u.Quantity:
        unit = self._source.unit if is_level else difference_unit(self._source.unit)
        return values if unit is None else u.Quantity(values, unit, subok=True)

    def _level(self) -> Floats:
        series = self._estimate.series
        fitted_mean = series.y - self._periodogram.series.y
        return np.asarray(np.mean(fitted_mean * series.gains))[()]

    def offset(self) -> Floats | u.Quantity:
        """Return the average level that the noise's fit gave the values."""
        return self._with_unit(self._level(), is_level=True)

    def model_parameters(self, frequency: Any, units: bool = True) -> Floats | u.Quantity:
        """Return the best change of level, and the sizes of the sine and the cosine.

        The `model` is the `offset` plus the `design_matrix` times these. With
        ``units=False`` they are plain numbers.
        """
        parameters = self._periodogram.sinusoid(float(self._per_day(frequency)))
        sine, cosine = parameters[1:]
        # The fit counts time from the first point, and astropy from its own zero.
        turned = (cosine - 1j * sine) * np.exp(
            -2j * np.pi * self._cycles_to_first(frequency)
        )
        parameters[1:] = -turned.imag, turned.real
        return self._with_unit(parameters, is_level=False) if units else parameters

    def _cycles_to_first(self, frequency: Any) -> float:
        """Return the phase of the first point. Dates count from it, and numbers from 0."""
        first = 0.0 if self._has_dates else self._estimate.series.origin
        return float(self._per_day(frequency)) * first % 1

    def design_matrix(self, frequency: Any, t: Any = None) -> Floats:
        """Return the columns 1, sine and cosine at some times.

        With no times they are those of the data, and each row is divided by its error bar
        if there is one, as in astropy.
        """
        series, per_day = self._estimate.series, float(self._per_day(frequency))
        if t is None:
            order = np.argsort(series.rows)
            days, errors = series.t[order], 1.0 if series.dy is None else series.dy[order]
        else:
            days, errors = self._source.model_times(t) - series.origin, 1.0
        waves = self._periodogram.waves(
            1.0, per_day * days + self._cycles_to_first(frequency)
        )
        return (np.vstack([np.ones(len(days)), waves]) / errors).T

    def model(self, t: Any, frequency: Any) -> Floats | u.Quantity:
        """Return a frequency's best sinusoid at some times, about the average level."""
        change = self.design_matrix(frequency, t) @ self.model_parameters(frequency, False)
        return self._with_unit((self._level() + change).reshape(np.shape(t)), is_level=True)

    def _standard(self, power: Any) -> Floats:
        to_standard = _NORMALISATIONS[self.normalization].to_standard
        return np.clip(to_standard(np.asarray(power, float), self._squares), 0, 1)

    def distribution(self, power: Any, cumulative: bool = False) -> Floats:
        """Return the probability density of noise's power at one given frequency.

        With ``cumulative``, return the probability of a lower power.
        """
        standard = self._standard(power)
        if cumulative:
            return 1 - self._periodogram.single(standard)
        slope = _NORMALISATIONS[self.normalization].slope(standard, self._squares)
        return self._periodogram.density(standard) * slope

    def _false_alarm_function(
        self, method: str, grid: _Grid, method_kwds: Any
    ) -> Callable[[Floats], Floats]:
        """Return the false-alarm probability as a function of the standard power."""
        require_choice(method, "method", _METHODS)
        if Flag.MISFIT in self.noise.flags:
            warnings.warn(_MISFIT, IARWarning, stacklevel=3)
        periodogram = self._periodogram
        _, highest_frequency = self.autofrequency(**grid._asdict(), return_freq_limits=True)
        highest = float(self._per_day(highest_frequency))
        if method == "bootstrap":
            peaks = self._simulated_peaks(grid, method_kwds or {})
            return lambda z: (1 + len(peaks) - np.searchsorted(peaks, z)) / (1 + len(peaks))
        if method == "single":
            return periodogram.single
        if method == "naive":
            return lambda z: periodogram.naive_false_alarm(z, highest)
        cycles = periodogram.cycles(highest)
        if method == "davies":
            return lambda z: periodogram.single(z) + periodogram.crossings(z, cycles)
        return lambda z: periodogram.false_alarm(z, cycles)

    def _simulated_peaks(self, grid: _Grid, method_kwds: Mapping[str, Any]) -> Floats:
        """Return the sorted highest powers of draws from the noise, which are kept."""
        _require_known(method_kwds, _BOOTSTRAP)
        settings: dict[str, Any] = {**_BOOTSTRAP, **method_kwds}
        if (key := repr((grid, settings))) not in self._simulated:
            frequencies = self._per_day(self.autofrequency(**grid._asdict()))
            self._simulated[key] = highest_peaks(self._estimate, frequencies, **settings)
        return self._simulated[key]

    def false_alarm_probability(
        self,
        power: Any,
        method: str = "baluev",
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Any = None,
        maximum_frequency: Any = None,
        method_kwds: Any = None,
    ) -> Floats:
        """Return the probability that noise has so high a peak in a range of frequencies.

        Give the range that was searched. ``"baluev"`` errs on the safe side.
        ``"bootstrap"`` draws series from the noise and fits each anew; its ``method_kwds``
        are ``n_bootstraps`` (1000), ``random_seed`` and ``progress``. Each method warns if
        the noise fit is a ``MISFIT``.
        """
        grid = _Grid(samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency)
        return self._false_alarm_function(method, grid, method_kwds)(self._standard(power))

    def false_alarm_level(
        self,
        false_alarm_probability: Any,
        method: str = "baluev",
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Any = None,
        maximum_frequency: Any = None,
        method_kwds: Any = None,
    ) -> Floats:
        """Return the power that has a given `false_alarm_probability`."""
        grid = _Grid(samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency)
        wanted = np.asarray(false_alarm_probability, float)
        false_alarm = self._false_alarm_function(method, grid, method_kwds)
        lowest = false_alarm(np.array(1.0))
        if not np.all((lowest <= wanted) & (wanted > 0) & (wanted < 1)):
            raise IARInputError(
                "A probability must lie between 0 and 1, and above 1 / n_bootstraps."
            )
        # Bisection between 0 and 1, down to the last bit.
        level = np.full(wanted.shape, 0.5)
        for k in range(2, 54):
            level = level + np.where(false_alarm(level) > wanted, 1, -1) * 0.5**k
        return _NORMALISATIONS[self.normalization].from_standard(level, self._squares)

    def plot(self, ax: Any = None, **grid: Any) -> "Axes":
        """Draw the power, with the level of a 1% false alarm, on an Axes, and return that.

        It takes the arguments of `false_alarm_level` that choose the method and the grid.
        """
        _require_known(grid, (*_Grid._fields, "method", "method_kwds"))
        frequency, power = self.autopower(
            **{name: value for name, value in grid.items() if name in _Grid._fields}
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", IARWarning)
            level = float(self.false_alarm_level(0.01, **grid))
        is_misfit = Flag.MISFIT in self.noise.flags
        return searches.periodogram(
            ax, self._per_day(frequency), np.asarray(power), level, is_misfit
        )

    def __repr__(self) -> str:
        fit = self.noise
        text = f"Periodogram of {fit.n} points; {fit.process} noise, tau = {fit.tau:.3g}."
        return f"{text} {_MISFIT}" if Flag.MISFIT in fit.flags else text
