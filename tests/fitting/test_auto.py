"""Noise that the data choose, and noise that each group has for itself."""

import re

import numpy as np
import pytest
from astropy.modeling.models import Const1D
from astropy.table import Table
from scipy.linalg import block_diag
from scipy.ndimage import gaussian_filter1d
from scipy.stats import multivariate_normal

from astro_iar import (
    Flag,
    HarmonicModel,
    TransitModel,
    find_transits,
    fit_many,
    iar_fit,
    read_meta,
    simulate,
)
from astro_iar.cli import main
from astro_iar.noise.leftovers import leftovers
from astro_iar.series.series import Series

pytestmark = pytest.mark.filterwarnings("ignore::astro_iar.IARWarning")

T = np.arange(1500) / 48
STAR = Table(
    {
        "process": ["sho", "iar"],
        "sigma": [3e-3, 4e-4],
        "tau": [9, 0.1],
        "noise_period": [2.3, 0],
    }
)
PATCHY = np.resize([2e-4, np.nan], len(T))
AUTO = {"process": "auto", "progress": False}


def star(seed=0):
    return simulate(T, terms=STAR, mean=1, dy=2e-4, rng=seed)


@pytest.mark.parametrize(("tau", "process"), [(0, "white"), (5, "iar")])
def test_simple_noise_gets_no_more_terms_than_it_has(rng, tau, process):
    times = np.sort(rng.uniform(0, 300, (20, 300)))
    fits = [iar_fit(t, simulate(t, tau=tau, rng=rng), **AUTO) for t in times]
    assert sum(fit.process == process for fit in fits) >= 19
    assert len(fits[0].terms) == bool(tau)


def test_the_terms_of_a_star_are_found_and_put_into_words():
    fit = iar_fit(T, star(), **AUTO)
    assert (fit.process, Flag.MISFIT in fit.flags) == ("sho+iar", False)
    for name in ("sigma", "tau"):
        assert np.all(
            np.abs(fit.terms[name].value - STAR[name]) < 3 * fit.terms[f"{name}_err"].value
        )
    assert re.search(r"1 sho .* 98% +rings at 2\.[23]\d d, and fades in", str(fit))
    assert fit.log10_p_value == iar_fit(T, star(), jitter=True).log10_p_value


@pytest.mark.parametrize(
    ("errors", "dy", "are_used"),
    [
        (2e-4, None, True),
        (2e-4, False, False),
        (np.nan, None, False),
        (PATCHY, None, False),
    ],
)
def test_a_tables_errors_are_used_if_they_are_sound(errors, dy, are_used):
    table = Table({"time": T, "flux": star(), "flux_err": errors + 0 * T})[:300]
    fit = iar_fit(table, dy=dy, **AUTO)
    assert (fit.n, "IAR_DY" in table.meta) == (300, are_used)
    assert ("error bars were not used" in str(fit)) == (errors is PATCHY)
    row = fit_many(table, dy=dy, process="auto")[0]
    assert (row["process"], row["loglike"]) == (fit.process, pytest.approx(fit.loglike))


@pytest.mark.parametrize("method", ["two-stage", "joint"])
def test_a_period_that_is_in_the_model_is_not_taken_for_noise(method):
    y = np.sin(2 * np.pi * T / 1.7) + simulate(T, tau=0.3, sigma=0.2, dy=0.1, rng=1)
    fit = iar_fit(T, y, model=HarmonicModel(n_harmonics=1), method=method, **AUTO)
    assert (fit.process, round(1 / fit.model.frequency.value, 2)) == ("iar", 1.7)


def test_a_transit_is_found_and_fitted_beside_the_terms():
    pytest.importorskip("exoplanet_core")
    planet = TransitModel(1, 3.1, 0.06, 10, 0.3, fixed={"impact": True})
    y = star(2) * planet(T)
    y[[100, 700]] += 0.01
    best = find_transits(T, y, process="auto", progress=False).candidates[0]
    assert best["period"].value == pytest.approx(3.1, rel=0.003)
    fit = iar_fit(T, y, model=planet * Const1D(1), method="joint", outliers="clip", **AUTO)
    found = fit.model.radius_ratio_0
    assert (fit.process, {100, 700} <= set(fit.outliers)) == ("sho+iar", True)
    assert abs(found.value - 0.06) < 3 * found.std < 0.006


