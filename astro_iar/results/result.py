"""The result of a fit. Units go back on here."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from numpy.typing import ArrayLike

from ..fitting.estimate import Estimate
from ..fitting.prediction import predict
from ..plotting import diagnostic
from ..series.units import difference_unit
from ..utils.arrays import Floats, Integers
from ..utils.constants import ONE_SIGMA
from . import tables, terms
from .fields import ATTRIBUTE, FIELDS, with_attributes
from .figure import view_of
from .record import Record, in_time_unit
from .summary import summarise

if TYPE_CHECKING:
    from astropy.modeling import Model
    from celerite2.terms import Term as Kernel
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..fitting.posterior import LogProbability

__doctest_requires__ = {
    "IARResult.sample": ["emcee"],
    "IARResult.plot_posterior": ["emcee", "corner"],
    "IARResult.to_celerite2": ["celerite2"],
}


@with_attributes(*(field.name for field in FIELDS if field.places & ATTRIBUTE))
@dataclass(frozen=True, eq=False, repr=False)
class IARResult:
    """What `iar_fit` found. Print it for a summary in words.

    It is frozen and picklable, and shares no memory with the input.

    Examples
    --------
    >>> from astro_iar import load_sample
    >>> fit = load_sample("wasp6").iar_fit(fit_mean=False, time_unit="min")
    >>> print(f"{fit.tau:.2f}, p = {fit.p_value:.4f}")
    3.02 min, p = 0.0043
    """

    _record: Record

    if TYPE_CHECKING:
        # `with_attributes` adds an attribute for each field.
        def __getattr__(self, name: str) -> Any: ...

    @property
    def _estimate(self) -> Estimate:
        return self._record.estimate

    def _spread(self, value: Floats) -> u.Quantity:
        return u.Quantity(value, difference_unit(self._record.source.unit))

    def _level(self, value: Floats) -> u.Quantity:
        return u.Quantity(value, self._record.source.unit, subok=True)

    @property
    def time_unit(self) -> u.UnitBase:
        """The lag to which `phi` refers, and the unit of `tau`."""
        return self._record.options.time_unit

    @property
    def period(self) -> u.Quantity | None:
        """The period of a periodic model or a transit; None for any other."""
        cycle = self._estimate.mean and self._estimate.mean.cycle()
        return cycle[0] * u.day if cycle else None

    @property
    def rival_period(self) -> u.Quantity | None:
        """Another period that may be the true one, if there is one.

        It is the orbit of a binary whose minima are alike, or else an alias that fits
        nearly as well.
        """
        if self.period is None:
            return None
        from .model_fields import rival_period

        days = rival_period(self._record)
        return None if np.isnan(days) else days * u.day

    def tau_interval(self, level: float = ONE_SIGMA) -> u.Quantity:
        """Return the profile-likelihood interval of `tau`.

        It comes from the restricted likelihood, which allows for the slow noise that a
        fitted mean or model absorbs. So on a short span it reaches far above `tau`.

        Parameters
        ----------
        level : float, optional
            The confidence level.

        Returns
        -------
        `~astropy.units.Quantity`
            The two ends. The lower is 0 if white noise is allowed, and the upper
            infinite if the data set no limit. Where the likelihood has several
            maxima, the interval spans all that are allowed.
        """
        return in_time_unit(self._record.interval_at(level), self._record.options)

    def phi_interval(self, level: float = ONE_SIGMA) -> tuple[float, float]:
        """Return the profile-likelihood interval of `phi`.

        Parameters
        ----------
        level : float, optional
            The confidence level.

        Returns
        -------
        tuple of float
            `phi` at the two ends of `tau_interval`.
        """
        low, high = self._record.phi(self._record.interval_at(level)).tolist()
        return low, high

    def noise_period_interval(self, level: float = ONE_SIGMA) -> u.Quantity:
        """Return the profile-likelihood interval of `noise_period`.

        Parameters
        ----------
        level : float, optional
            The confidence level.

        Returns
        -------
        `~astropy.units.Quantity`
            The two ends, which span every peak that is allowed. One is 0 or infinite if
            noise with no period is allowed.
        """
        return in_time_unit(self._record.period_interval_at(level), self._record.options)

    @property
    def complex_phi(self) -> complex:
        """The CIAR model's ``phi_R + i phi_I``, at a lag of `time_unit`."""
        return complex(self.phi * np.exp(2j * np.pi / self.noise_period.value))

    @property
    def terms(self) -> QTable:
        """A row for each term of the noise, in the order of `process`.

        It has ``process``, ``sigma``, ``tau``, ``noise_period`` and ``slowest``, the
        longest time that the term remembers, each with its ``_err``. `simulate` and
        `log_likelihood` take it as ``terms=``. Where groups have their own noise, it has
        ``group`` too.
        """
        return terms.terms_table(self._record)

    def power_spectrum(self, frequency: ArrayLike, group: Hashable = None) -> u.Quantity:
        """Return the power spectral density of the fitted process, without white noise.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            In cycles; plain numbers are per `time_unit`.
        group : label, optional
            The group, if each has its own noise.

        Returns
        -------
        `~astropy.units.Quantity`
            Its integral over the positive frequencies is ``sigma**2``.

        Examples
        --------
        >>> from astro_iar import load_sample
        >>> fit = load_sample("agn").iar_fit()
        >>> print(f"{fit.power_spectrum(0) / (fit.sigma**2 * fit.tau):.1f}")
        4.0
        """
        record = self._record
        per_day = terms.in_days(frequency, -1, record, "frequency")
        power = sum(
            (b.spectrum(per_day) for b in terms.blocks_of(record, group)), 0 * per_day
        )
        unit = difference_unit(record.source.unit) ** 2 * self.time_unit
        return u.Quantity(power / record.options.unit_days, unit)

    def structure_function(self, lag: ArrayLike, group: Hashable = None) -> u.Quantity:
        """Return the root mean square difference of the process, without white noise.

        Parameters
        ----------
        lag : array-like or `~astropy.units.Quantity`
            The time between two values; plain numbers are in `time_unit`.
        group : label, optional
            The group, if each has its own noise.

        Returns
        -------
        `~astropy.units.Quantity`
            It rises to ``sqrt(2) * sigma``, as in MacLeod et al. (2010, ApJ 721, 1014).

        Examples
        --------
        >>> from astro_iar import load_sample
        >>> fit = load_sample("agn").iar_fit()
        >>> print(f"{fit.structure_function(50 * fit.tau) / fit.sigma:.3f}")
        1.414
        """
        days = terms.in_days(lag, 1, self._record, "lag")
        blocks = terms.blocks_of(self._record, group)
        halves = sum((b.sigma**2 - b.covariance(days) for b in blocks), 0 * days)
        return self._spread(np.sqrt(2 * np.maximum(halves, 0.0)))

    def to_celerite2(self, group: Hashable = None) -> "Kernel":
        """Return the fitted process as a kernel. It needs the extra ``celerite``.

        Parameters
        ----------
        group : label, optional
            The group, if each has its own noise.

        Returns
        -------
        `celerite2.terms.Term`
            For times in `time_unit`, and values in their own unit. Add ``dy**2`` and
            ``jitter**2`` to its diagonal.

        Examples
        --------
        >>> from astro_iar import load_sample
        >>> type(load_sample("agn").iar_fit().to_celerite2()).__name__
        'RealTerm'
        """
        blocks = terms.blocks_of(self._record, group)
        return terms.as_celerite(blocks, self._record.options.unit_days)

    @property
    def rows(self) -> Integers:
        """The input's row for each point that was fitted, by group and then by time."""
        return self._estimate.series.rows.copy()

    @property
    def outliers(self) -> Integers:
        """The input's rows that were clipped, in rising order."""
        clipped = self._estimate.clipped
        return np.empty(0, int) if clipped is None else np.sort(clipped.rows)

    @property
    def model(self) -> "Model | None":
        """The fitted mean model. Each free parameter has its ``std``."""
        return (
            None if self._record.options.model is None else self._estimate.fitted_mean.model
        )

    @property
    def tests(self) -> Mapping[str, object]:
        """The result of each test that was asked for, by name."""
        return MappingProxyType(self._record.tests)

    @property
    def residuals(self) -> Table:
        """The data less the model (or less the mean), as a table of the input's class."""
        return tables.residuals(self._record)

    @property
    def groups(self) -> QTable | None:
        """A row for each group, or None with neither groups nor regressors.

        It has ``group``, ``n``, ``level``, ``jitter``, each regressor's coefficient and
        each ``per_group`` parameter, with their ``_err``. Groups that have their own noise
        also get its ``process``, ``sigma`` and ``tau``.
        """
        return tables.groups_table(self._record)

    def flatten(self) -> Table | Collection[Table] | dict[object, Table]:
        """Return the light curve less its red noise, levels and regressors.

        The model stays in. A transit is divided by all that multiplies it, and so becomes
        relative flux. With no model, the values keep their `mean`.

        Returns
        -------
        table, or list, dict or collection of them
            The times, values and errors, in the input's class and order of rows. Clipped
            rows are there, and rows that could not be used are NaN.

        Examples
        --------
        >>> from astro_iar import load_sample
        >>> lc = load_sample("agn")
        >>> flat = lc.iar_fit(dy=True).flatten()
        >>> print(f"{flat['flux'].std() / lc['flux'].std():.1f}")
        0.2
        """
        return tables.flattened(self._record)

    @property
    def log_probability(self) -> "LogProbability":
        """The picklable function that `sample` uses, for other samplers.

        It takes an array of the parameters in its ``names``, as plain numbers in the units
        of `sample`'s columns. It also has their ``start`` and ``bounds``.
        """
        from .draws import posterior_of

        return posterior_of(self._record)

    def sample(
        self, n_draws: int = 4000, rng: Any = None, progress: bool | None = None
    ) -> QTable:
        """Draw from the posterior of model and noise. It needs the extra ``sample``.

        The priors are the fit's ``priors``, or else a parameter's own ``prior``. Any other
        is flat within the bounds; or, for the noise, flat in the logarithm.

        Parameters
        ----------
        n_draws : int, optional
            The number of draws. The chains run until these are worth about a quarter as
            many independent ones.
        rng : int or `numpy.random.Generator`, optional
            The source of randomness.
        progress : bool, optional
            Whether to show a bar. By default a long run does, if tqdm is installed.

        Returns
        -------
        `~astropy.table.QTable`
            A column for each free parameter by its astropy name, with a group's as in
            ``level[LABEL]``; a transit's ``duration``, ``stellar_density`` and
            ``inclination``; then ``tau``, ``sigma`` and the rest. ``meta`` has
            ``effective_sample_size`` and ``converged``.

        Warns
        -----
        IARWarning
            If the chains have not converged.

        Examples
        --------
        >>> from astro_iar import load_sample
        >>> load_sample("wasp6").iar_fit().sample(400, rng=0, progress=False).colnames
        ['tau', 'sigma', 'mean']
        """
        from .draws import draw

        return draw(self._record, n_draws, rng, progress)

    def table(self, draws: Table | None = None) -> QTable:
        """Return the model, what follows from it, and the noise, as a table for a paper.

        Parameters
        ----------
        draws : `~astropy.table.QTable`, optional
            The result of `sample`, whose medians and central 68% are then given. Without
            it, the values are the fit's, and an interval is that of the profile likelihood
            wherever one error would not describe it.

        Returns
        -------
        `~astropy.table.QTable`
            A row for each quantity: ``name``, ``value``, ``low``, ``high`` and ``unit``.
            ``low`` and ``high`` are the ends of the interval, and not distances to them.

        Examples
        --------
        >>> from astro_iar import load_sample
        >>> name, value, low, high, unit = load_sample("agn").iar_fit(dy=True).table()[0]
        >>> print(f"{name} = {value:.0f} {unit}, from {low:.0f}")
        tau = 312 d, from 240
        """
        from .paper_table import paper_table

        return paper_table(self._record, draws)

    def to_latex(self, draws: Table | None = None) -> str:
        """Return `table` as LaTeX, with each value rounded to its errors.

        Examples
        --------
        >>> from astro_iar import load_sample
        >>> latex = load_sample("wasp6").iar_fit(time_unit="min").to_latex()
        >>> print(latex.splitlines()[3][:11])
        tau & $3.02
        """
        from .latex import as_latex

        return as_latex(self.table(draws))

    def plot_posterior(self, draws: Table, names: Sequence[str] | None = None) -> "Figure":
        """Draw a corner plot. It needs the extra ``plot``.

        Parameters
        ----------
        draws : `~astropy.table.QTable`
            The result of `sample`.
        names : sequence of str, optional
            The columns to draw, at most 20. By default the first ten, without each group's
            own and without those that follow from others.

        Returns
        -------
        `matplotlib.figure.Figure`

        Examples
        --------
        >>> from astro_iar import load_sample
        >>> fit = load_sample("wasp6").iar_fit()
        >>> len(fit.plot_posterior(fit.sample(400, rng=0, progress=False)).axes)
        9
        """
        from .draws import corner_of

        return corner_of(self._record, draws, names)

    @cached_property
    def innovations(self) -> Floats:
        """The standardised one-step prediction errors, in order of time."""
        innovations = self._estimate.innovations()
        innovations.flags.writeable = False
        return innovations

    def one_step(self) -> tuple[u.Quantity, u.Quantity]:
        """Predict each fitted point from those before it, as the paper does.

        Returns
        -------
        mean, std : `~astropy.units.Quantity`
            In order of time, with the model included. ``std`` is the expected error
            of the prediction, measurement noise included.
        """
        mean, std = self._estimate.one_step()
        model = self._estimate.series.y - self._estimate.residuals.y
        gains = self._estimate.series.gains
        return self._level((mean + model) * gains), self._spread(std * gains)

    def evaluate(self, times: Any, group: Any = None) -> u.Quantity:
        """Evaluate the fitted mean, without the noise, at a Time or any other times.

        Parameters
        ----------
        times, group
            As for `predict`.

        Returns
        -------
        `~astropy.units.Quantity`
            The model with the levels, regressors and `mean`, in the unit of the values.

        Examples
        --------
        >>> from astro_iar import load_sample
        >>> lc = load_sample("eb")
        >>> print(f"{lc.iar_fit(model='harmonic').evaluate(lc.time[0]):.1f}")
        16.4 mag
        """
        return self._at(times, group, with_process=False)[0]

    def _at(
        self, times: Any, group: Any, with_process: bool
    ) -> tuple[u.Quantity, u.Quantity]:
        days = self._record.source.model_times(times)
        mean, std = predict(self._estimate, days, group, with_process)
        shape = np.shape(times) if not isinstance(times, list | tuple) else (len(mean),)
        return self._level(mean.reshape(shape)), self._spread(std.reshape(shape))

    def predict(self, times: Any, group: Any = None) -> tuple[u.Quantity, u.Quantity]:
        """Fill gaps and forecast, from all the data.

        The parameters are taken as known. The prediction is exact for the Gaussian
        model, and the best linear one for Student-t. The Gamma model exists only at
        the times of observation, so each new time is treated as the next one, and
        later data are not used.

        Parameters
        ----------
        times : array-like
            Times of any shape and order. Plain numbers are as the model sees them
            if the fit was made on a Time, and otherwise as in the fit.
        group : label or array of labels, optional
            The group of the times. By default the nearest, unless groups overlap.
            Regressors are interpolated within it.

        Returns
        -------
        mean, std : `~astropy.units.Quantity`
            The model plus the process, without measurement noise or jitter.
        """
        return self._at(times, group, with_process=True)

    def plot(
        self, ax: Any = None, *, panels: str | Sequence[str] | None = None, rng: Any = 0
    ) -> "Axes | np.ndarray":
        """Draw the figure that explains the fit. It needs the extra ``plot``.

        Parameters
        ----------
        ax : `matplotlib.axes.Axes` or array of them, optional
            One for each panel. By default a new figure is made.
        panels : str or sequence of str, optional
            Any of ``"data"`` (with the model, folded if that is periodic),
            ``"residuals"``, ``"autocorrelation"``, ``"profile"`` (the likelihood of
            tau), ``"scatter"`` (of binned residuals) and ``"spectrum"``. By default the
            first five, and the last too for a process that oscillates. A new figure then
            also shows each ``per_group`` parameter, and ``"groups"`` names the first of
            those: transit times as observed less calculated, or depths by group.
            Where several transits are folded, their red noise is taken out.
        rng : int or `numpy.random.Generator`, optional
            The randomness of the bands, which hold 95% of series drawn from the fit.

        Returns
        -------
        `matplotlib.axes.Axes` or array of them
            One Axes if ``panels`` is one name.
        """
        return diagnostic.draw(view_of(self._record, rng), ax, panels)

    def __repr__(self) -> str:
        return summarise(self._record).text()

    def _repr_html_(self) -> str:
        return summarise(self._record).html()
