"""The result of a fit. Units go back on here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table

from . import diagnostics, record, summary
from .estimate import Estimate
from .flags import Flag
from .kernels.compiler import Floats
from .noise.profile import ONE_SIGMA
from .plotting import diagnostic
from .quantities import difference_unit
from .report import Summary
from .series import Source
from .times import days_in
from .view import view_of


@dataclass(frozen=True, eq=False, repr=False)
class IARResult:
    """What `iar_fit` found. Print it for a summary in words.

    It is frozen and picklable, and shares no memory with the input.

    Examples
    --------
    >>> from astro_iar import load_sample
    >>> fit = load_sample("wasp6").iar_fit(fit_mean=False, time_unit="min")
    >>> print(f"{fit.tau:.2f}, p = {fit.p_value:.4f}")
    3.02 min, p = 0.0045
    """

    _estimate: Estimate
    _source: Source
    #: The lag to which `phi` refers, and the unit of `tau`.
    time_unit: Any
    _tests: dict[str, Any] = field(default_factory=dict)

    @property
    def _unit_days(self) -> float:
        return days_in(self.time_unit)

    @property
    def _tau(self) -> float:
        return self._estimate.fit.parameters.tau / self._unit_days

    def _spread(self, value: Any) -> u.Quantity:
        return u.Quantity(value, difference_unit(self._source.unit))

    def _level(self, value: Any) -> u.Quantity:
        return u.Quantity(value, self._source.unit, subok=True)

    @property
    def tau(self) -> u.Quantity:
        """The correlation time; 0 at the white-noise limit."""
        return u.Quantity(self._tau, self.time_unit)

    @property
    def tau_err(self) -> u.Quantity:
        """The asymptotic error of `tau`; NaN at 0. `tau_interval` is the better guide."""
        return self.tau * self._estimate.fit.log_tau_err

    def tau_interval(self, level: float = ONE_SIGMA) -> u.Quantity:
        """Return the profile-likelihood interval of `tau`.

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
        ends = np.array(self._estimate.fit.profile.interval(level))
        return u.Quantity(ends / self._unit_days, self.time_unit)

    @property
    def phi(self) -> float:
        """The autocorrelation at a lag of one `time_unit`."""
        return record.phi_of(self._tau)

    @property
    def log_phi(self) -> float:
        """The natural logarithm of `phi`, which survives where `phi` underflows."""
        return record.log_phi_of(self._tau)

    @property
    def phi_err(self) -> float:
        """The asymptotic standard error of `phi`; NaN at the white-noise limit.

        For the paper's Gaussian model it is that of its Lemma 1, and for the
        others it comes from the curvature of the likelihood. `phi_interval` is the
        better guide.
        """
        return record.phi_error(self._estimate, self._unit_days)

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
        low, high = self.tau_interval(level).value.tolist()
        return record.phi_of(low), record.phi_of(high)

    @property
    def sigma(self) -> u.Quantity:
        """The stationary standard deviation of the process."""
        return self._spread(self._estimate.fit.parameters.sigma)

    @property
    def sigma_err(self) -> u.Quantity:
        """The standard error of `sigma`, allowing for that of `tau`."""
        return self._spread(self._estimate.fit.sigma_err)

    @property
    def mean(self) -> u.Quantity:
        """The mean of the values, or with a model, of its residuals."""
        mean = self._estimate.fit.parameters.mean
        return self._level(mean) if self.model is None else self._spread(mean)

    @property
    def jitter(self) -> u.Quantity:
        """The white noise beyond the error bars; 0 unless it was fitted."""
        return self._spread(self._estimate.fit.parameters.jitter)

    @property
    def nu(self) -> float | None:
        """The Student-t model's degrees of freedom; None for other models."""
        return self._estimate.fit.parameters.nu

    @property
    def mu(self) -> u.Quantity | None:
        """The Gamma model's offset; None for other models."""
        mu = self._estimate.fit.parameters.mu
        return None if mu is None else self._spread(mu)

    @property
    def loglike(self) -> float:
        """The maximum log-likelihood, with all constants, in the unit of the values."""
        return self._estimate.fit.loglike

    @property
    def n(self) -> int:
        """The number of points that were fitted."""
        return len(self._estimate.series.t)

    @property
    def n_dropped(self) -> int:
        """The number of rows left out as masked, not finite, or exact repeats."""
        return self._estimate.series.n_missing + self._estimate.series.n_repeated

    @property
    def rows(self) -> Any:
        """The input's row for each point that was fitted, in order of time."""
        return self._estimate.series.rows.copy()

    @property
    def likelihood_ratio(self) -> float:
        """Twice the gain in log-likelihood over uncorrelated noise."""
        return self._estimate.fit.likelihood_ratio

    @property
    def p_value(self) -> float:
        """The chance of so high a `likelihood_ratio` from uncorrelated noise."""
        return diagnostics.p_value_of(self.likelihood_ratio)

    @property
    def log10_p_value(self) -> float:
        """The logarithm of `p_value`, which survives where that underflows."""
        return diagnostics.log10_p_value_of(self.likelihood_ratio)

    @property
    def flags(self) -> Flag:
        """The conditions that the summary explains."""
        return self._estimate.flags

    @property
    def distribution(self) -> str:
        """The distribution of the noise model."""
        return self._estimate.noise.distribution

    @property
    def method(self) -> str:
        """How the mean model was fitted."""
        return self._estimate.method

    @property
    def model(self) -> Any:
        """The fitted mean model. Each free parameter has its ``std``."""
        return None if self._estimate.mean is None else self._estimate.mean.model

    @property
    def tests(self) -> Mapping[str, Any]:
        """The result of each test that was asked for, by name."""
        return MappingProxyType(self._tests)

    @property
    def residuals(self) -> Table:
        """The data less the model (or less the mean), as a table of the input's class."""
        values = self._estimate.residuals
        if self.model is None:
            values = values - self._estimate.fit.parameters.mean
        return self._source.table_of(self._estimate.series, values, self.time_unit)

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
        model = self._estimate.series.y - self._estimate.residuals
        return self._level(mean + model), self._spread(std)

    def predict(self, times: Any) -> tuple[u.Quantity, u.Quantity]:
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

        Returns
        -------
        mean, std : `~astropy.units.Quantity`
            The model plus the process, without measurement noise or jitter.
        """
        mean, std = self._estimate.predict(self._source.model_times(times))
        shape = np.shape(times) if not isinstance(times, list | tuple) else (len(mean),)
        return self._level(mean.reshape(shape)), self._spread(std.reshape(shape))

    def plot(self, ax: Any = None, *, panels: str | Sequence[str] | None = None) -> Any:
        """Draw the figure that explains the fit. It needs the extra ``plot``.

        Parameters
        ----------
        ax : `matplotlib.axes.Axes` or array of them, optional
            One for each panel. By default a new figure is made.
        panels : str or sequence of str, optional
            Any of ``"data"`` (with the model, folded if that is periodic),
            ``"residuals"``, ``"autocorrelation"``, ``"profile"`` (the likelihood of
            tau) and ``"scatter"`` (of binned residuals). By default all five.

        Returns
        -------
        `matplotlib.axes.Axes` or array of them
            One Axes if ``panels`` is one name.
        """
        return diagnostic.draw(view_of(self._estimate, self._source), ax, panels)

    def _summary(self) -> Summary:
        return summary.summarise(self._estimate, self._source, self.time_unit, self._tests)

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()
