"""A fit's terms as the user gets them: a table, and celerite2's kernel."""

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np
from astropy.table import QTable
from numpy.typing import ArrayLike

from ..noise import PARAMETERS
from ..noise.parameters import NOISE_PERIOD
from ..noise.separate import SeparateNoise
from ..noise.terms import Block
from ..series.units import difference_unit
from ..utils.arrays import Floats
from ..utils.errors import IARInputError, import_extra, listing
from .record import Record, in_time_unit

if TYPE_CHECKING:
    from celerite2.terms import Term as Kernel

#: The columns that every term has, each with its kind, as in a `Field`.
KINDS: dict[str, type | str] = {
    "sigma": "spread",
    "tau": "time",
    NOISE_PERIOD.name: "time",
    "slowest": "time",
}


def terms_table(record: Record) -> QTable:
    """Return a row for each term."""
    parts = record.parts
    kinds = KINDS | {
        q.name: q.kind for q in PARAMETERS if any(q.name in p.values for p in parts)
    }
    table = QTable({"process": np.array([part.term.name for part in parts], str)})
    if isinstance(record.estimate.noise, SeparateNoise):
        labels = record.estimate.series.grouping.labels
        table.add_column(labels[[part.group or 0 for part in parts]], 0, "group")
    for name, kind in kinds.items():
        for suffix, source in (("", "values"), ("_err", "errors")):
            column = np.array(
                [getattr(part, source).get(name, np.nan) for part in parts], float
            )
            table[name + suffix] = _with_unit(column, kind, record)
    return table


def _with_unit(column: Floats, kind: type | str, record: Record) -> "u.Quantity | Floats":
    if kind == "time":
        return in_time_unit(column, record.options)
    if kind == "spread":
        return u.Quantity(column, difference_unit(record.source.unit))
    return column


def blocks_of(record: Record, group: Hashable) -> list[Block]:
    """Return the blocks of the noise, or of one group's own."""
    parts, series = record.parts, record.estimate.series
    if isinstance(record.estimate.noise, SeparateNoise):
        if group is None:
            raise IARInputError(
                "Each group has its own noise, so say which is meant, as in "
                f"group={listing([series.grouping.labels[0].item()])}."
            )
        (wanted,) = series.grouping.find(group)
        parts = [part for part in parts if part.group == wanted]
    return [block for part in parts for block in part.term.blocks(part.p)]


def in_days(value: ArrayLike, power: int, record: Record, name: str) -> Floats:
    """Return lags in days, or with a ``power`` of -1, frequencies per day."""
    try:
        given = u.Quantity(
            value, None if hasattr(value, "unit") else record.options.time_unit**power
        )
        return np.abs(given.to_value(u.day**power))
    except (TypeError, ValueError):
        kind = "a time" if power > 0 else "one over a time"
        raise IARInputError(
            f"{name} must be {kind}, or plain numbers in time_unit."
        ) from None


def as_celerite(blocks: list[Block], unit_days: float) -> "Kernel":
    """Return the kernel of some blocks, for times in a unit of so many days."""
    terms = import_extra("celerite2", "celerite").terms
    kernels = []
    for block in blocks:
        # White noise decays within any gap.
        sigma, tau = float(block.sigma), float(block.tau) / unit_days or 1e-100
        omega = float(block.omega or 0.0) * unit_days * bool(block.tau)
        if not omega:
            kernels.append(terms.RealTerm(a=sigma**2, c=1 / tau))
        elif not block.is_smooth:
            kernels.append(terms.ComplexTerm(a=sigma**2, b=0.0, c=1 / tau, d=omega))
        elif abs(omega * tau - 1) < 1e-10:
            # celerite2 approaches critical damping by a slow oscillation.
            kernels.append(
                terms.Matern32Term(sigma=sigma, rho=3**0.5 * tau, eps=1e-6 / tau)
            )
        else:
            kernels.append(
                terms.SHOTerm(sigma=sigma, rho=2 * math.pi / omega, tau=tau, eps=1e-20)
            )
    kernels = kernels or [terms.RealTerm(a=0.0, c=1.0)]
    return kernels[0] if len(kernels) == 1 else terms.TermSum(*kernels)
