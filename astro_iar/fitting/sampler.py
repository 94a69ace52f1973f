"""Draws from a posterior, by emcee with a proposal that learns the posterior's shape.

In a step, the walkers of emcee (Foreman-Mackey, Hogg, Lang & Goodman 2013, PASP 125, 306)
move the model and then the noise by `Proposal`; or at times all at once, by differential
evolution (ter Braak 2006, Statistics and Computing 16, 239). The chain grows until it is
steady and many times as long as T, the longest of the parameters' integrated
autocorrelation times.

If the correlation falls exponentially, that of draws which lie s steps apart is
rho = ((T - 1) / (T + 1))**s, and n of them are worth n (1 - rho) / (1 + rho) independent
ones.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from astropy.utils import minversion

from ..utils.arrays import Booleans, Floats
from ..utils.errors import IARInputError, import_extra
from ..utils.parallel import progress_bar
from .coordinates import Coordinates, Posterior
from .proposal import Proposal

if TYPE_CHECKING:
    from emcee import State
    from emcee.model import Model
    from emcee.moves import MHMove

MAX_DRAWS, MAX_PARAMETERS = 10_000_000, 100
# The steps of each stage of warming up, after which the proposal is learnt anew; and
# those of the first stage that is kept.
_WARM_UP, _FIRST = (12, 14), 32
# With fewer points the noise's posterior has long tails, which take longer to find.
_FEW = 3000
# A chain shorter than this many autocorrelation times does not measure them.
_LEAST_TIMES = 25
_LONGEST = 1500
# The limit of `_is_steady`: 4.5 times the drift that chance gives the shortest chain that
# counts as converged.
_MOST_DRIFT = 0.2


class Chain(NamedTuple):
    """Draws, with a row for each, and how far they can be trusted."""

    draws: Floats
    #: The effective number of draws, for the parameter that mixes worst.
    effective: float
    converged: bool


class _Regions(NamedTuple):
    """Parts of the noise's parameter space, with a row for each."""

    centres: Floats
    widths: Floats


class _Sweep:
    """Several of emcee's moves, one after another, as one."""

    def __init__(self, moves: list[MHMove]) -> None:
        self._moves = moves

    def propose(self, model: Model, state: State) -> tuple[State, Booleans]:
        for move in self._moves:
            state, accepted = move.propose(model, state)
        return state, accepted


