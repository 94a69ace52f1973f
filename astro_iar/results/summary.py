"""A fit in words."""

import math
from collections.abc import Iterator

from ..fitting.flags import FLAG_RULES, Flag
from ..noise.composite import Composite
from ..noise.parameters import JITTER, NOISE_PERIOD
from ..noise.separate import SeparateNoise
from ..noise.terms import Rotation
from ..series.units import difference_unit
from ..utils.durations import duration
from ..utils.errors import listing
from .record import Record
from .term_summary import summary_rows
from .typesetting import Summary, duration_range, to_precision

_HEADINGS = "value", "68% interval"
_LONGEST_PROCESS = 24


def summarise(record: Record) -> Summary:
    """Put a fit into words."""
    estimate = record.estimate
    loglike_row = "log-likelihood", f"{record.loglike:.3f}", ""
    notes = [
        f"{f.name}: {FLAG_RULES[f].sentence(estimate.diagnostics)}"
        for f in Flag(estimate.flags)
    ]
    if remark := estimate.noise.term.remark(estimate.fit.parameters):
        notes.append(remark)

    if estimate.bands is not None:
        from . import band_summary

        title, verdict = band_summary.title(record), band_summary.verdict(record)
        shared = [
            ("process", *_HEADINGS),
            _tau_row(record),
            band_summary.correlation_row(record),
            loglike_row,
        ]
        tables = [shared, band_summary.table(record), *band_summary.further_tables(record)]
        notes += band_summary.notes(record)
    else:
        title, verdict = _title(record), _verdict(record)
        ratio_row = "likelihood ratio", f"{estimate.fit.likelihood_ratio:.3f}", ""
        tables = [[("noise", *_HEADINGS), *_noise_rows(record), loglike_row, ratio_row]]
        if isinstance(estimate.noise.term, Composite | Rotation) and record.parts:
            tables.insert(0, list(summary_rows(record)))
    if estimate.mean is not None:
        from . import mean_summary

        tables += mean_summary.tables(record)
        notes += mean_summary.notes(record)
    return Summary(title, verdict, tables, [*notes, *_last_notes(record)])


def _title(record: Record) -> str:
    source, series, noise = record.source, record.estimate.series, record.estimate.noise
    subject = repr(source.y_name) if source.y_name else "the values"
    band = f" in band {source.band}" if source.band else ""
    in_groups = f" in {len(series.grouping)} groups" if len(series.groups or ()) > 1 else ""
    kind = (
        noise.distribution
        if noise.process == "iar" and not noise.is_chosen
        else noise.process
    )
    if isinstance(noise, SeparateNoise):
        kind = "each with its own"
    elif len(kind) > _LONGEST_PROCESS:
        kind = f"{len(record.parts)} terms of"
    return (
        f"IAR fit of {subject}{band}: {len(series.t)} points over "
        f"{duration(series.span)}{in_groups}, {kind} noise"
        + ("" if series.dy is None else " with error bars")
    )


def _last_notes(record: Record) -> Iterator[str]:
    """Say how the input was read, what the tests found, and which rows were left out."""
    source, series, clipped = record.source, record.estimate.series, record.estimate.clipped
    if source.meta and "COL_NOTE" in source.meta:
        yield str(source.meta["COL_NOTE"])
    yield from filter(None, (*source.notes, *source.joint))
    if series.n_empty_bins:
        yield (
            f"{series.n_empty_bins} bins have no counts. So that they count too, every "
            "error was taken from the mean count around its bin."
        )
    if source.unit_was_assumed:
        yield (
            f"The times have no unit, so they were read in {record.options.time_unit}, the "
            "time_unit. If they are days, leave time_unit out or give them a unit."
        )
    if priors := record.options.priors:
        named = "; ".join(f"{name}, {prior}" for name, prior in priors.items())
        yield (
            "These priors free what they need, and shape the fit, its errors and its "
            f"draws: {named}."
        )
    yield from map(str, record.tests.values())
    if record.options.threshold:
        rows = [] if clipped is None else sorted(clipped.rows.tolist())
        where = f", in rows {listing(rows, 8)}" if rows else ""
        yield f"Clipped at {record.options.threshold:g} sigma: {len(rows)} point(s){where}."
    if series.n_missing or series.n_repeated:
        more = ", group, regressor" if series.groups else ""
        yield (
            f"Rows left out: {series.n_missing} with a missing time, value{more} or error, "
            f"and {series.n_repeated} exact repeats."
        )


