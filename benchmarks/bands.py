"""Several bands. EzTaoX pins an old JAX, so it runs in an environment of its own."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from astro_iar import fit_bands, simulate

from .measure import faster, longer, side_by_side

HERE = Path(__file__).parent
PEER = os.environ.get("EZTAOX_PYTHON", HERE.parent / ".venv-eztaox/bin/python")


def light_curves(count, n):
    rng = np.random.default_rng(0)
    t, dy = np.sort(rng.uniform(0, 4 * n, n)), rng.uniform(0.02, 0.05, n)
    band = rng.permutation(np.arange(n) % count)
    y = simulate(t, tau=100, sigma=0.2, rng=rng) * (1 - band / 20) + band / 10
    y += rng.normal(0, np.hypot(dy, 0.02))
    by_band = {k: (t[band == k], y[band == k], dy[band == k]) for k in range(count)}
    return (t, band, y, dy), by_band


def bands():
    arrays, data = light_curves(6, 800)
    ((ours, loglike),) = side_by_side(lambda: fit_bands(data).loglike)
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/data.npy", arrays)
        command = [PEER, HERE / "eztaox_peer.py", f"{folder}/data.npy"]
        peer, theirs = map(float, subprocess.check_output(command, text=True).split())
    remark, is_right = f"loglike {loglike:.4f} v {theirs:.4f}", loglike > theirs - 1e-3
    faster("six bands, 800 points, EzTaoX", ours, peer, 3.8, remark, is_right)
    for name, sizes, options in (
        ("80,000 points over 8000", ((6, 8000), (6, 80_000)), {}),
        ("lags of 11 bands over 1", ((2, 300), (12, 1800)), {"lags": (-50, 50)}),
    ):
        few, many = (light_curves(*size)[1] for size in sizes)
        (short, _), (long, _) = side_by_side(
            lambda data=few, own=options: fit_bands(data, **own),
            lambda data=many, own=options: fit_bands(data, **own),
            rounds=2,
        )
        longer(name, long, short, 21)
