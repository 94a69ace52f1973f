"""A fit's model and groups in words."""

import math
from collections.abc import Iterator

import numpy as np

from ..fitting.repeating import deviates, repeating
from ..modeling.exposed import exposures_used
from ..modeling.harmonic import MAX_HARMONICS, SCALE, HarmonicModel
from ..search.folds import supported_harmonics
from ..series.units import difference_unit
from ..utils.arrays import Floats
from ..utils.constants import BLUR_GAIN, CLIP_THRESHOLD, REPEATS, WEAK_SIGNAL
from ..utils.durations import duration
from ..utils.errors import IARInputError, listing
from ..utils.probabilities import probability
from .intervals import ModelIntervals, first_order
from .record import Record
from .tables import group_columns
from .typesetting import to_precision

_MOST_GROUPS = 12


def _is_joint(record: Record) -> bool:
    return record.options.method != "two-stage"


def tables(record: Record) -> list[list[tuple[str, ...]]]:
    """Return the table of the model's free parameters, and that of the groups."""
    mean = record.estimate.fitted_mean
    return ([_model_table(record)] if mean.names else []) + (
        [_group_table(record)] if mean.terms else []
    )


def _model_table(record: Record) -> list[tuple[str, ...]]:
    mean, joint = record.estimate.fitted_mean, _is_joint(record)
    errors = (
        ("error", "white-noise error", "widened by") if joint else ("white-noise error",)
    )
    rows = [("model", "value", *errors)]
    # The harmonics that were chosen can be dozens. The user's model has the first four.
    shown = getattr(record.options.model, "param_names", ())
    for name, std, white in zip(mean.names, mean.stds, mean.white_stds, strict=True):
        if name not in shown:
            continue
        parameter = getattr(mean.model, name)
        value = f"{to_precision(parameter.value, std)} {parameter.unit or ''}"
        widening = f"{std / white:.2f}" if np.isfinite([std, white]).all() else ""
        cells = value, f"{std:.2g}", *((f"{white:.2g}", widening) * joint)
        if (limit := mean.upper_limits.get(name)) is not None:
            cells = f"< {limit:.2f}", "95% limit", *(("", "") * joint)
        rows.append((name, *cells))
    for name, number, std, unit in first_order(mean):
        text = f"{to_precision(number, std)} {unit}"
        rows.append((name, text, f"{std:.2g}", *(("", "") * joint)))
    return rows


def _group_table(record: Record) -> list[tuple[str, ...]]:
    groups, columns = record.estimate.series.grouping, group_columns(record)
    if record.estimate.noise.n_jitters(record.estimate.series) < 2:
        del columns["jitter"]
    in_unit = {"tau": f"tau ({record.options.time_unit})"}
    rows = [("group", "n", *(in_unit.get(name, name) for name in columns))]
    for k in range(min(len(groups), _MOST_GROUPS)):
        cells = (
            f"{v[k]:g}"
            if np.isnan(e[k])
            else f"{to_precision(v[k], e[k])} +/- {to_precision(e[k], e[k])}"
            for v, e, _ in columns.values()
        )
        rows.append((str(groups.labels[k]), str(groups.counts[k]), *cells))
    return rows


def notes(record: Record) -> Iterator[str]:
    """Say how the model and the groups' terms were fitted, and what their errors mean."""
    mean = record.estimate.fitted_mean
    if record.options.model is not None:
        yield _model_note(record)
        yield from _period_notes(record)
    false_alarm = mean.findings.false_alarm
    if false_alarm is not None and false_alarm <= WEAK_SIGNAL:
        text = probability(false_alarm)
        yield f"The false-alarm probability of the signal that was found is {text}."
    if mean.findings.remark:
        yield mean.findings.remark
    if mean.terms is not None:
        groups = record.estimate.series.grouping
        how = "multiply the model" if mean.terms.is_relative else "are added"
        note = f"Levels and regressors {how}, and were solved together with the noise."
        if mean.held:
            note += f" They replace {listing(mean.held)}, which was held."
        if groups.gains is not None:
            note += " The levels differ, so the noise scales with each from their median."
        if len(groups) > _MOST_GROUPS:
            note += f" fit.groups has all {len(groups)} groups."
        yield note
    if record.options.model is not None:
        yield from _exposure_notes(record)
        yield from _own_prior_notes(record)
        yield from _error_notes(record)