def sample(
    posterior: Posterior, n_draws: int, rng: np.random.Generator, progress: bool | None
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

    space, n_parameters = Coordinates(posterior), len(is_scale)
    n_walkers = max(32, 2 * n_parameters + 2)
    remote = _remote_regions(posterior, space) if len(posterior.local_maxima) else None
    state = emcee.State(
        space.starts(n_walkers, rng),
        random_state=np.random.RandomState(rng.integers(2**32)).get_state(),
    )
    leap = emcee.moves.DEMove(sigma=0.3)
    draws_per_walker = math.ceil(n_draws / n_walkers)
    with progress_bar(None, "steps", progress) as advance:

        def run(n_steps: int, seen: Floats | None) -> Floats:
            nonlocal state
            moves = [(leap, 0.1)]
            if seen is not None:
                proposals = _proposals(
                    posterior, seen.reshape(-1, n_parameters), remote, rng
                )
                moves.append((_Sweep(list(map(emcee.moves.MHMove, proposals))), 0.9))
            sampler = emcee.EnsembleSampler(
                n_walkers, n_parameters, space.log_probability, moves=moves, vectorize=True
            )
            for _ in sampler.sample(
                state, iterations=n_steps, skip_initial_state_check=True
            ):
                advance(1)
            state = sampler.get_last_sample()
            return sampler.get_chain()

        seen = None
        effort = max(n_parameters // 5, 1) * (3 if posterior.n_points < _FEW else 1)
        for n_steps in effort * np.array(_WARM_UP):
            seen = run(n_steps, seen)[n_steps // 4 :]
            state = _without_strays(state, rng)
        chain = run(effort * _FIRST, seen)
        most_steps = max(_LONGEST, 4 * n_draws / n_walkers)
        while True:
            with np.errstate(invalid="ignore"):
                times = emcee.autocorr.integrated_time(chain, tol=0)
            autocorr_time = max(np.nan_to_num(times, nan=len(chain)).max(), 1.0)
            wanted_steps = autocorr_time * max(_LEAST_TIMES, n_draws / 4 / n_walkers)
            wanted_steps = max(wanted_steps, 2 * effort * _FIRST, draws_per_walker)
            is_steady, is_mixed = _is_steady(chain), _is_mixed(chain)
            if not (is_steady and is_mixed):
                wanted_steps = most_steps
            if (missing := min(wanted_steps, most_steps) - len(chain)) <= 0:
                break
            n_steps = int(np.clip(1.2 * missing, len(chain) / 5, len(chain) / 2))
            earlier = chain if is_steady else chain[len(chain) // 4 :]
            chain = np.concatenate([earlier, run(n_steps, earlier)])
    converged = is_steady and is_mixed and len(chain) >= _LEAST_TIMES * autocorr_time
    steps = np.linspace(0, len(chain) - 1, draws_per_walker).astype(int)
    draws = space.natural(chain[steps].reshape(-1, n_parameters)[-n_draws:])
    thinning = len(chain) / len(steps)
    rho = ((autocorr_time - 1) / (autocorr_time + 1)) ** thinning
    return Chain(draws, float(n_draws * (1 - rho) / (1 + rho)), bool(converged))


def _proposals(
    posterior: Posterior,
    seen: Floats,
    remote: _Regions | None,
    rng: np.random.Generator,
) -> list[Proposal]:
    """Return the moves of one step. Those of the noise need no new model."""
    model, blocks = np.arange(posterior.n_model), posterior.noise_blocks
    of_model = [Proposal(seen, model, rng, True)] if len(model) else []
    of_noise = [Proposal(seen, block, rng) for block in blocks]
    if remote:
        of_noise[0].include(remote.centres, remote.widths)
    return of_model + of_noise * (2 if len(blocks) == 1 else 1)


def _remote_regions(posterior: Posterior, space: Coordinates) -> _Regions:
    """Return the centres and widths of regions that no walker could wander to.

    They are the noise's peaks, and two plains that may outweigh them all: where sigma is
    too small to see, and where it is the fit's but the noise is white.
    """
    process = slice(posterior.n_model, posterior.n_model + posterior.local_maxima.shape[1])
    bounds, centre = posterior.bounds[process], space.centre
    peaks = np.tile(centre, (len(posterior.local_maxima), 1))
    peaks[:, process] = np.log(posterior.local_maxima.clip(*bounds.T))
    middle, reach = np.log(bounds).mean(1), np.ptp(np.log(bounds), axis=1) / 3
    # A peak that shows no damping is a ridge along tau.
    widest = np.zeros(len(centre))
    widest[process] = reach
    widths = 1.5 * np.array([space.widths_at(peak, widest)[process] for peak in peaks])
    is_sigma = np.array(posterior.names[process]) == "sigma"
    return _Regions(
        np.vstack([peaks[:, process], middle, np.where(is_sigma, centre[process], middle)]),
        np.vstack([widths, reach, np.where(is_sigma, widths[0], reach)]),
    )


def _is_mixed(chain: Floats) -> bool:
    """Say whether the walkers differ by no more than their own wandering explains."""
    between_share = chain.mean(axis=0).var(axis=0) / (chain.var(axis=(0, 1)) + 1e-300)
    return bool(between_share.max() < 0.2)


def _is_steady(chain: Floats) -> bool:
    """Say whether each parameter is as widely spread in the last third as in the first.

    Walkers that are still spreading out have a short autocorrelation, and agree.
    """
    chain = chain[:: len(chain) // 300 + 1]
    distances = np.abs(chain - np.median(chain, axis=(0, 1)))
    is_far = distances > np.median(distances, axis=(0, 1))
    first, _, last = (third.mean(axis=(0, 1)) for third in np.array_split(is_far, 3))
    return bool(np.abs(last - first).max() < _MOST_DRIFT)


def _without_strays(state: State, rng: np.random.Generator) -> State:
    """Move the walkers that are lost far down in the tails to where others are."""
    depth = np.median(state.log_prob) - state.log_prob
    lost = np.flatnonzero(~(depth < 10 + state.coords.shape[1]))
    if 0 < len(lost) < len(depth):
        others = rng.choice(np.setdiff1d(np.arange(len(depth)), lost), len(lost))
        state.coords[lost] = state.coords[others]
        state.log_prob[lost] = state.log_prob[others]
    return state
