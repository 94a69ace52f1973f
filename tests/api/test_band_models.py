"""Bands that are turned over, microlensed, or given a process or a model."""

import dense
import numpy as np
import pytest
from astropy.modeling.models import Exponential1D, Linear1D, Polynomial1D
from astropy.table import Table

from astro_iar import Flag, IARInputError, fit_bands, read_light_curve, simulate

TIMES = np.sort(np.random.default_rng(0).uniform(0, 1000, (2, 120)))


def pair(lag=0.0, scale=0.5, extra=0.0, **process):
    rng = np.random.default_rng(1)
    shifted = (TIMES - [[0], [lag]]).ravel()
    a, b = simulate(shifted, rng=rng, **{"tau": 20} | process).reshape(2, -1)
    a, b = rng.normal([10 + a, 3 + scale * b + extra], 0.1)
    return {"a": (TIMES[0], a, 0.1), "b": (TIMES[1], b, 0.1)}


@pytest.mark.filterwarnings("ignore::astro_iar.IARWarning")
@pytest.mark.parametrize("seed", range(4))
def test_microlensing_does_not_drag_the_lag(seed):
    rng = np.random.default_rng(seed)
    t = np.sort(365.25 * rng.integers(8, size=400) + rng.uniform(0, 240, 400))
    a, b = simulate(np.append(t, t - 20), tau=2000, sigma=0.08, rng=rng).reshape(2, -1)
    a, b = rng.normal([a, b + 0.04 * np.sin(2 * np.pi * t / 3000 + seed)], 0.006)
    fit = fit_bands({"A": (t, a, 0.006), "B": (t, b, 0.006)}, lags=(-200, 200))
    assert fit.bands["lag"][1].value == pytest.approx(20, abs=5)


@pytest.mark.filterwarnings("ignore::astro_iar.IARWarning")
@pytest.mark.parametrize(
    ("lens", "reference", "published"),
    [
        ("HS2209", "A", [(-20, 5)]),
        ("PG1115", "A", [(8.3, 1.6), (-9.9, 1.1)]),
        ("RXJ", "B", [(0.7, 1.4), (-0.4, 2.0), (91.4, 1.5)]),
    ],
)
def test_lenses_get_their_published_delays(shared, lens, reference, published):
    lc = read_light_curve(next((shared / "quasars").glob(f"{lens}*")))
    reach = 60 if lens == "PG1115" else 200
    fit = fit_bands(lc, dy=True, reference=reference, lags=(-reach, reach))
    delays, errors = np.transpose(published)
    assert np.all(np.abs(fit.bands["lag"][1:].value - delays) < 2 * errors)


@pytest.mark.parametrize("lags", [None, (-40, 40)])
def test_a_band_that_moves_against_the_reference_fits_as_its_mirror_image(lags):
    data = pair(lag=12 if lags else 0)
    t, y, dy = data["b"]
    upright, turned = (fit_bands(data | {"b": (t, s * y, dy)}, lags=lags) for s in (1, -1))
    assert turned.loglike == pytest.approx(upright.loglike, abs=0.01)
    assert turned.tau.value == pytest.approx(upright.tau.value, rel=0.01)
    assert turned.bands["sigma"][1] > 0
    assert turned.predict(t, "b")[0] == pytest.approx(-upright.predict(t, "b")[0], abs=0.01)
    assert "turned over" in str(turned)


def test_a_magnitude_beside_a_flux_is_not_white_noise():
    (s, a, _), (t, b, _) = pair().values()
    v = Table({"mjd": 59000 + s, "mag": 17 - 0.1 * a, "mag_err": [0.01] * 120})
    line = Table({"mjd": 59000 + t, "flux": 10 * b, "flux_err": [1.0] * 120})
    assert 10 < fit_bands({"V": v, "line": line}, dy=True).tau.value < 40


def test_a_trend_is_the_generalised_least_squares_of_the_full_matrix():
    data = pair(extra=0.01 * TIMES[1])
    fit = fit_bands(data, model={"b": Linear1D()}, jitter=False)
    t, y = TIMES.ravel(), np.append(data["a"][1], data["b"][1])
    is_b = np.repeat([0.0, 1.0], 120)
    sigmas = np.repeat(np.asarray(fit.bands["sigma"], float), 120)
    matrix = np.outer(sigmas, sigmas) * dense.correlation(t, t, fit.tau.value)
    matrix += 0.01 * np.eye(240)
    design = np.c_[1 - is_b, is_b, is_b * t]
    weighted = np.linalg.solve(matrix, design)
    covariance = np.linalg.inv(design.T @ weighted)
    _, level, slope = covariance @ weighted.T @ y
    model, error = fit.models["b"], covariance[2, 2] ** 0.5
    assert model.slope.value == pytest.approx(slope, abs=0.05 * error)
    assert model.slope.std == pytest.approx(error, rel=0.05)
    assert float(fit.bands["mean"][1]) + model(0.0) == pytest.approx(level, abs=0.01)


def test_a_curved_model_and_a_lag_are_recovered_together():
    data = pair(lag=12, extra=5 * np.exp(-TIMES[1] / 300))
    models = {"a": Polynomial1D(1), "b": Exponential1D(1, -700)}
    fit = fit_bands(data, model=models, lags=(-40, 40))
    decay = fit.models["b"].tau
    assert decay.value == pytest.approx(-300, abs=3 * decay.std)
    assert decay.std < 40
    assert fit.bands["lag"][1].value == pytest.approx(12, abs=1.5)


def test_a_model_that_does_nothing_is_refused():
    with pytest.raises(IARInputError, match="do not constrain the model"):
        fit_bands(pair(), model=Exponential1D(0, -700, fixed={"amplitude": True}))


@pytest.mark.parametrize("process", ["sho", "iar+sho", "auto"])
def test_bands_share_an_oscillator(process):
    data = pair(process="sho", tau=60, noise_period=37)
    fit = fit_bands(data, process=process)
    assert fit.terms["noise_period"].min().value == pytest.approx(37, rel=0.1)
    assert fit.loglike > fit_bands(data).loglike + 30
    assert Flag.MISFIT not in fit.flags


def test_the_draws_agree_with_the_fits_intervals():
    pytest.importorskip("emcee")
    fit = fit_bands(pair(extra=0.01 * TIMES[1]), model={"b": Linear1D()}, jitter=False)
    draws, slope = fit.sample(600, rng=0, progress=False), fit.models["b"].slope
    ends = np.quantile(draws["tau"].value, [0.1587, 0.8413])
    assert ends == pytest.approx(fit.tau_interval().value, rel=0.2)
    assert np.mean(draws["slope[b]"]) == pytest.approx(slope.value, abs=slope.std / 3)
    assert np.std(draws["slope[b]"]) == pytest.approx(slope.std, rel=0.2)


def test_the_draws_of_a_lag_hold_the_truth():
    pytest.importorskip("emcee")
    fit = fit_bands(pair(lag=12), lags=(-40, 40), jitter=False)
    lags = fit.sample(100, rng=0, progress=False)["lag[b]"].value
    low, high = np.quantile(lags, [0.005, 0.995])
    assert 9 < low < 12 < high < 15


def test_the_legend_has_the_lags_own_sign():
    pytest.importorskip("matplotlib")
    fit = fit_bands(pair(lag=-12), lags=(-40, 40))
    labels = fit.plot()[0].get_legend_handles_labels()[1]
    assert any(f"{fit.bands['lag'][1].value:.3g}" in label for label in labels), labels
