"""The rules that flag a doubtful fit. Each takes numbers, or arrays of them."""

import math
from typing import Any

import numpy as np

#: The least span, in fitted correlation times, that measures tau. A random walk,
#: which has no tau, falls below it over 19 times in 20 (docs/validation.rst).
MINIMUM_SPAN = 15.0
#: Error bars that explain this share of the point-to-point variance bias tau low by
#: about as much.
NOISE_SHARE = 0.3
#: Below this many points, the likelihood ratio does not yet follow its limiting law.
FEW_POINTS = 50

# The likelihood ratios at which the p-value is 0.01 and 0.16.
_SIGNIFICANT, _INSIGNIFICANT = 5.41, 1.0


def is_short_baseline(tau: Any, span: Any) -> Any:
    """Say whether the data span too few correlation times."""
    return span < MINIMUM_SPAN * tau


def pairs_decide(
    tau: Any, ratio: Any, thinned_tau: Any, thinned_ratio: Any, thinned_log_err: Any
) -> Any:
    """Say whether a fit without the close pairs tells another story."""
    factor = np.exp(np.minimum(np.maximum(3 * thinned_log_err, math.log(1.5)), 3.0))
    moved = (tau * factor < thinned_tau) | (tau > thinned_tau * factor)
    vanished = (ratio > _SIGNIFICANT) & (thinned_ratio < _INSIGNIFICANT)
    return ((thinned_ratio > _SIGNIFICANT) & moved) | vanished


def has_heavy_tails(values: Any) -> bool:
    """Say whether the kurtosis is over three standard errors above a Gaussian's."""
    squares = ((values - values.mean()) / values.std()) ** 2
    return bool(np.mean(squares**2) - 3 > 3 * math.sqrt(24 / len(values)))


def p_values_of(ratios: Any) -> tuple[Any, Any]:
    """Return `p_value_of` and `log10_p_value_of` for a whole array."""
    from scipy.special import log_ndtr

    logs = np.where(ratios == 0, 0.0, log_ndtr(-np.sqrt(ratios)))
    return np.exp(logs), logs / math.log(10)


def p_value_of(ratio: float) -> float:
    """Return the p-value of a likelihood ratio.

    tau = 0 lies on the edge of its range, so under white noise the ratio is 0 half
    of the time, and otherwise chi-squared with one degree of freedom.
    """
    return math.erfc(math.sqrt(ratio / 2)) / 2 if ratio > 0 else 1.0


def log10_p_value_of(ratio: float) -> float:
    """Return log10 of the p-value, also where the p-value underflows."""
    if ratio < 1000:
        return math.log10(p_value_of(ratio))
    series = 1 - 1 / ratio + 3 / ratio**2
    return (math.log(series / math.sqrt(2 * math.pi * ratio)) - ratio / 2) / math.log(10)
