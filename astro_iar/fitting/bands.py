"""Several bands, put on one scale and one axis of time for the estimator."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..noise.band_process import LedSum
from ..noise.bands import BandNoise
from ..noise.composite import summands
from ..noise.parameters import Parameters
from ..noise.terms import IAR
from ..series.bands import Band, named
from ..series.series import Series
from ..series.source import Source
from ..utils.arrays import Floats
from ..utils.errors import IARInputError, listing
from .alignment import lags_and_signs
from .band_options import BandOptions
from .clipping import LEAST_BAND_POINTS
from .estimate import Estimate, SeriesBatchEstimate, estimate, estimate_batch
from .joined_bands import Bands, FittedModel
from .lags import LagCurve, aligned
from .options import Options

if TYPE_CHECKING:
    from astropy.modeling import Model

    from .band_models import BandModel

MAX_BANDS = 12
# The most rounds of the bands' models, and the step, in errors, that counts as none.
_ROUNDS, _SETTLED = 20, 0.01


def estimate_bands(
    every: dict[str, Band],
    options: Options,
    band_options: BandOptions,
    model: "Model | Mapping[object, Model] | None" = None,
) -> Estimate:
    """Fit the bands together. One band alone gets the ordinary fit."""
    fitted, left_out = _usable(every, band_options.reference)
    count, models = len(fitted), {}
    if model is not None:
        # Importing astropy.modeling takes about as long as a fit without it.
        from .band_models import models_of

        models = models_of(model, fitted)
    joined = _joined(fitted, models, np.ones(count))
    band_options.check_against(count, joined.series.span)
    if count == 1:
        if models or options.process != IAR.name:
            raise IARInputError(
                "Only one band has enough points. Give its model or process to iar_fit."
            )
        ((series, source),) = fitted.values()
        tied = band_options._replace(correlation=1.0)
        bands = Bands(fitted, left_out, np.zeros(1), np.ones(1), np.zeros(1), [], tied)
        return estimate(series, source, options)._replace(bands=bands)

    noise = _noise_for(joined.series, options, band_options.correlation)
    lags, curves, signs = lags_and_signs(
        joined.series, noise, band_options, options.threshold
    )
    for _ in range(_ROUNDS):
        series, centres, scales, units = _joined(fitted, models, signs)
        series = aligned(series, lags)
        batch: SeriesBatchEstimate = estimate_batch(series, noise, options)
        if has_settled := not models or _has_settled(models, batch, units):
            break

    doubts = zip(list(fitted)[1:], map(LagCurve.doubt, curves), strict=False)
    findings = batch.diagnostics.findings._replace(
        band_scales=dict(zip(fitted, scales.tolist(), strict=True)),
        rival_lag=" ".join(f"In band {band}, {words}." for band, words in doubts if words),
        model_converged=has_settled,
    )
    batch = batch._replace(diagnostics=batch.diagnostics._replace(findings=findings))
    done = _fitted_models(models, batch, units) if models else {}
    bands = Bands(fitted, left_out, centres, scales, lags, curves, band_options, done)
    return Estimate.of(batch, series, options.method)._replace(bands=bands)


def _noise_for(series: Series, options: Options, correlation: float | None) -> BandNoise:
    """Return the noise. Any process but IAR starts from its fit to the fullest band."""
    noise = BandNoise(
        IAR(),
        jitter=options.jitter,
        errors=series.dy is not None,
        count=int(series.members.max()) + 1,
        correlation=correlation,
        n_trends=0 if series.trends is None else len(series.trends),
    )
    if options.process == IAR.name:
        return noise
    fullest = series.only(series.members == np.bincount(series.members).argmax())
    alone = estimate(replace(fullest, bands=None, trends=None), Source(), options)
    parts = [
        pair for pair in summands(alone.noise.term, alone.fit.parameters) if pair[1].tau
    ]
    if not parts:
        raise IARInputError(
            f"The fullest band is white noise, and so gives {options.process!r} no start. "
            'Use process="iar".'
        )
    terms, members = zip(*sorted(parts, key=lambda pair: -pair[1].sigma), strict=True)
    term = LedSum(terms)
    return replace(noise, term=term, start=term.joined(members))


def _trend_covariance(batch: SeriesBatchEstimate, p: Parameters[Floats]) -> Floats:
    noise = batch.diagnostics.noise
    assert isinstance(noise, BandNoise)
    whitened = noise.level(batch.kept).mapped(noise.factor(batch.kept, p).whiten)
    return whitened.covariance().matrix[noise.count :, noise.count :]


def _each_model(models: dict[str, "BandModel"]) -> Iterator[tuple[str, "BandModel", slice]]:
    """Yield each band's name and model, with the places of its trends."""
    first = 0
    for name, model in models.items():
        yield name, model, slice(first, first := first + len(model.free))


