"""
Measure a quasar's time scale
=============================

The Gaussian IAR model is the damped random walk of quasar studies, and ``tau`` is its
damping time. Three things bias it: unused error bars, outliers and too short a
baseline. The data are K-band fluxes of the active galaxy MCG-6-30-15, from Lira et al.
(2015).
"""

# %%
# Error bars
# ----------

import astropy.units as u
import matplotlib.pyplot as plt
import numpy as np

from astro_iar import fit_population, iar_fit, load_sample, simulate

lc = load_sample("agn")
plain = lc.iar_fit()
print(f"without error bars: tau = {plain.tau:.0f}, {plain.flags.name}")
fit = lc.iar_fit(dy=True)
fit

# %%
# Without the error bars, the scatter between close points is taken for fast variability,
# and ``tau`` is five times shorter. Each fit's flag names its fault.
#
# ``predict`` fills the gaps between the seasons, and forecasts.

times = lc.time[0] + np.linspace(0, 2100, 1500) * u.day
mean, std = (part.value / 1e-15 for part in fit.predict(times))
years = times.decimalyear

figure, ax = plt.subplots(figsize=(10, 3.8), layout="constrained")
flux, error = (lc[name].value / 1e-15 for name in ("flux", "flux_err"))
ax.errorbar(lc.time.decimalyear, flux, error, fmt="k.", ecolor="0.75", zorder=1)
ax.plot(years, mean, "C1", label="prediction")
ax.fill_between(years, mean - std, mean + std, color="C1", alpha=0.3, lw=0, label="68%")
ax.set(xlabel="year", ylabel=r"flux ($10^{-15}$ erg s$^{-1}$ cm$^{-2}$ Å$^{-1}$)")
ax.legend()

# %%
# The baseline
# ------------
# The data span five damping times, too few to measure one. The 95% interval covers
# a factor of thirty:

print(fit.tau_interval(0.95).round())

# %%
# The posterior is more cautious still. Under a prior that is flat in log tau, it has a
# tail that only the prior cuts off.

taus = fit.sample(rng=0, progress=False)["tau"].value

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
fit.plot(left, panels="profile")
right.hist(taus, np.geomspace(30, 3e4, 40), color="0.5")
right.set(xscale="log", xlabel="τ (d)", ylabel="samples")
right.set_title("Posterior", loc="left", fontsize="medium")

# %%
# Outliers
# --------
# This part is simulated, so that the truth is known: ``tau`` is 100 days, and 2% of the
# points are then moved by ten times ``sigma``.

rng = np.random.default_rng(1)
t = np.sort(rng.uniform(0, 5000, 400))
clean = simulate(t, tau=100, rng=rng)
spoilt = clean.copy()
spoilt[rng.choice(len(t), 8, replace=False)] += rng.choice([-10, 10], 8)

for name, y, options in (
    ("clean, Gaussian", clean, {}),
    ("outliers, Gaussian", spoilt, {}),
    ("outliers, Student-t", spoilt, {"distribution": "student-t"}),
    ("outliers, clipped", spoilt, {"outliers": "clip"}),
):
    print(f"{name:20} tau = {iar_fit(t, y, **options).tau:5.1f}")

# %%
# A population
# ------------
# Here are 400 simulated quasars, each watched for ten seasons, whose median ``tau`` is 1000
# days. One by one they give far less. Together they give the truth.

curves = []
for tau in 1000 * 10 ** rng.normal(0, 0.3, 400):
    t = np.sort(365.25 * np.arange(10).repeat(6) + rng.uniform(0, 90, 60))
    sigma = 0.012 * np.sqrt(tau / 2)
    curves.append((t, simulate(t, tau=tau, sigma=sigma, dy=0.02, rng=rng), 0.02))

population = fit_population(curves, progress=False)
population.plot()
population

# %%
# What to conclude
# ----------------
# Use ``dy=True`` whenever you have error bars. Under ``SHORT_BASELINE``, quote the interval
# of ``tau`` and not its value, or :doc:`fit a population </populations>`. A few outliers
# ruin the Gaussian ``tau``, and the fit warns of them. The Student-t model recovers most
# of it, and :ref:`clipping <outliers>` all.
