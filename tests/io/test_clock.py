"""The zero, the scale and the place of a file's times, and of several that are joined."""

import subprocess
import sys

import numpy as np
import pytest
from astropy.io import fits
from astropy.modeling.models import Const1D, Linear1D
from astropy.table import QTable, Table
from astropy.time import Time

from astro_iar import (
    IARInputError,
    IARWarning,
    TransitModel,
    fit_bands,
    iar_fit,
    read_light_curve,
    simulate,
)

N = 60
DAYS = 0.37 * np.arange(N) ** 1.3
FLUX = simulate(DAYS, tau=3, mean=100, rng=1)


def fits_file(tmp_path, columns, **keywords):
    hdu = fits.table_to_hdu(Table(columns | {"RATE": FLUX}))
    hdu.header.update(keywords)
    hdu.writeto(tmp_path / "lc.fits")
    return tmp_path / "lc.fits"


@pytest.mark.parametrize("scale", ["tdb", "tai", "tcb", "utc"])
def test_a_saved_time_keeps_its_scale(tmp_path, scale):
    time = Time(2459000 + DAYS, format="jd", scale=scale)
    QTable({"time": time, "flux": FLUX}).write(tmp_path / "lc.fits")
    read = read_light_curve(tmp_path / "lc.fits").time
    assert (read.scale, np.abs((read - time).sec).max() < 1e-4) == (scale, True)


def test_a_columns_own_keywords_outrank_the_tables(tmp_path):
    cards = {"MJDREF": 5e4, "TIMESYS": "UTC", "TCTYP1": "TT(TAI)", "TCUNI1": "h"}
    time = read_light_curve(fits_file(tmp_path, {"TIME": 24 * DAYS}, **cards)).time
    assert time.scale == "tt"
    np.testing.assert_allclose(time.mjd, 5e4 + DAYS, atol=1e-8, rtol=0)


@pytest.mark.parametrize(
    ("columns", "cards", "first"),
    [
        ({"TIME": 86400 * DAYS}, {"MJDREF": 55000.0}, 55000),
        ({"TIME": 86400 * (DAYS + 900)}, {"MJDREFI": 55000, "MJDREFF": 0.0}, 55900),
        ({"TIME": 55000 + DAYS}, {"MJDREF": 0.0}, 55000),
        ({"TIME": 55000 + DAYS}, {"MJDREF": 51910.0, "TIMEUNIT": "d"}, 55000),
        ({"TIME_MIN": DAYS, "TIME": 86400 * DAYS, "TIME_MAX": DAYS}, {"MJDREF": 5e4}, 5e4),
        ({"TIME": 2455000.5 + DAYS}, {"JDREF": 0.0}, 55000),
        ({"TIME": DAYS}, {"BJDREFI": 2455000, "BJDREFF": 0.5}, 55000),
        ({"TIME": 86400 * DAYS}, {"MJDREF": 5e4, "TIMEDEL": 864, "TIMEPIXR": 0}, 50000.005),
        ({"TIME": 86400 * DAYS}, {"MJDREF": 5e4, "TIMEDEL": 864, "TIMEPIXR": 0.5}, 5e4),
        ({"MJD": 5e4 + DAYS}, {"TIMEUNIT": "s", "TIMEDEL": 864, "TIMEPIXR": 1}, 49999.995),
        (
            {"TIME": 86400 * DAYS, "TIMEDEL": np.full(N, 1728.0)},
            {"MJDREF": 5e4, "TIMEDEL": 1, "TIMEPIXR": 0},
            50000.01,
        ),
        (
            {"TIME": 86400 * DAYS, "BARYTIME": 86400 * DAYS + 432},
            {"MJDREF": 5e4},
            50000.005,
        ),
    ],
)
def test_a_header_places_the_middle_of_each_bin(tmp_path, columns, cards, first):
    time = read_light_curve(fits_file(tmp_path, columns, **cards)).time
    np.testing.assert_allclose(time.mjd, first + DAYS, atol=1e-8, rtol=0)


def test_steps_that_could_be_seconds_or_days_are_not_guessed(tmp_path):
    with pytest.raises(IARInputError, match='times_in="d"'):
        read_light_curve(fits_file(tmp_path, {"TIME": DAYS / 50}, MJDREF=55000.0))


@pytest.mark.parametrize(
    ("local", "barycentric"),
    [("mjd", "BJD_TIME"), ("HJD", "BJD-TDB"), ("time", "bjd"), ("JD_UTC", "BJDTDB")],
)
def test_barycentric_time_outranks_the_rest(tmp_path, local, barycentric):
    true = 2459000.5 + DAYS + 0.005 * np.cos(DAYS / 58)
    start = 59000 if local == "mjd" else 2459000.5
    Table({local: start + DAYS, barycentric: true, "flux": FLUX}).write(tmp_path / "a.csv")
    lc = read_light_curve(tmp_path / "a.csv")
    assert (lc.meta["COL_T"], lc.time.scale) == (barycentric, "tdb")


