"""What is known of a mean's parameters without the data: priors, and physical limits.

To least squares, each is one more residual. That of a limit is 0 inside it, and rises
steeply from just before it. Quadratic limb darkening is physical if the star's intensity
is positive and falls towards the limb (Kipping 2013, MNRAS 435, 2152)::

    u1 >= 0,    u1 + 2 u2 >= 0,    u1 + u2 <= 1
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from ..series.design_matrix import ExtraPoints
from ..utils.arrays import Booleans, Floats, Integers
from ..utils.errors import IARInputError, listing
from ..utils.prior import Prior
from .baselines import Baselines
from .derived import DERIVED, stellar_density
from .expression import Expression
from .layout import Planet, derived_names, planets_of
from .occultation import A_OVER_RSTAR, ECCENTRICITY, RADIUS, U1, U2
from .priors import DENSITY, POOR_START

# The distance in which a limit's residual rises by 1, and the share by which the densities
# that several planets give their star may differ.
_STIFF = 1e-4
_STEP = 1e-6
_FIRST = np.zeros(1, np.int64)


class _Quantity(NamedTuple):
    """A function of the model's parameters, which have a row for each group."""

    of: Callable[[Floats], Floats]
    #: The groups for which it counts, and the parameters on which it depends.
    groups: Integers
    inputs: list[str]
    #: With none, it is a limit, and must not be negative.
    prior: Prior | None = None
    #: Whether it only keeps a fit inside a prior, which a sampler does by itself.
    is_of_fit: bool = False
    #: That of its prior.
    name: str = ""

    def at(self, parameters: Floats) -> Floats:
        return self.of(parameters[..., self.groups, :])


def _own(k: int, shifts: Floats, parameters: Floats) -> Floats:
    return parameters[..., k] - shifts


def _of_planet(of: Callable[[Floats], Floats], span: slice, parameters: Floats) -> Floats:
    return of(parameters[..., span])


def _room(of: Callable[[Floats], Floats], end: float, unit: float, x: Floats) -> Floats:
    return (of(x) - end) / unit - 0.01


def _darkening(constant: float, of_u1: float, of_u2: float, values: Floats) -> Floats:
    return constant + of_u1 * values[..., U1] + of_u2 * values[..., U2]


def _above_the_star(values: Floats) -> Floats:
    return (
        values[..., A_OVER_RSTAR] * (1 - values[..., ECCENTRICITY])
        - 1
        - values[..., RADIUS]
    )


def _density_excess(span: slice, first: slice, parameters: Floats) -> Floats:
    own, of_first = (stellar_density(parameters[..., one]) for one in (span, first))
    return np.log(own / of_first)


