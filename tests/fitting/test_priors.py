"""Priors shape a fit, its errors and its draws."""

import pickle

import dense
import numpy as np
import pytest
from astropy.modeling.models import Const1D, Linear1D
from astropy.table import Table
from astropy.time import Time
from scipy import optimize, stats

from astro_iar import Flag, IARInputError, TransitModel, fit_many, iar_fit, simulate

pytest.importorskip("exoplanet_core")
pytestmark = pytest.mark.filterwarnings("ignore::astro_iar.IARWarning")
TIMES = np.add.outer(1 + 2.9 * np.arange(4), np.linspace(-0.15, 0.15, 150)).ravel()


def planet(impact=0.5, distance=9, u1=0.4, u2=0.25, t0=1):
    return TransitModel(t0, 2.9, 0.1, distance, impact, u1, u2)


def flux(model=None, seed=0, t=TIMES):
    return (model or planet())(t) * simulate(
        t, tau=0.03, sigma=4e-4, mean=1, dy=5e-4, rng=seed
    )


def fitted(priors, start=None, y=None, **options):
    start, y = (start or planet()) * Const1D(1), flux() if y is None else y
    return iar_fit(TIMES, y, 5e-4, model=start, method="joint", priors=priors, **options)


def test_the_fit_is_the_top_of_the_posterior_of_a_dense_matrix():
    t = np.arange(80.0)
    y = 0.02 * t + simulate(t, tau=3, rng=1)
    priors = {"slope": stats.gamma(9, scale=0.005), "tau": stats.lognorm(0.2, scale=6)}

    def cost(x):
        slope, intercept, tau, sigma = x[0] / 100, x[1], *np.exp(x[2:])
        loglike = dense.loglike(y - slope * t - intercept, dense.covariance(t, tau, sigma))
        return -(loglike + priors["slope"].logpdf(slope) + priors["tau"].logpdf(tau) + x[2])

    top = optimize.minimize(cost, [4, 0, 1.5, 0], method="Nelder-Mead", tol=1e-8).x
    fit = iar_fit(t, y, model=Linear1D(), method="joint", priors=priors)
    assert fit.model.slope.value == pytest.approx(top[0] / 100, rel=5e-3)
    assert [fit.tau.value, fit.sigma.value] == pytest.approx(np.exp(top[2:]), rel=5e-3)


def test_a_normal_prior_counts_as_one_more_measurement():
    alone = fitted(None).model.t0_0
    both = fitted({"t0": stats.norm(alone.value + 2 * alone.std, alone.std)}).model.t0_0
    assert both.value == pytest.approx(alone.value + alone.std, abs=0.1 * alone.std)
    assert both.std == pytest.approx(alone.std / 2**0.5, rel=0.08)


def test_draws_give_back_a_prior_on_the_density_that_the_data_cannot_judge():
    pytest.importorskip("emcee")
    faint = TransitModel(
        1, 2.9, 1e-4, 9, 0.2, fixed=dict.fromkeys(("t0", "radius_ratio", "impact"), True)
    )
    prior = stats.lognorm(0.5, scale=1.2)
    fit = fitted({"stellar_density": prior}, faint, flux(faint))
    densities = fit.sample(2000, rng=0, progress=False)["stellar_density_0"].value
    assert stats.kstest(densities, prior.cdf).statistic < 0.06


def test_all_planets_share_the_stars_density():
    t = np.arange(0, 13, 1 / 144)
    outer = TransitModel(2, 5.3, 0.07, 9 * (5.3 / 2.9) ** (2 / 3), 0.7, 0.4, 0.25)
    start = planet(0.2, 12) * TransitModel(2, 5.3, 0.06, 12, 0.3, 0.4, 0.25) * Const1D(1)
    priors = {"stellar_density": stats.norm(1.2, 0.3)}
    y = flux(planet() * outer, t=t)
    model = iar_fit(t, y, 5e-4, model=start, method="joint", priors=priors).model
    assert model[0].stellar_density.value == pytest.approx(
        model[1].stellar_density.value, rel=1e-3
    )
    assert model.impact_1.value == pytest.approx(0.7, abs=3 * model.impact_1.std)


@pytest.mark.parametrize(
    ("name", "prior"),
    [
        ("duration", stats.norm(2.3, 1e-3)),
        ("inclination", stats.norm(86, 1e-3)),
        ("stellar_density", stats.uniform(0.5, 0.1)),
    ],
)
def test_a_prior_holds_what_follows_from_the_parameters(name, prior):
    value = getattr(fitted({name: prior}).model[0], name)
    value = value.to_value("h") if name == "duration" else value.value
    low, high = prior.ppf([1e-9, 1 - 1e-9])
    assert low <= value <= high


def test_free_limb_darkening_stays_physical():
    pytest.importorskip("emcee")
    wide = stats.uniform(-2, 4)
    fit = fitted({"u1": wide, "u2": wide}, y=flux(planet(u1=-0.3, u2=0.0)))
    draws = fit.sample(400, rng=0, progress=False)
    u1, u2 = (np.append(draws[n], getattr(fit.model, n).value) for n in ("u1_0", "u2_0"))
    assert min(u1.min(), (u1 + 2 * u2).min(), (1 - u1 - u2).min()) >= 0
    assert u1.min() < 0.01


