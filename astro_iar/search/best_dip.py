"""The repeated dip that noise is least likely to give.

The contenders are the peaks of the folds, and pairs of deep single transits.
"""

import math
from typing import NamedTuple

import numpy as np

from ..utils.constants import WEAK_SIGNAL
from .events import Dip, MatchedFilter
from .look_alikes import credited
from .single_dips import SingleDips
from .transit_scan import Plan, Scan, scan
from .true_period import period_ratio, polished

#: Above this false-alarm probability, a candidate is plainly noise.
HOPELESS = 0.3
#: A lone transit above this signal-to-noise ratio takes the place of such a candidate.
LONE_TRANSIT = 10.0
_FINALISTS = 6


class Best(NamedTuple):
    """The winner of one search, under one noise."""

    log_false_alarm: float
    #: The Gaussian deviate as rare as its fold; 0 if the star itself could have made it.
    z: float
    dip: Dip
    scan: Scan

    @property
    def false_alarm(self) -> float:
        """The chance that noise gives so strong a candidate."""
        return math.exp(self.log_false_alarm)


def best_dip(
    matched: MatchedFilter, plan: Plan, n_jobs: int | None, progress: bool | None
) -> Best:
    """Return the repeated dip with the lowest false-alarm probability."""
    singles = SingleDips(matched, plan.durations)
    tables = list(map(matched.evened, singles.tables, plan.durations))
    folds = scan(tables, plan, singles.artefacts, n_jobs, progress)
    clean = matched.without(singles.artefacts)

    def judged(z: float, start: Dip) -> Best:
        fitted = clean.fitted(polished(clean, start, plan.ranges))
        # The probability is that of the grid, and so owes nothing to the refining.
        z = credited(z, fitted)
        log_false_alarm = min(folds.log_false_alarm(z), singles.log_false_alarm(fitted))
        return Best(log_false_alarm, z, fitted.dip, folds)

    options = [judged(*folds.peaks[0])]
    for z, start in folds.peaks[1:]:
        if len(options) == _FINALISTS or z <= max(option.z for option in options):
            break
        if not any(period_ratio(start, one.dip, matched.span) for one in options):
            options.append(judged(z, start))
    shortest, longest = plan.ranges.shortest or 0.0, plan.ranges.longest or math.inf
    for start in singles.pairs():
        times = start.time + np.array([0, start.period])
        known = (one.dip for one in options if one.false_alarm < WEAK_SIGNAL)
        if shortest <= start.period <= longest and not any(
            d.covers(times).all() for d in known
        ):
            options.append(judged(0.0, start))

    best = min(options, key=lambda option: (option.log_false_alarm, -option.z))
    lone = singles.transits[:1]
    if best.false_alarm < HOPELESS or not (lone and lone[0].snr > LONE_TRANSIT):
        return best
    dip = lone[0].dip
    never_again = max(dip.time, matched.span - dip.time) + 2 * dip.duration
    return Best(
        0.0,
        math.inf,
        dip._replace(period=never_again if shortest < longest else longest),
        folds,
    )
