import csv
import os
import signal
import subprocess
import sys
import time

import astropy.units as u
import loky
import numpy as np
import pytest
from astropy.table import Table

from astro_iar import (
    IARInputError,
    __version__,
    fit_many,
    fit_population,
    read_catalogue,
    run_survey,
    simulate,
)
from astro_iar.io.writing import only_writer
from astro_iar.survey import parquet, resumable, settings, workers

pa = pytest.importorskip("pyarrow")
pq = pytest.importorskip("pyarrow.parquet")
pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("ignore::astro_iar.IARWarning")

NAMES = ["=1+1", "#7", "Ωmega", "a, b", *(f"star{k}" for k in range(60))]

# Options under which a survey fits each light curve alone, in small pieces of work.
ONE_BY_ONE = {"intervals": True, "tests": "ljung_box"}


@pytest.fixture
def rows(rng):
    t = np.cumsum(rng.uniform(0.5, 1.5, (len(NAMES), 30)), axis=1)
    mag = np.cumsum(rng.normal(size=t.shape), axis=1) / 4 + rng.normal(size=t.shape)
    mag[5] = 99.99
    return pa.table({"id": np.repeat(NAMES, 30), "mjd": t.ravel(), "mag": mag.ravel()})


def save(rows, folder, size=10**6):
    folder.mkdir()
    for k, first in enumerate(range(0, len(rows), size)):
        pq.write_table(
            rows.slice(first, size), folder / f"{k:03d}.parquet", row_group_size=41
        )
    return folder


def assert_same(a, b):
    assert a.colnames == b.colnames
    for name in a.colnames:
        np.testing.assert_array_equal(a[name], b[name], err_msg=name)


@pytest.mark.parametrize("layout", ["cut", "by time", "lists"])
def test_objects_that_span_files_are_fitted_once_and_whole(
    rows, tmp_path, monkeypatch, layout
):
    options = {"tests": "permutation", "rng": 1}
    expected = fit_many(save(rows, tmp_path / "whole"), n_jobs=1, **options)
    assert expected["id"].tolist() == NAMES
    monkeypatch.setattr(parquet, "POINTS", 50)
    monkeypatch.setattr(parquet, "_BUCKET", 300)
    if layout == "by time":
        rows = rows.take(np.arange(len(rows)).reshape(-1, 30).T.ravel())
    elif layout == "lists":
        halves = {n: rows[n].to_numpy().reshape(-1, 15).tolist() for n in ("mjd", "mag")}
        rows = pa.table({"id": np.repeat(NAMES, 2), **halves})
    assert_same(fit_many(save(rows, tmp_path / "cut", 77), **options), expected)


def test_bands_kept_in_folder_names_stay_apart(rows, tmp_path):
    pq.write_to_dataset(rows.append_column("band", [["g", "r"] * 960]), tmp_path, ["band"])
    results = fit_many(tmp_path)
    assert (results["band"].tolist(), set(results["n"])) == (["g", "r"] * 64, {0, 15})


