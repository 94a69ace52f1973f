"""A fit in words."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import diagnostics, modeling, record
from .estimate import Estimate
from .flags import Flag
from .kernels.compiler import Floats
from .noise.profile import ONE_SIGMA
from .quantities import difference_unit
from .report import Summary
from .series import Source
from .times import days_in, duration_unit

#: The flags that also raise a warning, since the numbers may be plain wrong.
WARNED = (
    Flag.CLOSE_PAIRS
    | Flag.MERGED_TIMES
    | Flag.NOT_CONVERGED
    | Flag.UNCONSTRAINED
    | Flag.RIVAL_PERIOD
    | Flag.NO_BASELINE
)


def duration(days: float) -> str:
    """Write a duration in the unit that suits it."""
    name, length = duration_unit(days)
    return f"{days / length:.3g} {name}" if days else "0"


def p_text(ratio: float) -> str:
    """Write the p-value of a likelihood ratio."""
    exponent = diagnostics.log10_p_value_of(ratio)
    return f"{10**exponent:.2g}" if exponent > -300 else f"1e{exponent:.0f}"


def explain(flag: Flag, estimate: Estimate) -> str:
    """Say what a raised flag means, and what to do."""
    detail = estimate.findings[flag]
    if flag is Flag.WHITE and estimate.fit.parameters.sigma == 0:
        return (
            "sigma goes to 0: white noise explains all the scatter, so tau is "
            "undetermined. Error bars that assume white noise need no correction."
        )
    if flag is Flag.CLOSE_PAIRS:
        pairs, tau = detail
        more = f"; {len(pairs) - 5} more pairs" if len(pairs) > 5 else ""
        options = (
            "jitter=True" if estimate.noise.has_white_noise else "dy=True or jitter=True"
        )
        cure = "" if estimate.noise.jitter else f", or allow for their noise with {options}"
        return (
            f"Nearly equal times decide this fit (rows {'; '.join(pairs[:5])}{more}). "
            f"Without one row of each pair, tau is {duration(tau)}. Average or drop "
            f"those rows{cure}."
        )
    return _SENTENCES[flag].format(detail, diagnostics.MINIMUM_SPAN)


_SENTENCES = {
    Flag.WHITE: "Uncorrelated noise fits best, so tau is 0. Quote the upper end of "
    "its interval as a limit.",
    Flag.SHORT_BASELINE: "The data span only {0:.2g} times the fitted tau, and it "
    "takes {1:.0f} to measure it. Treat tau and sigma as lower limits, or put the "
    "slow trend in the model.",
    Flag.MERGED_TIMES: "{0} row(s) had the time of another but a different value, and "
    "were averaged with it. To keep them apart, use dy=True or jitter=True.",
    Flag.NOISE_DOMINATED: "The error bars, which this fit did not use, explain {0:.0%} "
    "of the point-to-point variance. Such noise hides long correlations and "
    "shortens tau. Refit with dy=True, under the Gaussian model.",
    Flag.NOT_CONVERGED: "The search for the {0} did not converge, so these numbers "
    "may not be the maximum. Try other starting values, fewer free parameters, or "
    "another distribution.",
    Flag.UNCONSTRAINED: "The data do not constrain {0}, so do not quote the value or "
    "its error. Fix it, or take it out of the model.",
    Flag.RIVAL_PERIOD: "{0}",
    Flag.NO_BASELINE: "The model has no free level, and the data lie {0:+.3g} from it. "
    "That bends its parameters and passes for correlated noise. Multiply the model by "
    "Const1D, or add one.",
}


def model_name(model: Any) -> str:
    """Name a model by its parts."""
    return ", ".join(type(part).__name__ for part in modeling.parts_of(model))


def summarise(
    estimate: Estimate, source: Source, time_unit: Any, tests: Mapping[str, Any]
) -> Summary:
    """Put a fit into words."""
    series = estimate.series
    subject = repr(source.y_name) if source.y_name else "the values"
    band = f" in band {source.band}" if source.band else ""
    title = (
        f"IAR fit of {subject}{band}: {len(series.t)} points over "
        f"{duration(series.t[-1])}, {estimate.noise.distribution} noise"
        + ("" if series.dy is None else " with error bars")
    )
    tables = [_noise_table(estimate, source, time_unit)]
    notes = [f"{flag.name}: {explain(flag, estimate)}" for flag in estimate.findings]
    if estimate.mean is not None:
        tables += [_model_table(estimate)] if estimate.mean.names else []
        notes.append(_model_note(estimate))
    if source.unit_was_assumed:
        notes.append(
            f"The times have no unit, so they were read in {time_unit}, the time_unit. If "
            "they are days, leave time_unit out or give them a unit."
        )
    if series.dy is not None and (excess := _excess_of(series.dy, estimate)) > 2:
        notes.append(
            f"The error bars are {excess:.2g} times the scatter of the data, and so can "
            "hide correlation. Check their unit, or use jitter=True in their place."
        )
    if "permutation" not in tests and (caveat := _p_value_caveat(estimate)):
        notes.append(f'{caveat} Check it with tests=["permutation"].')
    notes += map(str, tests.values())
    if series.n_missing or series.n_repeated:
        notes.append(
            f"Rows left out: {series.n_missing} with a missing time, value or error, "
            f"and {series.n_repeated} exact repeats."
        )
    return Summary(title, _verdict(estimate), tables, notes)


def _excess_of(dy: Floats, estimate: Estimate) -> float:
    """Return how many times too large the error bars surely are."""
    residuals = estimate.residuals - estimate.fit.parameters.mean
    freedom = len(residuals) - estimate.noise.n_parameters
    freedom -= len(estimate.mean.names) if estimate.mean else 0
    chi_square = np.sum((residuals / dy) ** 2)
    return math.sqrt(freedom / chi_square) if freedom >= 15 and chi_square else 0.0


def _verdict(estimate: Estimate) -> str:
    ratio, tau = estimate.fit.likelihood_ratio, estimate.fit.parameters.tau
    p, quoted = diagnostics.p_value_of(ratio), f"(p = {p_text(ratio)})"
    where = "" if estimate.mean is None else " in the residuals"
    if p < 0.01:
        return f"There is correlated noise{where} {quoted}, with tau = {duration(tau)}."
    if p < 0.05:
        return (
            f"There is weak evidence of correlated noise{where} {quoted}, with "
            f"tau = {duration(tau)}."
        )
    return f"There is no evidence of correlated noise{where} {quoted}."


def _p_value_caveat(estimate: Estimate) -> str | None:
    """Say where simulation finds the p-value to be off (docs/validation.rst)."""
    if diagnostics.p_value_of(estimate.fit.likelihood_ratio) < 1e-6:
        return None
    if estimate.noise.has_white_noise:
        reason = "With dy or jitter it can be 3 times too small or 5 too large."
    elif not estimate.noise.is_gaussian:
        reason = "Under this noise model it can be 2 times too small."
    elif diagnostics.has_heavy_tails(estimate.residuals):
        reason = "With outliers, as here, it can be 2 times too small."
    elif estimate.mean is not None and estimate.mean.names:
        reason = "A fitted model absorbs correlation, and can make it 4 times too large."
    elif len(estimate.residuals) < diagnostics.FEW_POINTS:
        reason = "With so few points it can be off by a factor of 2."
    else:
        return None
    return f"The p-value is approximate. {reason}"


def _noise_table(
    estimate: Estimate, source: Source, time_unit: Any
) -> list[tuple[str, ...]]:
    fit, unit_days = estimate.fit, days_in(time_unit)
    p, unit = fit.parameters, difference_unit(source.unit)
    low, high = fit.profile.interval(ONE_SIGMA)
    upper = duration(high) if high < math.inf else "no limit"
    phi, phi_low, phi_high = (_phi_text(tau / unit_days) for tau in (p.tau, low, high))
    sigma_err = f"+/- {fit.sigma_err:.2g}" if math.isfinite(fit.sigma_err) else ""
    rows: list[tuple[str, ...]] = [
        ("noise", "value", "68% interval"),
        ("tau", duration(p.tau), f"{duration(low)} to {upper}"),
        (f"phi at 1 {time_unit}", phi, f"{phi_low} to {phi_high}"),
        ("sigma", f"{p.sigma:.4g} {unit}", sigma_err),
    ]
    if estimate.noise.jitter:
        rows.append(("jitter", f"{p.jitter:.4g} {unit}", ""))
    if p.nu is not None:
        rows.append(("nu", f"{p.nu:.3g}", "" if estimate.noise.nu is None else "given"))
    if p.mu is not None:
        rows.append(("mu", f"{p.mu:.4g} {unit}", ""))
    if p.mean:
        rows.append(("mean", f"{_to_precision(p.mean, p.sigma / 10)} {unit}", ""))
    rows.append(("log-likelihood", f"{fit.loglike:.3f}", ""))
    rows.append(("likelihood ratio", f"{fit.likelihood_ratio:.3f}", ""))
    return rows


def _phi_text(tau: float) -> str:
    if 0 < tau < 1 / 690:
        return f"exp({-1 / tau:.0f})"
    phi = record.phi_of(tau)
    return _to_precision(phi, min(phi, 1 - phi) / 10)


def _to_precision(value: float, error: float) -> str:
    """Write a value to the second digit of its error."""
    if not (value and 0 < error < math.inf):
        return f"{value:.6g}"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2
    return f"{value:.{min(max(digits, 2), 15)}g}"


def _model_table(estimate: Estimate) -> list[tuple[str, ...]]:
    mean = estimate.mean
    assert mean is not None
    joint = estimate.is_joint
    rows: list[tuple[str, ...]] = [
        ("model", "value", "error", "white-noise error", "widened by")
        if joint
        else ("model", "value", "white-noise error")
    ]
    for name, std, white in zip(mean.names, mean.stds, mean.white_stds, strict=True):
        parameter = getattr(mean.model, name)
        value = f"{_to_precision(parameter.value, std)} {parameter.unit or ''}"
        widening = f"{std / white:.2f}" if np.isfinite([std, white]).all() else ""
        extra = (f"{white:.2g}", widening) if joint else ()
        rows.append((name, value, f"{std:.2g}", *extra))
    return rows


def _model_note(estimate: Estimate) -> str:
    assert estimate.mean is not None
    cycle = modeling.cycle_of(estimate.mean.model)
    period = f"; period {cycle[0]:.8g} d" if cycle else ""
    share = max(1 - estimate.residuals.var() / estimate.series.y.var(), 0.0)
    note = (
        f"The model ({model_name(estimate.mean.model)}{period}) explains {share:.1%} of "
        "the variance. "
    )
    if not estimate.mean.names:
        return note + "It was subtracted as given."
    if estimate.is_joint:
        return note + (
            "It was fitted together with the noise, and its errors allow for the "
            "correlation, by restricted likelihood."
        )
    note += "It was fitted first, by least squares."
    if diagnostics.p_value_of(estimate.fit.likelihood_ratio) < 0.05:
        note += ' Its errors assume white noise: use method="joint" for honest ones.'
    return note