def _period_notes(record: Record) -> Iterator[str]:
    """Describe a harmonic curve, and name the points that a periodic model cannot draw."""
    mean, residuals = record.estimate.fitted_mean, record.estimate.residuals
    is_harmonic = isinstance(mean.model, HarmonicModel)
    is_chosen = getattr(record.options.model, "chooses_harmonics", False)
    if is_chosen:
        unit = difference_unit(record.source.unit)
        size = f"{record.shape.amplitude[0]:.3g} {unit or ''}".strip()
        where = " in the median band" if SCALE in mean.model.param_names else ""
        yield (
            f"The data chose {mean.model.n_harmonics} harmonic(s), which fit.model holds"
            f"{'; the table has the first four' * (mean.model.n_harmonics > 4)}. "
            f"The curve spans {size} from peak to peak{where}."
        )
    if not is_harmonic or (cycles := mean.cycles(residuals)) is None:
        return
    is_far = (np.abs(deviates(residuals)) > CLIP_THRESHOLD) & repeating(residuals, cycles)
    if is_far.sum() > REPEATS:
        yield (
            f"{is_far.sum()} points lie far from the model at the same phases, cycle after "
            "cycle, as an eclipse does. They are part of the signal, and are never "
            f"clipped. {_how_to_draw(mean.model.n_harmonics, cycles, is_chosen)}"
        )


def _how_to_draw(n_harmonics: int, cycles: Floats, is_chosen: bool) -> str:
    """Advise more harmonics, if they would not swing freely in a gap between phases."""
    more = min(3 * n_harmonics, MAX_HARMONICS, supported_harmonics(cycles))
    if more <= n_harmonics:
        return (
            "More harmonics would swing in the gaps between the phases that were observed. "
            "To draw them, fit a model of the eclipse itself."
        )
    cure = 'model="periodic", which chooses them'
    if is_chosen:
        cure = f"HarmonicModel(period=fit.period, n_harmonics={more})"
    return f"To draw them, use more harmonics, as with {cure}."


def _exposure_notes(record: Record) -> Iterator[str]:
    mean, series = record.estimate.fitted_mean, record.estimate.series
    if (used := exposures_used(mean.model, series)).any():
        lengths = " to ".join(dict.fromkeys(map(duration, (used.min(), used.max()))))
        note = f"The model was averaged over exposures of {lengths}."
        is_stated = series.exposures and not series.exposures.are_given
        yield note + " If they are others, give them as exposure=." * bool(is_stated)
    blur = mean.findings.blur
    if blur and abs(blur.gain) <= BLUR_GAIN and blur.shift > 1:
        yield (
            f"If the exposures fill the {duration(blur.cadence)} between points, the model "
            f"fits about as well, and moves by up to {blur.shift:.1f} errors. Give their "
            'length as exposure=, or say exposure="cadence".'
        )


def _own_prior_notes(record: Record) -> Iterator[str]:
    model, given = record.estimate.fitted_mean.model, record.options.model_priors
    own = [n for n in model.param_names if getattr(model, n).prior and n not in given]
    if own:
        yield (
            f"The .prior of {listing(own)} shapes only the draws of fit.sample(), if the "
            "parameter is free. To shape this fit and its errors too, give it in priors=."
        )


def _error_notes(record: Record) -> Iterator[str]:
    mean = record.estimate.fitted_mean
    if mean.upper_limits:
        yield (
            f"The data allow 0 for {listing(mean.upper_limits)}, so the table gives an "
            "upper limit, from the profile likelihood."
        )
    if any(name.startswith("eccentricity") for name in mean.upper_limits):
        yield "No eccentric orbit is significantly better than a circle, which was chosen."
    if mean.findings.widened:
        yield (
            f"The profile likelihood of {listing(mean.findings.widened)} allows far more "
            "than its curvature says, so the error was widened to match."
        )
    if mean.anchors is not None:
        yield (
            "The noise is so slow that it could stand in for the level, so that was tied "
            "to the mean flux. The depth is relative to it."
        )
    if record.options.method != "joint" or not mean.names:
        return
    try:
        skewed = ModelIntervals(record).skewed
    except IARInputError as error:
        # Such as a transit that has left the data.
        yield f"The fit ended where none could start. {error}"
        return
    if skewed:
        yield (
            f"The likelihood is skewed in {listing(skewed, 3)}, so no single error "
            "describes it. Quote the intervals of fit.table(fit.sample())."
        )


def _model_note(record: Record) -> str:
    estimate = record.estimate
    mean = estimate.fitted_mean
    informative = estimate.series.informative
    y = estimate.series.y
    if mean.terms is not None:
        base = mean.terms.baseline(estimate.series.grouping)
        y = y / base * base.mean() if mean.terms.is_relative else y - base
    period = f"; period {cycle[0]:.8g} d" if (cycle := mean.cycle()) else ""
    share = max(1 - estimate.residuals.y[informative].var() / y[informative].var(), 0.0)
    note = f"The model ({mean.name}{period}) explains {share:.1%} of the variance. "
    if not (mean.names or record.options.per_group):
        return note + "It was subtracted as given."
    if _is_joint(record):
        return note + (
            "It was fitted together with the noise. Its errors allow for any correlation "
            "that the data permit, even what the model itself may have absorbed."
        )
    note += "It was fitted first, by least squares."
    if estimate.fit.tau and not record.log_p > math.log(0.05):
        note += ' Its errors assume white noise: use method="joint" for honest ones.'
    return note