@pytest.mark.parametrize("suffix", ["parquet", "ecsv", "csv", "fits"])
def test_a_catalogue_reads_back_whole(rows, tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(resumable, "_ROWS_AT_ONCE", 10)
    data, output = save(rows, tmp_path / "data"), tmp_path / f"out.{suffix}"
    assert run_survey(data, output, jitter=True).startswith("Fitted 63 of 64")
    stored, expected = read_catalogue(output), fit_many(data, jitter=True)
    assert_same(stored, expected)
    assert (stored["tau"].unit, stored["sigma"].unit) == (u.day, u.mag)
    assert dict(stored.meta) == dict(expected.meta)
    assert not output.with_name(f"out.{suffix}.parts").exists()
    with pytest.raises(IARInputError, match="exists"):
        run_survey(data, output)
    if suffix == "csv":
        with output.open(encoding="utf-8") as file:
            assert next(csv.DictReader(file))["id"] == "'=1+1"


def test_a_rerun_resumes_unless_something_changed(rows, tmp_path, monkeypatch):
    data, output, calls = save(rows, tmp_path / "data"), tmp_path / "out.ecsv", []
    fit_batch = workers.fit_batch

    def interrupted(batch, options):
        calls.append(batch.size)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return fit_batch(batch, options)

    monkeypatch.setattr(workers, "fit_batch", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run_survey(data, output, n_jobs=1, **ONE_BY_ONE)
    assert not output.exists()
    with pytest.raises(IARInputError, match="other settings"):
        run_survey(data, output)
    with monkeypatch.context() as later:
        for module in (settings, resumable):
            later.setattr(module, "__version__", "99.0")
        with pytest.raises(IARInputError, match=f"run of astro_iar {__version__}"):
            run_survey(data, output, **ONE_BY_ONE)
    file = next(data.iterdir())
    saved = file.stat().st_mtime_ns
    os.utime(file, ns=(saved, saved + 10**9))
    with pytest.raises(IARInputError, match="input that has changed"):
        run_survey(data, output, **ONE_BY_ONE)
    os.utime(file, ns=(saved, saved))
    run_survey(data, output, **ONE_BY_ONE)
    assert sum(calls) == 64 + calls[3]
    assert_same(read_catalogue(output), fit_many(data, **ONE_BY_ONE))


def wait_for_a_part(output, is_running):
    deadline = time.monotonic() + 200
    while not any(output.with_name(f"{output.name}.parts").glob("0*.npz")):
        assert is_running()
        assert time.monotonic() < deadline
        time.sleep(0.002)


def test_a_killed_run_loses_nothing(rows, tmp_path):
    data, output = save(rows, tmp_path / "data", 500), tmp_path / "out.parquet"
    command = [sys.executable, "-m", "astro_iar", "survey", data, "-o", output, "-j", "1"]
    command += ["--tests", "permutation"]
    with subprocess.Popen(command) as process:
        wait_for_a_part(output, lambda: process.poll() is None)
        process.kill()
    assert not output.exists()
    subprocess.run(command, check=True)
    assert_same(read_catalogue(output), fit_many(data, tests="permutation", rng=0))


def test_local_processes_give_the_rows_of_threads(rows, tmp_path, monkeypatch):
    data = save(rows, tmp_path / "data")
    expected = fit_many(data, n_jobs=1, **ONE_BY_ONE)
    monkeypatch.setattr(workers, "_WORTH_PROCESSES", 1)
    try:
        assert_same(fit_many(data, n_jobs=2, **ONE_BY_ONE), expected)
    finally:
        loky.get_reusable_executor(1).shutdown()


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_dask_cluster_gives_the_same_catalogue_though_a_worker_is_killed(rows, tmp_path):
    distributed = pytest.importorskip("distributed")
    from concurrent.futures import ThreadPoolExecutor

    from astro_iar.cli import main

    data, output = save(rows, tmp_path / "data", 500), tmp_path / "out.ecsv"
    expected = fit_many(data, tests="permutation", rng=0)
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client, ThreadPoolExecutor() as pool:
        assert_same(fit_many(data, tests="permutation", rng=0, client=client), expected)
        victim = next(iter(client.run(os.getpid).values()))
        command = ["survey", str(data), "-o", str(output), "--tests", "permutation"]
        run = pool.submit(main, [*command, "--scheduler", cluster.scheduler_address])
        wait_for_a_part(output, lambda: not run.done())
        os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
        assert run.result() == 0
    assert_same(read_catalogue(output), expected)


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_dask_cluster_gives_the_same_rows_for_sums_searches_and_populations(rng):
    distributed = pytest.importorskip("distributed")
    t = np.sort(rng.uniform(0, 100, (12, 150)), axis=1)
    stars = [(x, np.sin(x) + simulate(x, tau=5, sigma=0.3, rng=rng)) for x in t]
    cluster = distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client:
        for options in ({"process": "auto"}, {"model": "harmonic"}):
            alone = fit_many(stars[:3], n_jobs=1, **options)
            assert not any(alone["error"])
            assert_same(fit_many(stars[:3], client=client, **options), alone)
        assert_same(
            fit_population(stars, client=client).objects,
            fit_population(stars, n_jobs=1).objects,
        )


@pytest.mark.parametrize(
    ("options", "count", "has_processes"),
    [
        ({"process": "auto"}, 12, True),
        ({"model": "harmonic"}, 120, True),
        ({"model": "harmonic"}, 12, False),
        ({"process": "sho"}, 12, False),
    ],
)
def test_a_few_slow_fits_are_worth_processes(options, count, has_processes, monkeypatch):
    asked = []
    monkeypatch.setattr(loky, "get_reusable_executor", lambda *a, **k: asked.append(a))
    fit_many([([1.0, 2.0], [3.0, 4.0])] * count, n_jobs=2, **options)
    assert bool(asked) == has_processes


def test_only_the_rows_of_a_hats_collection_are_read(tmp_path):
    t = np.arange(30.0)
    star = Table({"id": np.ones(30, int), "mjd": 59000 + t, "mag": 9 + np.cos(t)})
    for kind in ("object", "margin"):
        partition = tmp_path / kind / "dataset" / "Norder=0" / "Dir=0"
        partition.mkdir(parents=True)
        star.write(partition / "Npix=4.parquet")
        (tmp_path / kind / "hats.properties").write_text(f"dataproduct_type={kind}\n")
        star[:9].write(tmp_path / kind / "anything_else.parquet")
    rows = fit_many(tmp_path)
    assert (rows["n"].tolist(), rows["n_dropped"].tolist()) == ([30], [0])


def test_a_ztf_release_may_be_partitioned_by_object(tmp_path):
    t = np.arange(30.0)
    for oid in (7, 8):
        (tmp_path / f"oid={oid}").mkdir()
        place = {"ra": np.full(30, 10.0 * oid), "dec": 0 * t, "catflags": 0 * t}
        Table({"mjd": 59000 + t, "mag": 9 + np.cos(t)} | place).write(
            tmp_path / f"oid={oid}" / "part.parquet"
        )
    assert fit_many(tmp_path)["n"].tolist() == [30, 30]


def test_the_refusal_of_a_second_run_names_the_lock(tmp_path):
    output = tmp_path / "out.ecsv"
    with only_writer(output), pytest.raises(IARInputError, match=r"\.out\.ecsv\.lock"):
        run_survey(tmp_path, output)
