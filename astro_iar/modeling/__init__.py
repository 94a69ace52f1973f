"""Mean models, the period search, and the fitting of any astropy model.

Importing astropy.modeling takes nearly as long as astropy.timeseries itself. So a fit
reaches these names through this module, and one with no model never pays for them.
"""

from typing import TYPE_CHECKING

from ..lazy import on_demand

if TYPE_CHECKING:
    from .expression import Expression, check_model, cycle_of, parts_of
    from .harmonic import HarmonicModel
    from .joint import joint_fit
    from .mean_fit import conclude, least_squares_fit, missing_level, model_values
    from .period_search import with_frequencies

__all__ = [
    "Expression",
    "HarmonicModel",
    "check_model",
    "conclude",
    "cycle_of",
    "joint_fit",
    "least_squares_fit",
    "missing_level",
    "model_values",
    "parts_of",
    "with_frequencies",
]
__getattr__ = on_demand(
    __name__,
    {
        "Expression": "expression",
        "check_model": "expression",
        "cycle_of": "expression",
        "parts_of": "expression",
        "HarmonicModel": "harmonic",
        "joint_fit": "joint",
        "conclude": "mean_fit",
        "least_squares_fit": "mean_fit",
        "missing_level": "mean_fit",
        "model_values": "mean_fit",
        "with_frequencies": "period_search",
    },
)
