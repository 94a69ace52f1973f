"""
Vet a period
============

A star fitted at the right period leaves small residuals that look like noise. At a
wrong one, its light curve stays in the residuals. This tutorial makes that a test, on
the three stars that the paper shows.
"""

# %%
# Fit the star, and look at what is left
# --------------------------------------
# The first is a classical Cepheid from Hipparcos. The model is a line and four
# harmonics of the period.

import astropy.units as u
import matplotlib.pyplot as plt

from astro_iar import HarmonicModel, load_sample

lc = load_sample("clcep")
fit = lc.iar_fit(model=HarmonicModel(period=16.6574 * u.day), tests=["wrong_period"])
fit

# %%
# ``tau`` is the time over which the residuals remember their past, and ``phi`` is their
# correlation at a lag of one day. The paper's model finds no memory here.

axes = fit.plot()

# %%
# The summary also says that measurement noise, which that model ignores, could hide a
# slow correlation, and the last panel hints at one. With the error bars, it shows: a
# drift of a hundredth of a magnitude. So some correlation need not mean a wrong period.

careful = lc.iar_fit(dy=True, model=HarmonicModel(period=16.6574 * u.day))
print(f"tau = {careful.tau:.0f}, sigma = {careful.sigma:.3f}, p = {careful.p_value:.2f}")

# %%
# Try a wrong period
# ------------------
# A period that is 7% too long leaves the whole pulsation behind.

wrong = lc.iar_fit(model=HarmonicModel(period=17.82 * u.day), tests=["wrong_period"])
print(f"tau = {wrong.tau:.0f}, sigma = {wrong.sigma:.3f}, p = {wrong.p_value:.0e}")
print(f"supported: {wrong.tests['wrong_period'].period_supported}")

# %%
# Compare each star with its neighbours in frequency
# --------------------------------------------------
# The wrong-period test refits at 38 frequencies within 47.5% of yours.
# ``model="harmonic"`` finds the period first, for when you have none.

figure, grid = plt.subplots(2, 3, figsize=(12, 6.5), layout="constrained")
for name, (top, bottom) in zip(("clcep", "eb", "dscut"), grid.T, strict=True):
    star = load_sample(name)
    fit = star.iar_fit(model="harmonic", tests=["wrong_period"])
    test = fit.tests["wrong_period"]
    fit.plot(top, panels="data").set_title(star.meta["object"], loc="left")
    test.plot(bottom)
    print(
        f"{name:5}  period {fit.model.period:9.6f}  supported: {test.period_supported}  "
        f"margin {test.margin:3.0f}  the paper's p-value {test.p_value:.2g}"
    )

# %%
# What to conclude
# ----------------
# **Go by** ``period_supported``, and by the flags of the search. The first says that the
# log-likelihood at your period is at least 5 above the best of the 38, and that neither
# half nor twice the period nor a one-day alias is 5 better. The paper's p-value looks at
# ``phi`` alone. It misses the delta Scuti star, whose wrong fits leave large residuals that
# look white because the star pulsates several times between most of its observations.
#
# The test compares periods, and does not show that the star has one. A search does: it
# gives a ``false_alarm_probability``, and sets ``RIVAL_PERIOD`` when any other period
# fits nearly as well. With that flag or ``WEAK_SIGNAL``, a supported period can be wrong.
#
# The search gave the binary its orbit, which is twice the period of its strongest wave,
# because its two minima differ. Where they are alike, the flag ``EQUAL_MINIMA`` says that
# the orbit may be twice the period. Narrow eclipses need dozens of harmonics, and
# ``model="periodic"`` chooses how many.