@pytest.mark.parametrize(
    ("kinds", "spoil"),
    [
        (("band",), lambda z: z + gaussian_filter1d(z, 12)),
        (("lines",), lambda z: z + 0.3 * np.sin(9 * T)),
        (("steps",), lambda z: z + 12 * (T == 10)),
        (("jumps",), lambda z: z * np.where(np.arange(len(T)) % 30, 1, 1.9)),
        (("scatter",), lambda z: z * np.where(T < 15, 1, 1.7)),
        (("filtered",), lambda z: z - gaussian_filter1d(z, 12)),
    ],
)
def test_what_a_sum_leaves_behind_is_named(kinds, spoil):
    gapped = T + np.arange(len(T)) // 30 / 48
    z = spoil(np.random.default_rng(0).normal(size=len(T)))
    assert tuple(leftovers(Series(gapped, z), z)) == kinds


def test_what_is_left_is_placed():
    z = np.random.default_rng(0).normal(size=len(T))
    series = Series(T, z, origin=2000.0)
    stepped = z + 12 * (T == 10) - 7 * (T == 20)
    assert leftovers(series, stepped)["steps"] == pytest.approx(
        [2009.99, 2019.99], abs=0.01
    )
    (change,) = leftovers(series, z * np.where(T < 15, 1, 1.7))["scatter"]
    assert change == pytest.approx(2015, abs=0.5)
    (line,) = leftovers(series, z + 0.3 * np.sin(9 * T))["lines"]
    assert line == pytest.approx(2 * np.pi / 9, rel=0.01)


def test_parting_cures_a_scatter_that_changes():
    noise = simulate(T, tau=0.3, dy=0.1, rng=3)
    y = np.where(T < 15, noise, simulate(T, tau=0, sigma=3, rng=4))
    cured = iar_fit(T, y, groups=T < 15, per_group="noise", **AUTO)
    assert cured.groups["process"].tolist() == ["white", "iar"]
    assert iar_fit(T, y, **AUTO).flags
    assert not cured.flags & ~Flag.WHITE


def test_the_period_is_that_of_the_spots_though_a_trend_is_stronger():
    y = star() + simulate(T, tau=10, sigma=0.01, rng=1)
    fit = iar_fit(T, y, process="rotation+iar", jitter=True, progress=False)
    low, high = fit.noise_period_interval(0.95).value
    assert fit.terms["sigma"].argmax() == 1
    assert 2 < low < fit.noise_period.value < high < 2.6


def test_error_bars_that_hide_the_process_are_flagged():
    t = np.arange(45.0)
    fit = iar_fit(t, simulate(t, tau=8, dy=0.2, rng=5), 1.5, **AUTO)
    assert (fit.process, Flag.LARGE_ERRORS in fit.flags) == ("iar", True)
    assert fit.likelihood_ratio < 2 * np.log(fit.n)


def test_the_advice_cures_large_error_bars_that_auto_took_unasked():
    t = np.arange(300.0)
    flux = simulate(t, tau=8, dy=0.2, rng=5)
    table = Table({"time": t, "flux": flux, "flux_err": np.full(300, 1.5)})
    assert "dy=False" in str(iar_fit(table, **AUTO))
    assert not iar_fit(table, dy=False, **AUTO | {"jitter": True}).flags


def test_each_groups_own_terms_are_stored():
    table = Table({"time": BOTH, "flux": night_beside_space(), "site": SITES})
    fit = iar_fit(table, groups="site", **AUTO)
    stored = read_meta(table)
    assert (stored["process"], stored["tau_1[ground]"]) == ("iar, white", fit.tau)


def test_the_command_takes_a_sum(tmp_path, capsys):
    Table({"time": T, "flux": star()})[:400].write(tmp_path / "lc.csv")
    assert main(["fit", str(tmp_path / "lc.csv"), "--process", "DRW+sho", "--jitter"]) == 0
    assert "iar+sho noise" in capsys.readouterr().out


SPACE, NIGHT = np.arange(0, 4, 1 / 96), 31 + np.arange(-0.13, 0.13, 1 / 720)
BOTH, SITES = (
    np.append(SPACE, NIGHT),
    np.repeat(["space", "ground"], [len(SPACE), len(NIGHT)]),
)


