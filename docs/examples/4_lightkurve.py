"""
From lightkurve to a saved result
=================================

Download a light curve, fit it, and keep the result in the same file as the data.
"""

# %%
# Get a light curve
# -----------------
# With a network, one line fetches a sector of TESS data:
#
# .. code-block:: python
#
#     lc = lk.search_lightcurve("WASP-126", author="SPOC", exptime=120)[0].download()
#
# This page runs offline, so it makes one instead: ten days at two minutes, with red
# noise of ``tau`` = 3 hours under larger photon noise.

import tempfile
import warnings
from pathlib import Path

import astropy.units as u
import lightkurve as lk
import numpy as np
from astropy.time import Time

import astro_iar

time = Time(np.arange(2000, 2010, 2 / 1440), format="btjd")
rate = u.electron / u.s
flux = astro_iar.simulate(
    time, tau=3 * u.hour, sigma=4 * rate, mean=9000 * rate, dy=10 * rate, rng=4
)
errors = np.full(len(time), 10) * rate
header = {"MISSION": "TESS", "TELESCOP": "TESS", "TARGETID": 1}
header |= dict.fromkeys(("SECTOR", "CAMERA", "CCD", "RA", "DEC"), 1)
lc = lk.TessLightCurve(time=time, flux=flux, flux_err=errors, meta=header)
lc["quality"] = lc["centroid_col"] = lc["centroid_row"] = 0  # as a download has them

# %%
# Fit it
# ------
# There is no need to remove NaNs, sort or normalise. But read the summary: with no
# arguments, this is the paper's model, which knows nothing of error bars.

lc.iar_fit()

# %%
# Photon noise makes neighbouring points differ, so that ``tau`` comes out over a hundred
# times too short. With ``dy=True`` it agrees with the truth.

fit = lc.iar_fit(dy=True, time_unit=u.hour)
fit

# %%

axes = fit.plot()

# %%
# Save it
# -------
# The fit has written its numbers to ``lc.meta``, under :ref:`these keys <metadata>`.

{key: lc.meta[key] for key in ("IAR_TAU", "IAR_TUNI", "IAR_SIG", "IAR_YUNI", "IAR_LOGP")}

# %%
# lightkurve's ``to_fits`` keeps only the keywords that it is given. astropy's ``write``
# keeps them all in ECSV, FITS, Parquet and HDF5, but first delete from ``meta`` any blank
# cards of a downloaded header, which it cannot write.

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "star.fits"
    lc.to_fits(path, **astro_iar.fits_keywords(lc))
    stored = astro_iar.read_meta(lk.read(path))
print(
    f"tau = {stored['tau']:.2f}, from {stored['tau_low']:.2f} to {stored['tau_high']:.2f}"
)

# %%
# Slicing, binning and stitching carry metadata along, although it is no longer true of
# the data. ``read_meta`` notices.

with warnings.catch_warnings(record=True) as caught:
    astro_iar.read_meta(lc[:1000])
print(caught[0].message)
