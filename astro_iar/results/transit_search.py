"""What a search for transits found."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any, Literal

import astropy.units as u
import numpy as np
from astropy.modeling import Model
from astropy.table import QTable
from astropy.time import Time

from ..fitting.transit_search import Transits
from ..modeling.planets import starting_transit
from ..plotting import searches
from ..search.candidates import Candidate, CandidateSearch
from ..search.events import shown_time
from ..search.vetting import Vetting
from ..series.series import Series
from ..series.times import Calendar
from ..utils.arrays import Floats
from ..utils.constants import WEAK_SIGNAL
from ..utils.errors import IARInputError, listing
from ..utils.probabilities import probability
from .typesetting import Summary


@dataclass(frozen=True, eq=False, repr=False)
class TransitSearch:
    """The result of `find_transits`. Print it for a summary in words.

    Examples
    --------
    >>> import numpy as np
    >>> from astro_iar import find_transits
    >>> t = np.arange(0, 20, 0.01)
    >>> noise = np.random.default_rng(0).normal(0, 1e-3, len(t))
    >>> print(find_transits(t, 1 + noise).candidates["false_alarm_probability"] < 0.01)
    [False]
    """

    _found: Transits
    _series: Series
    _calendar: Calendar | None

    @property
    def _searches(self) -> list[CandidateSearch]:
        return self._found.searches

    def _dated(self, days: Floats) -> u.Quantity | Time:
        return days * u.day if self._calendar is None else self._calendar.time(days)

    @property
    def process(self) -> str:
        """The process of the noise under which the search was made."""
        return self._found.process

    @property
    def candidates(self) -> QTable:
        """A row for each candidate.

        Those with a false-alarm probability below 1% come first, the strongest leading.
        It has ``period``, ``t0`` (a Time, if the data have dates), ``duration`` (at half
        depth), ``depth``, ``snr``, ``n_transits``, ``false_alarm_probability``, and a
        ``remark`` on any reason for doubt. The :ref:`figures of its vetting <vetting>`
        follow.
        """
        rows = [(*one.candidate, *one.vetting) for one in self._searches]
        table = QTable(rows=rows, names=Candidate._fields + Vetting._fields)
        for name in ("period", "duration"):
            table[name] = table[name] * u.day
        table["t0"] = self._dated(np.array(table["t0"]))
        table["stellar_density"] = table["stellar_density"] * u.g / u.cm**3
        return table

    @property
    def events(self) -> QTable:
        """The strong dips that belong to no significant candidate, the strongest first.

        Each has a ``time``, ``duration``, ``depth`` and ``snr``. Its ``kind`` is the shape
        that fits it best: ``"transit"``, ``"step"`` (or a ramp), or ``"spike"``.
        """
        events = self._found.events
        rows = [(one.dip.time, one.dip.duration, one.depth, one.snr) for one in events]
        times, durations, depths, ratios = np.reshape(rows, (-1, 4)).T
        kinds = np.array([one.kind for one in events], "U7")
        return QTable(
            [
                self._dated(self._found.origin + times),
                durations * u.day,
                depths,
                ratios,
                kinds,
            ],
            names=("time", "duration", "depth", "snr", "kind"),
        )

    @property
    def periods(self) -> u.Quantity:
        """The periods that were tried."""
        return self._searches[0].periods * u.day

    @property
    def snr(self) -> Floats:
        """The best signal-to-noise ratio at each period.

        No event counts for over 5 sigma in it. At the first candidate's period it is
        that candidate's own.
        """
        return self._searches[0].snr.copy()

    def _significant(self) -> list[int]:
        p_values = [one.candidate.false_alarm_probability for one in self._searches]
        return [k for k, p_value in enumerate(p_values) if p_value < WEAK_SIGNAL]

    def model(self, i: int | Literal["all"] = 0) -> Model:
        """Return a candidate as the start of a fit, with a Sun-like limb darkening.

        With ``"all"``, return the product of all those below 1%, or else the first.
        """
        if i == "all":
            return reduce(operator.mul, map(self.model, self._significant() or [0]))
        if i not in range(-len(self._searches), len(self._searches)):
            raise IARInputError(
                f"There are {len(self._searches)} candidates. Give the number of one, or "
                '"all", or search for more with n=.'
            )
        model = starting_transit(self._searches[i].candidate, self._series)
        model._calendar = self._calendar
        return model

    def plot(self, ax: Any = None) -> np.ndarray:
        """Draw a sheet on which to judge each candidate.

        It has the search, the folded transit, the whole orbit, each transit's depth and the
        remark. The Axes of the first two are returned. If you give a pair of Axes for each
        candidate, only those two are drawn.
        """
        if ax is not None and np.size(ax) % 2:
            raise IARInputError("Each candidate needs two Axes. Give pairs of them.")
        shown = [
            shown_time(one.candidate.period, one.candidate.duration)
            for one in self._searches
        ]
        return searches.transits(ax, self._searches, shown)

    def _summary(self) -> Summary:
        every = [one.candidate for one in self._searches]
        rows: list[tuple[str, ...]] = [
            ("period (d)", "t0", "duration (h)", "depth", "snr", "transits", "false alarm")
        ]
        formats = ".5f", ".4f", ".2f", ".2g", ".1f", "d"
        for candidate in every:
            in_hours = candidate._replace(duration=24 * candidate.duration)
            chance = probability(candidate.false_alarm_probability)
            rows.append((*map(format, in_hours, formats), chance))
        count = len(self._significant())
        low, high = self._searches[0].periods[[0, -1]]
        return Summary(
            f"Transit search of {len(self._series.t)} points, at periods from {low:.3g} "
            f"to {high:.3g} d",
            f"{count or 'No'} candidate{' has' if count < 2 else 's have'} a false-alarm "
            "probability below 1%.",
            [rows],
            [
                *(f"At {c.period:.5f} d: {c.remark}" for c in every if c.remark),
                *self._event_notes(),
                *self._found.notes,
                *(['To fit them together, start from model("all").'] if count > 1 else []),
            ],
        )

    def _event_notes(self) -> Iterator[str]:
        events = self._found.events
        lone = [self._found.origin + e.dip.time for e in events if e.kind == "transit"]
        if lone:
            times = listing((round(float(time), 3) for time in lone), 5)
            yield f"Dips like a single transit lie at {times}. See events."
        if len(events) > len(lone):
            yield f"{len(events) - len(lone)} step(s) or spike(s) stand out. See events."

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()
