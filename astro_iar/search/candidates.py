"""What a search for transits reports of each candidate."""

from typing import NamedTuple

import numpy as np

from ..series.series import Series
from ..utils.arrays import Floats
from .best_dip import LONE_TRANSIT, Best
from .events import EventTable, MatchedFilter, shown_time
from .transit_scan import Plan
from .vetting import Vetting, secondary_of, vetted

# With fewer independent events than this, their distribution is poorly known.
_ENOUGH_EVENTS = 60


class Candidate(NamedTuple):
    """A repeated dip. ``t0`` is as a model sees it, and the duration is at half depth."""

    period: float
    t0: float
    duration: float
    depth: float
    snr: float
    n_transits: int
    false_alarm_probability: float
    remark: str


class CandidateSearch(NamedTuple):
    """A candidate, with what it takes to judge it."""

    candidate: Candidate
    vetting: Vetting
    #: The periods that were tried, and the best signal-to-noise ratio at each.
    periods: Floats
    snr: Floats
    #: The points less their slow noise.
    flat: Series
    #: The transits that were seen.
    times: Floats
    transits: EventTable


def measured(matched: MatchedFilter, best: Best, plan: Plan) -> CandidateSearch:
    """Vet a candidate, and gather what its figure shows."""
    dip, factor, fitted = best.dip, matched.factor, matched.fitted(best.dip)
    events, left = fitted.events, fitted.left.residuals
    series = left.with_values(left.y - fitted.depth * dip.shape(left.t))
    secondary = secondary_of(fitted)
    figures, doubts = vetted(matched, fitted, secondary)
    remarks = list(doubts) if best.false_alarm < 0.05 or fitted.snr > LONE_TRANSIT else []
    if best.scan.n_events < _ENOUGH_EVENTS:
        remarks.append(
            "The data are too short or too broken to calibrate the false-alarm "
            "probability, so it is approximate."
        )
    candidate = Candidate(
        dip.period,
        series.origin + dip.time,
        dip.duration,
        fitted.depth,
        fitted.snr,
        int(events.is_seen.sum()),
        best.false_alarm,
        " ".join(remarks),
    )
    # A dip's own points would predict whatever makes them agree with the model.
    shown = dip._replace(duration=shown_time(dip.period, dip.duration), ingress=0.01)
    is_hidden = shown.shape(series.t) > 0
    if secondary.is_sure:
        is_hidden |= secondary.dip.covers(series.t)
    flat = series.with_values(series.y - factor.without(is_hidden).smooth(series.y)[0])
    # The folds cap each event, which would hide how strong the candidate is.
    ratios, nearest = best.scan.ratios.copy(), np.abs(plan.periods - dip.period).argmin()
    if abs(plan.periods[nearest] - dip.period) < dip.duration:
        ratios[nearest] = max(ratios[nearest], fitted.snr)
    return CandidateSearch(
        candidate,
        figures,
        plan.periods,
        ratios,
        flat.only(factor.white < np.inf),
        series.origin + dip.times(series.span)[events.is_seen],
        events.take(events.is_seen),
    )
