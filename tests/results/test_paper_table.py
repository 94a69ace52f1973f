"""A transit's errors, its table and its figures."""

import io
import json
import re

import numpy as np
import pytest
from astropy.modeling.models import Const1D
from astropy.table import Table
from scipy import stats

from astro_iar import Flag, IARInputError, TransitModel, iar_fit, simulate
from astro_iar.cli import main

pytest.importorskip("exoplanet_core")
pytestmark = pytest.mark.filterwarnings("ignore::astro_iar.IARWarning")
TIMES = np.add.outer(1 + 2.9 * np.arange(5), np.linspace(-0.15, 0.15, 150)).ravel()


def planet(impact=0.6, **options):
    return TransitModel(1, 2.9, 0.11, 9.8, impact, 0.4, 0.25, **options)


def flux(model, seed=0):
    return model(TIMES) * simulate(TIMES, tau=0.05, sigma=2e-4, mean=1, dy=5e-4, rng=seed)


def fitted(y, start, **options):
    return iar_fit(TIMES, y, 5e-4, model=start * Const1D(1), method="joint", **options)


def rows_of(table):
    return {row["name"]: row for row in table}


@pytest.fixture(scope="module")
def sampled():
    pytest.importorskip("emcee")
    fit = fitted(flux(planet()), planet())
    return fit, fit.sample(2000, rng=0, progress=False)


def test_the_fits_table_agrees_with_that_of_its_draws(sampled):
    fit, draws = sampled
    own, drawn = fit.table(), fit.table(draws)
    assert own.colnames == ["name", "value", "low", "high", "unit"]
    assert own["name"].tolist() == drawn["name"].tolist() == draws.colnames
    assert own["unit"].tolist() == drawn["unit"].tolist()
    errors = (drawn["high"] - drawn["low"]) / 2
    assert np.all(np.abs(own["value"] - drawn["value"]) < 0.7 * errors)
    ratios = dict(zip(own["name"], (own["high"] - own["low"]) / 2 / errors, strict=True))
    # The noise's posterior has a long tail, which a profile's interval does not weigh.
    assert 0.3 < ratios.pop("tau") < ratios.pop("sigma") < 1
    assert list(ratios.values()) == pytest.approx([1] * len(ratios), abs=0.25)
    own.write(text := io.StringIO(), format="ascii.latex")
    assert "stellar_density_0" in text.getvalue()
    with pytest.raises(IARInputError, match=r"fit\.sample"):
        fit.table(4000)


def test_the_error_of_sigma_in_white_noise_is_the_textbooks(rng):
    row = rows_of(iar_fit(np.arange(300.0), rng.normal(size=300)).table())["sigma"]
    assert (row["high"] - row["low"]) / 2 == pytest.approx(600**-0.5, rel=0.15)


def test_a_free_eccentricity_leaves_the_duration_as_well_known():
    y, priors = flux(planet()), {"eccentricity": stats.beta(0.867, 3.03)}
    fits = fitted(y, planet()), fitted(y, planet(), priors=priors)
    held, free = (rows_of(fit.table())["duration_0"] for fit in fits)
    assert free["high"] - free["low"] == pytest.approx(held["high"] - held["low"], rel=0.4)


def test_each_draw_has_the_duration_density_and_inclination_of_its_orbit(sampled):
    row = sampled[1][7]
    k, a, b = (row[f"{name}_0"] for name in ("radius_ratio", "a_over_rstar", "impact"))
    inclination = np.arccos(b / a)
    # Winn (2010), equations 14 and 30.
    duration = (
        2.9 / np.pi * np.arcsin(np.sqrt((1 + k) ** 2 - b**2) / a / np.sin(inclination))
    )
    assert row["inclination_0"].to_value("rad") == pytest.approx(inclination)
    assert row["duration_0"].to_value("d") == pytest.approx(duration)
    assert row["stellar_density_0"].value == pytest.approx(
        0.018916 * a**3 / 2.9**2, rel=1e-4
    )


def test_the_corner_plot_shows_what_was_fitted_or_named(sampled):
    pytest.importorskip("corner")
    fit, draws = sampled
    labels = [
        ax.get_xlabel() for ax in fit.plot_posterior(draws, ["impact_0", "duration_0"]).axes
    ]
    assert labels[-2:] == ["impact_0", "duration_0 (h)"]
    with pytest.raises(IARInputError, match="Choose from 't0_0'"):
        fit.plot_posterior(draws, ["depth"])


def test_an_impact_at_zero_gets_the_limit_of_its_profile():
    y = flux(planet(0.0))
    fit = fitted(y, planet(0.3))
    impact = fit.model.impact_0
    assert impact.value < 0.01
    limit = impact.value + 1.96 * impact.std
    assert f"< {limit:.2f}" in str(fit)
    assert Flag.UNCONSTRAINED not in fit.flags
    assert rows_of(fit.table())["impact_0"]["low"] == 0
    held = fitted(y, planet(limit, fixed={"impact": True}))
    assert 2 * (fit.loglike - held.loglike) == pytest.approx(1.96**2, rel=0.35)


