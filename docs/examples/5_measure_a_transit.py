"""
Measure a transit under red noise
=================================

The noise here is real: the residuals of a transit of WASP-6 b, observed with Magellan
by Jordán et al. (2013). **The transit laid on them below is simulated**, so that the
true depth is known.
"""

# %%
# Is the noise red?
# -----------------
# The permutation test shuffles the values among the times, which destroys any
# correlation, and counts the shuffles that look as correlated as the data.

import astropy.units as u
import matplotlib.pyplot as plt
from astropy.modeling.models import Const1D
from scipy.stats import norm

from astro_iar import TransitModel, load_sample

lc = load_sample("wasp6")
noise = lc.iar_fit(time_unit=u.min, tests=["permutation"], rng=0)
noise

# %%
# It is red, with a memory of three minutes. That is less than the gap between two
# points, and it still matters.

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.8), layout="constrained")
noise.plot(left, panels="scatter")
noise.tests["permutation"].plot(right)

# %%
# Lay a simulated transit on it
# -----------------------------

orbit = {"period": 3.361 * u.day, "impact": 0.3, "u1": 0.4, "u2": 0.2}
truth = TransitModel(t0=0, radius_ratio=0.14, a_over_rstar=11, **orbit)
lc["flux"] += truth(lc.time)

# %%
# Fit the transit and the noise together
# --------------------------------------
# Rough starting values are enough. ``TransitModel`` is 1 out of transit, so it is
# multiplied by a baseline. One transit says little about the impact parameter. It is
# held here because it is known, and is freed further down.

start = TransitModel(t0=10 * u.min, radius_ratio=0.1, a_over_rstar=9, **orbit)
start.impact.fixed = True
joint = lc.iar_fit(model=start * Const1D(1), method="joint", time_unit=u.min)
joint

# %%

# sphinx_gallery_thumbnail_number = 2
axes = joint.plot()

# %%
# What it does to the depth
# -------------------------
# ``method="two-stage"`` is ordinary least squares, whose errors assume white noise. In
# a compound model, astropy ends each parameter's name with the number of its part.

two_stage = lc.iar_fit(model=start * Const1D(1), method="two-stage")
print(f"truth      (Rp/R*)^2 = {1e6 * truth.radius_ratio.value**2:.0f} ppm")
for fit in (two_stage, joint):
    ratio = fit.model.radius_ratio_0
    depth, error = ratio.value**2, 2 * ratio.value * ratio.std
    print(f"{fit.method:10} (Rp/R*)^2 = {1e6 * depth:.0f} +/- {1e6 * error:.0f} ppm")

# %%
# What to conclude
# ----------------
# The depth hardly moves, but its error bar is half as large again. Publish the joint
# fit's: :ref:`simulations <joint-coverage>` show how often each kind holds the truth.
#
# With error bars in your table, add ``dy=True``, and ``jitter=True`` if they may be too
# small.

# %%
# Light from a neighbour
# ----------------------
# Any sum or product of astropy models can be fitted. If a fifth of the light came from
# another star, the transit would be diluted, and the same dip would need a larger planet.
# A secondary eclipse is a product too: multiply by a second ``TransitModel``, half a period
# later and with no limb darkening.

own, other = (Const1D(share, fixed={"amplitude": True}) for share in (0.8, 0.2))
diluted = lc.iar_fit(model=(start * own + other) * Const1D(1), method="joint")
ratio = diluted.model.radius_ratio_0
print(f"Rp/R* = {ratio.value:.4f} +/- {ratio.std:.4f}, in place of 0.14")

# %%
# A table for a paper
# -------------------
# On a real star the impact is not known, but the star's density often is. As a prior, it
# does the same work. So does a prior on the limb darkening, which frees that.

priors = {"stellar_density": norm(2.2, 0.2), "u1": norm(0.4, 0.1)}
start.impact.fixed = False
fit = lc.iar_fit(model=start * Const1D(1), method="joint", time_unit=u.min, priors=priors)
draws = fit.sample(1000, rng=0, progress=False)
table = fit.table(draws)
table.round(5)
table

# %%
# Each row has a median, and the two ends of its 68% interval. :doc:`/transits` goes on to
# exposures, eccentric orbits and several instruments.

figure = fit.plot_posterior(draws, ["radius_ratio_0", "a_over_rstar_0", "impact_0", "tau"])
