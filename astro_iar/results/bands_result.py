"""The result of a fit of several bands."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from numpy.typing import ArrayLike

from ..plotting import bands as figures
from ..series.bands import named
from ..series.series import Series
from ..series.units import difference_unit
from ..utils.arrays import Floats, Integers
from ..utils.constants import LAG_LEVEL, ONE_SIGMA
from . import band_summary
from .fields import with_attributes
from .record import Record, in_time_unit
from .summary import summarise

if TYPE_CHECKING:
    from astropy.modeling import Model

__doctest_requires__ = {"BandsResult.sample": ["emcee"]}


@with_attributes(
    "n",
    "n_dropped",
    "tau",
    "phi",
    "log_phi",
    "loglike",
    "flags",
    "correlation",
    "reference",
    "process",
)
@dataclass(frozen=True, eq=False, repr=False)
class BandsResult:
    """What `fit_bands` found. Print it for a summary in words.

    Examples
    --------
    >>> from astro_iar import fit_bands, load_sample
    >>> fit_bands(load_sample("cvnova"), dy=True).bands["n"].tolist()
    [65, 67]
    """

    _record: Record

    def _time(self, days: ArrayLike) -> u.Quantity:
        return in_time_unit(days, self._record.options)

    def _band(self, label: Any) -> Record:
        every = self._record.by_band()
        return list(every.values())[named(every, label)]

    @property
    def bands(self) -> QTable:
        """A row for each band, the reference first.

        It has ``band``, ``n``, ``mean``, ``sigma``, ``jitter``, ``lag``, and ``lag_low``
        and ``lag_high``, the ends of a **95%** interval. If the bands' units differ, the
        values are plain numbers in each row's ``unit``.
        """
        by_band = self._record.by_band()
        every = list(by_band.values())
        table = QTable({"band": list(by_band), "n": [record.n for record in every]})
        units = [record.source.unit for record in every]
        is_shared = all(unit == units[0] for unit in units)
        for name in ("mean", "sigma", "jitter"):
            values = [record.parameters[name] for record in every]
            unit = units[0] if name == "mean" else difference_unit(units[0])
            table[name] = u.Quantity(values, unit, subok=True) if is_shared else values
        lags = self._time([record.lag for record in every])
        table["lag"], table["lag_low"], table["lag_high"] = lags.T
        if not is_shared:
            table["unit"] = [str(unit or "") for unit in units]
        return table

    @property
    def models(self) -> dict[str, "Model"]:
        """The fitted model of each band that has one, with its parameters' ``std``."""
        return {band: one.model for band, one in self._record.bands.models.items()}

    @property
    def terms(self) -> QTable:
        """A row for each term: ``process``, ``tau``, ``noise_period`` and ``amplitude``.

        The first is the strongest. A band's ``sigma`` is that of this term, and
        ``amplitude`` is each term's multiple of it.
        """
        rows = band_summary.terms(self._record)
        names, amplitudes, taus, periods = map(list, zip(*rows, strict=True))
        columns = names, self._time(taus), self._time(periods), amplitudes
        return QTable(columns, names=("process", "tau", "noise_period", "amplitude"))

    def sample(
        self, n_draws: int = 4000, rng: Any = None, progress: bool | None = None
    ) -> QTable:
        """Draw from the posterior, as `IARResult.sample` does.

        Returns
        -------
        `~astropy.table.QTable`
            It has any ``lag[BAND]`` and ``correlation``, whose priors are flat; ``tau`` and
            the rest of the process, ``sigma[BAND]`` and ``jitter[BAND]``, whose priors are
            flat in their logarithm; and ``mean[BAND]`` and the parameters of any model. A
            model that is not linear is taken to be so about its fit.

        Examples
        --------
        >>> from astro_iar import fit_bands, load_sample
        >>> fit = fit_bands(load_sample("cvnova"), dy=True, jitter=False)
        >>> len(fit.sample(200, rng=0, progress=False).colnames)
        5
        """
        from .band_draws import draw

        return draw(self._record, n_draws, rng, progress)

    @property
    def outliers(self) -> Integers | dict[str, Integers]:
        """The rows that were clipped: of a long table, or else by band."""
        estimate, bands = self._record.estimate, self._record.bands.fitted
        clipped = estimate.clipped or estimate.series.only(np.empty(0, np.int64))
        if len({id(band.source) for band in bands.values()}) == 1:
            return np.sort(clipped.rows)
        return {
            name: np.sort(clipped.rows[clipped.members == k])
            for k, name in enumerate(bands)
        }

    def tau_interval(self, level: float = ONE_SIGMA) -> u.Quantity:
        """Return the interval of `tau` at a confidence level, as `IARResult` does."""
        return self._time(self._record.interval_at(level))

    def correlation_interval(self, level: float = ONE_SIGMA) -> tuple[float, float]:
        """Return the profile-likelihood interval of `correlation` at a confidence level."""
        return band_summary.correlation_interval(self._record, level)

    def lag_interval(self, band: Any, level: float = LAG_LEVEL) -> u.Quantity:
        """Return the interval of a band's lag at a confidence level, over every peak."""
        lag = self._band(band).lag_at(level)
        return self._time([lag.low, lag.high])

    def _process(self, days: Floats, band: int) -> tuple[Floats, Floats]:
        """Predict one band at aligned times, in the unit of its values."""
        estimate, bands = self._record.estimate, self._record.bands
        series = estimate.series
        mean, std = estimate.noise.predict(
            series, estimate.fit.parameters, days - series.origin, band
        )
        centre, scale = bands.centres[band], bands.scales[band]
        return centre + scale * mean, abs(scale) * std

    def predict(self, times: Any, band: Any) -> tuple[u.Quantity, u.Quantity]:
        """Fill one band's gaps from all the bands.

        Parameters
        ----------
        times : array-like
            Times of any shape and order, as for `IARResult.predict`.
        band : str
            The band.

        Returns
        -------
        mean, std : `~astropy.units.Quantity`
            In that band's unit, without measurement noise or jitter.
        """
        record = self._band(band)
        k, source = record.band or 0, record.source
        days = source.model_times(times) - record.bands.lags[k]
        is_known = np.isfinite(days)
        days = np.where(is_known, days, record.estimate.series.origin)
        values = np.array(self._process(days, k))
        if (model := self.models.get(list(record.bands.fitted)[k])) is not None:
            from ..modeling.expression import evaluate_in

            values[0] += evaluate_in(model, days + record.bands.lags[k], source.unit)
        shape = np.shape(times) if not isinstance(times, list | tuple) else (len(days),)
        mean, std = (np.where(is_known, row, np.nan).reshape(shape) for row in values)
        spread = difference_unit(source.unit)
        return u.Quantity(mean, source.unit, subok=True), u.Quantity(std, spread)

    def plot(self, ax: Any = None) -> np.ndarray:
        """Draw the bands shifted and scaled onto one process, and each lag's likelihood.

        ``ax`` is one Axes, or two if there are lags. It returns an array of them.
        """
        estimate = self._record.estimate
        bands = self._record.bands
        source = self._record.source
        every = self._record.by_band().values()
        means, sigmas, jitters = np.transpose([record.amplitudes for record in every])
        sizes = np.abs(bands.scales)
        sigmas = np.where(sigmas > 1e-3 * sizes, sigmas, sizes)

        def on_one_process(series: Series) -> figures.Points:
            band = np.resize(series.members, len(series.t))
            values = bands.centres[band] + bands.scales[band] * series.y
            errors = np.hypot(bands.scales[band] * series.errors, jitters[band])
            scaled = (values - means[band]) / (np.sign(bands.scales) * sigmas)[band]
            return figures.Points(series.model_times, band, scaled, errors / sigmas[band])

        times = estimate.series.origin + np.linspace(0, estimate.series.span, 2000)
        mean, std = self._process(times, 0)
        return figures.draw(
            ax,
            list(bands.fitted),
            on_one_process(estimate.series),
            None if estimate.clipped is None else on_one_process(estimate.clipped),
            figures.Curve(times, (mean - means[0]) / sigmas[0], std / sigmas[0]),
            bands.lags,
            bands.curves,
            source.kind == "mag",
        )

    def __repr__(self) -> str:
        return summarise(self._record).text()

    def _repr_html_(self) -> str:
        return summarise(self._record).html()
