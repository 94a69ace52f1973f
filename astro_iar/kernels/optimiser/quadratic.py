"""The local quadratic model of a log-likelihood: measure it, and step on it."""

import math

from ...utils.arrays import Floats, Integers
from ..compiler import helper, keep_small, kernel
from .problem import VALUE

# Every parameter is scaled so that the likelihood bends over a distance near 1.
_STEP = 2e-4


@helper
def copy_point(source: Floats, i: int, target: Floats, j: int) -> None:
    """Copy row ``i`` of one table of points to row ``j`` of another."""
    keep_small()
    for column in range(source.shape[1]):
        target[j, column] = source[i, column]


@helper
def lay_stencil(points: Floats, i: int, free: Integers, out: Floats, row: int) -> int:
    """Write point ``i`` and its central-difference neighbours; return the next row."""
    keep_small()
    copy_point(points, i, out, row)
    row += 1
    for a in range(len(free)):
        for b in range(a + 1):
            for side in range(2):
                shift = _STEP - 2 * _STEP * side
                copy_point(points, i, out, row)
                out[row, free[a]] = points[i, free[a]] + shift
                out[row, free[b]] = points[i, free[b]] + shift
                row += 1
    return row


@helper
def read_stencil(stencil: Floats, row: int, slope: Floats, bend: Floats) -> None:
    """Turn a stencil's values into the gradient and minus the Hessian."""
    keep_small()
    centre = stencil[row, VALUE]
    row += 1
    for a in range(len(slope)):
        for b in range(a + 1):
            ahead, behind = stencil[row, VALUE], stencil[row + 1, VALUE]
            bend[a, b] = ((centre - ahead) + (centre - behind)) / _STEP**2
            slope[a] = (ahead - behind) / (2 * _STEP)
            row += 2
        for b in range(a):
            bend[a, b] = bend[b, a] = (bend[a, b] - bend[a, a] - bend[b, b]) / 2


@kernel
def diagonalise(matrix: Floats, axes: Floats) -> None:
    """Rotate a small symmetric matrix to its eigenvalues, by Jacobi's method."""
    keep_small()
    size = len(matrix)
    for a in range(size):
        for b in range(size):
            axes[a, b] = 1.0 if a == b else 0.0
    for _ in range(8):
        for a in range(size):
            for b in range(a):
                if abs(matrix[a, b]) <= 1e-15 * abs(matrix[a, a] + matrix[b, b]):
                    continue
                cotangent = (matrix[b, b] - matrix[a, a]) / (2 * matrix[a, b])
                root = math.copysign(math.sqrt(cotangent**2 + 1), cotangent)
                tangent = 1 / (cotangent + root)
                cos = 1 / math.sqrt(1 + tangent**2)
                sin = tangent * cos
                for c in range(size):
                    x, y = matrix[c, a], matrix[c, b]
                    matrix[c, a], matrix[c, b] = cos * x - sin * y, sin * x + cos * y
                    x, y = axes[c, a], axes[c, b]
                    axes[c, a], axes[c, b] = cos * x - sin * y, sin * x + cos * y
                for c in range(size):
                    x, y = matrix[a, c], matrix[b, c]
                    matrix[a, c], matrix[b, c] = cos * x - sin * y, sin * x + cos * y


@helper
def newton_step(
    slope: Floats, bend: Floats, held: int, radius: float, work: Floats, step: Floats
) -> tuple[float, bool]:
    """Step towards the top, at most ``radius`` along each principal axis.

    Parameters whose bit is set in ``held`` stay. Return the gain that the model
    predicts, and whether the step reaches its top.
    """
    keep_small()
    size = len(slope)
    matrix, axes = work[0], work[1]
    for a in range(size):
        step[a] = 0.0
        for b in range(size):
            moving = not (held >> a | held >> b) & 1
            matrix[a, b] = bend[a, b] if moving else (1.0 if a == b else 0.0)
    diagonalise(matrix, axes)
    gain, reaches_top = 0.0, True
    for axis in range(size):
        rise = 0.0
        for a in range(size):
            if not held >> a & 1:
                rise += axes[a, axis] * slope[a]
        curvature = matrix[axis, axis]
        if abs(rise) < curvature * radius:
            length = rise / curvature
        else:
            length, reaches_top = math.copysign(radius, rise), False
        gain += length * (rise - curvature * length / 2)
        for a in range(size):
            step[a] += length * axes[a, axis]
    return gain, reaches_top