def night_beside_space():
    red = simulate(NIGHT, tau=0.014, sigma=1.5e-3, dy=1e-3, rng=0)
    return 1 + np.append(simulate(SPACE, tau=0, sigma=5e-4, rng=1), red)


def test_groups_that_disagree_are_flagged_and_parted():
    y, options = night_beside_space(), {"groups": SITES, "jitter": True}
    assert Flag.GROUPS_DIFFER in iar_fit(BOTH, y, **options).flags
    parted = iar_fit(BOTH, y, per_group="noise", **options)
    assert Flag.GROUPS_DIFFER not in parted.flags
    alone = iar_fit(NIGHT, y[len(SPACE) :], jitter=True)
    assert parted.groups["tau"][0].value == pytest.approx(alone.tau.value, rel=1e-3)
    assert abs(parted.predict([31.0])[0] - alone.predict([31.0])[0]) < 1e-6
    assert iar_fit(BOTH, y, groups=SITES, **AUTO).groups["process"].tolist() == [
        "iar",
        "white",
    ]


def test_own_noise_beside_a_shared_model_has_the_likelihood_of_its_matrix():
    y = night_beside_space() + 1e-3 * np.sin(2 * np.pi * BOTH / 0.2)
    model = HarmonicModel(period=0.2, n_harmonics=1, trend=False)
    fit = iar_fit(
        BOTH, y, groups=SITES, per_group="noise", model=model, method="joint", jitter=True
    )
    matrices = [
        row["sigma"] ** 2 * np.exp(-np.abs(t - t[:, None]) / (row["tau"] or 1e-99))
        + row["jitter"] ** 2 * np.eye(len(t))
        for row, t in zip(Table(fit.groups), (NIGHT, SPACE), strict=True)
    ]
    expected = multivariate_normal(cov=block_diag(*matrices)).logpdf(
        fit.residuals.columns[1]
    )
    assert fit.loglike == pytest.approx(expected, abs=1e-7)
    assert np.isfinite(fit.log_probability(fit.log_probability.start))
    assert "tau[ground]" in fit.log_probability.names


def real_star(shared, name):
    path = shared / "stars" / "no_planet.parquet"
    rows = pytest.importorskip("pyarrow.parquet").read_table(
        path, filters=[("id", "=", name)]
    )
    return Table({key: rows[key].to_numpy() for key in ("time", "flux", "flux_err")})


@pytest.fixture(scope="module")
def spotted(shared):
    return real_star(shared, "KIC 1430163 Q7")


def test_a_transit_among_large_spots_is_not_lost_from_a_true_start(shared):
    pytest.importorskip("exoplanet_core")
    lc, held = real_star(shared, "EPIC 211874609"), {"a_over_rstar": True, "impact": True}
    planet = TransitModel(2310.6457, 8.858727, 0.031, 18, 0.3, fixed=held)
    lc["flux"] *= planet(lc["time"].value)
    options = {"model": planet * Const1D(1), "process": "sho", "jitter": True}
    at_start, fit = (iar_fit(lc, method=way, **options) for way in ("fixed", "joint"))
    assert fit.loglike > at_start.loglike - 1e-3
    assert fit.model.radius_ratio_0.value == pytest.approx(0.031, abs=0.004)


def test_a_real_star_that_one_process_misfits_is_fitted(spotted):
    assert Flag.MISFIT in iar_fit(spotted, dy=True, jitter=True).flags
    assert not iar_fit(spotted, **AUTO).flags


def test_the_advice_for_a_real_stars_steps_cures_it(shared):
    lc, options = real_star(shared, "KIC 10002792 Q2"), AUTO | {"outliers": "clip"}
    words = " ".join(str(iar_fit(lc, **options)).split())
    steps = re.search(r"np.digitize\(days, \[(.*?)\]", words)[1].split(",")
    groups = np.digitize(lc["time"], np.array(steps, float))
    assert Flag.MISFIT not in iar_fit(lc, groups=groups, **options).flags


def test_rotation_gives_a_real_stars_period_and_not_its_half(spotted):
    fit = iar_fit(spotted, dy=True, jitter=True, process="rotation+iar", progress=False)
    low, high = fit.noise_period_interval(0.95).value
    assert 3.3 < low < 3.9 < high < 4.4
