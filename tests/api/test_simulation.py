import astropy.units as u
import dense
import numpy as np
import pytest
from astropy.time import Time

from astro_iar import (
    HarmonicModel,
    IARInputError,
    iar_fit,
    load_sample,
    seasonal_times,
    simulate,
    survey_times,
)


@pytest.mark.parametrize("noise", [{}, {"distribution": "student-t", "nu": 8}])
def test_draws_have_the_models_covariance_in_the_order_given(rng, noise):
    t, dy = np.array([3.0, 0.0, 0.5, 9.0, 0.5]), np.array([0, 0, 0.5, 1, 0])
    draws = [simulate(t, tau=2, sigma=2, dy=dy, rng=rng, **noise) for _ in range(6000)]
    np.testing.assert_allclose(
        np.cov(np.transpose(draws)), dense.covariance(t, 2, 2, dy**2), atol=0.3
    )


def test_a_seed_gives_one_series_in_any_units():
    t = survey_times(50, rng=0)
    dates = Time(58000 + t, format="mjd")
    other = simulate(dates, tau=240 * u.hour, sigma=1e3 * u.mJy, mean=0 * u.Jy, rng=1)
    assert u.allclose(other, simulate(t, phi=np.exp(-0.1), rng=1) * u.Jy, rtol=1e-6)


def test_cadences_are_the_papers():
    gaps = np.diff(survey_times(200_000, rng=0))
    expected = 0.15 * np.exp(-50 / 130) + 0.85 * np.exp(-50 / 6.5)
    assert np.mean(gaps > 50) == pytest.approx(expected, rel=0.03)
    counts = np.histogram(seasonal_times(100, rng=0) % 365, [180, 210, 240, 270])[0]
    assert counts.tolist() == [50, 0, 50]


@pytest.mark.filterwarnings("ignore::astro_iar.IARWarning")
def test_the_gaussian_fit_fails_on_gamma_data_as_the_paper_reports(rng):
    found = []
    for _ in range(300):
        t = survey_times(100, rng=rng)
        y = simulate(t, phi=0.9, distribution="gamma", rng=rng)
        found.append([iar_fit(t, y, distribution=d).phi for d in ("gamma", "gaussian")])
    gamma, gaussian = np.mean(found, axis=0)
    assert (gamma, gaussian) == (
        pytest.approx(0.899, abs=0.003),
        pytest.approx(0.42, abs=0.08),
    )


def test_prediction_includes_the_model_and_passes_through_exact_data():
    lc = load_sample("eb")
    fit = lc.iar_fit(model=HarmonicModel(lc.meta["frequency"]))
    mean, std = fit.predict(lc.time)
    assert u.allclose(mean, lc["mag"], atol=1e-8 * u.mag)
    assert std.max() == 0
    later = lc.time[-1] + 50 * u.day
    mean, std = fit.predict(later)
    assert mean.value == pytest.approx(fit.model(later.jd) + fit.mean.value)
    assert std == fit.sigma


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either phi or tau"),
        ({"phi": 1}, "below 1"),
        ({"tau": 1 * u.m}, "converts to d"),
        ({"tau": 1, "sigma": -1}, "cannot be negative"),
        ({"tau": 1, "distribution": "student-t"}, "needs nu"),
        ({"tau": 1, "distribution": "gamma", "mu": 0}, "mu above 0"),
        ({"tau": 1, "dy": [1, 2]}, "one for each time"),
    ],
)
def test_impossible_parameters_are_refused(options, message):
    with pytest.raises(IARInputError, match=message):
        simulate([1, 2, 3], **options)


@pytest.mark.parametrize("seed", ["a", -1])
def test_a_bad_seed_is_refused_by_name(seed):
    with pytest.raises(IARInputError, match="rng must be a seed"):
        simulate([0.0, 1.0], tau=1, rng=seed)
