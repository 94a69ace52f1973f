"""No object is merged with another, split, or lost to another's fault."""

import multiprocessing
import os
import subprocess
import sys

import numpy as np
import pytest
from astropy.modeling.models import Polynomial1D
from astropy.table import Table

from astro_iar import IARInputError, fit_many, iar_fit, read_catalogue, run_survey, simulate
from astro_iar.io.writing import only_writer
from astro_iar.series import cleaning

pa = pytest.importorskip("pyarrow")
pq = pytest.importorskip("pyarrow.parquet")
pd = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("ignore::astro_iar.IARWarning")

T = 58000 + np.cumsum(np.random.default_rng(3).uniform(0.5, 4, 24))


def stars(names, **more):
    mags = [15 + simulate(T, tau=6, sigma=0.1, rng=k) for k in range(len(names))]
    ids = [name for name in names for _ in T]
    return {"id": ids, "mjd": np.tile(T, len(names)), "mag": np.concatenate(mags)} | more


@pytest.mark.parametrize(
    "names",
    [[2**60, 2**60 + 1, ""], [2**63 + 1, 2**63 + 2], ["12.1", "12.10"], ["07", "7"]],
)
@pytest.mark.parametrize("suffix", ["csv", "ecsv", "fits", "parquet"])
def test_names_keep_every_digit(tmp_path, names, suffix):
    pd.DataFrame(stars(names)).to_csv(tmp_path / "in.csv", index=False)
    run_survey(tmp_path / "in.csv", tmp_path / f"out.{suffix}")
    found = read_catalogue(tmp_path / f"out.{suffix}")
    assert list(map(str, found["id"])) == list(map(str, names))
    assert set(found["n"]) == {len(T)}


def test_one_fit_refuses_several_objects_but_not_numbered_rows():
    for table in (Table(stars("ab")), pd.DataFrame(stars("ab")).set_index("id")):
        with pytest.raises(IARInputError, match="'id' holds 2 objects"):
            iar_fit(table)
    assert iar_fit(Table(stars("a") | {"id": np.arange(len(T))})).n == len(T)


def test_ztf_names_at_one_place_are_one_star():
    place = {"ra": np.repeat([10, 10.00001, 10.01], len(T)), "dec": np.zeros(3 * len(T))}
    table = Table(stars([1, 2, 3], catflags=np.zeros(3 * len(T), int), **place))
    table.rename_column("id", "oid")
    table["mjd"] += np.repeat([0, 0.1, 0.2], len(T))
    assert fit_many(table)["oid", "n"].as_array().tolist() == [(1, 48), (3, 24)]


def test_files_that_differ_in_order_or_width_are_one_table(tmp_path):
    whole = pa.table(stars([5, 6, 7]))
    pq.write_table(whole.slice(0, 30), tmp_path / "a.parquet")
    rest = whole.slice(30).select(["mag", "mjd"])
    rest = rest.append_column("id", whole["id"].slice(30).cast("int32"))
    pq.write_table(rest, tmp_path / "b.parquet")
    np.testing.assert_array_equal(fit_many(tmp_path)["tau"], fit_many(whole)["tau"])


@pytest.mark.parametrize("fault", ["column", "page", "text"])
def test_a_bad_file_gets_a_row_and_changes_no_other(tmp_path, fault):
    for name, ids in (("a", [1, 2]), ("b", [3]), ("c", [4])):
        table = pa.table(stars(ids))
        lacking = ["mag"] if (name, fault) == ("b", "column") else []
        pq.write_table(table.drop_columns(lacking), tmp_path / f"{name}.parquet")
    bad = tmp_path / "b.parquet"
    if fault == "page":
        start = pq.read_metadata(bad).row_group(0).column(2).dictionary_page_offset
        content = bad.read_bytes()
        bad.write_bytes(content[:start] + b"\xff" * 30 + content[start + 30 :])
    elif fault == "text":
        bad.write_text("<html>busy</html>")
    found = fit_many(tmp_path)
    assert found["id"].tolist() == [1, 2, 4, -1]
    assert "b.parquet" in found["error"][-1]


