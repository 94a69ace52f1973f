import astropy.units as u
import numpy as np
import pytest
from astropy.modeling.models import Const1D
from astropy.table import QTable

from astro_iar import IARInputError, TransitModel, iar_fit, load_sample, simulate
from astro_iar.plotting.statistics import binned_autocorrelation

plt = pytest.importorskip("matplotlib.pyplot")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_a_periodic_star_is_folded_with_bright_at_the_top():
    fit = load_sample("dscut").iar_fit(
        model="harmonic", tests=["permutation", "wrong_period", "ljung_box"], rng=0
    )
    axes = fit.plot()
    axes[0].figure.canvas.draw()
    assert len(axes) == 5
    assert axes[0].get_xlabel().startswith("phase at a period of 0.06717")
    assert (axes[0].get_ylabel(), axes[0].yaxis_inverted()) == ("magnitude (mag)", True)
    for test in fit.tests.values():
        ax = plt.subplots()[1]
        assert test.plot(ax) is ax
        ax.figure.canvas.draw()
        assert ax.has_data()


@pytest.mark.filterwarnings("ignore::astro_iar.IARWarning")
@pytest.mark.parametrize("n", [6, 60, 20_000])
@pytest.mark.parametrize("options", [{}, {"dy": 5}, {"distribution": "gamma"}])
def test_any_fit_draws_and_users_text_stays_text(rng, n, options):
    t = np.cumsum(rng.exponential(1, n))
    table = QTable({"time": t, r"$\bad$": simulate(t, tau=2, mean=9, rng=rng) * u.Jy})
    axes = iar_fit(table, **options).plot()
    axes[0].figure.canvas.draw()
    assert axes[0].get_ylabel() == r"$\bad$ (Jy)"
    assert not axes[0].yaxis_inverted()


def test_panels_go_on_the_users_axes():
    fit, ax = load_sample("agn").iar_fit(), plt.subplots()[1]
    assert fit.plot(ax, panels="profile") is ax
    assert ax.lines[0].get_ydata().max() == pytest.approx(0, abs=0.02)
    with pytest.raises(IARInputError, match="5 panels need 5 Axes"):
        fit.plot(ax)


def test_binned_statistics_follow_a_known_process(rng):
    t = np.cumsum(rng.exponential(1, 40_000))
    y = simulate(t, tau=5, rng=rng)
    lags, (correlations,) = binned_autocorrelation(t, y[None], 50)
    np.testing.assert_allclose(correlations, np.exp(-lags / 5), atol=0.08)


def test_the_few_close_pairs_that_decide_a_fit_are_drawn():
    fit = load_sample("dmcep").iar_fit(model="harmonic")
    residuals = fit.residuals
    lags, (correlations,) = binned_autocorrelation(
        residuals.time.jd, residuals["mag"].value[None], 100
    )
    assert lags[0] < fit.tau.value
    assert correlations[0] > 0.3


def test_the_profile_of_white_noise_shows_where_it_falls():
    # Alternating values rule out any tau but one far below the cadence.
    fit = iar_fit(np.arange(3000.0), np.resize([1.0, -1.0], 3000))
    curve = fit.plot(panels="profile").lines[0].get_ydata()
    assert curve[0] > -0.1
    assert curve[-1] < -5


def outside_band(ax):
    (x, y), band = ax.lines[1].get_data(), ax.collections[0].get_paths()[0].vertices
    ends = [band[band[:, 0] == place, 1] for place in x]
    return np.mean(
        [not min(e) <= value <= max(e) for e, value in zip(ends, y, strict=True)]
    )


@pytest.mark.parametrize("panel", ["autocorrelation", "scatter"])
def test_the_bands_hold_a_right_fit_and_not_a_wrong_one(rng, panel):
    # On so short a span the fitted mean absorbs much of the noise.
    t, ax = np.sort(rng.uniform(0, 8, 150)), plt.subplots()[1]

    def outside(y):
        ax.clear()
        return outside_band(iar_fit(t, y).plot(ax, panels=panel))

    assert np.mean([outside(simulate(t, tau=1, rng=rng)) for _ in range(12)]) < 0.08
    assert outside(np.sin(2 * np.pi * t / 0.6)) > 0.1


def test_long_gaps_shrink_and_have_no_model(rng):
    t = np.add.outer([0, 30, 400], np.linspace(0, 0.3, 50)).ravel()
    y = simulate(t, tau=0.05, rng=rng)
    y[70] += 30
    ax = iar_fit(t, y, outliers="clip").plot(panels="data")
    places = ax.xaxis.get_transform().transform(t)
    assert np.diff(places).max() < 0.1 * np.ptp(places)
    clipped, model = ax.lines[-2:]
    assert t[70] in clipped.get_xdata()
    x, curve = model.get_data()
    assert np.abs(np.subtract.outer(x[np.isfinite(curve)], t)).min(axis=1).max() < 0.02


def test_a_folded_transit_is_zoomed_and_binned(rng):
    pytest.importorskip("exoplanet_core")
    t, planet = np.arange(0, 20, 0.005), TransitModel(1, 3, 0.1, 12, 0.3)
    y = 500 * planet(t) + rng.normal(size=len(t))
    ax = iar_fit(t, y, model=planet * Const1D(500), method="fixed").plot(panels="data")
    assert max(np.abs(ax.get_xlim())) < 4
    (binned,) = (line for line in ax.lines if line.get_label() == "binned")
    x, flux = binned.get_data()
    np.testing.assert_allclose(flux, planet(1 + x / 24), atol=0.003)


@pytest.mark.filterwarnings("ignore::astro_iar.IARWarning")
@pytest.mark.parametrize("groups", [None, np.arange(4000) // 2000])
def test_slow_noise_does_not_hide_a_folded_transit(rng, groups):
    pytest.importorskip("exoplanet_core")
    t, planet = np.arange(0, 20, 0.005), TransitModel(1, 3, 0.03, 12, 0.3)
    noise = simulate(t, tau=20, sigma=3, dy=0.15, rng=rng)
    noise[2016] += 5
    options = {"method": "fixed", "outliers": "clip", "groups": groups}
    fit = iar_fit(t, 500 * planet(t) + noise, 0.15, model=planet * Const1D(500), **options)
    ax = fit.plot(panels="data")
    (binned,) = (line for line in ax.lines if line.get_label() == "binned")
    x, flux = binned.get_data()
    assert ax.get_title("left") == "Data less red noise, and model"
    # The white noise leaves 1e-4 in a bin, and the red noise would leave 1e-3.
    assert np.sqrt(np.mean((flux - planet(1 + x / 24)) ** 2)) < 1.5e-4
    assert np.ptp(ax.get_ylim()) < 0.005
