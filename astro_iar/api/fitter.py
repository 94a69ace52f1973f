"""The joint fit in the form of an astropy fitter."""

from typing import Any, ClassVar

import astropy.units as u
import numpy as np
from astropy.modeling import Model
from astropy.modeling.fitting import Fitter, NonFiniteValueError, UnsupportedConstraintError

from ..fitting.arguments import checked, options_among
from ..fitting.option_table import FITTER
from ..fitting.options import Options
from ..modeling.conventions import counting_in, overwritten, with_units
from ..modeling.expression import check_model, forget_errors
from ..results.result import IARResult
from ..series.columns import as_table
from ..series.times import days_in
from ..utils.arrays import Floats
from ..utils.errors import IARInputError
from .iar_fit import iar_fit


class IARFitter(Fitter):
    """Fit any one-dimensional astropy model under correlated noise.

    It is ``iar_fit(..., method="joint")``, called as astropy calls its own fitters, so it
    works in astropy's ``FittingWithOutlierRemoval`` and ``parallel_fit_dask``.

    Parameters
    ----------
    calc_uncertainties : bool, optional
        Whether the fitted model gets its ``cov_matrix`` and each ``std``.
    **options
        Those of `iar_fit`, but for ``model`` and ``method``. What ``groups`` and ``tests``
        give is in ``result``. ``attach`` is False by default.

    Attributes
    ----------
    result : IARResult or None
        The whole of the last fit, noise included.
    fit_info : dict
        Its ``param_cov`` is the covariance of the last fit's free parameters.

    Examples
    --------
    >>> import numpy as np
    >>> from astropy.modeling.models import Linear1D
    >>> from astro_iar import IARFitter, simulate
    >>> t = np.arange(500.0)
    >>> line = IARFitter()(Linear1D(), t, 0.01 * t + simulate(t, tau=5, rng=0))
    >>> print(f"{line.slope.value:.2f} +/- {line.slope.std:.3f}")
    0.01 +/- 0.001
    """

    supported_constraints: ClassVar[list[str]] = ["fixed", "tied", "bounds"]

    def __init__(self, calc_uncertainties: bool = True, **options: Any) -> None:
        values = checked(FITTER, options_among(FITTER, locals()) | options)
        # Refuse bad options now. An exposure and priors can be judged only beside a model.
        Options.of(values | {"exposure": None, "priors": None}, errors=False)
        self.calc_uncertainties, self.options = calc_uncertainties, options
        self.result: IARResult | None = None
        self.fit_info: dict[str, Floats | None] = {"param_cov": None}

    def __call__(
        self,
        model: Model,
        t: Any = None,
        y: Any = None,
        dy: Any = None,
        *,
        x: Any = None,
        weights: Any = None,
        maxiter: int | None = None,
        filter_non_finite: bool = True,
        inplace: bool = False,
    ) -> Model:
        """Return the fitted model, with ``cov_matrix`` and each ``std``.

        Parameters
        ----------
        model : `~astropy.modeling.Model`
            The model, holding starting values.
        t, y, dy
            The times (or a table), values and errors, as for `iar_fit`. If the times are
            numbers or a Quantity, the fitted model takes them as they were given. With a
            Quantity, it also has the unit of ``y``.
        x : array-like, optional
            astropy's name for ``t``.
        weights : array-like, optional
            ``1 / dy``, as astropy's fitters take it. Rows of weight 0 are left out.
        maxiter : int, optional
            As for `iar_fit`.
        filter_non_finite : bool, optional
            Whether rows that are not finite are left out, or else refused.
        inplace : bool, optional
            Whether to change ``model`` itself, and not a copy.

        Returns
        -------
        `~astropy.modeling.Model`
        """
        self.result, self.fit_info = None, {"param_cov": None}
        if (t is None) == (x is None):
            raise IARInputError("Give the times once, as x or as t.")
        x = x if t is None else t
        check_model(model)
        if model.eqcons or model.ineqcons:
            raise UnsupportedConstraintError(
                "IARFitter cannot keep eqcons or ineqcons. Use fixed, tied or bounds."
            )
        if inplace and getattr(model, "chooses_harmonics", False):
            raise IARInputError(
                'n_harmonics="auto" gives a new model, with other parameters. Use '
                "inplace=False."
            )
        if not filter_non_finite:
            _require_finite(x, y, dy, weights)
        if weights is not None:
            if dy is not None:
                raise IARInputError("Give dy or weights, not both.")
            with np.errstate(divide="ignore"):
                dy = 1 / np.asanyarray(weights)
        are_numbers = isinstance(x, u.Quantity) or (
            as_table(x) is None and np.asarray(x).dtype.kind in "fiu"
        )
        x_unit = getattr(x, "unit", None) if are_numbers else None
        days = (
            days_in(x_unit or self.options.get("time_unit", u.day)) if are_numbers else 1.0
        )
        start = counting_in(model, days, inplace)
        options = options_among(FITTER, self.options)
        options.setdefault("attach", False)
        options |= {} if maxiter is None else {"maxiter": maxiter}
        self.result = iar_fit(x, y, dy, model=start, method="joint", **options)
        assert self.result.model is not None
        fitted = self.result.model.copy()
        if fitted.cov_matrix is not None and fitted.cov_matrix.param_names:
            self.fit_info["param_cov"] = fitted.cov_matrix.cov_matrix
        if not isinstance(x, u.Quantity):
            fitted = counting_in(fitted, days)
        if inplace:
            fitted = overwritten(model, fitted)
        if isinstance(x, u.Quantity):
            fitted = with_units(fitted, x_unit, getattr(y, "unit", None) or u.one)
        if not self.calc_uncertainties:
            forget_errors(fitted)
        return fitted


def _require_finite(*arguments: Any) -> None:
    for values in arguments:
        is_float = np.asarray(values).dtype.kind == "f"
        if is_float and not np.all(np.isfinite(np.ma.compressed(np.ma.asarray(values)))):
            raise NonFiniteValueError(
                "The data hold NaN or infinity. Remove those rows, or let "
                "filter_non_finite=True do so."
            )
