"""
Describe a spotted star's noise
===============================

A star varies on many time scales at once. This tutorial finds a noise model that leaves no
correlation behind, and then measures the star's rotation. The data are two months of
KIC 3733735, observed by Kepler every half hour.
"""

# %%
# One process is not enough
# -------------------------
# Importing ``astro_iar`` gives every TimeSeries and LightCurve the method ``iar_fit``. By
# default it fits the IAR process, which is the damped random walk. ``jitter=True`` adds
# white noise.

import astropy.units as u

from astro_iar import load_sample

lc = load_sample("spotted")
plain = lc.iar_fit(jitter=True)
plain

# %%
# The flag ``MISFIT`` says that this noise does not describe the star, and what to try.
#
# Let the data choose
# -------------------

fit = lc.iar_fit(process="auto", progress=False)
fit

# %%
# The strongest term rings at the period of rotation. The spectrum in the figure draws the
# sum and its terms over the periodogram of the data.

axes = fit.plot()

# %%
# How much does the star vary?
# ----------------------------
# The structure function is the typical change of the flux across some time. Over the few
# hours of a transit, it is what a planet has to stand out from.

lags = [0.5, 3, 24] * u.hour
for lag, change in zip(lags, fit.structure_function(lags), strict=True):
    print(f"across {lag:4.1f}: {1e6 * change:.0f} ppm")

# %%
# The period of rotation
# ----------------------
# The terms that ``"auto"`` chooses describe the noise together, and one of them alone need
# not be a physical thing. For a period to quote, name the terms yourself. ``"rotation"``
# rings at a period and at half of it, and ``"iar"`` takes the granulation.

spots = lc.iar_fit(process="rotation+iar", jitter=True, progress=False)
low, high = spots.noise_period_interval(0.95)
print(f"{spots.noise_period:.2f}, with a 95% interval from {low:.2f} to {high:.2f}")

# %%
# What to conclude
# ----------------
# Santos et al. (2021) find 2.57 days from all four years of this star, which the interval
# holds. The flag ``SHORT_BASELINE`` is about how long the spots last, which two months
# cannot tell. The other tutorials put a signal on top of such noise, and use
# ``method="joint"`` so that its errors allow for it.
