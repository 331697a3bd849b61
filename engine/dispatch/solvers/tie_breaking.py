"""Ties share pro rata, as far as the limits let them.

Of all dispatches of least cost, one has the least sum of MW² / size over the laminations. Where nothing is in the way
that is the pro rata one, and since it is unique it depends on no order and no name.
"""

import numpy as np
import scipy

from engine.arrays import Floats, Ints
from engine.dispatch.solvers.linear_program import NO_COST, LinearProgram
from engine.dispatch.solvers.sparse_blocks import parts

_SLACK = 1e-9
_RANK = 1e-9
_CARRIER_SIZE = 1e10


def shared(programme: LinearProgram, x: Floats, duals: Floats, carriers: Ints) -> Floats:
    """The evenest of the solutions that cost as little as `x`. The columns of `carriers`, such as links' flows, have
    next to no say in it."""
    size = programme.upper - programme.lower
    size[carriers] *= _CARRIER_SIZE / size[carriers].max(initial=1.0)
    tied = np.flatnonzero(programme.free & (np.abs(programme.cost - programme.matrix.T @ duals) <= NO_COST))
    matrix, lower = programme.matrix[:, tied], programme.lower[tied]
    width, start = programme.upper[tied] - lower, x[tied] - lower
    activity, own = programme.matrix @ x, matrix @ start
    held = (programme.row_lower == programme.row_upper) | (np.abs(duals) > NO_COST)
    low = own + np.where(held, 0.0, np.minimum(programme.row_lower - activity, 0))
    high = own + np.where(held, 0.0, np.maximum(programme.row_upper - activity, 0))

    # Rows join the problem only when they are broken. All at once, ramps would chain every interval into one.
    taken, joined, fresh = np.zeros(len(tied)), held.copy(), held
    while True:
        rows = np.flatnonzero(joined)
        for part, columns, dense in parts(matrix[rows], fresh[rows]):
            bounds = low[rows[part]], high[rows[part]]
            taken[columns] = evenest(dense, *bounds, width[columns], start[columns], size[tied[columns]])
        own = matrix @ taken
        fresh = ~joined & ((own < low - _SLACK) | (own > high + _SLACK))
        if not fresh.any():
            break
        joined |= fresh
    x = x.copy()
    x[tied] = lower + taken
    programme.check(x)
    return x


def evenest(matrix: Floats, low: Floats, high: Floats, width: Floats, start: Floats, size: Floats) -> Floats:
    """The least sum of x² / size with `low <= matrix @ x <= high` and `0 <= x <= width`, which `start` meets.

    >>> limit, total = [1.0, 0.0, 0.0], [1.0, 1.0, 1.0]
    >>> bounds = np.array([0.0, 100.0]), np.array([20.0, 100.0])
    >>> width = np.array([100.0, 30.0, 90.0])
    >>> evenest(np.array([limit, total]), *bounds, width, np.array([0.0, 10.0, 90.0]), width).round(6)
    array([20., 20., 60.])
    """
    # In units of the root of each size, this is the point of a polytope that is nearest to the origin.
    root, equal = np.sqrt(size), low == high
    if len(size) == 1 and np.abs(matrix[equal]).max(initial=0.0) > _RANK:
        return start
    _, strengths, directions = np.linalg.svd(matrix[equal] * root)
    free = directions[int((strengths > _RANK * root.max()).sum()) :].T
    if not free.size:
        return start
    away = free.T @ (start / root)
    moves = root[:, None] * free
    nearest = start - moves @ away

    limits = np.vstack([moves, matrix[~equal] @ moves])
    at, began = (np.concatenate([point, matrix[~equal] @ point]) for point in (nearest, start))
    least = np.minimum(np.concatenate([0 * width, low[~equal]]), began)
    most = np.maximum(np.concatenate([width, high[~equal]]), began)
    normals, needed = np.vstack([limits, -limits]), np.concatenate([least - at, at - most]) - _SLACK
    length = np.linalg.norm(normals, axis=1)
    real = np.isfinite(needed) & (length > _RANK * root.max())
    if (needed[real] > 0).any():
        # Lawson and Hanson's least-distance problem, scaled so that its answer is no longer than 1.
        scale = np.linalg.norm(away)
        system = np.vstack([normals[real].T, needed[real] / scale]) / length[real]
        aim = np.append(np.zeros(len(away)), 1.0)
        residual = system @ scipy.optimize.nnls(system, aim, maxiter=30 * system.shape[1])[0] - aim
        nearest = nearest - moves @ residual[:-1] * (scale / residual[-1])
    return np.asarray(np.clip(nearest, 0, width))
