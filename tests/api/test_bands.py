import json
import warnings

import astropy.units as u
import dense
import numpy as np
import pytest
from astropy.table import QTable, Table, vstack
from scipy.optimize import minimize

from astro_iar import (
    Flag,
    IARInputError,
    IARWarning,
    fit_bands,
    fit_many,
    iar_fit,
    load_sample,
    read_light_curve,
    read_meta,
    simulate,
)
from astro_iar.cli import main

SCALES, LEVELS = (1.0, 0.5, 30.0), (15.0, -3.0, 800.0)


def bands(lags=(0, 0, 0), own=0.0, n=60, seed=0):
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(0, 600, (len(lags), n)))
    shared = simulate((t - np.c_[list(lags)]).ravel(), tau=20, rng=rng).reshape(t.shape)
    found = {}
    for k, name in enumerate("gri"[: len(lags)]):
        alone = simulate(t[k], tau=20, sigma=own**0.5, dy=0.15, rng=rng)
        y = LEVELS[k] + SCALES[k] * ((1 - own) ** 0.5 * shared[k] + alone)
        found[name] = t[k], y, np.full(n, 0.1 * SCALES[k])
    return found


def long_table(data):
    names = "mjd", "flux", "flux_err", "band"
    parts = ((t + 58000, y, dy, [b] * len(t)) for b, (t, y, dy) in data.items())
    return vstack([Table(part, names=names) for part in parts])


def kernel(a, b, tau, rho, sigmas, lags):
    """The covariance between two sets of times and bands."""
    (s, i), (t, k) = a, b
    ties = np.where(np.equal.outer(i, k), 1, rho) * np.outer(sigmas[i], sigmas[k])
    return ties * dense.correlation(s - lags[i], t - lags[k], tau)


@pytest.mark.parametrize("correlation", [1.0, None, 0.4, -0.3])
@pytest.mark.parametrize("lags", [None, (-30, 30)])
@pytest.mark.filterwarnings("ignore::astro_iar.IARWarning")
def test_likelihood_and_prediction_match_the_full_matrix(correlation, lags):
    data = bands((0, 9, -14) if lags else (0, 0, 0), own=0.1)
    fit = fit_bands(data, correlation=correlation, lags=lags)
    t, y, dy = map(np.concatenate, zip(*data.values(), strict=True))
    band = np.repeat(range(3), 60)
    mean, sigma, jitter, lag = (
        np.array(fit.bands[name]) for name in ("mean", "sigma", "jitter", "lag")
    )
    p = fit.tau.value, fit.correlation, sigma, lag
    matrix = kernel((t, band), (t, band), *p) + np.diag(dy**2 + jitter[band] ** 2)
    assert fit.loglike == pytest.approx(dense.loglike(y - mean[band], matrix), abs=1e-8)

    new = np.append(np.linspace(700, -50, 40), t[:3])
    for k, name in enumerate(data):
        cross = kernel((new, np.full(len(new), k)), (t, band), *p)
        weights = np.linalg.solve(matrix, cross.T).T
        std = np.sqrt(sigma[k] ** 2 - np.sum(weights * cross, axis=1))
        expected = mean[k] + weights @ (y - mean[band]), std
        np.testing.assert_allclose(fit.predict(new, name), expected, atol=1e-8 * sigma[k])


def test_the_maximum_is_that_of_the_full_matrix():
    data = bands((0, 0), own=0.2)
    t, y, dy = map(np.concatenate, zip(*data.values(), strict=True))
    band = np.repeat(range(2), 60)

    def cost(x):
        p = np.exp(x[0]), np.tanh(x[1]), np.exp(x[2:4]), np.zeros(2)
        matrix = kernel((t, band), (t, band), *p) + np.diag(dy**2 + x[4:6][band] ** 2)
        return -dense.loglike(y - x[6:][band], matrix)

    best = minimize(cost, [3, 1, 0, -0.7, 0.1, 0.05, *LEVELS[:2]])
    fit = fit_bands(data, correlation=None)
    assert fit.loglike == pytest.approx(-best.fun, abs=1e-3)
    low, high = fit.correlation_interval(0.95)
    assert low < np.tanh(best.x[1]) < high < 1


