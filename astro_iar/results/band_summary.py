"""What the summary of a fit says of its bands."""

import math
from collections.abc import Iterator
from dataclasses import replace

from ..noise.band_process import LedSum
from ..noise.bands import CORRELATION, BandNoise
from ..noise.fits import single
from ..noise.parameters import NOISE_PERIOD
from ..noise.profile import likelihood_drop
from ..series.units import difference_unit
from ..utils.constants import ONE_SIGMA
from ..utils.durations import duration
from ..utils.errors import listing
from .record import Record
from .typesetting import to_precision


def correlation_interval(record: Record, level: float) -> tuple[float, float]:
    """Return the interval of the bands' correlation. One band follows itself exactly."""
    noise = record.estimate.noise
    if isinstance(noise, BandNoise):
        return noise.correlation_interval(record.estimate.fit, level)
    # This refuses a level that is not between 0 and 1.
    likelihood_drop(level)
    return 1.0, 1.0


def terms(record: Record) -> list[tuple[str, float, float, float]]:
    """Return each term's name, amplitude beside the first's, tau and period."""
    term, p = record.estimate.noise.term, record.estimate.fit.parameters
    pairs = (
        zip(term.terms, term.members(p), strict=True)
        if isinstance(term, LedSum)
        else [(term, p)]
    )
    return [
        (
            one.name,
            float(own.sigma / (p.sigma or 1.0)),
            float(own.tau),
            float(own.extras.get(NOISE_PERIOD.name, math.inf)),
        )
        for one, own in pairs
    ]


def further_tables(record: Record) -> Iterator[list[tuple[str, ...]]]:
    """Yield the table of a process that is not IAR, and that of the bands' models."""
    if isinstance(record.estimate.noise.term, LedSum):
        heading: list[tuple[str, ...]] = [("term", "times sigma", "tau", "period")]
        yield heading + [
            (
                name,
                f"{size:.3g}",
                duration(tau),
                duration(period) if period < math.inf else "",
            )
            for name, size, tau, period in terms(record)
        ]
    rows: list[tuple[str, ...]] = [
        (f"{name}[{band}]", to_precision(p.value, p.std), f"{p.std:.2g}")
        for band, (model, names, _) in record.bands.models.items()
        for name, p in ((name, getattr(model, name)) for name in names)
    ]
    if rows:
        yield [("model", "value", "error"), *rows]


def title(record: Record) -> str:
    """Say what was fitted."""
    extent = f"{record.n} points over {duration(record.estimate.series.span)}"
    return f"IAR fit of {len(record.bands.fitted)} band(s): {extent}"


def verdict(record: Record) -> str:
    """Say what the bands share."""
    tau = record.estimate.fit.tau
    return (
        f"They share a process with tau = {duration(tau)}."
        if tau
        else "White noise fits best."
    )


def correlation_row(record: Record) -> tuple[str, ...]:
    """Return the correlation's row in the table of the process."""
    interval = "given"
    if record.bands.options.correlation is None:
        interval = "{:.4g} to {:.4g}".format(*correlation_interval(record, ONE_SIGMA))
    return CORRELATION.name, f"{record.parameters[CORRELATION.name]:.4g}", interval


def table(record: Record) -> list[tuple[str, ...]]:
    """Return a row for each band."""
    has_lags = bool(record.bands.curves)
    rows: list[tuple[str, ...]] = [
        ("band", "n", "mean", "sigma", "jitter", "lag (d)", "95% interval")
    ]
    for label, band in record.by_band().items():
        mean, sigma, jitter = band.amplitudes
        lag, unit = band.lag, difference_unit(band.source.unit)
        interval = f"{lag.low:.4g} to {lag.high:.4g}" if band.band else "reference"
        level = f"{to_precision(mean, sigma / 10)} {unit}"
        rows.append(
            (
                label,
                str(band.n),
                level,
                f"{sigma:.4g}",
                f"{jitter:.3g}",
                f"{lag.best:.4g}",
                interval,
            )
        )
    return rows if has_lags else [row[:-2] for row in rows]


def notes(record: Record) -> Iterator[str]:
    """Name the bands that were left out, and a correlation that the data reject."""
    noise, fit = record.estimate.noise, record.estimate.fit
    if isinstance(noise, BandNoise) and noise.correlation is not None and fit.tau:
        free = replace(noise, correlation=None)
        looser = single(free.red_fit(free.likelihood(record.estimate.series)))
        if looser.loglike > fit.loglike + likelihood_drop(0.99):
            yield (
                f"The correlation was held at {noise.correlation:g}, but the data favour "
                f"{looser.parameters.extras[CORRELATION.name]:.3g}, with tau = "
                f"{duration(looser.tau)}. Refit with correlation=None."
            )
    bands = record.bands
    if turned := [
        name for name, scale in zip(bands.fitted, bands.scales, strict=True) if scale < 0
    ]:
        yield (
            f"Band {listing(turned)} moves against {record.reference!r}, as a magnitude "
            "does against a flux, and so was turned over."
        )
    if left_out := record.bands.left_out:
        counts = ", ".join(f"{name!r} ({n})" for name, n in left_out.items())
        yield f"Bands left out, with too few points that vary: {counts}."
