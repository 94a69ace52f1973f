"""Generalised least squares under one factored covariance, and its likelihood."""

import numpy as np

from ..kernels.vectors.elementary import LOG_TWO_PI
from ..series.design_matrix import DesignMatrix
from ..utils.arrays import Floats
from .factor import Factor


class Regression:
    """The fit of a table's last row by the others.

    The ``restricted`` likelihood integrates over their coefficients.
    """

    def __init__(self, factor: Factor, table: DesignMatrix, restricted: bool) -> None:
        self.factor, rows = factor, factor.whiten(table.rows)
        design = table._replace(rows=rows[:-1])
        #: The whitened terms, made orthonormal, and the whitened residuals.
        self.basis = design.orthonormal()
        self.residuals = rows[-1] - self.basis.along(rows[-1])
        deviance = self.residuals @ self.residuals + 2 * np.log(factor.scatter).sum()
        if restricted:
            deviance += design.log_determinant()
        self.loglike = -float(deviance + len(self.residuals) * LOG_TWO_PI) / 2


def drawn(factor: Factor, table: DesignMatrix, rng: np.random.Generator) -> Floats:
    """Draw the coefficients by which a table's other rows fit its last."""
    white = table.mapped(factor.whiten)
    # Least squares on data with more of the same noise scatters as the posterior does.
    values = white.rows[-1] + rng.standard_normal(white.rows.shape[1])
    return white.mapped(lambda rows: rows[:-1]).solve(values)
