"""
Find a planet, and save the result
==================================

From a lightkurve light curve to a planet's size, with no detrending. The star is real:
KIC 3733735, from Kepler. **The planet that is laid on it is simulated**, so that its true
size is known. With a network, one line fetches a real planet's light curve:

.. code-block:: python

    lc = lk.search_lightcurve("WASP-126", author="SPOC", exptime=120)[0].download()
"""

# %%
# A spotted star
# --------------
# Its spots change the flux by 0.1% within a day. The planet has a radius ratio of 0.018,
# and so takes away a third as much.

import tempfile
import warnings
from pathlib import Path

import astropy.units as u
import lightkurve as lk
from astropy.modeling.models import Const1D
from astropy.time import Time
from scipy.stats import norm

import astro_iar

star = astro_iar.load_sample("spotted")
days = 808.5 + star.time.mjd
planet = astro_iar.TransitModel(
    810, 4.3, 0.018, 8.6, 0.4, 0.4, 0.25, exposure_time=29.4 * u.min
)
header = {"MISSION": "Kepler", "TELESCOP": "Kepler", "TARGETID": 3733735}
header["TIMEDEL"] = (29.4 * u.min).to_value(u.day)
lc = lk.LightCurve(
    time=Time(days, format="bkjd"), flux=star["flux"] * planet(days), meta=header
)
lc.scatter()

# %%
# Search
# ------
# There is no need to remove NaNs, flatten or normalise. The second candidate shows what
# noise alone gives. Each has a row of :ref:`checks <vetting>`, and a sheet of figures.

search = astro_iar.find_transits(lc, n=2, progress=False)
search

# %%

# sphinx_gallery_thumbnail_number = 2
axes = search.plot()

# %%
# Fit
# ---
# ``search.model(0)`` is the first candidate, which is multiplied by a level. The spots need
# a sum of processes, and the exposure of half an hour is read from the header. So shallow a
# transit says little about the orbit, and a prior on the star's density makes up for that.
# ``model="transit"`` would do the search and the fit in one call.

fit = lc.iar_fit(
    process="auto",
    model=search.model(0) * Const1D(1),
    method="joint",
    outliers="clip",
    priors={"stellar_density": norm(0.65, 0.07)},
    progress=False,
)
fit

# %%
# :doc:`The next tutorial <5_measure_a_transit>` goes on to a table for a paper.
#
# ``flatten`` takes out the star and the red noise, and leaves the transit at its depth.

flat = fit.flatten()
flat.fold(fit.model.period_0.value, fit.model.t0_0.value).scatter().set_xlim(-0.4, 0.4)

# %%
# Save
# ----
# The fit has written its numbers to ``lc.meta``, under :ref:`these keys <metadata>`.
# lightkurve's ``to_fits`` keeps only the keywords that it is given. astropy's ``write``
# keeps them all in ECSV, FITS, Parquet and HDF5, but first delete from ``meta`` any blank
# cards of a downloaded header, which it cannot write.

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "star.fits"
    lc.to_fits(path, **astro_iar.fits_keywords(lc))
    stored = astro_iar.read_meta(astro_iar.read_light_curve(path))
print(f"{stored['model_radius_ratio_0']:.4f} +/- {stored['model_radius_ratio_0_err']:.4f}")

# %%
# Slicing, binning and stitching carry metadata along, although it is no longer true of
# the data. ``read_meta`` notices.

with warnings.catch_warnings(record=True) as caught:
    astro_iar.read_meta(lc[:1000])
print(caught[0].message)