def _verdict(record: Record) -> str:
    estimate, exponent = record.estimate, float(record.log_p) / math.log(10)
    if not estimate.noise.has_p_value:
        has_period = NOISE_PERIOD in estimate.noise.extra_parameters
        why = (
            "since a search in period finds a peak in any noise"
            if has_period
            else "for this noise"
        )
        return (
            f"There is no p-value{',' * has_period} {why}. "
            'compare_processes tests this process against IAR, and tests="permutation" '
            "against white noise."
        )
    p, tau = 10**exponent, estimate.fit.tau
    quoted = f"(p = {p:.2g})" if exponent > -300 else f"(p = 1e{exponent:.0f})"
    where = "" if estimate.mean is None else " in the residuals"
    if estimate.noise.process != "iar":
        return _verdict_of_choice(record, p, f"{where} {quoted}")
    if p < 0.01:
        return f"There is correlated noise{where} {quoted}, with tau = {duration(tau)}."
    if p < 0.05:
        return (
            f"There is weak evidence of correlated noise{where} {quoted}, with "
            f"tau = {duration(tau)}."
        )
    return f"There is no evidence of correlated noise{where} {quoted}."


def _verdict_of_choice(record: Record, p: float, quoted: str) -> str:
    """Join the IAR test to the terms that were chosen, which need not agree with it."""
    count = len(record.parts)
    if count and p >= 0.05:
        return f"The IAR test finds no correlated noise{quoted}, but other terms do."
    if count:
        terms = f"{count} terms" if count > 1 else "one term"
        return f"There is correlated noise{quoted}, which takes {terms}."
    if p < 0.05:
        return f"There is some correlated noise{quoted}, but too little for a term."
    return f"There is no evidence of correlated noise{quoted}."


def _tau_row(record: Record) -> tuple[str, ...]:
    return "tau", duration(record.estimate.fit.tau), duration_range(record.interval)


def _noise_rows(record: Record) -> Iterator[tuple[str, ...]]:
    """Yield the rows of the noise as a whole. Its terms have a table of their own."""
    fit, noise, options = record.estimate.fit, record.estimate.noise, record.options
    p, unit = fit.parameters, difference_unit(record.source.unit)
    parameters = noise.parameters
    if isinstance(noise.term, Composite):
        has_spots = any(isinstance(term, Rotation) for term in noise.term.terms)
        parameters = (JITTER,) * noise.jitter + (NOISE_PERIOD,) * has_spots
    else:
        yield _tau_row(record)
        phi, phi_low, phi_high = (
            _phi_text(t / options.unit_days) for t in (fit.tau, *record.interval)
        )
        yield f"phi at 1 {options.time_unit}", phi, f"{phi_low} to {phi_high}"
    sigma_err = f"+/- {fit.sigma_err:.2g}" if math.isfinite(fit.sigma_err) else ""
    if isinstance(noise, SeparateNoise):
        sigma_err = "the largest of the groups'"
    yield "sigma", f"{p.sigma:.4g} {unit}", sigma_err
    for parameter in parameters:
        name, value = parameter.name, p.by_name()[parameter.name]
        if parameter is NOISE_PERIOD:
            yield (
                name,
                duration(value, 5) if value < math.inf else "none",
                duration_range(record.period_interval, 5),
            )
        elif parameter.kind == "time":
            yield name, duration(value), ""
        elif parameter.kind == "spread":
            is_average = parameter is JITTER and noise.n_jitters(record.estimate.series) > 1
            yield name, f"{value:.4g} {unit}", "rms of the groups'" if is_average else ""
        else:
            yield (
                name,
                f"{value:.3g}",
                "given" if name == "nu" and noise.nu is not None else "",
            )
    if p.mean:
        yield "mean", f"{to_precision(p.mean, p.sigma / 10)} {unit}", ""


def _phi_text(tau: float) -> str:
    # Here phi is below 1e-300, and about to underflow.
    if 0 < tau < 1 / 690:
        return f"exp({-1 / tau:.0f})"
    phi = math.exp(-1 / tau) if tau else 0.0
    return to_precision(phi, min(phi, 1 - phi) / 10)