@pytest.mark.parametrize("seed", range(3))
def test_a_circle_is_not_taken_for_an_eccentric_orbit(seed):
    free = {"eccentricity": False, "omega": False, "a_over_rstar": True}
    fit = fitted(flux(planet(), seed), planet(eccentricity=0.1, omega=60, fixed=free))
    assert fit.model.eccentricity_0.value < 0.01 < fit.model.eccentricity_0.std < 0.5
    assert "significantly better than a circle" in " ".join(str(fit).split())


def test_an_eccentric_orbit_is_found_from_the_far_side_of_a_circle():
    truth, start = planet(0.3, eccentricity=0.4, omega=270), planet(0.3)
    priors = {"stellar_density": stats.norm(truth.stellar_density.value, 0.05)}
    priors |= {"eccentricity": stats.uniform(0, 0.45), "omega": stats.uniform(0, 360)}
    model = fitted(flux(truth), start, priors=priors).model
    assert model.eccentricity_0.value == pytest.approx(0.4, abs=0.051)
    assert model.omega_0.value == pytest.approx(270, abs=35)


def test_draws_of_a_free_orbit_are_flat_where_the_data_say_nothing():
    pytest.importorskip("emcee")
    held = dict.fromkeys(("t0", "radius_ratio", "a_over_rstar", "impact"), True)
    faint = TransitModel(1, 2.9, 1e-4, 9, fixed=held)
    priors = {"eccentricity": stats.uniform(0, 0.8), "omega": stats.uniform(-180, 360)}
    draws = fitted(flux(faint), faint, priors=priors).sample(2000, rng=0, progress=False)
    for name, prior in priors.items():
        assert stats.kstest(draws[f"{name}_0"], prior.cdf).statistic < 0.06


def test_an_error_that_its_profile_belies_is_widened():
    grazing = TransitModel(1, 2.9, 0.04, 9.8, 0.9, 0.4, 0.25)
    y = flux(grazing, 5)
    fit = fitted(y, grazing)
    ratio = fit.model.radius_ratio_0
    assert ratio.std > 0.005, "the curvature gives 0.002"
    grazing.radius_ratio, grazing.radius_ratio.fixed = ratio.value + 2 * ratio.std, True
    assert 2 * (fit.loglike - fitted(y, grazing).loglike) == pytest.approx(4, abs=1.5)
    assert "was widened" in " ".join(str(fit).split())


def test_transit_times_are_drawn_as_observed_less_calculated():
    pytest.importorskip("matplotlib")
    cycle, late = np.arange(5).repeat(150), np.array([0, 4, 0, -4, 0]) / 1440
    y = flux(lambda t: planet()(t - late[cycle]))
    fit = fitted(y, planet(), groups=cycle, per_group=["t0", "radius_ratio"])
    times, depths = (ax.lines[0].get_xydata().T for ax in fit.plot()[-2:])
    np.testing.assert_allclose(times, [np.arange(5), 1440 * late], atol=1)
    np.testing.assert_allclose(depths[1], 100 * fit.groups["radius_ratio"] ** 2)
    assert "O - C" in fit.plot(panels="groups").get_ylabel()


def test_the_command_samples_and_writes_the_table(tmp_path, capsys):
    pytest.importorskip("emcee")
    star, table, draws = (
        tmp_path / name for name in ("star.csv", "table.tex", "draws.ecsv")
    )
    Table({"bjd": 2459000 + TIMES, "flux": flux(planet())}).write(star)
    words = f"fit {star} --jitter --transit 2.9 2459001 --method joint --exposure 2min"
    words += (
        f" --priors stellar_density=2.1,0.02 --sample 300 --table {table} --draws {draws}"
    )
    assert main([*words.split(), "--json"]) == 0
    rows = rows_of(json.loads(capsys.readouterr().out)["table"])
    assert rows["stellar_density_0"]["value"] == pytest.approx(2.1, abs=0.01)
    assert rows["impact_0"]["value"] == np.median(Table.read(draws)["impact_0"])
    assert re.search(r"radius\\_ratio\\_0 & \$0\.1\d+\^\{\+0\.000\d+\}", table.read_text())


def test_the_command_compares_processes(tmp_path, capsys):
    t = np.arange(200.0)
    y = simulate(t, tau=30, noise_period=12, process="sho", rng=0)
    Table({"mjd": 58000 + t, "flux": y}).write(star := tmp_path / "star.csv")
    assert main(["fit", "--compare", "matern32", str(star)]) == 0
    assert "matern32 has the lowest BIC" in capsys.readouterr().out
