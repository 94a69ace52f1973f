"""Turn every kind of time into days."""

import re
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeDelta

from ..utils.arrays import Booleans, Floats
from ..utils.errors import IARInputError
from .archives import BKJD_ZERO, BTJD_ZERO, MJD_ZERO
from .units import Unit, strip, unit_name

_ZERO_OF_FORMAT = {"jd": 0.0, "btjd": BTJD_ZERO, "bkjd": BKJD_ZERO}
_UNIT_WORDS = {
    "s|secs?|seconds?": u.s,
    "ks|ksec": u.ks,
    "ms|msec|milliseconds?": u.ms,
    "mins?|minutes?": u.min,
    "h|hrs?|hours?": u.h,
    "d|days?": u.day,
    "wks?|weeks?": u.week,
    "yrs?|years?": u.yr,
}


class Calendar(NamedTuple):
    """What a model's number of days counts from: a Julian Date on a time scale."""

    zero: float
    scale: str

    @classmethod
    def of(cls, time: Time) -> "Calendar":
        """Return the calendar of a Time's own number of days, or else that of MJD."""
        scale = "tdb" if time.format in ("btjd", "bkjd") else time.scale
        return cls(_ZERO_OF_FORMAT.get(time.format, MJD_ZERO), scale)

    def days(self, time: Time) -> Floats:
        """Count a Time's days on this calendar."""
        whole, part = _julian_parts(time, self.scale)
        return (whole - self.zero) + part

    def time(self, days: Floats | float) -> Time:
        """Return the Time of a number of days."""
        return Time(self.zero, days, format="jd", scale=self.scale)


class Times(NamedTuple):
    """Times as numbers. A model sees ``start + numbers * days_per_number``."""

    numbers: Floats
    days_per_number: float
    start: float = 0.0
    calendar: Calendar | None = None

    @property
    def days(self) -> Floats:
        """The times as a model sees them."""
        return self.start + self.numbers * self.days_per_number


def days_in(unit: Any, label: str = "time_unit") -> float:
    """Return the number of days in a unit of time."""
    if unit is u.day:
        return 1.0
    try:
        days = _days_in(u.Unit(unit))
    except (TypeError, ValueError):
        days = np.nan
    if not 0 < days < np.inf:
        raise IARInputError(
            f"{label} must be a unit of time, such as 'd', 'h' or 'min', "
            f"not {unit_name(unit)}."
        )
    return days


def unit_in_words(text: str) -> u.UnitBase | None:
    """Return the unit of time that a name such as "Time (hrs)" gives, or None."""
    words = re.findall(r"[a-z]+", text.lower().replace("j.d.", "jd"))
    for word in words:
        for pattern, unit in _UNIT_WORDS.items():
            if re.fullmatch(pattern, word):
                return unit
    return None


@lru_cache(maxsize=64)
def _days_in(unit: Unit) -> float:
    return float(unit.to(u.day))


def to_times(values: Any, plain_days: float) -> Times:
    """Read times of any kind, NaN where masked. A plain 1 is ``plain_days`` days."""
    if type(values) is np.ndarray and values.dtype.kind == "f" and values.ndim == 1:
        return Times(values.astype(np.float64, copy=False), plain_days)
    values = _parse_dates(values)
    if not isinstance(values, Time | TimeDelta):
        numbers, unit = strip(values, "The times")
        if unit is None:
            return Times(numbers, plain_days)
        return Times(numbers, days_in(unit, "The unit of the times"))

    calendar = Calendar.of(values) if isinstance(values, Time) else None
    whole, part = _julian_parts(values, calendar.scale if calendar else values.scale)
    if values.ndim != 1:
        raise IARInputError(f"The times must be one-dimensional, not {values.shape}.")
    # A masked first time would mask every difference, so count from a usable one.
    first = int(np.argmax(np.isfinite(whole))) if len(whole) else 0
    if not np.isfinite(whole[first : first + 1]).any():
        return Times(whole, 1.0, 0.0, calendar)
    start = (whole[first] - (calendar.zero if calendar else 0.0)) + part[first]
    numbers = (whole - whole[first]) + (part - part[first])
    return Times(numbers, 1.0, float(start), calendar)


def middle_of(numbers: Floats) -> float:
    """Return about the median of those that are finite, or 0 if none is."""
    sample = numbers[:: len(numbers) // 1000 + 1]
    sample = sample[np.isfinite(sample)]
    return float(np.median(sample)) if len(sample) else 0.0


def look_like_julian_dates(days: Floats) -> Booleans:
    """Mark the numbers that, as full Julian Dates, would fall between 1858 and 2132."""
    return (days >= 2_400_000) & (days < 2_500_000)


def is_split_date(raw: np.ndarray) -> bool:
    """Say whether an array is a Time as FITS stores it, a Julian Date in two parts."""
    in_two_parts = raw.shape[1:] == (2,) and raw.dtype.kind == "f"
    return bool(
        in_two_parts and not np.any((raw[:, 0] < MJD_ZERO) | (np.abs(raw[:, 1]) > 1))
    )


def _julian_parts(time: Time | TimeDelta, scale: str) -> tuple[Floats, Floats]:
    if time.scale != scale:
        from astropy.utils import iers

        with iers.conf.set_temp("auto_download", False):
            time = getattr(time, scale)
    whole, part = np.asarray(time.jd1), np.asarray(time.jd2)
    return (np.where(time.mask, np.nan, whole) if time.masked else whole), part


def _parse_dates(values: Any) -> Any:
    """Make a Time of dates and a Quantity of durations; leave the rest as it is."""
    if isinstance(values, Time | TimeDelta | u.Quantity):
        return values
    if isinstance(values, list | tuple):
        if values and isinstance(values[0], Time | TimeDelta):
            return type(values[0])(values)
        if values and isinstance(values[0], u.Quantity):
            return values
    raw = np.asarray(values)
    if raw.dtype.kind == "m":
        return raw / np.timedelta64(1, "D") * u.day
    if is_split_date(raw):
        return Time(raw[:, 0], raw[:, 1], format="jd")
    if raw.ndim != 1 or not len(raw):
        return values
    if raw.dtype.kind not in "MSU" and not isinstance(raw[0], str | date):
        return values
    missing = np.ma.getmaskarray(values) if isinstance(values, np.ndarray) else False
    missing = missing | (np.isnat(raw) if raw.dtype.kind == "M" else raw == "")
    if np.all(missing):
        return np.full(len(raw), np.nan)
    known = np.where(missing, raw[np.argmin(missing)], raw)
    try:
        time = Time(known.astype(str) if isinstance(known[0], str) else known)
    except ValueError:
        raise IARInputError(
            "The times are neither numbers nor ISO dates such as 2020-01-31T12:00:00 "
            f"(the first is {str(known[0])!r}). Convert them with astropy's Time."
        ) from None
    if missing.any():
        time[missing] = np.ma.masked
    return time
