"""Each release's names and flags are still there, and what it stored keeps opening."""

import json
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from released_interface import interface

from astro_iar import HarmonicModel, fit_many, read_catalogue, read_meta
from astro_iar.cli import main
from astro_iar.cli.arguments import spelled_out

RELEASED = Path(__file__).parent / "released"
VERSIONS = "0.1.0", "0.2.0"


def recorded(version, name):
    return json.loads((RELEASED / version / f"{name}.json").read_text())


def stored_files(prefix):
    return [
        (version, name)
        for version in VERSIONS
        for name in recorded(version, "stored")
        if name.startswith(prefix)
    ]


def path_of(*parts):
    if parts[-1].endswith(".parquet"):
        pytest.importorskip("pyarrow")
        pytest.importorskip("pandas")
    return RELEASED.joinpath(*parts)


def leaves(tree, path=()):
    """Flatten nested dicts, so that what is new can be told from what has changed."""
    flat = {path: None if isinstance(tree, dict) else tree}
    for key, branch in tree.items() if isinstance(tree, dict) else ():
        flat |= leaves(branch, (*path, key))
    return flat


@pytest.mark.parametrize("version", VERSIONS)
def test_released_names_signatures_and_flags_are_all_there(version):
    then, now = leaves(recorded(version, "interface")), leaves(interface())
    assert {path: now.get(path, "gone") for path in then} == then


@pytest.mark.parametrize("command", ["astro-iar fit", "astro-iar survey"])
def test_released_abbreviations_of_flags_mean_the_same(command):
    def meanings(start, flags):
        return [start] if start in flags else [f for f in flags if f.startswith(start)]

    then, now = recorded(VERSIONS[-1], "interface")[command], interface()[command]
    for flag in then:
        for start in (flag[:end] for end in range(3, len(flag))):
            if meanings(start, then) == [flag]:
                assert meanings(spelled_out(start), now) == [flag]


def assert_reads_as_recorded(value, record, name):
    """A record spells a Quantity as [numbers, unit], and NaN and infinity as text."""
    if isinstance(value, u.Quantity):
        value, unit, (record, recorded_unit) = value.value, value.unit, record
        assert str(unit) == recorded_unit, name
    value = np.asarray(value)
    if value.dtype.kind == "f":
        np.testing.assert_allclose(value, np.array(record, float), 1e-12, err_msg=name)
    else:
        assert (value.astype(str) if value.dtype.kind == "S" else value).tolist() == record


@pytest.mark.parametrize(("version", "name"), stored_files("light_curve"))
def test_stored_metadata_opens_whole(version, name):
    native = {"astropy_native": True} if name.endswith(".fits") else {}
    fit = read_meta(Table.read(path_of(version, name), **native))
    for key, record in recorded(version, "stored")[name].items():
        assert_reads_as_recorded(fit[key], record, key)


@pytest.mark.parametrize(("version", "name"), stored_files("catalogue"))
def test_stored_catalogues_open_whole(version, name):
    table = read_catalogue(path_of(version, name))
    for column, record in recorded(version, "stored")[name].items():
        assert_reads_as_recorded(table[column], record, column)


def settings_in(catalogue):
    return json.loads(catalogue.meta["IAR_OPTS"]) | {"astro_iar": "any version"}


@pytest.mark.filterwarnings("ignore::astro_iar.IARWarning")
@pytest.mark.parametrize("version", VERSIONS)
def test_a_survey_repeats_the_released_catalogue(version):
    then = read_catalogue(path_of(version, "catalogue.ecsv"))
    now = fit_many(
        path_of("stars.parquet"),
        dy=True,
        by="id",
        model=HarmonicModel(period=3, n_harmonics=1),
        tests="ljung_box",
        intervals=True,
    )
    assert set(then.colnames) <= set(now.colnames)
    assert settings_in(then).items() <= settings_in(now).items()
    assert now["id"].tolist() == then["id"].tolist()
    for name in ("n", "tau", "sigma", "loglike"):
        assert u.allclose(now[name], then[name], rtol=2e-3, equal_nan=True), name


def test_the_released_flags_give_the_released_settings(tmp_path):
    # The words are those of the release.
    words = (
        "--dy --jitter --zero-mean --outliers 4 --time-unit h --by id --period 3 "
        "--harmonics 1 --method joint --tests permutation --seed 7 --quality none --jobs 1"
    )
    star, output = tmp_path / "star.csv", tmp_path / "catalogue.ecsv"
    table = Table.read(path_of("star.csv"))[:20]
    table["id"] = "A1"
    table.write(star)
    assert main(["survey", str(star), "-o", str(output), *words.split()]) == 0
    settings = settings_in(read_catalogue(output))
    assert settings.pop("model")["n_harmonics"] == 1
    assert json.dumps(settings) == (
        '{"method": "joint", "distribution": "gaussian", "nu": null, "jitter": true, '
        '"fit_mean": false, "time_unit": "h", "process": "iar", "outliers": 4.0, '
        '"per_group": [], "noise_periods": null, "time": null, "y": null, "dy": true, '
        '"band_column": null, "quality": false, "times_in": null, "time_zero": null, '
        '"by": ["id"], "band": null, "tests": ["permutation"], "rng": 7, "period": null, '
        '"intervals": false, "groups": null, "regressors": {}, "all_bands": null, '
        '"astro_iar": "any version"}'
    )
