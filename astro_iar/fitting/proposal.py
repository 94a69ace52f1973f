"""The sampler's move, which learns the posterior's shape from earlier draws.

A mixture q of Gaussians, with means m_k and covariances L_k L_k^T, is fitted to the draws
by expectation-maximisation (Dempster, Laird & Rubin 1977, J. R. Stat. Soc. B 39, 1). A
move picks a component k, and takes a preconditioned Crank-Nicolson step in it (Cotter,
Roberts, Stuart & White 2013, Statistical Science 28, 424):

    z' = m_k + sqrt(1 - beta**2) (z - m_k) + beta L_k xi,    xi ~ N(0, I)

k is drawn by its responsibility for z; or, if beta = 1, by its weight. Either way the move
is reversible under q, so the Hastings factor is q(z) / q(z').
"""

import numpy as np

from ..utils.arrays import Floats, Integers

_COMPONENTS, _MOST_SEEN, _DEGREE = 10, 6000, 4
# The share of the moves that go to places which earlier draws may have missed.
_ELSEWHERE = 0.3


class _Shear:
    """A change of coordinates that straightens a curved valley, and keeps every volume.

    It takes from all the parameters but one a polynomial of that one, as a transit's
    a_over_rstar and radius_ratio follow its impact. It is the simplest triangular
    transport map (Parno & Marzouk 2018, SIAM/ASA J. Uncertain. Quantif. 6, 645).
    """

    def __init__(self, z: Floats, axis: int) -> None:
        self._axis, self._ends = axis, np.quantile(z[:, axis], [0.002, 0.998])
        self._coefficients = np.linalg.lstsq(self._powers(z), z, rcond=None)[0]
        self._coefficients[:, axis] = 0.0

    @classmethod
    def best(cls, z: Floats) -> "_Shear":
        """Return the one that leaves some points in the least volume."""
        shears = (cls(z, axis) for axis in range(z.shape[1]))
        return min(
            shears, key=lambda one: np.linalg.slogdet(_covariance(z - one.bend(z)))[1]
        )

    def _powers(self, z: Floats) -> Floats:
        x = z[:, self._axis]
        # Beyond the points that were seen, a straight line is the safer guess.
        return np.column_stack([x, np.vander(x.clip(*self._ends), _DEGREE + 1)])

    def bend(self, z: Floats) -> Floats:
        """Return what to take from some points, or to give back to them."""
        return self._powers(z) @ self._coefficients


def _covariance(z: Floats) -> Floats:
    return z.T @ z / len(z) + 1e-12 * np.eye(z.shape[1])


class Proposal:
    """Moves of some parameters that leave a mixture of Gaussians unchanged.

    The mixture is fitted to earlier draws, so it follows a transit's curved valley and a
    jitter's long plateau. A move is a fresh draw, or a step within one component.
    """

    def __init__(
        self,
        seen: Floats,
        block: Integers,
        rng: np.random.Generator,
        is_curved: bool = False,
    ) -> None:
        points = seen[:: len(seen) // _MOST_SEEN + 1, block]
        self._block, self._centre = block, points.mean(0)
        self._size = points.std(0) + 1e-300
        z, size = (points - self._centre) / self._size, len(self._centre)
        self._shear = _Shear.best(z) if is_curved else None
        z -= self._bend(z)
        total_cov = _covariance(z)
        count = int(np.clip(len(z) / (100 * size), 1, _COMPONENTS))
        self._means = z[rng.choice(len(z), count, replace=False)]
        self._cholesky = np.tile(np.linalg.cholesky(total_cov), (count, 1, 1))
        self._weights = np.full(count, 1 / count)
        for _ in range(25):
            self._invert()
            responsibilities, _ = self._responsibilities(z)
            totals = responsibilities.sum(1) + 1e-9
            self._weights = totals / totals.sum()
            self._means = responsibilities @ z / totals[:, None]
            centred = z - self._means[:, None]
            scatter = (centred * responsibilities[..., None]).transpose(0, 2, 1) @ centred
            # Some of the total keeps a component from shrinking onto a walker that stuck.
            prior_count = 3 * size
            scatter = scatter + prior_count * total_cov
            covariances = scatter / (totals + prior_count)[:, None, None]
            self._cholesky = np.linalg.cholesky(covariances)
        # A wide copy of each lets a walker come back from the tails.
        self._means = np.tile(self._means, (2, 1))
        self._cholesky = np.concatenate([self._cholesky, 2 * self._cholesky])
        self._weights = np.outer([0.85, 0.15], self._weights).ravel()
        self._total_cov = total_cov
        self._invert()

    def _bend(self, z: Floats) -> Floats | float:
        return self._shear.bend(z) if self._shear else 0.0

    def _invert(self) -> None:
        self._inverses = np.linalg.inv(self._cholesky).transpose(0, 2, 1)

    def include(self, centres: Floats, widths: Floats) -> None:
        """Add components that differ from the earlier draws in the first few parameters."""
        count, n_first = centres.shape
        means = np.zeros((count, len(self._centre)))
        means[:, :n_first] = (centres - self._centre[:n_first]) / self._size[:n_first]
        cholesky = np.zeros((count, *self._total_cov.shape))
        cholesky[:, n_first:, n_first:] = np.linalg.cholesky(
            self._total_cov[n_first:, n_first:]
        )
        cholesky[:, range(n_first), range(n_first)] = widths / self._size[:n_first]
        self._means = np.concatenate([self._means, means])
        self._cholesky = np.concatenate([self._cholesky, cholesky])
        self._weights = np.append(
            (1 - _ELSEWHERE) * self._weights, np.full(count, _ELSEWHERE / count)
        )
        self._invert()

    def _responsibilities(self, z: Floats) -> tuple[Floats, Floats]:
        """Return each component's share of q at each point, and log q up to a constant."""
        white = (z - self._means[:, None]) @ self._inverses
        log_determinants = np.log(np.einsum("kii->ki", self._cholesky)).sum(1)
        log_heights = np.log(self._weights) - log_determinants
        log_terms = log_heights[:, None] - np.sum(white**2, axis=2) / 2
        terms = np.exp(log_terms - (highest := log_terms.max(axis=0)))
        return terms / (total := terms.sum(axis=0)), highest + np.log(total)

    def __call__(
        self, points: Floats, random: np.random.RandomState
    ) -> tuple[Floats, Floats]:
        """Return the moved points, and the logarithm of each one's Hastings factor."""
        z = (points[:, self._block] - self._centre) / self._size
        z -= self._bend(z)
        responsibilities, log_q_before = self._responsibilities(z)
        # With many parameters, a fresh draw of them all is seldom accepted.
        beta2 = np.minimum(random.choice([4, 16, 16], len(z)) / z.shape[1], 1.0)[:, None]
        probabilities = np.where(beta2.T == 1, self._weights[:, None], responsibilities)
        cumulative = np.cumsum(probabilities, axis=0)
        k = np.argmax(cumulative > random.uniform(size=len(z)), axis=0)
        xi = random.normal(size=z.shape)
        innovations = np.einsum("nij,nj->ni", self._cholesky[k], xi)
        means = self._means[k]
        z = means + np.sqrt(1 - beta2) * (z - means) + np.sqrt(beta2) * innovations
        moved = points.copy()
        moved[:, self._block] = self._centre + self._size * (z + self._bend(z))
        _, log_q_after = self._responsibilities(z)
        return moved, log_q_before - log_q_after
