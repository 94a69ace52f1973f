"""The usual names of columns, and what a name says of its values."""

import re

FLUX_NAMES = ("flux", "pdcsap_flux", "sap_flux", "psfflux", "fluxcal", "rel_flux")
OTHER_VALUE_NAMES = ("rate", "rv", "vrad", "count_rate", "radial_velocity")
MAGNITUDE_NAMES = ("mag", "magnitude", "magpsf", "psfmag", "m")
BAND_NAMES = (
    "band",
    "filter",
    "filtercode",
    "filterid",
    "fid",
    "passband",
    "bandpass",
    "flt",
    "filt",
    "phot_filter",
    "filter_name",
    "filtername",
    "filter_id",
    "band_name",
    "bandname",
    "band_id",
    "photometric_band",
    "pb",
    "filtre",
    "filtro",
)
IDENTIFIER_NAMES = (
    "id",
    "objectid",
    "object_id",
    "source_id",
    "object",
    "name",
    "oid",
    "objid",
    "obj_id",
    "diaobjectid",
    "sourceid",
    "snid",
    "star",
    "starid",
    "star_id",
    "star_name",
    "target",
    "targetid",
    "target_id",
    "target_name",
    "object_name",
    "objname",
    "source_name",
    "tic",
    "ticid",
    "tic_id",
    "kic",
    "kepid",
    "epic",
    "gaia_id",
    "asas_sn_id",
    "ztf_id",
    "ztfid",
)
#: These name objects only if they hold text. As numbers they count, or are a ratio.
TEXT_IDENTIFIERS = (
    "event",
    "sn",
    "agn",
    "galaxy",
    "ogle",
    "hd",
    "hip",
    "iau_name",
    "ztf_name",
)
#: Columns that are true where the value is an upper limit; ``{}`` is the value's name.
LIMIT_NAMES = (
    *("l_{}", "{}_limit_flag", "nondet", "non_detection", "nondetection", "upperlimit"),
    *("upper_limit", "upperlim", "uplim", "ul", "is_ul", "islimit", "is_limit", "limit"),
    *("is_upper_limit", "isupperlimit", "limit_flag", "fainterthan", "fainter_than"),
)

_UNIT_SUFFIX = re.compile(r"\s*[(\[](.*)[)\]]\s*$")
# Fink writes "i:jd".
_PREFIX = re.compile(r"^[a-z]:(?=\w)")
_NOT_MAGNITUDE = re.compile(r"image|imagin|damage|magnet|magnif|magellan|magic")
_BAND = r"(?:[ubvrijhkgz][cjsp']?|w[1-4]|[br]p|[fn]uv|cv|t[gbr])"
# The variable less a comparison star, as Muniwin writes it, or a colour.
_DIFFERENCE = re.compile(
    rf"(?:var|obj|target|c|chk|check|{_BAND})\d? ?- ?(?:c|comp|ref|chk|check|{_BAND})\d?"
)
_MAY_BE_MAGNITUDE = re.compile(rf"(?:d|delta_?|\u03b4)?(?:m_?)?(?:{_BAND}|m\d?)(?:_?band)?")
_FLUX = re.compile(
    r"flux|rate|count|cts|intens|adu|electron|norm|resid|jy|pp[mt]|lum|vel|^(f|f_?nu|rv|vrad)$"
)
_AUXILIARY = re.compile(r"lim|zp|zero|sky|bkg|background|5sig")


def plain_name(name: str) -> str:
    """Reduce a column's name to lower case, with no unit, padding or comment mark."""
    bare = _UNIT_SUFFIX.sub("", name).strip("# \t").lower().replace("j.d.", "jd")
    return re.sub(r"[\s.-]+", "_", _PREFIX.sub("", bare))


def unit_in_name(name: str) -> str | None:
    """Return what stands in brackets after a name, as in ``flux (mJy)``."""
    match = _UNIT_SUFFIX.search(name)
    return match[1] if match else None


def is_magnitude(name: str) -> bool:
    """Say whether a column's name marks it as magnitudes."""
    plain = _NOT_MAGNITUDE.sub("", plain_name(name))
    is_difference = _DIFFERENCE.fullmatch(_UNIT_SUFFIX.sub("", name).strip().lower())
    return bool(is_difference or re.search(r"^m$|^w\dmpro|^(?!.*flux).*mag", plain))


def may_be_magnitude(name: str) -> bool:
    """Say whether a name is that of a band, such as V, which may mean something else."""
    return bool(_MAY_BE_MAGNITUDE.fullmatch(plain_name(name)))


def is_flux(name: str) -> bool:
    """Say whether a column's name marks it as a flux, or as another linear quantity."""
    return bool(_FLUX.search(plain_name(name)))


def is_photometry(name: str) -> bool:
    """Say whether a name is that of a source's brightness, not a limit's or the sky's."""
    plain = plain_name(name)
    return (is_magnitude(name) or "flux" in plain) and not _AUXILIARY.search(plain)
