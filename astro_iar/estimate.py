"""The estimator, on arrays. One light curve and a million go through it alike."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from . import diagnostics, modeling
from .cleaning import Series, require_points
from .errors import listing
from .flags import Flag
from .kernels.checks import noise_share, suspect_pairs
from .kernels.compiler import Floats
from .noise.base import NoiseFit, NoiseModel
from .options import Options
from .times import Calendar

if TYPE_CHECKING:
    from .modeling.mean_fit import MeanFit


class Estimate(NamedTuple):
    """Everything that a fit found, without units. Times are in days."""

    series: Series
    noise: NoiseModel
    fit: NoiseFit
    mean: "MeanFit | None"
    method: str
    #: Each raised flag, with the particulars that its sentence needs.
    findings: dict[Flag, Any]

    @property
    def residuals(self) -> Floats:
        """The values less the mean model."""
        return self.series.y if self.mean is None else self.mean.residuals

    @property
    def is_joint(self) -> bool:
        """Whether a model was fitted together with the noise."""
        return self.method == "joint" and self.mean is not None and bool(self.mean.names)

    @property
    def flags(self) -> Flag:
        """All the raised flags."""
        return Flag(sum(self.findings))

    def one_step(self) -> tuple[Floats, Floats]:
        """Predict each residual from those before it."""
        t, _, dy = self.series[:3]
        return self.noise.one_step(t, self.residuals, dy, self.fit.parameters)

    def predict(self, model_times: Floats) -> tuple[Floats, Floats]:
        """Predict the model plus the process at new times; NaN where those are."""
        t, _, dy, origin = self.series[:4]
        known = np.isfinite(model_times)
        new = np.where(known, model_times - origin, 0.0)
        # A time of the data must be recognised as one, whatever rounding did to it.
        nearest = t[np.searchsorted((t[1:] + t[:-1]) / 2, new)]
        rounding = 2 * np.spacing(abs(origin) + t[-1])
        new = np.where(np.abs(new - nearest) <= rounding, nearest, new)
        mean, std = self.noise.predict(t, self.residuals, dy, self.fit.parameters, new)
        if self.mean is not None and len(new):
            mean = mean + modeling.model_values(self.mean, origin + new)
        return np.where(known, mean, np.nan), np.where(known, std, np.nan)

    def innovations(self) -> Floats:
        """Return the standardised errors of the one-step predictions."""
        mean, std = self.one_step()
        return (self.residuals - mean) / std


def estimate(
    series: Series, unit: Any, calendar: Calendar | None, options: Options
) -> Estimate:
    """Fit the mean model and the noise, and look for reasons to doubt the result."""
    noise = options.noise(series.dy is not None)
    require_points(series, noise.n_parameters)
    noise.check_values(series.y, series.moved_from)
    findings: dict[Flag, Any] = {}

    if options.model is None:
        mean, fit = None, noise.fit(series.t, series.y, series.dy)
    else:
        will_fit = options.method != "fixed"
        model, rival = modeling.with_frequencies(options.model, series, will_fit)
        if rival is not None:
            findings[Flag.RIVAL_PERIOD] = rival
        expression = modeling.Expression(model, series, unit, calendar, will_fit)
        require_points(series, noise.n_parameters + len(expression.names))
        if options.method == "joint" and expression.names:
            mean, fit = modeling.joint_fit(expression, series, noise)
        else:
            free, converged = modeling.least_squares_fit(expression, series)
            mean = modeling.conclude(expression, free, series, converged)
            fit = noise.fit(series.t, mean.residuals, series.dy)
            if (level := modeling.missing_level(mean, series)) is not None:
                findings[Flag.NO_BASELINE] = level

    result = Estimate(series, noise, fit, mean, options.method, findings)
    _examine(result)
    return result


def _examine(result: Estimate) -> None:
    series, fit, mean, findings = result.series, result.fit, result.mean, result.findings
    tau, span = fit.parameters.tau, series.t[-1]
    if tau == 0:
        findings[Flag.WHITE] = None
    elif diagnostics.is_short_baseline(tau, span):
        findings[Flag.SHORT_BASELINE] = span / tau
    if series.n_merged:
        findings[Flag.MERGED_TIMES] = series.n_merged
    if not fit.converged or not (mean is None or mean.converged):
        findings[Flag.NOT_CONVERGED] = "mean model" if fit.converged else "noise model"
    if mean is not None and mean.unconstrained:
        findings[Flag.UNCONSTRAINED] = listing(mean.unconstrained)
    if series.dy is None and series.error_bars is not None and not result.noise.jitter:
        share = noise_share(result.residuals, series.error_bars)
        if share > diagnostics.NOISE_SHARE:
            findings[Flag.NOISE_DOMINATED] = min(share, 1.0)
    if pairs := _deciding_pairs(result):
        findings[Flag.CLOSE_PAIRS] = pairs


def _deciding_pairs(result: Estimate) -> tuple[list[str], float] | None:
    """Return the close pairs' rows and tau without them, if they decide the fit."""
    series, fit, y = result.series, result.fit, result.residuals
    p = fit.parameters
    white = p.jitter**2 + (0.0 if series.dy is None else float(np.mean(series.dy**2)))
    marks = suspect_pairs(series.t, y, white, p.tau, p.sigma)
    if not len(marks):
        return None
    kept = ~marks
    if np.count_nonzero(kept) <= result.noise.n_parameters or np.ptp(y[kept]) == 0:
        return None
    dy = None if series.dy is None else series.dy[kept]
    thinned = result.noise.fit(series.t[kept], y[kept], dy)
    tau = thinned.parameters.tau
    if not diagnostics.pairs_decide(
        p.tau, fit.likelihood_ratio, tau, thinned.likelihood_ratio, thinned.log_tau_err
    ):
        return None
    later = np.flatnonzero(marks)
    later = later[np.argsort(series.t[later] - series.t[later - 1], kind="stable")]
    rows = series.rows
    return [f"{rows[j - 1]} and {rows[j]}" for j in later], tau