def test_one_band_is_the_ordinary_fit():
    data = bands((0,))
    ours, plain = fit_bands(data), iar_fit(*data["g"], jitter=True)
    assert (ours.tau, ours.loglike, ours.flags) == (plain.tau, plain.loglike, plain.flags)
    np.testing.assert_allclose(ours.tau_interval(), plain.tau_interval())
    np.testing.assert_allclose(ours.predict([5.0, 700], "g"), plain.predict([5.0, 700]))


def test_lags_are_found_and_count_from_the_reference():
    data = bands((0, 12, -25), n=150)
    for reference, truth in ((None, [0, 12, -25]), ("r", [0, -12, -37])):
        table = fit_bands(data, lags=(-60, 60) * u.day, reference=reference).bands
        np.testing.assert_allclose(table["lag"].value, truth, atol=1)
        assert np.all(
            (table["lag_low"].value <= truth) & (table["lag_high"].value >= truth)
        )


def test_a_lag_outside_the_range_or_without_a_tie_is_doubted():
    with pytest.warns(IARWarning, match="edge of the range"):
        fit_bands(bands((0, 12), n=150), lags=(-20, 9))
    unrelated = bands((0, 0), own=1.0)
    with pytest.warns(IARWarning, match="In band r"):
        assert (
            Flag.RIVAL_LAG in fit_bands(unrelated, lags=(-99, 99), correlation=None).flags
        )


def test_bands_that_vary_by_themselves_are_said_to():
    assert "correlation=None" in str(fit_bands(bands(own=0.3, n=150)))
    assert "correlation=None" not in str(fit_bands(bands(n=150)))


def test_the_lensed_quasar(shared):
    lc = read_light_curve(shared / "quasars/J1001_Rathna2013.rdb")
    fit = fit_bands(lc, dy=True, lags=(-300, 300))
    assert fit.bands["band"].tolist() == ["A", "B"]
    assert fit.bands["lag"][1].value == pytest.approx(119, abs=3)
    assert Flag.RIVAL_LAG not in fit.flags


def test_outliers_are_flagged_and_clipped():
    table = long_table(bands(n=100))
    clean = fit_bands(table, dy=True)
    table["flux"][[20, 150]] += [9, -5]
    with pytest.warns(IARWarning) as caught:
        fit_bands(table, dy=True, jitter=False)
    assert any('outliers="clip"' in str(one.message) for one in caught)
    fit = fit_bands(table, dy=True, outliers="clip")
    assert fit.outliers.tolist() == [20, 150]
    assert fit.tau.value == pytest.approx(clean.tau.value, rel=0.05)


def test_each_band_keeps_its_unit_and_a_thin_one_is_named():
    data, units = bands(), (u.mag, u.Jy, u.ct)
    plain = fit_bands(data)
    given = {
        b: (t, y * unit, dy * unit)
        for (b, (t, y, dy)), unit in zip(data.items(), units, strict=True)
    }
    fit = fit_bands(given | {"<z>": ([1.0, 2], [3.0, 4], [1.0, 1])})
    assert fit.tau == plain.tau
    assert fit.bands["unit"].tolist() == ["mag", "Jy", "ct"]
    assert fit.predict([3.0], "r")[0].unit == u.Jy
    assert "'<z>' (2)" in str(fit)
    assert "<z>" not in fit._repr_html_()


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
def test_stored_results_come_back(tmp_path, suffix):
    table = long_table(bands((0, 12)))
    fit = fit_bands(table, dy=True, lags=(-40, 40), correlation=None)
    table.write(tmp_path / f"a.{suffix}")
    stored = read_meta(Table.read(tmp_path / f"a.{suffix}"))
    assert stored["correlation"] == pytest.approx(fit.correlation)
    assert "jitter" not in stored
    for name in ("mean", "sigma", "lag", "lag_high"):
        assert u.isclose(stored[f"{name}[r]"], fit.bands[name][1])