def _has_settled(
    models: dict[str, "BandModel"], batch: SeriesBatchEstimate, units: Floats
) -> bool:
    """Move the models by their trends' coefficients, unless those are as good as zero."""
    p = batch.diagnostics.fit.parameters
    assert p.by_group is not None
    assert p.by_group.means is not None
    steps = p.by_group.means[len(p.by_group.means) - len(units) :]
    if np.all(steps**2 <= _SETTLED**2 * np.diag(_trend_covariance(batch, p))):
        return True
    for _, model, own in _each_model(models):
        model.move(steps[own] * units[own])
    return False


def _fitted_models(
    models: dict[str, "BandModel"], batch: SeriesBatchEstimate, units: Floats
) -> dict[str, FittedModel]:
    """Give the models the errors of the restricted likelihood's noise."""
    of_trends = _trend_covariance(batch, batch.restricted().parameters)
    covariance = of_trends * np.outer(units, units)
    done = {}
    for name, one, own in _each_model(models):
        model, to_model = one.fitted(covariance[own, own])
        done[name] = FittedModel(model, one.expression.names, to_model * units[own])
    return done


def reference_source(estimate: Estimate) -> Source:
    """Return where the reference band came from, which stands for them all."""
    assert estimate.bands is not None
    return next(iter(estimate.bands.fitted.values())).source


def _usable(
    every: dict[str, Band], reference: object
) -> tuple[dict[str, Band], dict[str, int]]:
    usable = {
        label: band
        for label, band in every.items()
        if len(band.series.t) >= LEAST_BAND_POINTS
        and np.ptp(band.series.y)
        and band.series.span
    }
    if not usable:
        raise IARInputError(
            f"Too few points: no band has {LEAST_BAND_POINTS} that vary. Give more data."
        )
    if len(usable) > MAX_BANDS:
        raise IARInputError(
            f"{len(usable)} bands are above the limit of {MAX_BANDS}: {listing(usable)}. "
            "Choose some."
        )
    first = list(usable)[0 if reference is None else named(usable, reference)]
    left_out = {
        label: len(band.series.t) for label, band in every.items() if label not in usable
    }
    return {first: usable[first]} | usable, left_out


class _Joined(NamedTuple):
    """The bands, less their models, as one standardised series."""

    series: Series
    centres: Floats
    scales: Floats
    #: The step of a model's parameter for which each trend stands.
    units: Floats


def _joined(
    fitted: dict[str, Band], models: dict[str, "BandModel"], signs: Floats
) -> _Joined:
    linearised = {name: model.linearised() for name, model in models.items()}
    bands = [linearised[n][0] if n in models else band.series for n, band in fitted.items()]
    origins = sorted(band.origin for band in bands)
    longest = max(band.span for band in bands)
    if (apart := np.diff(origins).max(initial=0.0)) > max(10 * longest, 5000):
        raise IARInputError(
            f"The bands lie {apart:.7g} days apart, so their times may count from "
            "different zeros. Put them on one, or fit them apart."
        )
    centres = np.array([band.y[band.informative].mean() for band in bands])
    scales = signs * [band.y[band.informative].std() for band in bands]
    index = np.repeat(np.arange(len(bands)), [len(band.t) for band in bands])
    errors = np.concatenate([band.errors for band in bands]) / np.abs(scales[index])
    trends, units = [], []
    for name, (_, rows) in linearised.items():
        k = list(fitted).index(name)
        for row in rows:
            trends.append(np.zeros(len(index)))
            trends[-1][index == k] = row / (size := row.std() or 1.0)
            units.append(scales[k] / size)
    series = Series(
        np.concatenate([band.t + (band.origin - origins[0]) for band in bands]),
        (np.concatenate([band.y for band in bands]) - centres[index]) / scales[index],
        errors if errors.any() else None,
        origin=origins[0],
        moved_from=np.concatenate([band.rows for band in bands]),
        bands=index,
        trends=np.array(trends) if trends else None,
        n_missing=sum(band.n_missing for band in bands),
        n_repeated=sum(band.n_repeated for band in bands),
        has_zero_errors=any(band.has_zero_errors for band in bands),
    )
    return _Joined(aligned(series, np.zeros(len(bands))), centres, scales, np.array(units))
