import gc
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core import event

import astro_iar
from astro_iar.kernels.compiler import IS_QUICK, kernel


def run(code, folder=None, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | environment,
        cwd=folder,
        capture_output=True,
        text=True,
    )
    return (done.stdout + done.stderr).strip()


def test_kernels_run_where_no_cache_can_be_written():
    # With no locator left, numba finds nowhere to write, as in a read-only install.
    output = run(
        "from numba.core import caching; caching.CacheImpl._locator_classes = [];"
        "import numpy as np; from astro_iar.kernels.checks import is_clean;"
        "print(is_clean(np.arange(3.), np.arange(3.)), is_clean.stats.cache_path)"
    )
    assert output.split() == ["True", "None"]


def test_a_change_to_a_helper_alone_compiles_its_callers_again(tmp_path):
    package = tmp_path / "astro_iar"
    source = Path(astro_iar.__file__).parent
    shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
    code = (
        "import numpy as np; from astro_iar.kernels.likelihoods import gaussian;"
        "error = gaussian.log_phi_error;"
        "print(error(np.arange(33.), 1.), len(error.stats.cache_hits))"
    )
    (first, _), again = run(code, tmp_path).split(), run(code, tmp_path).split()
    assert again == [first, "1"]
    helpers = package / "kernels/vectors/elementary.py"
    helpers.write_text(helpers.read_text().replace("DECAYED = 50.0", "DECAYED = 1.0"))
    changed, hits = run(code, tmp_path).split()
    assert (float(changed) < 0.6 * float(first), hits) == (True, "0")


def test_an_unknown_numba_compiles_in_its_own_way_to_the_same_result(tmp_path):
    code = (
        "import numpy as np; from astro_iar.kernels import compiler;"
        "from astro_iar.kernels.likelihoods.gaussian import fit;"
        "t = np.arange(50.) ** 1.2; y = np.sin(t / 9) + np.cos(t * t);"
        "print(compiler.IS_QUICK, *fit(t, y, True, False)[0])"
    )
    newer = "import numba; numba.version_info = numba.version_info._replace(short=(9, 0));"
    is_quick, *own = run(newer + code, NUMBA_CACHE_DIR=str(tmp_path)).split()
    assert (is_quick, len(own)) == ("False", 8)
    assert [*map(float, own)] == pytest.approx([*map(float, run(code).split()[1:])], 1e-7)


@pytest.mark.skipif(not IS_QUICK, reason="this numba loads in its own way")
def test_a_fit_that_was_compiled_before_does_not_start_the_compiler():
    code = (
        "import sys, astro_iar; print(astro_iar.load_sample('wasp6').iar_fit().tau,"
        "'numba.np.arraymath' in sys.modules)"
    )
    tau = astro_iar.load_sample("wasp6").iar_fit().tau
    assert run(code) == f"{tau} False"


def test_running_without_the_compiler_is_refused_with_the_reason():
    last = run("import astro_iar", NUMBA_DISABLE_JIT="1").splitlines()[-1]
    assert last.startswith("ImportError: astro_iar cannot run with NUMBA_DISABLE_JIT")


def test_numba_still_compiles_through_the_private_method_that_is_wrapped():
    collecting = []

    class Watcher(event.Listener):
        def on_start(self, _):
            collecting.append(gc.isenabled())

        on_end = on_start

    # A function with no file is never cached.
    with event.install_listener("numba:compile", Watcher()):
        assert kernel(eval("lambda x: x + 1"))(1) == 2
    assert (set(collecting), gc.isenabled()) == ({False}, True)
