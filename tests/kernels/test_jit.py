import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import astro_iar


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
        "import numpy as np; from astro_iar.kernels.checks import are_clean;"
        "t = np.arange(3.);"
        "print(*are_clean(t, t, t + 1, np.array([0, 3])));"
        "print(are_clean.dispatcher.stats.cache_path)"
    )
    assert output.split() == ["True", "None"]


def test_a_change_to_a_helper_alone_compiles_its_callers_again(tmp_path):
    package = tmp_path / "astro_iar"
    source = Path(astro_iar.__file__).parent
    shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
    code = (
        "import numpy as np; from astro_iar.kernels.likelihoods import gaussian;"
        "error = gaussian.log_phi_errors;"
        "print(*error(np.ones(33), np.array([0, 33]), np.ones(1)));"
        "print(len(error.dispatcher.stats.cache_hits))"
    )
    (first, _), again = run(code, tmp_path).split(), run(code, tmp_path).split()
    assert again == [first, "1"]
    helpers = package / "kernels/vectors/elementary.py"
    helpers.write_text(helpers.read_text().replace("DECAYED = 50.0", "DECAYED = 1.0"))
    changed, hits = run(code, tmp_path).split()
    assert (float(changed) < 0.6 * float(first), hits) == (True, "0")


SHARES = (
    "import numpy as np; from astro_iar.kernels.checks import noise_shares;"
    "y = np.arange(9.); print(*noise_shares(y, y, np.array([0, 9])));"
    "print(len(noise_shares.dispatcher.stats.cache_hits))"
)


def run_shares(cache, checks_bounds="0"):
    """Return a kernel's result, and how often it came from the cache."""
    return run(SHARES, NUMBA_CACHE_DIR=str(cache), NUMBA_BOUNDSCHECK=checks_bounds).split()


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A cache that holds one kernel, and that kernel's result."""
    result, hits = run_shares(cache := tmp_path_factory.mktemp("built"))
    assert hits == "0"
    return cache, result


@pytest.fixture
def copy(built, tmp_path):
    return shutil.copytree(built[0], tmp_path / "copy", copy_function=shutil.copyfile)


def test_a_copy_of_a_cache_serves_as_the_manual_says(built, copy):
    assert run_shares(copy) == [built[1], "1"]


def test_checking_bounds_does_not_load_kernels_that_were_compiled_without(copy):
    assert run_shares(copy, checks_bounds="1")[1] == "0"


@pytest.mark.parametrize(("kind", "share"), [("nbi", 0), ("nbc", 0.5)])
def test_a_cache_file_that_was_cut_off_is_compiled_anew(built, copy, kind, share):
    (file,) = copy.rglob(f"*.{kind}")
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
    assert [run_shares(copy) for _ in range(2)] == [[built[1], "0"], [built[1], "1"]]


INTERRUPTS = """
import signal, numpy as np
from astro_iar.kernels.checks import noise_shares

y, offsets = np.arange(9000.), np.array([0, 9000])
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGALRM, lambda *_: signal.raise_signal(signal.SIGINT))
# The first fall while it compiles, and the rest while it runs.
for delay in [*np.linspace(0.3, 1, 6), *[0.002] * 100]:
    try:
        signal.setitimer(signal.ITIMER_REAL, delay)
        for _ in range(10**6):
            noise_shares(y, y, offsets)
        print("lost")
    except KeyboardInterrupt:
        pass
print("done")
"""


@pytest.mark.skipif(os.name != "posix", reason="it needs a timer's signal")
def test_ctrl_c_raises_keyboard_interrupt(tmp_path):
    assert run(INTERRUPTS, NUMBA_CACHE_DIR=str(tmp_path)).split()[0] == "done"


OVERRUNS = """
import numba, numpy as np
from astro_iar.kernels.vectors.lanes import spread, total
from astro_iar.kernels.vectors.memory import lane_zeros, load, stack_lanes, store

for function in (
    lambda x, j: total(load(x, j)),
    lambda x, j: total(load(x, 1 - 2 * j)),
    lambda x, j: store(x, j, spread(1.0)),
    lambda x, j: total(lane_zeros((1, 1))[0, j]),
    lambda x, j: total(numba.carray(stack_lanes(1), 1)[j]),
):
    compiled = numba.njit(function)
    compiled(np.zeros(9), 0)
    try:
        compiled(np.zeros(8), 1)
    except IndexError:
        print("caught")
"""


def test_checking_bounds_covers_the_lanes():
    assert run(OVERRUNS, NUMBA_BOUNDSCHECK="1").split() == ["caught"] * 5


def test_running_without_the_compiler_is_refused_with_the_reason():
    last = run("import astro_iar", NUMBA_DISABLE_JIT="1").splitlines()[-1]
    assert last.startswith("ImportError: astro_iar cannot run with NUMBA_DISABLE_JIT")
