"""The light curve in a FITS file, with what its header says of the times."""

from io import BytesIO

import astropy.units as u
import numpy as np
from astropy.io import fits
from astropy.table import Column, Table
from astropy.time import Time

from ..series.archives import MJD_ZERO
from ..series.layout import layout_of
from ..series.times import days_in, is_split_date, unit_in_words
from ..utils.errors import IARInputError

#: The unit of times for which the header gives none. `clock` checks it against them.
FITS_DEFAULT = "the default of FITS"
_OLD_SCALES = {"tdt": "tt", "et": "tt", "iat": "tai", "ut": "utc", "gmt": "utc"}
# The zero of HEASoft's truncated Julian Dates.
_TJD_ZERO = 2440000.5


def read_fits(content: bytes) -> Table:
    """Read the first table that has times, and is no list of events."""
    with fits.open(BytesIO(content)) as hdus:
        tables = [h for h in hdus if isinstance(h, fits.BinTableHDU | fits.TableHDU)]
        end = hdus.fileinfo(len(hdus) - 1)["datLoc"] + hdus[-1].size
        if end > len(content) or (not tables and len(content) % 2880):
            raise IARInputError("The FITS file is cut off. Download it again.")
        if not tables:
            raise IARInputError(
                "The FITS file has no table: it is an image, or cut off. Give another."
            )
        timed = [hdu for hdu in tables if layout_of(tuple(hdu.columns.names)).time]
        curves = [hdu for hdu in timed if not _lists_events(hdu)]
        if timed and not curves:
            raise IARInputError(
                "This is an event list, with a row for each photon, and not a light curve. "
                "Bin the events into rates first."
            )
        hdu = (curves or tables)[0]
        table = Table.read(hdu, unit_parse_strict="silent")
        header = {**hdus[0].header, **hdu.header}

    table.meta = {k: v for k, v in header.items() if k == "OBJECT" or k.startswith("IAR_")}
    table.meta.update(_clock_of(header, table.colnames))
    if seconds := _exposure_in(header):
        table.meta["EXPTIME"] = seconds
    for name in table.colnames:
        if is_split_date(raw := np.asarray(table[name])):
            scale = table.meta["time_scales"][name] or table.meta["time_scale"] or "utc"
            table[name] = Time(*raw.T, format="jd", scale=scale)
    for k, column in enumerate(table.itercols(), 1):
        if isinstance(column, Column) and column.unit is None and f"TCUNI{k}" in header:
            column.unit = u.Unit(header[f"TCUNI{k}"], parse_strict="silent")
    return table


def _lists_events(hdu: fits.BinTableHDU | fits.TableHDU) -> bool:
    kinds = (str(hdu.header.get(key, "")).upper() for key in ("EXTNAME", "HDUCLAS1"))
    return any(kind.startswith(("EVENT", "STDEVT")) for kind in kinds)


def _number(header: dict[str, object], key: str) -> float | None:
    """Read a keyword that may be split into a whole part and a fraction."""
    whole, fraction = header.get(f"{key[:7]}I"), header.get(f"{key[:7]}F")
    parts = (header.get(key), 0) if whole is None else (whole, fraction or 0)
    numbers = [part for part in parts if isinstance(part, int | float)]
    return sum(numbers) if len(numbers) == len(parts) else None


def _exposure_in(header: dict[str, object]) -> float | None:
    """Return the length of one exposure, in seconds."""
    if not (length := _number(header, "TIMEDEL")):
        return _number(header, "EXPTIME")
    usual = u.s if _number(header, "MJDREF") else u.day
    return length * days_in(unit_in_words(str(header.get("TIMEUNIT", ""))) or usual) * 86400


def _scale(keyword: object) -> str | None:
    """Read a time scale, which may name its realisation, as "TT(TAI)" does."""
    scale = str(keyword).partition("(")[0].strip().lower()
    scale = _OLD_SCALES.get(scale, scale)
    return scale if scale in Time.SCALES and scale != "local" else None


def _clock_of(header: dict[str, object], names: list[str]) -> dict[str, object]:
    """Read the keywords of Rots et al. (2015, A&A 574, A36) as `clock.HEADER_KEYS`."""
    unit = header.get("TIMEUNIT")
    clock: dict[str, object] = {
        "time_scale": _scale(header.get("TIMESYS")),
        "time_scales": {n: _scale(header.get(f"TCTYP{k}")) for k, n in enumerate(names, 1)},
        "time_label": header.get("TIMEREF", header.get("TREFPOS", "")),
        "is_folded": "FoldedLightCurve" in str(header.get("CREATOR")),
    }
    # The last that is there counts.
    for key, zero in (("JDREF", 0.0), ("MJDREF", MJD_ZERO), ("BJDREF", 0.0)):
        if (reference := _number(header, key)) is not None:
            clock["time_zero"] = zero + reference
            # BJDREF is Kepler's own keyword, for days.
            clock["time_unit"] = "d" if key == "BJDREF" else FITS_DEFAULT
    if "XAX_E" in names and "TIMEZERI" in header:
        # HEASoft's lcurve counts from a date of its own, whatever MJDREF it was given.
        clock["time_zero"] = _TJD_ZERO
    if unit:
        clock["time_unit"] = unit
    stated = unit_in_words(str(unit or ""))
    offset = _number(header, "TIMEOFFS") or _number(header, "TIMEZERO")
    if offset and (stated is not None or not unit):
        clock["time_offset"] = offset * days_in(stated or u.s)
    if (length := _number(header, "TIMEDEL")) is not None:
        clock["bin_length"] = length, stated
    if (place := _number(header, "TIMEPIXR")) is not None:
        clock["bin_share"] = 0.5 - place
    return clock
