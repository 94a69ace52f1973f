"""The permutation and wrong-period tests."""

import numpy as np
from iar import IARpermutation, IARtest

from astro_iar import HarmonicModel, load_sample, permutation_test, wrong_period_test

from .measure import race


def their_p_value(result):
    return float(np.ravel(result[-1])[0])


def tests():
    lc = load_sample("wasp6")
    fit = lc.iar_fit(fit_mean=False, time_unit="h")
    hours, flux = lc.time.mjd * 24, lc["flux"].value
    race(
        "999 permutations of WASP-6",
        [()],
        lambda: permutation_test(fit, rng=0, n_jobs=1).p_value,
        lambda: IARpermutation(flux / flux.std(), hours, fit.phi, iter=999, plot=False),
        30,
        their_p_value,
        "p",
    )
    lc = load_sample("eb")
    frequency, days, mag = lc.meta["frequency"], lc.time.jd - 2450000, lc["mag"].value
    star = lc.iar_fit(model=HarmonicModel(frequency), fit_mean=False)
    race(
        "wrong-period test of eb",
        [()],
        lambda: wrong_period_test(star).p_value,
        lambda: IARtest(mag, days, frequency, star.phi, plot=False),
        50,
        their_p_value,
        "p",
    )
