"""The flux of a star behind a planet, and its derivatives, on plain arrays.

The star's intensity is I(mu) = 1 - u1 (1 - mu) - u2 (1 - mu)**2, with mu the cosine of
the angle from the line of sight (Mandel & Agol 2002, ApJ 580, L171). In the basis
(1, mu, 4 mu**2 - 2), the relative flux is

    F = s . c
    c = (1 - u1 - 3 u2 / 2, u1 + 2 u2, -u2 / 4) / (pi (1 - u1 / 3 - u2 / 6))

The solution vector s holds each basis function's integral over the visible part of the
disc (Agol, Luger & Foreman-Mackey 2020, AJ 159, 123). exoplanet-core gives it, and its
derivatives by the separation and the planet's radius.

``values`` holds the parameters of `TransitModel`, in its order.
"""

import numpy as np

from ..utils.arrays import Booleans, Floats, Integers
from ..utils.errors import import_extra
from .averaging import Subsamples
from .orbit import Orbit

T0, PERIOD, RADIUS, A_OVER_RSTAR, IMPACT, U1, U2, ECCENTRICITY, OMEGA = range(9)
_STEP = 1e-6


def averaged_flux(
    t: Floats, values: Floats, wanted: Booleans, exposures: Floats, counts: Integers
) -> tuple[Floats, Floats]:
    """Return the flux, and a row of derivatives for each wanted parameter.

    Each exposure is averaged over its count of equal parts.
    """
    period, orbit = values[PERIOD], orbit_of(values)
    cycles, longest = (t - values[T0]) / period, exposures.max(initial=0.0)
    widest = (
        orbit.widest_phase(1 + abs(values[RADIUS])) / (2 * np.pi) + longest / period / 2
    )
    offsets = np.rint(cycles)
    np.abs(np.subtract(cycles, offsets, out=offsets), out=offsets)
    near = np.flatnonzero(offsets <= widest)
    if longest:
        parts = Subsamples.of(cycles[near], exposures[near] / period, counts[near])
        samples = parts.exposures.means(_instants(parts.times, values, wanted))
    else:
        samples = _instants(cycles[near], values, wanted)
    result = np.zeros((len(samples), len(t)))
    result[0] = 1.0
    result[0, np.isnan(offsets)] = np.nan
    for row, near_transit in zip(result, samples, strict=True):
        row[near] = near_transit
    return result[0], result[1:]


def orbit_of(values: Floats) -> Orbit:
    """Return the orbit of one set of parameters, or of an array of sets."""
    return Orbit(*(values[..., k] for k in (A_OVER_RSTAR, IMPACT, ECCENTRICITY, OMEGA)))


def _instants(cycles: Floats, values: Floats, wanted: Booleans) -> Floats:
    """Return the flux at instants, and below it the wanted derivatives."""
    # Private to exoplanet-core, whose public functions give no derivatives.
    core = import_extra("exoplanet_core.driver", "transit")
    radius, u1, u2 = values[RADIUS], values[U1], values[U2]
    phase = 2 * np.pi * (cycles - np.rint(cycles))
    separation = orbit_of(values).separation(phase)
    inside = np.flatnonzero(separation < 1 + abs(radius))
    result = np.zeros((1 + np.count_nonzero(wanted), len(cycles)))
    result[0] = 1.0
    if not len(inside):
        return result

    # The intensity in exoplanet-core's basis, over the whole star's flux.
    norm = np.pi * (1 - u1 / 3 - u2 / 6)
    intensity = np.array([1 - u1 - 1.5 * u2, u1 + 2 * u2, -u2 / 4]) / norm
    phase, separation = phase[inside], separation[inside]
    radii = np.full(len(inside), abs(radius))
    solution, by_separation, by_radius = np.empty((3, len(inside), 3))
    core.quad_solution_vector_with_grad(
        separation, radii, solution, by_separation, by_radius
    )
    result[0][inside] = flux = solution @ intensity

    def derivative(k: int) -> Floats:
        if k == RADIUS:
            return by_radius @ intensity * np.sign(radius)
        if k == U1:
            return (solution @ [-1, 1, 0] + flux * np.pi / 3) / norm
        if k == U2:
            return (solution @ [-1.5, 2, -0.25] + flux * np.pi / 6) / norm
        if values[ECCENTRICITY] or k in (ECCENTRICITY, OMEGA):
            return by_square * _square_slope(phase, cycles[inside], values, k)
        # On a circle, the square is (a sin)**2 + (impact cos)**2.
        a, impact = values[A_OVER_RSTAR], values[IMPACT] or 1e-12
        if k in (A_OVER_RSTAR, IMPACT):
            return by_square * 2 * (impact * cos**2 if k == IMPACT else a * sin**2)
        by_time = by_square * sin * cos * (4 * np.pi * (impact**2 - a**2) / values[PERIOD])
        return by_time * cycles[inside] if k == PERIOD else by_time

    if len(result) == 1:
        return result
    by_square = by_separation @ intensity / (2 * np.maximum(separation, 1e-12))
    sin, cos = np.sin(phase), np.cos(phase)
    for row, k in enumerate(np.flatnonzero(wanted).tolist(), 1):
        result[row][inside] = derivative(k)
    return result


def _square_slope(phase: Floats, cycles: Floats, values: Floats, k: int) -> Floats:
    """Differentiate the separation's square, which is smooth where the centres cross."""
    behind, ahead = values.copy(), values.copy()
    phase_step, factor = 0.0, 1.0
    if k in (T0, PERIOD):
        phase_step = _STEP
        factor = -2 * np.pi / values[PERIOD] * (cycles if k == PERIOD else 1.0)
    elif k == IMPACT:
        # The square is linear in impact**2. Near 0 a small step would give only rounding,
        # and hide that impact and a_over_rstar can stand in for each other.
        behind[k], ahead[k] = 0.0, 1.0
        factor = 4 * _STEP * (values[k] or 1e-12)
    else:
        behind[k] -= _STEP
        # Kepler's equation has no negative eccentricity.
        behind[ECCENTRICITY] = max(behind[ECCENTRICITY], 0.0)
        ahead[k] = behind[k] + 2 * _STEP
    after = orbit_of(ahead).separation(phase + phase_step)
    before = orbit_of(behind).separation(phase - phase_step)
    change = np.where(np.maximum(after, before) < np.inf, after**2 - before**2, 0.0)
    return factor * change / (2 * _STEP)
