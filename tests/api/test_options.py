"""The table of options: signatures follow it, and an option is honoured or refused."""

import inspect
import json
import re
from functools import partial

import numpy as np
import pytest
from astropy.table import Table

import astro_iar
from astro_iar import IARInputError, IARPeriodogram, fit_many, read_catalogue, simulate
from astro_iar.fitting.band_options import BandOptions
from astro_iar.fitting.option_table import OPTIONS
from astro_iar.fitting.options import Options

pytestmark = pytest.mark.filterwarnings("ignore::astro_iar.IARWarning")

T = np.arange(0, 12, 0.02)
FLUX = simulate(T, tau=0.2, sigma=1e-3, mean=1, dy=5e-4, rng=0) - 4e-3 * (T % 2.5 < 0.1)
ENTRIES = sorted({entry for option in OPTIONS.values() for entry in option.takers})
# What each entry point that takes **options needs before them.
DATA = {
    "IARFitter": (),
    "IARPeriodogram": (T, FLUX),
    "column_types": (),
    "compare_processes": (T, FLUX),
    "find_transits": (T, FLUX),
    "fit_arrays": (T, FLUX),
    "fit_many": ([(T, FLUX)],),
    "run_survey": ("absent", "absent.ecsv"),
}


def call(entry, **options):
    return getattr(astro_iar, entry)(*DATA[entry], **options)


def parameters(entry):
    return inspect.signature(getattr(astro_iar, entry)).parameters


def taken_by(entry):
    return {name for name, option in OPTIONS.items() if option.is_taken_by(entry)}


@pytest.mark.parametrize("entry", ENTRIES)
def test_a_signature_has_the_tables_options_and_defaults(entry):
    defaults = {
        name: p.default for name, p in parameters(entry).items() if p.default is not p.empty
    }
    assert set(defaults) <= taken_by(entry)
    assert defaults == {name: OPTIONS[name].default_at(entry) for name in defaults}
    assert ("options" in parameters(entry)) == (entry in DATA)
    if entry not in DATA:
        assert set(defaults) == taken_by(entry)
    assert [
        name for name in defaults if name not in getattr(astro_iar, entry).__doc__
    ] == []


def test_the_estimator_reads_only_options_of_the_table():
    read = {re.sub("(model|noise)_priors", "priors", name) for name in Options._fields}
    assert read <= taken_by("iar_fit")
    assert set(BandOptions._fields) <= taken_by("fit_bands")


@pytest.mark.parametrize("entry", DATA)
def test_an_unknown_option_is_named_beside_the_known_ones(entry):
    with pytest.raises(
        IARInputError, match=r"no option 'jiter'\. Choose from .*'time_unit'"
    ):
        call(entry, jiter=True)


@pytest.mark.parametrize("entry", DATA)
def test_every_option_that_is_not_taken_is_refused_by_name(entry):
    for name in OPTIONS.keys() - taken_by(entry):
        with pytest.raises(IARInputError, match=name) as refusal:
            call(entry, **{name: "anything"})
        assert ". " in str(refusal.value), "a refusal gives the cause, and then the cure"


@pytest.mark.parametrize("entry", DATA)
@pytest.mark.parametrize("nonsense", ["nonsense", -2.5, [object()]], ids=type)
def test_every_checked_option_refuses_nonsense_by_name(entry, nonsense):
    # Any text may be a name, and only the data can show that it is not.
    names = (
        {"by", "per_group", "regressors", "exposure"}
        if isinstance(nonsense, str)
        else set()
    )
    for name in taken_by(entry) - names:
        if OPTIONS[name].check:
            with pytest.raises(IARInputError, match=name.removesuffix("s")):
                call(entry, **{name: nonsense})


@pytest.mark.parametrize(
    ("entry", "options", "words"),
    [
        ("find_transits", {"noise_periods": (1, 2), "process": "iar"}, "Choose one"),
        ("find_transits", {"attach": True}, "not of find_transits"),
        ("IARFitter", {"method": "two-stage"}, "always fits jointly"),
        ("IARFitter", {"dy": True}, "when you call the fitter"),
        ("compare_processes", {"process": "iar"}, "needs a rival"),
        ("compare_processes", {"tests": "ljung_box"}, "Give tests to iar_fit"),
        ("compare_processes", {"attach": True}, "Leave attach out"),
        ("fit_arrays", {"times_in": "s"}, "give the times a unit"),
        ("fit_arrays", {"period": "column"}, "period as a number"),
        ("fit_many", {"times_in": "s"}, "these are in memory"),
        ("fit_many", {"quality": True}, "Leave quality out"),
        ("fit_many", {"period": {0: "soon"}}, "The period of 0"),
        ("fit_many", {"jitter": 0.1}, "Give True or False"),
        ("fit_many", {"correlation": 1}, "needs all_bands=True"),
        ("fit_many", {"all_bands": True, "process": "sho"}, "Leave process out"),
        ("fit_many", {"all_bands": True, "groups": "night"}, "Leave groups out"),
        ("fit_many", {"all_bands": True, "band": 0}, "fits every band"),
        ("fit_many", {"all_bands": True, "period": 3}, "no periodic model"),
        ("fit_many", {"all_bands": True, "jitter": False}, "need white noise"),
    ],
)
def test_what_would_be_ignored_is_refused(entry, options, words):
    with pytest.raises(IARInputError, match=words):
        call(entry, **options)


@pytest.mark.parametrize(
    ("entry", "options", "result"),
    [
        ("find_transits", {"jitter": True, "outliers": "clip"}, str),
        ("IARPeriodogram", {"distribution": "gaussian", "nu": None}, str),
        ("column_types", {"attach": False, "per_group": [], "band": None}, dict),
        ("fit_arrays", {"all_bands": False, "quality": False, "jitter": 0}, str),
    ],
)
def test_an_option_may_ask_for_what_is_done_anyway(entry, options, result):
    assert result(call(entry, **options)) == result(call(entry))


def test_a_periodograms_methods_refuse_unknown_options():
    periodogram = IARPeriodogram(T, FLUX)
    bootstrap = partial(periodogram.false_alarm_probability, 0.1, "bootstrap")
    for method in (
        periodogram.autopower,
        periodogram.plot,
        lambda **k: bootstrap(method_kwds=k),
    ):
        with pytest.raises(IARInputError, match="no option 'threads'"):
            method(threads=2)


def test_a_survey_on_disk_shuffles_alike_each_time(tmp_path):
    Table({"time": T[:50], "flux": FLUX[:50]}).write(tmp_path / "star.ecsv")
    output = tmp_path / "catalogue.ecsv"
    astro_iar.run_survey(tmp_path / "star.ecsv", output, tests="permutation")
    assert json.loads(read_catalogue(output).meta["IAR_OPTS"])["rng"] == 0


def test_a_survey_of_files_honours_the_unit_of_their_times(tmp_path):
    Table({"time": T, "flux": FLUX}).write(path := tmp_path / "star.csv")
    days, hours = (fit_many([path], times_in=unit)["tau"][0].value for unit in "dh")
    assert days == pytest.approx(24 * hours, rel=1e-4)