def test_a_prior_moves_a_start_that_it_excludes_and_picks_the_cycle():
    priors = {
        "t0": stats.norm(1 - 50 * 2.9, 0.01),
        "radius_ratio": stats.uniform(0.101, 0.1),
    }
    start = planet(t0=2.2)
    model = fitted(priors, start).model
    assert model.t0_0.value == pytest.approx(1 - 50 * 2.9, abs=1e-3)
    assert 0.101 <= model.radius_ratio_0.value < 0.105
    assert start.t0.value == 2.2


def test_each_group_holds_its_own_values_or_has_its_own_prior():
    darkening = {"blue": 0.7, "red": 0.1}
    curves = {
        band: Table({"time": TIMES, "flux": flux(planet(u1=u1), seed)})
        for seed, (band, u1) in enumerate(darkening.items())
    }
    options = {"dy": 5e-4, "model": planet(), "method": "joint"}
    held = iar_fit(curves, per_group={"u1": darkening}, **options)
    priors = {f"u1[{band}]": stats.norm(u1, 1e-5) for band, u1 in darkening.items()}
    pinned = iar_fit(curves, per_group={"u1": None}, priors=priors, **options)
    assert held.groups["u1"].tolist() == [0.7, 0.1]
    assert held.loglike == pytest.approx(pinned.loglike, abs=0.01)
    assert held.loglike > iar_fit(curves, **options).loglike + 20
    left = curves["red"]["flux"] - held.evaluate(TIMES, group="red")
    np.testing.assert_allclose(left, held.residuals["flux"][len(TIMES) :], atol=1e-12)
    for values, words in (
        ({"blue": 0.7}, "no value for group 'red'"),
        ({"g": 1}, "no group"),
    ):
        with pytest.raises(IARInputError, match=words):
            iar_fit(curves, per_group={"u1": values}, **options)


def test_a_survey_takes_priors_and_reports_what_they_free():
    priors = {"u1": stats.norm(0.3, 0.05)}
    fit = pickle.loads(pickle.dumps(fitted(priors)))
    options = {"model": planet() * Const1D(1), "method": "joint", "priors": priors}
    (row,) = fit_many([(TIMES, flux())], dy=5e-4, progress=False, n_jobs=1, **options)
    assert row["model_u1_0"] == pytest.approx(fit.model.u1_0.value)


def test_a_parameters_own_prior_is_said_to_shape_only_the_draws():
    start = planet()
    start.radius_ratio.prior = stats.norm(0.09, 1e-4)
    fit = fitted(None, start)
    assert fit.loglike == fitted(None).loglike
    assert "shapes only the draws" in " ".join(str(fit).split())
    with pytest.raises(IARInputError, match="priors="):
        start.stellar_density.prior = stats.norm(1, 0.1)


@pytest.mark.parametrize(
    ("priors", "words"),
    [
        ({"rho": stats.norm(1, 1)}, "Choose from 't0_0'.*'stellar_density', 'tau'"),
        ({"u1": stats.norm}, "frozen"),
        ({"u1": 0.4}, "frozen"),
        ({"u1": stats.norm(0.4, -1)}, "scale above zero"),
        ({"u1": stats.poisson(3)}, "continuous"),
        ({"u1": stats.norm(0, 1), "u1_0": stats.norm(0, 1)}, "twice"),
        ({"impact": stats.uniform(-2, 1)}, "outside its bounds"),
        ({"tau": stats.uniform(-2, 1)}, "positive"),
        ({"stellar_density": stats.uniform(-2, 1)}, "positive"),
        ({"u1[TESS]": stats.norm(0, 1)}, "per_group"),
        ([stats.norm(0, 1)], "dict by name"),
    ],
)
def test_a_bad_prior_is_refused(priors, words):
    with pytest.raises(IARInputError, match=words):
        fitted(priors)


@pytest.mark.parametrize(
    "priors",
    [
        {"stellar_density": stats.norm(6, 0.1)},
        {"t0": stats.norm(1.003, 2e-5)},
        {"duration": stats.norm(0.1, 0.001)},
        {"sigma": stats.norm(1e-4, 1e-5), "tau": stats.norm(0.03, 0.001)},
    ],
    ids=lambda priors: next(iter(priors)),
)
def test_a_prior_that_the_data_contradict_is_named(priors):
    fit = fitted(priors)
    assert Flag.PRIOR_CONFLICT in fit.flags
    assert f"contradict the prior of '{next(iter(priors))}" in " ".join(str(fit).split())


def test_priors_that_hold_the_truth_are_in_no_conflict():
    priors = {
        "t0": stats.norm(1, 1e-6),
        "u1": stats.uniform(0, 1),
        "tau": stats.loguniform(1e-3, 1),
    }
    assert Flag.PRIOR_CONFLICT not in fitted(priors).flags


def test_a_prior_on_a_dated_t0_counts_as_the_data_do():
    times = Time(58000 + TIMES, format="mjd", scale="tdb")
    start = planet(t0=Time(2458001.5, format="jd", scale="tdb")) * Const1D(1)
    fit = iar_fit(times, flux(), model=start, priors={"t0": stats.norm(58001, 1e-3)})
    assert fit.model.t0_0.value == pytest.approx(58001, abs=1e-3)
    with pytest.raises(IARInputError, match=r"prior of t0_0.*same zero"):
        iar_fit(times, flux(), model=start, priors={"t0": stats.norm(2458001.5, 1e-3)})
