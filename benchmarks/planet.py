"""One real planet from its light curve to its table, beside juliet with the same priors."""

import contextlib
import io
import tempfile
import time

import numpy as np
from astropy.table import Table
from scipy.stats import loguniform, norm, uniform

from astro_iar import iar_fit

from .measure import DATA, duration, faster, report

PLANETS = DATA / "stars" / "planets.parquet"
PERIOD, DENSITY = 2.899738, (2.3, 0.2)
# The ends of the log-uniform priors: tau in days, and the others in relative flux.
NOISE = {"tau": (0.01, 30), "sigma": (1e-5, 1e-2), "jitter": (1e-5, 1e-2)}


def ours(t, y, dy):
    priors = {name: loguniform(*ends) for name, ends in NOISE.items()}
    # Within the physical limits, these are juliet's flat priors on q1 and q2.
    priors |= {"u1": uniform(0, 2), "u2": uniform(-1, 2), "stellar_density": norm(*DENSITY)}
    fit = iar_fit(t, y, dy, model="transit", method="joint", jitter=True, priors=priors)
    return fit.sample(rng=0, progress=False)


def with_juliet(t, y, dy, t0):
    """juliet is told the ephemeris. Its kernel takes sigma squared, and 1 / tau."""
    import juliet

    priors = {
        "P_p1": ("uniform", [PERIOD - 1e-3, PERIOD + 1e-3]),
        "t0_p1": ("uniform", [t0 - 5e-3, t0 + 5e-3]),
        "p_p1": ("uniform", [0, 0.3]),
        "b_p1": ("uniform", [0, 1]),
        "rho": ("normal", [1000 * x for x in DENSITY]),
        "q1_TESS": ("uniform", [0, 1]),
        "q2_TESS": ("uniform", [0, 1]),
        "ecc_p1": ("fixed", 0.0),
        "omega_p1": ("fixed", 90.0),
        "mdilution_TESS": ("fixed", 1.0),
        "mflux_TESS": ("uniform", [-0.01, 0.01]),
        "sigma_w_TESS": ("loguniform", [1e6 * x for x in NOISE["jitter"]]),
        "GP_sigma_TESS": ("loguniform", [x**2 for x in NOISE["sigma"]]),
        "GP_timescale_TESS": ("loguniform", [1 / x for x in NOISE["tau"][::-1]]),
    }
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        data = juliet.load(
            priors={
                k: {"distribution": d, "hyperparameters": h} for k, (d, h) in priors.items()
            },
            t_lc={"TESS": t},
            y_lc={"TESS": y},
            yerr_lc={"TESS": dy},
            GP_regressors_lc={"TESS": t},
            out_folder=folder,
        )
        results = data.fit(sampler="dynesty", n_live_points=500, print_progress=False)
    draws = results.posteriors["posterior_samples"]
    u1, u2 = juliet.utils.reverse_ld_coeffs("quadratic", draws["q1_TESS"], draws["q2_TESS"])
    return {
        "t0_0": draws["t0_p1"],
        "period_0": draws["P_p1"],
        "radius_ratio_0": draws["p_p1"],
        "impact_0": draws["b_p1"],
        "stellar_density_0": draws["rho"] / 1000,
        "u1_0": u1,
        "u2_0": u2,
        "tau": 1 / draws["GP_timescale_TESS"],
        "sigma": np.sqrt(draws["GP_sigma_TESS"]),
    }


def median_and_error(draws):
    low, median, high = np.quantile(np.asarray(draws), [0.1587, 0.5, 0.8413])
    return median, (high - low) / 2


def planet():
    """HAT-P-3 b in one sector of TESS."""
    if not PLANETS.exists():
        return report("a planet, beside juliet", "skipped: the light curve is absent")
    table = Table.read(PLANETS)
    data = [np.array(table[name][table["id"] == "HAT-P-3"]) for name in table.colnames[1:]]
    iar_fit(*(x[:500] for x in data), jitter=True).sample(100, rng=0, progress=False)
    start = time.process_time()
    own = ours(*data)
    middle = time.process_time()
    peer = with_juliet(*data, np.median(own["t0_0"]))
    own_time, peer_time = middle - start, time.process_time() - middle
    each = duration(own_time / own.meta["effective_sample_size"])
    faster("a planet, beside juliet", own_time, peer_time, 10, f"{each} a draw")
    for name, theirs in peer.items():
        (a, a_err), (b, b_err) = median_and_error(own[name]), median_and_error(theirs)
        text = f"{a:.12g} +/- {a_err:.2g} v {b:.12g} +/- {b_err:.2g}"
        report(f"  {name}", text, abs(a - b) < b_err / 2 and abs(a_err / b_err - 1) < 0.2)
    return None
