"""Where a planet stands on the sky, relative to its star.

Kepler's equation, M = E - e sin E, gives the true anomaly f at a mean anomaly M. The
planet is then at a distance r from the star, and at a separation z on the sky:

    r = a (1 - e**2) / (1 + e cos f)
    z = (r / r_c) sqrt((r_c sin(f - f_c))**2 + (b cos(f - f_c))**2)

Here f_c = pi / 2 - omega and r_c are those of inferior conjunction, and b = r_c cos i is
the impact parameter. The geometry is that of Winn (2010, "Transits and Occultations",
arXiv:1001.2010).
"""

from typing import NamedTuple

import numpy as np

from ..utils.arrays import Floats
from ..utils.errors import import_extra


class Orbit(NamedTuple):
    """A Keplerian orbit, or an array of them. Lengths are in stellar radii."""

    a_over_rstar: Floats
    impact: Floats
    eccentricity: Floats
    #: In degrees.
    omega: Floats

    @property
    def conjunction(self) -> Floats:
        """The distance from the star at inferior conjunction."""
        e = self.eccentricity
        return self.a_over_rstar * (1 - e**2) / (1 + e * np.sin(np.radians(self.omega)))

    def separation(self, phase: Floats) -> Floats:
        """Return the distance between the centres, infinite behind the star.

        The phase is in radians of mean anomaly from the nearest inferior conjunction.
        """
        a, impact, e = self.a_over_rstar, self.impact, self.eccentricity
        if not e.any():
            square = impact**2 + (a**2 - impact**2) * np.sin(phase) ** 2
            return np.where(np.abs(phase) < np.pi / 2, np.sqrt(square), np.inf)
        f_c = np.pi / 2 - np.radians(self.omega)
        E_c = 2 * np.arctan(np.sqrt((1 - e) / (1 + e)) * np.tan(f_c / 2))
        M = phase + E_c - e * np.sin(E_c)
        kepler = import_extra("exoplanet_core", "transit").kepler
        sin_f, cos_f = kepler(M, np.full(M.shape, e))
        # The sine and cosine of f - f_c.
        along = sin_f * np.cos(f_c) - cos_f * np.sin(f_c)
        toward = cos_f * np.cos(f_c) + sin_f * np.sin(f_c)
        r_c = self.conjunction
        r_over_r_c = a * (1 - e**2) / (1 + e * cos_f) / r_c
        z = r_over_r_c * np.sqrt((r_c * along) ** 2 + (impact * toward) ** 2)
        return np.where(toward > 0, z, np.inf)

    def widest_phase(self, reach: Floats) -> Floats:
        """Return a phase beyond which the separation is surely above ``reach``."""
        e = self.eccentricity
        sine = reach / (self.a_over_rstar * (1 - e))
        # The planet is never nearer than at periastron, nor slower than at apastron.
        widest = np.arcsin(np.minimum(sine, 1.0)) * (1 + e) ** 2 / np.sqrt(1 - e**2)
        return np.where((sine > 0) & (sine < 1), widest, np.inf)

    def phase_within(self, reach: Floats) -> Floats:
        """Return the range of phase about conjunction with a separation below ``reach``."""
        a, impact = self.a_over_rstar, self.impact
        if not self.eccentricity.any():
            squares = np.maximum(reach**2 - impact**2, 0) / np.maximum(
                a**2 - impact**2, 1e-300
            )
            return 2 * np.arcsin(np.sqrt(np.minimum(squares, 1.0)))
        steps = np.multiply.outer([-1, 1], np.minimum(self.widest_phase(reach), np.pi))
        contacts = np.zeros(steps.shape)
        for _ in range(50):
            steps /= 2
            contacts += steps * (self.separation(contacts + steps) < reach)
        return contacts[1] - contacts[0]