def test_a_survey_has_a_row_for_each_object_and_band():
    stars = [long_table(bands((0, 12), seed=seed)) for seed in (0, 1)]
    for k, star in enumerate(stars):
        star["id"] = k
    rows = fit_many(vstack(stars), dy=True, all_bands=True, lags=(-40, 40))
    assert list(rows.iterrows("id", "band")) == [(0, "g"), (0, "r"), (1, "g"), (1, "r")]
    alone = fit_bands(stars[1], dy=True, lags=(-40, 40))
    for name in ("sigma", "lag", "lag_low"):
        np.testing.assert_allclose(rows[name][2:], alone.bands[name], rtol=1e-4)


def test_the_command_fits_bands_that_lie_side_by_side(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    t = np.sort(np.random.default_rng(0).uniform(0, 600, 150))
    a, b = simulate(np.append(t, t - 12), tau=30, dy=0.1, rng=1).reshape(2, -1)
    names = "mjd", "mag_A", "magerr_A", "mag_B", "magerr_B"
    QTable([t + 58000, a, 0 * t + 0.1, b, 0 * t + 0.1], names=names).write(
        tmp_path / "a.csv"
    )
    words = ["--dy", "--all-bands", "--lags", "-40", "40", "--json", "--plot"]
    assert main(["fit", str(tmp_path / "a.csv"), *words, str(tmp_path / "a.png")]) == 0
    assert json.loads(capsys.readouterr().out)["bands"][1]["lag"] == pytest.approx(
        12, abs=1
    )
    assert (tmp_path / "a.png").stat().st_size > 10_000


def test_the_nova_is_its_two_halves():
    assert len(load_sample("cvnova")) == len(load_sample("cvnovag")) + len(
        load_sample("cvnovar")
    )


def test_white_noise_has_no_tau(rng):
    data = {b: (np.sort(rng.uniform(0, 99, 80)), rng.normal(size=80)) for b in "gr"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", IARWarning)
        fit = fit_bands(data)
    assert fit.tau_interval(0.95)[0] == 0


@pytest.mark.parametrize(
    ("count", "options", "words"),
    [
        (2, {"reference": "z"}, "Choose one of 'g', 'r'"),
        (1, {"lags": (-5, 5)}, "Leave lags out"),
        (2, {"lags": (-900, 5)}, "Narrow lags"),
        (2, {"lags": (5, -5)}, "the lower first"),
        (2, {"correlation": 2}, "at most 1"),
        (3, {"correlation": -0.9}, "Raise it"),
    ],
)
def test_mistakes_name_their_cure(count, options, words):
    with pytest.raises(IARInputError, match=words):
        fit_bands(bands([0] * count), **options)


def test_a_gross_outlier_in_any_band_is_flagged():
    data = bands((0, 0), n=150)
    data["r"][1][100] = 1000
    with pytest.warns(IARWarning, match='outliers="clip"'):
        fit_bands(data)
    sigma = fit_bands(data, outliers="clip").bands["sigma"][1].value
    assert sigma == pytest.approx(0.5, rel=0.3)


def test_bands_that_move_against_each_other_keep_their_lag():
    data = bands((0, 12), n=150)
    data["r"][1][:] *= -1
    fit = fit_bands(data, lags=(-60, 60), correlation=None)
    assert (fit.correlation, fit.bands["lag"][1].value) == pytest.approx((-1, 12), rel=0.05)


def test_bands_on_different_zeros_of_time_are_refused():
    data = bands((0, 0))
    data["r"][0][:] += 2400000.5
    with pytest.raises(IARInputError, match="zeros"):
        fit_bands(data)
