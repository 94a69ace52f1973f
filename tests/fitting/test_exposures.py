"""A model is averaged over each point's exposure, wherever that is stated."""

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.modeling.models import Const1D, Gaussian1D
from astropy.table import Table, vstack
from scipy.special import erf

from astro_iar import (
    Flag,
    HarmonicModel,
    IARInputError,
    IARWarning,
    TransitModel,
    fit_many,
    iar_fit,
    read_light_curve,
    simulate,
)

pytest.importorskip("exoplanet_core")
HALF_HOUR, JOINT = 0.02043, {"jitter": True, "method": "joint"}
pytestmark = pytest.mark.filterwarnings("ignore::astro_iar.IARWarning")


def planet(**options):
    return TransitModel(1, 3.1234, 0.1, 12, 0.3, 0.4, 0.25, **options)


def observed(start=0, days=60, cadence=HALF_HOUR, **meta):
    t = start + np.arange(0, days, cadence)
    noise = simulate(t, tau=0.3, sigma=2e-4, mean=1, dy=1.5e-4, rng=start)
    flux = planet(exposure_time=cadence, n_subsamples=101)(t) * noise
    return Table({"time": t, "flux": flux}, meta=meta)


def fitted(data, **options):
    return iar_fit(data, model=planet() * Const1D(1), **JOINT, **options)


def assert_right(fit):
    distance, ratio = fit.model.a_over_rstar_0, fit.model.radius_ratio_0
    assert distance.value == pytest.approx(12, abs=min(3 * distance.std, 0.8))
    assert ratio.value == pytest.approx(0.1, abs=3 * ratio.std)
    assert Flag.LONG_EXPOSURES not in fit.flags


