"""The sampler's start and its verdict, on posteriors whose shape is known."""

import numpy as np
import pytest
from astropy.modeling.models import Linear1D
from scipy import stats

from astro_iar import IARInputError, iar_fit, simulate
from astro_iar.fitting import sampler

pytest.importorskip("emcee")


class NormalAndScale:
    """A standard normal, and a scale, flat in its logarithm, that starts on a bound."""

    is_scale, n_model, ruled_out = np.array([False, True]), 1, ()

    def __init__(self, bound):
        self.start, self.widths = np.array([0.0, bound]), np.array([0.5, 0.3])
        self.bounds = np.array([[-np.inf, np.inf], [bound, 1.0]])
        self.seen = []

    def __call__(self, x):
        self.seen.append(x[0])
        inside = self.bounds[1, 0] <= x[1] <= 1
        return -(x[0] ** 2) / 2 - np.log(x[1]) if inside else -np.inf


def test_a_fit_that_ends_on_a_bound_is_sampled_at_full_width(rng):
    bounds = np.geomspace(1e-5, 1e-4, 50)
    posterior = NormalAndScale(bounds[np.exp(np.log(bounds)) < bounds][0])
    chain = sampler.sample(posterior, 2000, rng, False)
    assert np.std(posterior.seen[:100]) > 0.1
    assert chain.converged
    assert stats.kstest(chain.draws[:, 0], "norm").statistic < 0.05
    shares = np.log(chain.draws[:, 1]) / np.log(posterior.start[1])
    assert stats.kstest(shares, "uniform").statistic < 0.05


def test_walkers_that_are_still_spreading_are_not_steady(rng):
    chain = rng.normal(size=(150, 32, 3))
    assert sampler._is_steady(chain)
    chain[..., 1] *= np.geomspace(0.2, 1, len(chain))[:, None]
    assert not sampler._is_steady(chain)


def sloping(rng, prior, bounds=(None, None)):
    t, line = np.arange(120.0), Linear1D(0.02, bounds={"slope": bounds})
    line.slope.prior = prior
    return iar_fit(t, 0.02 * t + simulate(t, tau=3, rng=rng), model=line, method="joint")


def test_a_prior_that_excludes_the_fit_is_sampled(rng):
    fit = sloping(rng, stats.uniform(0.04, 0.01))
    assert fit.model.slope < 0.04
    draws = fit.sample(1000, rng, progress=False)
    assert draws.meta["converged"]
    assert 0.04 <= draws["slope"].min() < np.median(draws["slope"]) < 0.045
    assert 0.048 < draws["slope"].max() <= 0.05


def test_a_prior_outside_the_bounds_is_refused_but_the_fit_still_prints(rng):
    fit = sloping(rng, stats.uniform(2, 1), bounds=(0, 1))
    assert "none could start" not in repr(fit)
    with pytest.raises(IARInputError, match="prior of slope allows neither"):
        fit.sample(100, rng)
