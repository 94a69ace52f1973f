"""The rows that another column marks: as of poor quality, or as upper limits."""

import re

import numpy as np
from astropy.table import Column, Table
from numpy.typing import NDArray

from ..utils.arrays import Booleans, Integers
from ..utils.errors import IARInputError
from .archives import ANY_BIT, Quality
from .cells import MISSING, require_numbers, sortable, unwrapped
from .columns import layout, named
from .layout import Layout
from .names import LIMIT_NAMES, plain_name

_LIMIT_WORDS = ("<", ">", "ul", "limit", "upper limit", "upperlimit", "non-detection")
_TRUE, _FALSE = ("true", "t", "yes", "y", "<", ">"), ("false", "f", "no", "n", "0", "0.0")
# Python writes bytes as b'False'.
_QUOTED = re.compile(r"""^b?(["'])(.*)\1$""")
#: Columns that call a row a limit in words, and those that are false for one.
WORDY_NAMES = ("flag", "type", "status", "note")
DETECTION_NAMES = ("detected", "detection", "is_detection")


def _words(column: Column) -> tuple[NDArray[np.str_], Integers]:
    """Return a column's distinct cells in lower case, and each row's index among them."""
    distinct, index = np.unique(sortable(column), return_inverse=True)
    words = [_QUOTED.sub(r"\2", word.strip()).lower() for word in distinct.astype(str)]
    masked = np.ma.getmask(column)
    return np.array([*words, ""]), np.where(masked, len(words), index)


def _as_truth(column: Column) -> Booleans | None:
    """Read a column of yes and no, in any spelling; return None for any other column."""
    if len(column := unwrapped(column)) and np.ndim(column[0]):
        return None
    words, index = _words(column)
    true = np.isin(words, (*_TRUE, "1", "1.0"))
    return true[index] if np.all(true | np.isin(words, (*_FALSE, *MISSING))) else None


def breaks(column: Column, name: str, rule: Quality) -> Booleans:
    """Mark the rows that a rule rejects. A missing cell rejects none."""
    column = unwrapped(column)
    if rule.values:
        words, index = _words(column)
        return np.isin(words, rule.values)[index]
    if column.dtype.kind in "OSU" and (truth := _as_truth(column)) is not None:
        column = truth
    column = require_numbers(column, name)
    numbers, known = np.asarray(column), ~np.ma.getmask(column)
    if rule.allowed:
        low, high = rule.allowed
        return known & ((numbers < low) | (numbers > high))
    if numbers.dtype.kind == "f" and rule.bits != ANY_BIT and np.any(numbers % 1 > 0):
        # Binning has averaged these, so their bits mean nothing.
        return np.zeros(len(numbers), bool)
    bits = (
        np.nan_to_num(numbers, posinf=-1, neginf=-1).clip(-(2**62), 2**62)
        if numbers.dtype.kind == "f"
        else numbers
    )
    return known & (bits.astype(np.int64) & rule.bits != 0)


def marked_limits(table: Table, names: Layout, value: str) -> Booleans | bool:
    """Mark the rows that a column of the table calls upper limits; False if none can."""
    limits: Booleans | bool = False
    for rule in names.archive.limits:
        if name := names.find([rule.column]):
            limits = limits | breaks(table[name], name, rule)
    for name in names.find_all(WORDY_NAMES):
        if table[name].dtype.kind in "OSU":
            limits = limits | breaks(table[name], name, Quality(name, values=_LIMIT_WORDS))
    for name in names.find_all(DETECTION_NAMES):
        if _as_truth(table[name]) is not None:
            limits = limits | breaks(table[name], name, Quality(name, values=_FALSE))
    stem = plain_name(value)
    for name in names.find_all(pattern.format(stem) for pattern in LIMIT_NAMES):
        if (truth := _as_truth(table[name])) is not None:
            limits = limits | truth
    return limits


def rejected_rows(table: Table, quality: bool | int | str | None) -> Booleans:
    """Mark the rows that the archive's quality flags, or the user's, reject."""
    names = layout(table)
    rules = names.archive.quality if quality else ()
    if isinstance(quality, str):
        rules = (Quality(plain_name(named(names, quality, "quality")), ANY_BIT),)
    elif not isinstance(quality, bool) and quality:
        with_bits = [rule for rule in rules if rule.bits] or [Quality("quality")]
        rules = tuple(rule._replace(bits=quality) for rule in with_bits)
        if not any(names.find([rule.column]) for rule in rules):
            raise IARInputError(
                "There is no column of quality bits. Give quality its name."
            )
    rejected = np.zeros(len(table), bool)
    for rule in rules:
        if (name := names.find([rule.column])) is not None:
            rejected |= breaks(table[name], name, rule)
    return rejected
