"""The price is the cost of the next MW.

A solver's duals give that only where they are unique. Where demand ends on an edge, or a flow exactly on its limit,
many sets of duals are optimal, and the next MW costs the most that any of them says.
"""

import numpy as np
import scipy

from engine.arrays import Floats, Ints
from engine.dispatch.solvers.linear_program import NO_COST, ON_EDGE, LinearProgram
from engine.dispatch.solvers.sparse_blocks import labelled, parts
from engine.dispatch.solvers.topology import Topology

_ENTRIES_PER_CALL = 100_000
_PROBES = 3
_RANK = 1e-9
_RIDGE = 1e-4


def prices(
    programme: LinearProgram, x: Floats, duals: Floats, demands: "scipy.sparse.csr_array", beyond: float
) -> Floats:
    """The cost of one more of each demand, which is given by how far it raises each row's bounds.

    Where there is no more to be had, the answer is a price of the order of `beyond`.
    """
    found: Floats = demands @ duals
    activity = programme.matrix @ x
    at_low = (
        (activity <= programme.row_lower + ON_EDGE) | (duals > NO_COST) | (programme.row_lower == programme.row_upper)
    )
    at_high = (
        (activity >= programme.row_upper - ON_EDGE) | (duals < -NO_COST) | (programme.row_lower == programme.row_upper)
    )
    active = np.flatnonzero(at_low | at_high)
    matrix, demands = programme.matrix[active], demands[:, active]
    reduced = programme.cost - programme.matrix.T @ duals
    can_rise, can_fall = x < programme.upper - ON_EDGE, x > programme.lower + ON_EDGE
    inside = can_rise & can_fall

    # The duals can move only in ways that keep each part-taken column at its price. A few random moves of that
    # kind show which demands are affected, and which are affected alike and so can share one problem.
    moves = np.random.default_rng(0).standard_normal((len(active), _PROBES))
    for rows, _, dense in parts(matrix[:, np.flatnonzero(inside)], abs(demands).sum(axis=0) > 0):
        basis, strengths, _ = np.linalg.svd(dense, full_matrices=False)
        pinned = basis[:, strengths > _RANK]
        moves[rows] -= pinned @ (pinned.T @ moves[rows])
    effect = demands @ moves
    size = np.linalg.norm(effect, axis=1)
    loose = np.flatnonzero(size > 100 * _RANK)
    if not len(loose):
        return found
    _, first, like = np.unique(
        np.round(effect[loose] / size[loose, None], 7) + 0.0, axis=0, return_index=True, return_inverse=True
    )

    # How far the duals may move is itself a programme, with a column for each active row.
    bounding = np.flatnonzero(can_rise | can_fall)
    face = scipy.sparse.csr_array(matrix[:, bounding].T)
    gap = np.where(inside, 0.0, reduced)[bounding]
    low = np.where(can_fall[bounding], np.minimum(gap, 0), -np.inf)
    high = np.where(can_rise[bounding], np.maximum(gap, 0), np.inf)
    lower = np.where(at_high, -beyond, np.minimum(-duals, 0))[active]
    upper = np.where(at_low, beyond, np.maximum(-duals, 0))[active]
    aims = demands[loose[first]]
    of_row, of_column = labelled(scipy.sparse.vstack([face, aims], format="csr"))
    of_row, of_aim = of_row[: len(bounding)], of_row[len(bounding) :]
    load = np.bincount(of_row, np.diff(face.indptr), minlength=of_aim.max() + 1)[of_aim]
    call = np.cumsum(load) // _ENTRIES_PER_CALL
    for number in np.unique(call):
        asked = np.flatnonzero(call == number)
        own_rows = [np.flatnonzero(of_row == of_aim[aim]) for aim in asked]
        own_columns = [np.flatnonzero(of_column == of_aim[aim]) for aim in asked]
        rows, columns = np.concatenate(own_rows), np.concatenate(own_columns)
        copy = np.repeat(asked, [len(own) for own in own_columns])
        copies = [face[down][:, across] for down, across in zip(own_rows, own_columns, strict=True)]
        cost = -_entries(aims, copy, columns) / size[loose[first]][copy]
        whole = np.zeros(len(cost), dtype=bool)
        together = scipy.sparse.csr_array(scipy.sparse.block_diag(copies))
        moved, _ = LinearProgram(cost, lower[columns], upper[columns], whole, together, low[rows], high[rows]).solve()
        by_aim = scipy.sparse.csr_array((moved, (copy, columns)), shape=aims.shape)
        served = np.flatnonzero(call[like] == number)
        found[loose[served]] += demands[loose[served]].multiply(by_aim[like[served]]).sum(axis=1)
    return found


def _entries(matrix: "scipy.sparse.csr_array", rows: Ints, columns: Ints) -> Floats:
    return np.asarray(matrix[rows, columns]).ravel()


def shadow_prices(topology: Topology, price: Floats, facilities: Ints, direction: Floats) -> Floats:
    """The prices, none negative, of limits that bind forward (1) or in reverse (-1) that best explain those by bus.

    They explain them exactly unless the cap, the floor or an edge has moved some. Limits that are alike, as those of
    two parallel circuits are, share equally.
    """
    values = np.vstack([price, -direction[:, None] * topology.factors(facilities)])
    values -= topology.at_reference(values, np.ones((1, len(price))), -1)
    aim, effects = values[0], values[1:].T
    ridge = _RIDGE * np.linalg.norm(effects, axis=0).max() * np.eye(len(facilities))
    found: Floats = scipy.optimize.nnls(np.vstack([effects, ridge]), np.append(aim, np.zeros(len(facilities))))[0]
    used = found > NO_COST
    exact = np.linalg.lstsq(effects[:, used], aim, rcond=_RANK)[0]
    if (exact > -NO_COST).all():
        found[used] = exact
    return np.where(found > NO_COST, found, 0.0)
