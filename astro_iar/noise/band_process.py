"""Any process as the bands' likelihood takes it: with one tau and one sigma that lead."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from ..utils.arrays import Floats, Numbers
from .parameters import SIGMA, AnyParameters, Parameters
from .terms import Block, Term


class LedSum(Term):
    """A sum whose own parameters are those of its first term.

    Any other term's have its number, and its sigma counts as a multiple of the first's. So
    one factor for each band scales the whole sum.
    """

    def __init__(self, terms: Sequence[Term]) -> None:
        self.terms, self.name = tuple(terms), "+".join(term.name for term in terms)
        self.extra_parameters = terms[0].extra_parameters + tuple(
            q._replace(name=f"{q.name}_{k}", kind=float if q is SIGMA else q.kind)
            for k, term in enumerate(terms[1:], 2)
            for q in term.parameters
        )

    def members(self, p: Parameters[Numbers]) -> list[Parameters[Numbers]]:
        """Return each term's own parameters."""
        members = [p]
        for k, term in enumerate(self.terms[1:], 2):
            named = {q.name: p.extras[f"{q.name}_{k}"] for q in term.parameters}
            named["sigma"] = cast(Numbers, np.multiply(named["sigma"], p.sigma))
            members.append(term.completed(named))
        return members

    def joined(self, members: Sequence[Parameters[float]]) -> Parameters[float]:
        """Undo `members`."""
        first, extras = members[0], dict(members[0].extras)
        for k, (term, member) in enumerate(
            zip(self.terms[1:], members[1:], strict=True), 2
        ):
            extras |= {f"{q.name}_{k}": member.by_name()[q.name] for q in term.parameters}
            extras[f"sigma_{k}"] = max(member.sigma / first.sigma, 1e-3)
        # A term with no period has an endless one, which is no point to start from.
        return first._replace(
            extras={
                k: np.minimum(x, 1e6 * first.tau) if np.isinf(x) else x
                for k, x in extras.items()
            }
        )

    def blocks(self, p: AnyParameters) -> list[Block]:
        pairs = zip(self.terms, self.members(cast("Parameters[Floats]", p)), strict=True)
        return [block for term, member in pairs for block in term.blocks(member)]
