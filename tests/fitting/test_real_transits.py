"""The joint fit where white-noise least squares, or a free level, would mislead it."""

import numpy as np
import pytest
from astropy.modeling.models import Box1D, Const1D
from astropy.table import Table

from astro_iar import TransitModel, iar_fit, simulate

pytest.importorskip("exoplanet_core")
pytestmark = pytest.mark.filterwarnings("ignore::astro_iar.IARWarning")


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_spots_do_not_take_a_transit_away(seed):
    t, rng = np.arange(0, 12, 10 / 1440), np.random.default_rng(seed)
    planet = TransitModel(1, 2.7, 0.05, 9, 0.3, 0.3, 0.2, fixed={"impact": True})
    y = planet(t) * (1 + 0.015 * np.sin(2 * np.pi * t / 3.1 + 1.7 * seed))
    y += 3e-4 * rng.normal(size=len(t))
    start, staged, joint = (
        iar_fit(t, y, 3e-4, jitter=True, model=planet * Const1D(1), method=method)
        for method in ("fixed", "two-stage", "joint")
    )
    assert joint.loglike >= max(start.loglike, staged.loglike) - 1e-3
    assert joint.model.t0_0.value == pytest.approx(1, abs=0.01)


# The errors are those of the sampler in scripts/transit_errors.py.
@pytest.mark.parametrize(
    ("chosen", "error"), [(range(5), 0.00099), ([1], 0.00106), ([3], 0.00093)]
)
def test_a_level_for_each_night_leaves_the_error_a_samplers(shared, chosen, error):
    paths = sorted((shared / "nights").glob("*.dat"))
    nights = [np.loadtxt(paths[k], usecols=(0, 1, 2)) for k in chosen]
    held = {"x_0": True, "width": True}
    first, *others = (Box1D(1, night[:, 0].mean(), 1, fixed=held) for night in nights)
    planet = TransitModel(
        2454980.749, 1.58040433, 0.11, 14, 0.3, 0.3, 0.3, fixed={"impact": True}
    )
    model = planet * sum(others, first)
    fit = iar_fit(*np.vstack(nights).T, jitter=True, model=model, method="joint")
    assert fit.model.radius_ratio_0.std == pytest.approx(error, rel=0.3)


def test_slow_noise_does_not_take_the_level_away():
    t = np.arange(0, 69, 0.02043)
    orbit = 1, 2.48417, 0.104, 6.5, 0.88, 0.4, 0.25
    y = TransitModel(*orbit, exposure_time=0.02043)(t)
    y *= simulate(t, tau=120, sigma=2e-3, mean=1, dy=4e-5, rng=0)
    # With no exposure the model has the wrong shape, which is what pulls at the level.
    start = TransitModel(*orbit) * Const1D(1)
    fit = iar_fit(t, y, model=start, jitter=True, method="joint", exposure=0)
    assert fit.model.amplitude_1.value == pytest.approx(1, abs=0.01)
    assert fit.model.radius_ratio_0.value == pytest.approx(0.104, abs=0.02)


@pytest.mark.filterwarnings("ignore:No table..len")
@pytest.mark.parametrize("name", ["K2-141", "K2-3", "WASP-75", "K2-32", "HAT-P-3"])
def test_a_real_planet_gets_its_radius_ratio_from_the_light_curve_alone(shared, name):
    pytest.importorskip("pyarrow")
    stars = Table.read(shared / "stars" / "planets.parquet")
    known = Table.read(shared / "planet_periods.csv")
    (ratio,) = known["radius_ratio"][known["id"] == name]
    lc = stars[stars["id"] == name]
    model = iar_fit(lc, model="transit", jitter=True, method="joint").model
    assert model.radius_ratio_0.value == pytest.approx(ratio, rel=0.15)
    assert model.amplitude_1.value == pytest.approx(np.mean(lc["flux"]), abs=0.01)
