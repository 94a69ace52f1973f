"""Draws from a posterior, by emcee with a proposal that learns the posterior's shape."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from astropy.utils import minversion

from ..utils.arrays import Floats
from ..utils.errors import IARInputError, import_extra
from ..utils.parallel import progress_bar
from .posterior import LogProbability
from .proposal import Proposal

MAX_DRAWS, MAX_PARAMETERS = 10_000_000, 100
# The steps of each stage of warming up, after which the proposal is learnt anew.
_WARM_UP = (40, 40, 60)
# A chain shorter than this many autocorrelation times does not measure them.
_LEAST_TIMES = 25
_LONGEST = 3000
# Four and a half times what chance gives the shortest chain that counts as converged.
_MOST_DRIFT = 0.2


class Chain(NamedTuple):
    """Draws, with a row for each, and how far they can be trusted."""

    draws: Floats
    #: The effective number of draws, for the parameter that mixes worst.
    effective: float
    converged: bool


def sample(
    posterior: LogProbability, n_draws: int, rng: Any, progress: bool | None
) -> Chain:
    """Run chains from about the fit, until they hold enough independent draws."""
    emcee, is_scale = import_extra("emcee", "sample"), posterior.is_scale
    if not minversion(emcee, "3.1.5"):
        raise ImportError(
            f"emcee {emcee.__version__} would miss the posterior's tails, as its moves "
            'ignore the scale of the parameters. Run: pip install "emcee>=3.1.5"'
        )
    if len(is_scale) > MAX_PARAMETERS:
        raise IARInputError(
            f"{len(is_scale)} parameters are above the sampler's limit of "
            f"{MAX_PARAMETERS}. Fit fewer groups at once, or without jitter or per_group."
        )
    if posterior.ruled_out:
        raise IARInputError(
            f"The prior of {posterior.ruled_out[0]} allows neither its fitted value nor "
            "another within its bounds. Give it bounds that agree with the prior."
        )

    # Scales are sampled in their logarithm.
    centre, low, high = (
        np.where(is_scale, np.log(np.where(is_scale, x, 1.0)), x)
        for x in (posterior.start, *posterior.bounds.T)
    )

    def natural(x: Floats) -> Floats:
        # A fit often ends on a bound, and rounding must not carry it outside.
        found = np.where(is_scale, np.exp(np.where(is_scale, x, 0.0)), x)
        return found.clip(*posterior.bounds.T)

    def log_probability(x: Floats) -> Floats:
        found, inside = np.full(len(x), -np.inf), ((low <= x) & (x <= high)).all(axis=1)
        found[inside] = [posterior(row) for row in natural(x[inside])]
        return found + x[:, is_scale].sum(axis=1)

    def widths_at(point: Floats, widest: Floats) -> Floats:
        # A narrow peak, as of a period, must not be started outside.
        widths, height = widest.copy(), log_probability(point[None])[0]
        for _ in range(12):
            steps = np.diag(np.where(point + widths < high, widths, -widths))
            widths[~(log_probability(point + steps) > height - 1)] /= 3
        return widths

    count = max(32, 2 * len(centre) + 2)
    points = _scattered(centre, widths_at(centre, posterior.widths), low, high, count, rng)
    elsewhere = _places(posterior, centre, widths_at) if len(posterior.tops) else None
    state = emcee.State(
        points, random_state=np.random.RandomState(rng.integers(2**32)).get_state()
    )
    leaps, n_model = (emcee.moves.DEMove(sigma=0.3), 0.1), posterior.n_model
    # A move of the noise alone needs no new model, and so is quick.
    blocks = [(slice(n_model, None), 0.6), (slice(n_model), 0.3)][: 1 + (n_model > 0)]
    with progress_bar(None, "steps", progress) as advance:

        def run(count: int, seen: Floats | None) -> Floats:
            nonlocal state
            moves = [leaps]
            for block, weight in blocks if seen is not None else ():
                proposal = Proposal(seen.reshape(-1, len(centre)), block, rng)  # type: ignore
                if elsewhere and block.stop is None:
                    proposal.include(*elsewhere)
                moves.append((emcee.moves.MHMove(proposal), weight))
            sampler = emcee.EnsembleSampler(
                *points.shape, log_probability, moves=moves, vectorize=True
            )
            for _ in sampler.sample(state, iterations=count, skip_initial_state_check=True):
                advance(1)
            state = sampler.get_last_sample()
            return sampler.get_chain()

        seen = None
        for count in _WARM_UP:
            count *= max(len(centre) // 5, 1)
            seen = run(count, seen)[count // 4 :]
            state = _without_strays(state, rng)
        chain = run(max(-(-n_draws // len(points)), 150), seen)
        while True:
            with np.errstate(invalid="ignore"):
                times = emcee.autocorr.integrated_time(chain, tol=0)
            longest = max(np.nan_to_num(times, nan=len(chain)).max(), 1.0)
            wanted = longest * max(_LEAST_TIMES, n_draws / 4 / len(points))
            is_steady, most = _is_steady(chain), max(_LONGEST, 4 * n_draws / len(points))
            if len(chain) >= (min(wanted, most) if is_steady else most):
                break
            earlier = chain if is_steady else chain[len(chain) // 4 :]
            chain = np.concatenate([earlier, run(len(chain) // 2, earlier)])
    # Walkers that keep apart differ by more than their own wandering explains.
    apart = chain.mean(axis=0).var(axis=0) / (chain.var(axis=(0, 1)) + 1e-300)
    converged = is_steady and len(chain) >= _LEAST_TIMES * longest and apart.max() < 0.2
    steps = np.linspace(0, len(chain) - 1, -(-n_draws // len(points))).astype(int)
    draws = natural(chain[steps].reshape(-1, len(centre))[-n_draws:])
    # Thinning keeps the draws of a chain whose correlation falls exponentially.
    kept = ((longest - 1) / (longest + 1)) ** (len(chain) / len(steps))
    return Chain(draws, float(n_draws * (1 - kept) / (1 + kept)), bool(converged))


def _places(
    posterior: LogProbability, centre: Floats, widths_at: Callable[[Floats, Floats], Floats]
) -> tuple[Floats, Floats]:
    """Return the centres and widths of regions that no walker could wander to.

    They are the noise's peaks, and two plains that may outweigh them all: where sigma is
    too small to see, and where it is the fit's but the noise is white.
    """
    own = slice(posterior.n_model, posterior.n_model + posterior.tops.shape[1])
    bounds = posterior.bounds[own]
    peaks = np.tile(centre, (len(posterior.tops), 1))
    peaks[:, own] = np.log(posterior.tops.clip(*bounds.T))
    middle, reach = np.log(bounds).mean(1), np.ptp(np.log(bounds), axis=1) / 3
    # A peak that shows no damping is a ridge along tau.
    widest = np.zeros(len(centre))
    widest[own] = reach
    widths = 1.5 * np.array([widths_at(peak, widest)[own] for peak in peaks])
    is_sigma = np.array(posterior.names[own]) == "sigma"
    return (
        np.vstack([peaks[:, own], middle, np.where(is_sigma, centre[own], middle)]),
        np.vstack([widths, reach, np.where(is_sigma, widths[0], reach)]),
    )


def _is_steady(chain: Floats) -> bool:
    """Say whether each parameter is as widely spread in the last third as in the first.

    Walkers that are still spreading out have a short autocorrelation, and agree.
    """
    chain = chain[:: len(chain) // 300 + 1]
    distances = np.abs(chain - np.median(chain, axis=(0, 1)))
    is_far = distances > np.median(distances, axis=(0, 1))
    first, _, last = (third.mean(axis=(0, 1)) for third in np.array_split(is_far, 3))
    return bool(np.abs(last - first).max() < _MOST_DRIFT)


def _scattered(
    centre: Floats, widths: Floats, low: Floats, high: Floats, count: int, rng: Any
) -> Floats:
    """Return starts about the centre, folded back inside the bounds."""
    points = rng.normal(centre, np.minimum(widths, (high - low) / 10), (count, len(centre)))
    points = np.where(points < low, 2 * low - points, points)
    return np.where(points > high, 2 * high - points, points).clip(low, high)


def _without_strays(state: Any, rng: np.random.Generator) -> Any:
    """Move the walkers that are lost far down in the tails to where others are."""
    depth = np.median(state.log_prob) - state.log_prob
    lost = np.flatnonzero(~(depth < 10 + state.coords.shape[1]))
    if 0 < len(lost) < len(depth):
        others = rng.choice(np.setdiff1d(np.arange(len(depth)), lost), len(lost))
        state.coords[lost], state.log_prob[lost] = (
            state.coords[others],
            state.log_prob[others],
        )
    return state