class Constraints:
    """The priors and limits of one mean.

    Making them changes the mean: its bounds and start are narrowed to what the priors
    allow, and a parameter with a prior no longer counts as linear.
    """

    def __init__(self, mean: Expression | Baselines, priors: Mapping[str, Prior]) -> None:
        self._mean, self._rows = mean, (*mean.kinds, *mean.names)
        self._n_groups = len(mean.groups) if isinstance(mean, Baselines) else 0
        self._planets = list(planets_of(mean.model))
        #: Each planet whose a_over_rstar the density's prior decides, and whether the prior
        #: is on its own density. The others are tied to that planet's.
        self._of_the_star: list[tuple[Planet, bool]] = []
        self._quantities = [
            quantity._replace(name=name)
            for name, prior in priors.items()
            for quantity in self._of_prior(name, prior)
        ]
        #: The free parameters that have a prior, or on which one depends.
        self.shaped: Booleans = np.zeros(len(mean.start), bool)
        for quantity in self._quantities:
            for name in quantity.inputs:
                self.shaped[self.places(name)] = True
        self._quantities += [q for planet in self._planets for q in self._limits(planet)]

    def __bool__(self) -> bool:
        return bool(self._quantities)

    def places(self, name: str) -> Integers:
        """Return where a parameter lies among the free ones: nowhere, once, or by group."""
        if name not in self._rows:
            return np.empty(0, np.int64)
        row, n_kinds = self._rows.index(name), len(self._mean.kinds)
        if row < n_kinds:
            return row * self._n_groups + np.arange(self._n_groups)
        return np.array([n_kinds * (self._n_groups - 1) + row])

    def _of_prior(self, name: str, prior: Prior) -> Iterator[_Quantity]:
        derived = derived_names(self._mean.model)
        if name == DENSITY:
            first, *others = (
                planet
                for planet in self._planets
                if planet.names("a_over_rstar")[0] in self._rows
            )
            yield from self._of_derived(DENSITY, first, prior)
            yield from (self._one_star(planet, first) for planet in others)
        elif name in derived:
            yield from self._of_derived(*derived[name], prior)
        else:
            yield self._of_parameter(name, prior)

    def _of_parameter(self, name: str, prior: Prior) -> _Quantity:
        mean, (name, _, label) = self._mean, name.removesuffix("]").partition("[")
        if not len(places := self.places(name)):
            raise IARInputError(
                f"{name} is held, by group or for the sake of the groups' levels, and so "
                "can have no prior. Leave it out of priors."
            )
        groups, shifts = np.arange(len(places)), np.zeros(len(places))
        mean.linear[places] = False
        if label:
            if not (isinstance(mean, Baselines) and name in mean.kinds):
                raise IARInputError(
                    f"A prior names {name} in one group, but it has one value for all. Add "
                    "it to per_group."
                )
            groups = mean.groups.find(label)
            places, shifts = places[groups], shifts[groups]
        elif name in mean.kinds:
            # Each group's own t0 counts from its own cycle.
            shifts = mean.start[places] - getattr(mean.model, name).value
        low = mean.lower[places] = np.maximum(mean.lower[places], prior.low + shifts)
        high = mean.upper[places] = np.minimum(mean.upper[places], prior.high + shifts)
        if np.any(low >= high):
            raise IARInputError(
                f"The prior of {name} lies outside its bounds, "
                f"{getattr(mean.model, name).bounds}. Change one of them."
            )
        if not prior.allows(mean.start[places] - shifts, POOR_START):
            mean.start[places] = np.clip(prior.median + shifts, low, high)
        own = partial(_own, mean.model.param_names.index(name), shifts)
        return _Quantity(own, groups, [name], prior)

    def _of_derived(self, name: str, planet: Planet, prior: Prior) -> Iterator[_Quantity]:
        of = partial(_of_planet, DERIVED[name].of, planet.span)
        inputs = self._inputs(name, planet)
        self._of_the_star += [(planet, True)] * (name == DENSITY)
        yield _Quantity(of, _FIRST, inputs, prior)
        for end, unit in ((prior.low, prior.width), (prior.high, -prior.width)):
            if np.isfinite(end) and end:
                yield _Quantity(partial(_room, of, end, unit), _FIRST, inputs, None, True)

    def _one_star(self, planet: Planet, first: Planet) -> _Quantity:
        from scipy.stats import norm

        self._of_the_star.append((planet, False))
        inputs = self._inputs(DENSITY, planet) + self._inputs(DENSITY, first)
        excess = partial(_density_excess, planet.span, first.span)
        return _Quantity(excess, _FIRST, inputs, Prior(norm(0, _STIFF), DENSITY))

    def _inputs(self, name: str, planet: Planet) -> list[str]:
        inputs = planet.names(*DERIVED[name].inputs)
        if local := [one for one in inputs if one in self._mean.kinds]:
            raise IARInputError(
                f"{name} differs by group, as {listing(local)} does, and so can have no "
                "prior. Give one to the parameters instead."
            )
        return inputs

    def _limits(self, planet: Planet) -> Iterator[_Quantity]:
        every = np.arange(self._mean.parameters(self._mean.start).shape[-2])
        u1, u2, e, *sizes = planet.names(
            "u1", "u2", "eccentricity", "a_over_rstar", "radius_ratio"
        )
        for of, moved_by, others in (
            (partial(_darkening, 0, 1, 0), [u1], []),
            (partial(_darkening, 0, 1, 2), [u1, u2], []),
            (partial(_darkening, 1, -1, -1), [u1, u2], []),
            (_above_the_star, [e], sizes),
        ):
            if any(name in self._rows for name in moved_by):
                yield _Quantity(
                    partial(_of_planet, of, planet.span), every, moved_by + others
                )

    def points(self, free: Floats, with_limits: bool = True) -> ExtraPoints:
        """Return the residuals, with the derivatives that a model's values would have."""
        quantities = [q for q in self._quantities if with_limits or q.prior]
        names = sorted({n for q in quantities for n in q.inputs} & set(self._rows))
        steps = np.zeros((len(names), len(free)))
        for step, places in zip(steps, map(self.places, names), strict=True):
            size = np.abs(free[places]).max()
            step[places] = max(_STEP * min(size or 1.0, 1.0), 1e3 * np.spacing(size))
        parameters = self._mean.parameters(np.vstack([free, free + steps, free - steps]))
        residuals, rows = [np.empty(0)], [np.empty((len(names), 0))]
        for quantity in quantities:
            values = quantity.at(parameters)
            if quantity.prior is None:
                z = np.minimum(values[0] / _STIFF - 1, 0.0)
                slopes = (z < 0) / _STIFF
            else:
                z, slopes = quantity.prior.residuals(values[0])
            ahead, behind = np.split(values[1:], 2)
            residuals.append(-z)
            rows.append(slopes * (ahead - behind) / (2 * steps.max(axis=1, keepdims=True)))
        derivatives = np.zeros((len(self._rows), sum(map(len, residuals))))
        derivatives[[self._rows.index(name) for name in names]] = np.hstack(rows)
        groups = np.concatenate([_FIRST[:0], *(q.groups for q in quantities)])
        return ExtraPoints(np.concatenate(residuals), derivatives, groups)

    def tensions(self, free: Floats, covariance: Floats) -> dict[str, float]:
        """Return by how many sigma each prior and the rest of a fit disagree.

        A narrow prior pulls the fit onto itself, which keeps its own residual small. So
        each residual is corrected by its leverage, from the shared ``covariance``.
        """
        residuals, rows, _ = self.points(free, with_limits=False)
        shared = np.nan_to_num(rows[len(self._mean.kinds) :])
        leverages = np.sum(shared * (covariance @ shared), axis=0)
        sigmas = np.abs(residuals) / np.sqrt(np.clip(1 - leverages, 1e-4, 1.0))
        tensions: dict[str, float] = {}
        each = [(q.name, q.prior) for q in self._quantities if q.prior for _ in q.groups]
        for (name, prior), sigma, z in zip(each, sigmas, np.abs(residuals), strict=True):
            tensions[name] = max(tensions.get(name, 0.0), sigma if prior.has_peak else z)
        return tensions

    def log_prior(self, free: Floats) -> Floats:
        """Return the log of the density at some rows of free parameters."""
        parameters, total = self._mean.parameters(free), np.zeros(len(free))
        for quantity in self._quantities:
            values = quantity.at(parameters)
            if quantity.prior is not None:
                total += quantity.prior.distribution.logpdf(values).sum(axis=-1)
            elif not quantity.is_of_fit:
                total[np.any(values < 0, axis=-1)] = -np.inf
        # The Jacobian, by which the density has its prior in place of a_over_rstar's.
        for planet, is_first in self._of_the_star:
            values = parameters[:, 0, planet.span]
            log_density = np.log(stellar_density(values))
            total += is_first * log_density - np.log(values[:, A_OVER_RSTAR])
        return total

    def orbits(self) -> list[tuple[int, int]]:
        """Return the places of each eccentricity and omega that may circle about 0."""
        mean, found = self._mean, []
        for planet in self._planets:
            e, omega = planet.names("eccentricity", "omega")
            if e in mean.names and omega in mean.names:
                (i,), (j,) = self.places(e), self.places(omega)
                if mean.lower[i] == 0 and mean.upper[j] - mean.lower[j] >= 360:
                    found.append((int(i), int(j)))
        return found