def test_a_folder_above_the_dataset_names_no_object(tmp_path):
    folder = tmp_path / "id=3" / "stars"
    folder.mkdir(parents=True)
    for name in "ab":
        pq.write_table(pa.table(stars(name)).drop_columns("id"), folder / f"{name}.parquet")
    assert fit_many(folder)["id"].tolist() == ["a", "b"]


def test_light_curves_nested_in_a_struct(tmp_path):
    flat = stars([1, 2])
    lists = [flat[name].reshape(2, -1).tolist() for name in ("mjd", "mag")]
    nested = pa.StructArray.from_arrays(lists, ["mjd", "mag"])
    pq.write_table(pa.table({"id": [1, 2], "lc": nested}), tmp_path / "a.parquet")
    found = fit_many(tmp_path, "lc.mag", time="lc.mjd")
    np.testing.assert_array_equal(found["tau"], fit_many(Table(flat))["tau"])


def test_a_catalogue_holds_a_polynomial():
    table, model = Table(stars("a")), Polynomial1D(2)
    (row,) = fit_many(table, model=model)
    again = Polynomial1D(2, (row["model_domain_low"], row["model_domain_high"]))
    again.parameters = [row[f"model_c{k}"] for k in range(3)]
    np.testing.assert_allclose(again(T), iar_fit(table, model=model).model(T))


def test_a_catalogue_opens_in_an_ascii_locale(tmp_path):
    pq.write_table(pa.table(stars(["δ Cep"])), tmp_path / "a.parquet")
    run_survey(tmp_path / "a.parquet", tmp_path / "a.ecsv")
    code = "import astro_iar as a; print(ascii(str(a.read_catalogue('a.ecsv')['id'][0])))"
    locale = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    shown = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=locale)
    assert shown.strip() == rb"'\u03b4 Cep'"


def test_a_second_run_may_not_write_the_same_output(tmp_path):
    pq.write_table(pa.table(stars("a")), tmp_path / "a.parquet")
    with only_writer(tmp_path / "a.csv"), pytest.raises(IARInputError, match="Another run"):
        run_survey(tmp_path / "a.parquet", tmp_path / "a.csv")


def test_the_limit_on_points_holds_at_every_entry(monkeypatch):
    table = Table(stars("a"))
    monkeypatch.setattr(cleaning, "MAX_POINTS", 10)
    for call in (lambda: iar_fit(table), lambda: iar_fit(T, T), lambda: simulate(T, tau=1)):
        with pytest.raises(IARInputError, match="above the limit"):
            call()
    assert "above the limit" in fit_many([table])["error"][0]


def in_a_pool():
    return len(fit_many([(T, np.sin(T))] * 300, n_jobs=2, tests="ljung_box"))


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
def test_a_survey_runs_in_the_worker_of_a_pool():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(in_a_pool).get(200) == 300


@pytest.mark.skipif(os.name != "posix", reason="only there can a parent be watched")
def test_a_worker_ends_when_its_parent_is_gone():
    code = (
        "import time, astro_iar.utils.parallel as p; p.end_with_parent(-1); time.sleep(99)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 1


@pytest.mark.parametrize("in_a_file", [False, True])
def test_a_code_for_missing_is_judged_by_its_own_object(in_a_file, tmp_path):
    flux = np.array([simulate(T, tau=6, mean=level, rng=0) for level in (15, 100)])
    flux[:, 3] = 99.99
    table = Table({"id": np.repeat([1, 2], len(T)), "mjd": np.tile(T, 2)})
    table["flux"] = flux.ravel().astype(np.float32)
    table.to_pandas().to_parquet(path := tmp_path / "long.parquet")
    rows = fit_many(path if in_a_file else table)
    assert rows["n"].tolist() == [len(T) - 1, len(T)]
    assert rows["loglike"][0] == pytest.approx(iar_fit(table[: len(T)]).loglike)
