import json

import astropy.units as u
import dense
import numpy as np
import pytest
from astropy.table import Table, vstack
from scipy.special import logsumexp

from astro_iar import (
    Flag,
    IARInputError,
    IARWarning,
    fit_many,
    fit_population,
    iar_fit,
    simulate,
    survey_times,
)
from astro_iar.cli import main

QUIET = {"progress": False, "n_jobs": 1}


def light_curves(taus, seed=0):
    """Ten seasons of six points, much as Stripe 82 has."""
    rng, curves = np.random.default_rng(seed), []
    for tau in taus:
        t = np.sort(365.25 * np.arange(10).repeat(6) + rng.uniform(0, 90, 60))
        sigma = 0.012 * 10 ** rng.normal(0, 0.15) * np.sqrt(tau / 2)
        y = simulate(t, tau=tau, sigma=sigma, mean=20, dy=0.02, rng=rng)
        curves.append((t, y, np.full(60, 0.02)))
    return curves


def log_normal(median, count):
    return median * 10 ** np.random.default_rng(1).normal(0, 0.3, count)


def long_table(curves, **by_object):
    parts = []
    for k, (t, y, dy) in enumerate(curves):
        parts.append(Table({"id": [k] * 60, "mjd": 53000 + t, "mag": y, "mag_err": dy}))
        for name, values in by_object.items():
            parts[-1][name] = values[k]
    return vstack(parts)


@pytest.fixture(scope="module")
def few():
    return light_curves(log_normal(100, 40))


def test_a_tau_that_single_fits_put_far_too_low_is_recovered():
    taus = log_normal(1500, 800)
    fit = fit_population(light_curves(taus), **QUIET)
    low, high = fit.tau_interval(0.95).value
    objects = fit.objects
    assert np.median(objects["single_tau"].value) < 750
    assert 1000 < low < 1500 < high < 2300
    assert fit.scatter == pytest.approx(0.3, abs=2.5 * fit.scatter_err)
    assert fit.sigma_hat.value == pytest.approx(0.012, rel=0.05)
    holds = (objects["tau_low"].value < taus) & (taus < objects["tau_high"].value)
    assert 0.55 < holds.mean() < 0.8


def test_each_objects_tau_is_that_of_a_full_covariance_matrix(few):
    fit = fit_population(few, **QUIET)
    median, scatter = np.log(fit.tau.value), fit.scatter * np.log(10)
    t, y, dy = few[0]
    log_taus = median + scatter * np.linspace(-4, 4, 81)
    log_hats = np.log(fit.sigma_hat.value) + np.linspace(-1.5, 1.5, 41)

    def restricted(log_tau, log_hat):
        variance = np.exp(2 * log_hat + log_tau) / 2
        matrix = variance * dense.correlation(t, t, np.exp(log_tau)) + np.diag(dy**2)
        weights, solved = np.linalg.solve(matrix, np.c_[np.ones(60), y - 20]).T
        misfit = (y - 20) @ solved - solved.sum() ** 2 / weights.sum()
        return -(np.linalg.slogdet(matrix)[1] + np.log(weights.sum()) + misfit) / 2

    surface = np.array([[restricted(a, b) for b in log_hats] for a in log_taus])
    # The amplitudes were drawn with a scatter of 0.15 dex.
    surface -= ((log_hats - log_hats.mean()) / (0.15 * np.log(10))) ** 2 / 2
    weights = logsumexp(surface, axis=1) - ((log_taus - median) / scatter) ** 2 / 2
    weights = np.exp(weights - weights.max())
    shares = (np.cumsum(weights) - weights / 2) / weights.sum()
    expected = np.exp(np.interp([0.1587, 0.5, 0.8413], shares, log_taus))
    found = [fit.objects[name][0].value for name in ("tau_low", "tau", "tau_high")]
    assert found == pytest.approx(expected, rel=0.08)


def test_the_rest_frame_and_a_slope_are_recovered_from_any_form_of_them():
    rng = np.random.default_rng(2)
    z, lum = rng.uniform(0.5, 2, 300), rng.normal(46, 0.5, 300)
    curves = light_curves(log_normal(60, 300) * (1 + z) * 10 ** (0.4 * (lum - lum.mean())))
    fit = fit_population(curves, redshift=z, covariates={"lum": lum}, **QUIET)
    assert fit.tau.value == pytest.approx(60, rel=0.12)
    assert fit.slopes["lum"].value == pytest.approx(0.4, abs=2.5 * fit.slopes["lum"].error)
    assert "rest frame" in str(fit)
    table = long_table(curves, z=z, lum=lum)
    for redshift in ("z", dict(enumerate(z))):
        same = fit_population(table, redshift=redshift, covariates="lum", **QUIET)
        assert same.tau.value == pytest.approx(fit.tau.value, rel=1e-3)
        assert same.slopes["lum"] == pytest.approx(fit.slopes["lum"], rel=1e-2)


def test_values_are_matched_to_objects_that_are_out_of_order(few):
    pytest.importorskip("pandas")
    z = np.linspace(0.1, 4, 40)
    table = long_table(few, z=z)[::-1].to_pandas()
    table["id"] += 1000
    by_column = fit_population(table, redshift="z", **QUIET).objects
    by_index = fit_population(table, redshift=table.groupby("id")["z"].first(), **QUIET)
    assert by_index.objects["tau"].value == pytest.approx(by_column["tau"].value)
    with pytest.raises(IARInputError, match="order is in doubt"):
        fit_population(table, redshift=z, **QUIET)


