"""A fit as plain numbers: what results, metadata and catalogues are all made from."""

import math

from .estimate import Estimate


def phi_of(tau: float) -> float:
    """Return phi, for tau in the unit of the lag."""
    return math.exp(-1 / tau) if tau > 0 else 0.0


def log_phi_of(tau: float) -> float:
    """Return the natural logarithm of phi, which survives where phi underflows."""
    return -1 / tau if tau > 0 else -math.inf


def phi_error(estimate: Estimate, unit_days: float) -> float:
    """Return the asymptotic error of phi, which white noise does not have."""
    tau = estimate.fit.parameters.tau
    if tau == 0:
        return math.nan
    log_error = estimate.noise.log_phi_err(estimate.series.t, estimate.fit)
    return phi_of(tau / unit_days) * log_error * unit_days
