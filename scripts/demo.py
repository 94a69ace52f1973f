"""Fit the sample stars and print the results."""

from astro_iar import HarmonicModel, load_sample

for name in ("clcep", "eb", "dscut", "dmcep", "wasp6", "agn"):
    lc = load_sample(name)
    model = HarmonicModel(lc.meta["frequency"]) if "frequency" in lc.meta else None
    print(f"== {name}: {lc.meta['object']}\n{lc.iar_fit(model=model)}\n")
