"""The sampler's move, which learns the posterior's shape from earlier draws."""

from typing import Any

import numpy as np

from ..utils.arrays import Floats

_COMPONENTS, _MOST_SEEN = 10, 6000
# The share of the moves that go to places which earlier draws may have missed.
_ELSEWHERE = 0.3


class Proposal:
    """Moves of some parameters that leave a mixture of Gaussians unchanged.

    The mixture is fitted to earlier draws, so it follows a transit's curved valley and a
    jitter's long plateau. A move is a fresh draw, or a step within one component.
    """

    def __init__(self, seen: Floats, block: slice, rng: np.random.Generator) -> None:
        points = seen[:: len(seen) // _MOST_SEEN + 1, block]
        self._block, self._centre = block, points.mean(0)
        self._size = points.std(0) + 1e-300
        z, size = (points - self._centre) / self._size, len(self._centre)
        whole = z.T @ z / len(z) + 1e-9 * np.eye(size)
        count = int(np.clip(len(z) / (50 * size), 1, _COMPONENTS))
        self._means = z[rng.choice(len(z), count, replace=False)]
        self._roots = np.tile(np.linalg.cholesky(whole), (count, 1, 1))
        self._weights = np.full(count, 1 / count)
        for _ in range(25):
            shares = self._shares(z)[0]
            totals = shares.sum(1) + 1e-9
            self._weights, self._means = totals / totals.sum(), shares @ z / totals[:, None]
            centred = z - self._means[:, None]
            sums = (centred * shares[..., None]).transpose(0, 2, 1) @ centred
            # Some of the whole keeps a component from shrinking onto a walker that stuck.
            own = (sums + 3 * size * whole) / (totals + 3 * size)[:, None, None]
            self._roots = np.linalg.cholesky(own)
        # A wide copy of each lets a walker come back from the tails.
        self._means = np.tile(self._means, (2, 1))
        self._roots = np.concatenate([self._roots, 2 * self._roots])
        self._weights = np.outer([0.85, 0.15], self._weights).ravel()
        self._whole = whole

    def include(self, centres: Floats, widths: Floats) -> None:
        """Add components that differ from the earlier draws in the first few parameters."""
        count, own = centres.shape
        means = np.zeros((count, len(self._centre)))
        means[:, :own] = (centres - self._centre[:own]) / self._size[:own]
        roots = np.zeros((count, *self._whole.shape))
        roots[:, own:, own:] = np.linalg.cholesky(self._whole[own:, own:])
        roots[:, range(own), range(own)] = widths / self._size[:own]
        self._means = np.concatenate([self._means, means])
        self._roots = np.concatenate([self._roots, roots])
        self._weights = np.append(
            (1 - _ELSEWHERE) * self._weights, np.full(count, _ELSEWHERE / count)
        )

    def _shares(self, z: Floats) -> tuple[Floats, Floats]:
        """Return each component's share of each point, and the points' log density."""
        white = (z - self._means[:, None]) @ np.linalg.inv(self._roots).transpose(0, 2, 1)
        heights = np.log(self._weights) - np.log(np.einsum("kii->ki", self._roots)).sum(1)
        logs = heights[:, None] - np.sum(white**2, axis=2) / 2
        total = np.logaddexp.reduce(logs)
        return np.exp(logs - total), total

    def __call__(self, points: Floats, random: Any) -> tuple[Floats, Floats]:
        z = (points[:, self._block] - self._centre) / self._size
        shares, before = self._shares(z)
        # With many parameters, a fresh draw of them all is seldom accepted.
        renewed = np.minimum(random.choice([4, 16], len(z)) / z.shape[1], 1.0)[:, None]
        shares = np.where(renewed.T == 1, self._weights[:, None], shares)
        k = np.argmax(np.cumsum(shares, axis=0) > random.uniform(size=len(z)), axis=0)
        kicks = np.einsum("nij,nj->ni", self._roots[k], random.normal(size=z.shape))
        z = (
            self._means[k]
            + np.sqrt(1 - renewed) * (z - self._means[k])
            + np.sqrt(renewed) * kicks
        )
        moved = points.copy()
        moved[:, self._block] = self._centre + self._size * z
        return moved, before - self._shares(z)[1]