def test_a_bare_time_that_is_barycentric_itself_stays(tmp_path):
    Table({"time": DAYS, "bjd": 2457000 + DAYS, "flux": FLUX}).write(tmp_path / "a.csv")
    assert read_light_curve(tmp_path / "a.csv").meta["COL_T"] == "time"


@pytest.mark.parametrize("suffix", ["ecsv", "parquet"])
@pytest.mark.parametrize(("form", "zero"), [("btjd", 2457000), ("bkjd", 2454833)])
def test_what_lightkurve_saved_opens_without_it(lk, tmp_path, suffix, form, zero):
    path = tmp_path / f"lc.{suffix}"
    lk.LightCurve(time=Time(900.25 + DAYS, format=form), flux=FLUX).write(path)
    code = (
        "import sys, astro_iar; time = astro_iar.read_light_curve(sys.argv[1]).time;"
        "print(time[0].jd, time.scale, 'lightkurve' in sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, path], capture_output=True, text=True
    )
    assert done.stdout.split() == [str(zero + 900.25), "tdb", "False"], done.stderr


def test_flags_that_binning_has_averaged_reject_nothing(tmp_path):
    columns = {"time": DAYS, "sap_flux": FLUX, "sap_quality": np.arange(N) % 3 * 128 / 7}
    Table(columns).write(tmp_path / "binned.csv")
    assert len(read_light_curve(tmp_path / "binned.csv")) == N


T = np.arange(0, 0.3, 1 / 720)


def transit(zero):
    pytest.importorskip("exoplanet_core")
    return TransitModel(zero + 0.15, 3, 0.12, 8, 0.3) * Const1D(1)


def nights(**starts):
    return [
        Table(
            {
                name: start + T,
                "flux": simulate(T, tau=0.01, sigma=2e-4, mean=1, rng=k) * transit(0)(T),
            }
        )
        for k, (name, start) in enumerate(starts.items())
    ]


@pytest.mark.parametrize(
    "second",
    [{"jd": 2459003.5}, {"JD-2450000": 9003.5}, {"mjd_tai": 59003 + 37 / 86400}],
)
@pytest.mark.filterwarnings("ignore::astro_iar.IARWarning")
def test_nights_go_onto_the_zero_and_scale_of_the_first(second):
    fit = iar_fit(nights(mjd=59000, **second), model=transit(59000), method="fixed")
    alike = iar_fit(nights(mjd=59000, MJD=59003), model=transit(59000), method="fixed")
    assert fit.loglike == pytest.approx(alike.loglike, abs=1e-3)


def test_bands_go_onto_one_zero_too():
    g, r = Table({"mjd": 59000 + DAYS, "flux": FLUX}), Table({"flux": FLUX[::-1]})
    r["jd"] = 2459000.6 + DAYS
    alike = Table({"mjd": 59000.1 + DAYS, "flux": r["flux"]})
    fits = [fit_bands({"g": g, "r": other}) for other in (r, alike)]
    assert fits[0].loglike == pytest.approx(fits[1].loglike, abs=1e-4)


@pytest.mark.filterwarnings("ignore::astro_iar.IARWarning")
def test_unknown_zeros_are_refused_where_they_matter(tmp_path):
    tables = nights(time=9000, jd=2459003)
    for k, table in enumerate(tables):
        table.write(tmp_path / f"{k}.csv")
    for curves in (tables, [read_light_curve(tmp_path / f"{k}.csv") for k in (0, 1)]):
        assert iar_fit(curves).n == 2 * len(T)
        with pytest.raises(IARInputError, match="different zeros"):
            iar_fit(curves, model=Linear1D())


def test_mixing_barycentric_and_local_times_is_said():
    tables = nights(mjd=59000, bjd=2459003.5)
    with pytest.warns(IARWarning, match="8 minutes"):
        fit = iar_fit(tables, model=transit(59000), method="fixed")
    assert "barycentric" in str(fit)


def test_a_shortened_julian_date_is_not_joined_half_a_day_off(tmp_path):
    for k, table in enumerate(nights(bjd=2459000, BJD=59003)):
        table.write(tmp_path / f"{k}.csv")
    with pytest.raises(IARInputError, match="no known zero"):
        iar_fit(list(map(read_light_curve, tmp_path.iterdir())), model=Linear1D())
