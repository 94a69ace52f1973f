import os
import subprocess
import sys

HEAVY = ("lightkurve", "matplotlib", "pandas", "dask", "tqdm", "astropy.modeling")


def run(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=True,
    ).stdout


def test_a_fit_imports_no_extra():
    loaded = run(
        "import sys, astro_iar; astro_iar.load_sample('agn').iar_fit();"
        f"print([name for name in {HEAVY} if name in sys.modules])"
    )
    assert loaded.strip() == "[]"


def test_kernels_run_where_no_cache_can_be_written():
    # With no locator left, numba finds nowhere to write, as in a read-only install.
    output = run(
        "from numba.core import caching; caching.CacheImpl._locator_classes = [];"
        "import numpy as np; from astro_iar.kernels.checks import is_clean;"
        "print(is_clean(np.arange(3.), np.arange(3.)), is_clean.stats.cache_path)"
    )
    assert output.split() == ["True", "None"]
