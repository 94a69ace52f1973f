"""Period tests, transits and delays of the public light curves in ../shared/data."""

import sys

import astropy.units as u
import numpy as np
from astropy.modeling.models import Const1D
from astropy.table import Table
from astropy.time import Time
from tables import DATA, show

from astro_iar import (
    HarmonicModel,
    TransitModel,
    fit_bands,
    fit_many,
    iar_fit,
    read_light_curve,
    survey_times,
)

if not DATA.is_dir():
    sys.exit("The light curves in ../shared/data are absent.")


def catalogue(name):
    return {str(row[0]): row["period"] for row in Table.read(DATA / name)}


MISTAKES = {
    "the catalogue's": lambda period: period,
    "7% longer": lambda period: 1.07 * period,
    "half": lambda period: period / 2,
    "twice": lambda period: 2 * period,
    "its one-day alias": lambda period: 1 / abs(1 - 1 / period),
}


def period_test(periods, change):
    changed = {name: change(period) for name, period in periods.items()}
    results = fit_many(DATA / "cepheids", period=changed, tests="wrong_period")
    return results["period_supported"].sum(), (results["p_wrong_period"] < 0.05).sum()


def transit(pattern, model, **options):
    lc = read_light_curve(next(DATA.glob(pattern)))
    values = lc[lc.colnames[1]]
    model *= Const1D(np.median(values.value))
    fits = [
        lc.iar_fit(dy=True, model=model, method=method, **options)
        for method in ("two-stage", "joint")
    ]
    ratios = (fit.model.radius_ratio_0 for fit in fits)
    return *(
        f"{r.value:.5f} +/- {r.std:.5f}" for r in ratios
    ), f"{fits[1].tau.to('min'):.1f}"


def delays(lens, reference, reach):
    lc = read_light_curve(next(DATA.glob(f"quasars/{lens}*")))
    fit = fit_bands(lc, dy=True, reference=reference, lags=(-reach, reach))
    for row in fit.bands[1:]:
        ends = (f"{row[name].value:.1f}" for name in ("lag", "lag_low", "lag_high"))
        yield lens, f"{row['band']} - {reference}", *ends


def two_periods(rng):
    """The paper's simulation: phi with one of the periods fitted, and with both."""
    t = survey_times(100, rng=rng)
    phases = 2 * np.pi * np.multiply.outer(np.outer([1 / 3, 1 / 12], [1, 2, 3, 4]), t)
    y = (np.sin(phases) + np.cos(phases)).sum((0, 1)) + rng.normal(size=len(t))
    return [iar_fit(t, y, model=HarmonicModel(period=p)).phi for p in (3, [3, 12])]


def main():
    cepheids = catalogue("cepheid_periods.csv")
    show(
        "The wrong-period test on 100 Cepheids",
        ("period", "period_supported", "paper's p < 0.05"),
        [(name, *period_test(cepheids, change)) for name, change in MISTAKES.items()],
    )
    t0 = Time(2454954.38, format="jd", scale="tdb")
    hat_p_7 = TransitModel(t0, 2.2047354 * u.day, 0.1, 5, 0.3, 0.35, 0.2)
    hat_p_3 = TransitModel(2454218.75, 2.899703, 0.12, 8, 0.3, 0.35, 0.25)
    show(
        "Radius ratios",
        ("planet", "two-stage", "joint", "tau"),
        [
            ("HAT-P-7 b", *transit("space/kplr*", hat_p_7)),
            ("HAT-P-3 b", *transit("transits/n2007*", hat_p_3, jitter=True)),
        ],
    )
    lenses = (
        ("HS2209", "A", 200),
        ("PG1115", "A", 60),
        ("RXJ", "B", 200),
        ("J1001", "A", 200),
    )
    show(
        "Delays",
        ("lens", "images", "lag", "from", "to"),
        [row for lens in lenses for row in delays(*lens)],
    )
    rng = np.random.default_rng(3)
    phis = np.array([two_periods(rng) for _ in range(1000)])
    show(
        "phi in the two-period simulation",
        ("fitted", "median", "90th percentile"),
        [
            (name, *(f"{q:.3f}" for q in np.percentile(column, [50, 90])))
            for name, column in zip(("one period", "both"), phis.T, strict=True)
        ],
    )


if __name__ == "__main__":
    main()