@pytest.mark.filterwarnings("ignore::astro_iar.IARWarning")
def test_a_small_real_population_reaches_the_top_of_its_profile(shared):
    pytest.importorskip("pyarrow")
    table = Table.read(shared / "surveys" / "stripe82_quasars.parquet")
    for first in (0, 120, 240):
        ids = list(dict.fromkeys(table["id"].tolist()))[first : first + 120]
        fit = fit_population(table[np.isin(table["id"], ids)], jitter=True, **QUIET)
        low, high = fit.tau_interval().value
        falls = fit._fit.profile.curve(np.geomspace(low, high, 7))
        assert falls.max() < 0.02
        assert falls[[0, -1]] == pytest.approx(-0.5, abs=0.15)
        assert fit.scatter > 0.1


def test_random_walks_bound_tau_only_from_below():
    fit = fit_population(light_curves(np.full(100, 1e6)), **QUIET)
    assert Flag.SHORT_BASELINE in fit.flags
    assert "only from below" in str(fit)
    assert fit.tau_interval(0.95)[0] > 3000 * u.day


def test_outliers_are_warned_of_and_clipping_cures_them(few):
    spoilt = [(t, y + 1.5 * (np.arange(60) == 20), dy) for t, y, dy in few]
    with pytest.warns(IARWarning, match='outliers="clip"'):
        fit_population(spoilt, **QUIET)
    clipped = fit_population(spoilt, outliers="clip", **QUIET)
    assert clipped.tau.value == pytest.approx(
        fit_population(few, **QUIET).tau.value, rel=0.1
    )


def test_an_object_that_cannot_be_fitted_is_left_out_and_counted(few):
    broken = [*few, ([1.0, 2.0], [3.0, 4.0], [0.1, 0.1])]
    fit = fit_population(broken, redshift=[*np.zeros(40), np.nan], **QUIET)
    assert (fit.n, fit.n_failed) == (40, 1)
    assert "1 object(s) could not be fitted" in str(fit)
    assert fit.tau.value == pytest.approx(fit_population(few, **QUIET).tau.value)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"redshift": [1.0] * 39 + [np.nan]}, "redshift is missing.* for 1 "),
        ({"redshift": [1.0] * 39 + [9999]}, "not from 0 to 20, for 1 "),
        ({"covariates": [*np.linspace(45, 47, 39), -999]}, "placeholder, for 1 "),
        ({"redshift": [1.0] * 3}, "3 values, but there are 40"),
        ({"covariates": {"lum": {0: 1.0}}}, "'lum' is missing.* for 39"),
        ({"covariates": {"lum": np.ones(40)}}, "'lum' is constant"),
        ({"redshift": "z"}, "no column 'z'"),
        ({"process": "sho"}, "Gaussian IAR"),
    ],
)
def test_bad_options_are_named(few, options, words):
    with pytest.raises(IARInputError, match=words):
        fit_population(few, **options, **QUIET)


def test_too_few_objects_and_mixed_bands_or_units_are_named(few):
    with pytest.raises(IARInputError, match="Too few objects"):
        fit_population(few[:5], **QUIET)
    with pytest.raises(IARInputError, match="Choose one with band="):
        fit_population(long_table(few, band="gr" * 20), **QUIET)
    units = [u.mag, u.Jy] * 20
    mixed = [(t, y * x, dy * x) for (t, y, dy), x in zip(few, units, strict=True)]
    with pytest.raises(IARInputError, match="one unit"):
        fit_population(mixed, **QUIET)


def test_the_command_gives_the_librarys_numbers(few, tmp_path, monkeypatch, capsys):
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    z, lum = np.linspace(0.5, 2, 40), np.cos(np.arange(40))
    long_table(few, z=z, lum=lum).write("quasars.csv")
    Table({"id": range(40), "z": z, "lum": lum}).write("z.csv")
    fit = fit_population(few, redshift=z, covariates={"lum": lum}, **QUIET)
    command = ["population", "quasars.csv", "--covariates", "lum", "--json", "--overwrite"]
    for source in ([], ["--properties", "z.csv"]):
        saving = ["-o", "objects.ecsv", "--plot", "tau.png"]
        assert main([*command, "--redshift", "z", *source, *saving]) == 0
        printed = json.loads(capsys.readouterr().out)
        assert printed["tau"] == pytest.approx(fit.tau.value, rel=1e-3)
    saved = Table.read("objects.ecsv")["tau"].value
    assert np.sort(saved) == pytest.approx(np.sort(fit.objects["tau"].value), rel=1e-2)
    assert (tmp_path / "tau.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("ignore::astro_iar.IARWarning")
def test_sigma_hat_and_its_error_hold_on_short_light_curves():
    t = survey_times(60, rng=0)
    tau, sigma_hat = 3 * np.ptp(t), 0.01
    sigma = sigma_hat * np.sqrt(tau / 2)
    curves = [
        (t, simulate(t, tau=tau, sigma=sigma, dy=0.01, rng=k), 0.01) for k in range(300)
    ]
    rows = fit_many(curves, **QUIET)
    pulls = (rows["sigma_hat"].value - sigma_hat) / rows["sigma_hat_err"].value
    assert np.mean(np.abs(pulls) < 1.96) > 0.9
    assert 0.85 < pulls.std() < 1.2
    one = iar_fit(*curves[0])
    assert u.isclose(one.sigma_hat, one.sigma * np.sqrt(2 / one.tau))
    assert "fit_population" in str(one)


def test_the_quasars_of_stripe_82_are_slower_than_their_single_fits(shared):
    pytest.importorskip("pyarrow")
    path = shared / "surveys" / "stripe82_quasars.parquet"
    fit = fit_population(path, outliers="clip", jitter=True, progress=False)
    assert fit.n > 1400
    assert fit.tau > 2 * np.median(fit.objects["single_tau"])
    assert "log-normal" in str(fit)
