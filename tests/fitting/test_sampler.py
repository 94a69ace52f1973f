"""The sampler's start and its verdict, on posteriors whose shape is known."""

import numpy as np
import pytest
from astropy.modeling.models import Linear1D
from scipy import stats

from astro_iar import (
    HarmonicModel,
    IARInputError,
    IARWarning,
    iar_fit,
    load_sample,
    simulate,
)
from astro_iar.fitting import sampler

pytest.importorskip("emcee")


class NormalAndScale:
    """A standard normal, and a scale, flat in its logarithm, that starts on a bound."""

    is_scale, n_model, ruled_out, local_maxima = np.array([False, True]), 1, (), ()

    orbits, n_points, noise_blocks = (), 100, [np.array([1])]

    def __init__(self, bound):
        self.start, self.widths = np.array([0.0, bound]), np.array([0.5, 0.3])
        self.bounds = np.array([[-np.inf, np.inf], [bound, 1.0]])
        self.seen = []

    def __call__(self, x):
        self.seen.append(x[0])
        inside = self.bounds[1, 0] <= x[1] <= 1
        return -(x[0] ** 2) / 2 - np.log(x[1]) if inside else -np.inf

    def model_starts(self, deviates):
        return deviates

    def of_rows(self, rows):
        return np.array([self(x) for x in rows])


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


def test_a_tight_prior_far_from_the_fit_keeps_its_width(rng):
    slopes = sloping(rng, stats.norm(0.2, 1e-7)).sample(500, rng, progress=False)["slope"]
    assert np.std(slopes) == pytest.approx(1e-7, rel=0.15)


def test_a_prior_outside_the_bounds_is_refused_but_the_fit_still_prints(rng):
    fit = sloping(rng, stats.uniform(2, 1), bounds=(0, 1))
    assert "none could start" not in repr(fit)
    with pytest.raises(IARInputError, match="prior of slope allows neither"):
        fit.sample(100, rng)


def test_two_exact_aliases_share_the_draws_as_their_priors_do(rng):
    t = np.arange(150.0)
    y = simulate(t, tau=100, noise_period=1 / 0.3, process="ciar", dy=0.3, rng=rng)
    with pytest.warns(IARWarning, match="fits nearly as well"):
        fit = iar_fit(t, y, 0.3, process="ciar", noise_periods=(1.2, 10))
    frequencies = 1 / fit.sample(1000, rng, progress=False)["noise_period"].value
    # At 0.3 and 0.7 the peaks are alike, and the prior is one over the frequency.
    assert np.mean(frequencies < 0.5) == pytest.approx(0.7, abs=0.07)


def test_a_weak_peak_of_the_noises_period_does_not_hold_all_the_draws():
    rng = np.random.default_rng(0)
    t = np.sort(rng.uniform(0, 100, 120))
    y = simulate(t, tau=20, sigma=0.3, noise_period=2.5, process="sho", dy=0.7, rng=rng)
    with pytest.warns(IARWarning, match="fits nearly as well"):
        fit = iar_fit(t, y, 0.7, process="sho")
    density = fit.log_probability
    logs = rng.uniform(*np.log(density.bounds.T), (4000, 3))
    heights = np.array([density(x) for x in np.exp(logs)]) + logs.sum(axis=1)
    expected = np.average(logs, axis=0, weights=np.exp(heights - heights.max()))
    draws = fit.sample(1000, 0, progress=False)
    found = np.log([draws[name].value for name in density.names])
    assert np.all(np.abs(found.mean(1) - expected) < 0.25 * found.std(1))


def test_draws_say_that_they_ignore_a_rival_of_the_models_period(rng):
    t = np.arange(80.0) + rng.normal(0, 1e-4, 80)
    y = np.sin(0.6 * np.pi * t) + rng.normal(0, 0.2, 80)
    model = HarmonicModel(n_harmonics=1, minimum_period=1.2)
    with pytest.warns(IARWarning, match="fits nearly as well"):
        fit = iar_fit(t, y, model=model, method="joint")
    with pytest.warns(IARWarning, match="explore only the period that was chosen"):
        fit.sample(100, rng, progress=False)


def test_a_gamma_level_far_above_its_scatter_is_within_the_prior():
    fit = iar_fit(load_sample("eb"), distribution="gamma")
    draws = fit.sample(200, rng=0, progress=False)
    assert np.median(draws["sigma"].value) == pytest.approx(fit.sigma.value, rel=0.1)