@pytest.mark.parametrize(
    ("meta", "exposure"),
    [
        ({"TIMEDEL": HALF_HOUR}, None),
        ({"timedel": 86400 * HALF_HOUR, "TIMEUNIT": "s"}, None),
        ({"EXPTIME": 86400 * HALF_HOUR}, None),
        ({"TIMEDEL": 1e-3}, HALF_HOUR),
        ({}, 1440 * HALF_HOUR * u.min),
        ({}, np.full(2937, HALF_HOUR)),
        ({}, "exptime"),
        ({}, "cadence"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_each_way_to_state_an_exposure_gives_the_fit_of_the_models_own(meta, exposure):
    lc = observed(**meta)[::-1]
    lc["exptime"] = 86400 * HALF_HOUR
    own = iar_fit(lc, model=planet(exposure_time=HALF_HOUR) * Const1D(1), **JOINT)
    fit = fitted(lc, exposure=exposure)
    assert_right(fit)
    assert fit.loglike == pytest.approx(own.loglike, abs=1e-3)
    left = np.sort(lc, order="time")["flux"] - fit.model(np.sort(lc["time"]))
    np.testing.assert_allclose(left, fit.residuals["flux"], atol=1e-9)


def test_an_unknown_exposure_is_flagged_with_a_cure_that_works():
    with pytest.warns(IARWarning, match='29.4 min.*exposure="cadence"'):
        blurred = fitted(observed())
    assert blurred.model.a_over_rstar_0.value < 10
    assert_right(fitted(observed(), exposure="cadence"))
    assert Flag.LONG_EXPOSURES not in fitted(observed(), exposure=0).flags


def test_instants_on_a_slow_cadence_are_not_flagged():
    lc = observed()
    lc["flux"] *= planet()(lc["time"]) / planet(exposure_time=HALF_HOUR)(lc["time"])
    assert_right(fitted(lc))


def test_each_light_curve_has_the_exposure_of_its_header_or_of_a_dict():
    slow, quick = observed(0, 27, TIMEDEL=HALF_HOUR), observed(27, 7, 1 / 720)
    fit = fitted({"slow": slow, "quick": quick}, exposure={"quick": 2 * u.min})
    assert_right(fit)
    assert "exposures of 2 min to 29.4 min" in " ".join(str(fit).split())
    left = slow["flux"] - fit.evaluate(slow["time"])
    np.testing.assert_allclose(left, fit.residuals["flux"][: len(slow)], atol=1e-9)


def test_a_stitched_header_is_not_believed_where_exposures_would_overlap():
    lc = vstack([observed(0, 27), observed(27, 7, 1 / 720)])
    lc.meta["TIMEDEL"] = HALF_HOUR
    assert_right(fitted(lc))
    lc.meta["TIMEDEL"] = 1 / 720
    assert Flag.LONG_EXPOSURES in fitted(lc).flags


def test_a_fitted_model_does_not_carry_its_exposure_to_quicker_data():
    model, quick = fitted(observed(TIMEDEL=HALF_HOUR)).model, observed(27, 7, 1 / 720)
    assert model[0].exposure_time == HALF_HOUR
    assert_right(iar_fit(quick, model=model, **JOINT))


def test_exposures_that_overlap_are_flagged():
    fit = fitted(observed(27, 7, 1 / 720), exposure=HALF_HOUR)
    assert Flag.LONG_EXPOSURES in fit.flags
    assert "exposures are longer than" in " ".join(str(fit).split())


def test_any_model_is_averaged(rng):
    t, width = np.arange(0, 20.0), 0.6
    edges = erf((t - 10.2 + np.array([[-0.5], [0.5]])) / (width * 2**0.5))
    y = 1 - 0.5 * width * (np.pi / 2) ** 0.5 * np.diff(edges, axis=0)[0]
    lc = Table({"time": t, "flux": rng.normal(y, 1e-4)}, meta={"TIMEDEL": 1.0})
    model = iar_fit(lc, model=Const1D(1) - Gaussian1D(0.4, 10, 1)).model
    assert model.stddev_1.value == pytest.approx(width, rel=3e-3)


def test_a_harmonic_is_averaged_only_if_that_is_asked_for(rng):
    t = np.arange(0, 30, 0.1)
    y = rng.normal(np.sinc(0.1 / 0.37) * np.sin(2 * np.pi * t / 0.37), 1e-3)
    lc = Table({"time": t, "flux": y}, meta={"TIMEDEL": 0.1})
    model = HarmonicModel(period=0.37, n_harmonics=1)
    seen, true = (iar_fit(lc, model=model, exposure=e).model for e in (None, 0.1))
    assert abs(seen.phasors[0, 0]) == pytest.approx(np.sinc(0.1 / 0.37), abs=1e-3)
    assert abs(true.phasors[0, 0]) == pytest.approx(1, abs=2e-3)


def test_a_files_header_reaches_a_fit_and_a_survey(tmp_path):
    hdu = fits.BinTableHDU(observed())
    hdu.header.update(BJDREFI=2454833, TIMEUNIT="d", TIMEDEL=HALF_HOUR)
    hdu.writeto(path := tmp_path / "star.fits")
    model = planet() * Const1D(1)
    model.t0_0 = 2454834
    assert_right(fit := iar_fit(read_light_curve(path), model=model, **JOINT))
    (row,) = fit_many([path], model=model, progress=False, n_jobs=1, **JOINT)
    assert row["loglike"] == pytest.approx(fit.loglike, abs=1e-3)


@pytest.mark.parametrize(
    ("exposure", "words"),
    [
        (-0.01, "negative"),
        (np.linspace(-1, 1, 2937), "negative"),
        (30, "longer than the period.*give it a unit"),
        (1800, "longer than the data"),
        (3 * u.m, "converts to d"),
        ([0.01, 0.02], "has length 2"),
        ("nothing", "nothing"),
        ({"TESS": 0.01}, "no groups"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_bad_exposure_is_refused(exposure, words):
    with pytest.raises(IARInputError, match=words):
        fitted(observed(), exposure=exposure)
