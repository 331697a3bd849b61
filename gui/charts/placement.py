"""Where to draw the buses of a network that has no coordinates: so that distance on the page follows hops."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from engine.arrays import Floats, Ints, totals

_PIVOTS = 60
_ROUNDS = 120


def place(buses: int, from_bus: Ints, to_bus: Ints) -> Floats:
    """By bus, x and y, with a branch about 1 long. The same network always gets the same picture.

    Stress is minimised over near neighbours and a few far pivots, not over all pairs, so the work grows with the
    number of buses and not with its square.
    """
    ends = np.concatenate([from_bus, to_bus]), np.concatenate([to_bus, from_bus])
    linked = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(buses, buses)).sign()
    pivots, hops = _pivots(linked)
    centred = hops**2 - (hops**2).mean(axis=0) - (hops**2).mean(axis=1, keepdims=True) + (hops**2).mean()
    start = np.zeros((buses, 2))
    axes = np.linalg.svd(centred, full_matrices=False)[2][:2].T
    start[:, : axes.shape[1]] = axes * hops.max() / (np.ptp(axes, axis=0).max() or 1.0)
    position = start + np.random.default_rng(0).normal(0, 0.05, start.shape)

    near, second = sparse.coo_array(linked), sparse.coo_array(linked @ linked)
    bus = np.concatenate([near.row, second.row, np.tile(np.arange(buses), len(pivots))]).astype(np.int64)
    other = np.concatenate([near.col, second.col, np.repeat(pivots, buses)])
    wanted = np.concatenate([np.ones(near.nnz), np.full(second.nnz, 1.8), hops.ravel()])
    # A far pivot stands for all the buses around it.
    stands_for = np.concatenate([np.ones(near.nnz + second.nnz), np.minimum(buses / len(pivots), hops.ravel())])
    apart = bus != other
    bus, other, wanted, weight = bus[apart], other[apart], wanted[apart], stands_for[apart] / wanted[apart] ** 2
    total = np.maximum(totals(bus, weight, buses), 1e-12)
    for _ in range(_ROUNDS):
        gap = position[bus] - position[other]
        pull = weight * (wanted / np.maximum(np.hypot(*gap.T), 1e-9) - 1)
        position += 0.8 * np.column_stack([totals(bus, pull * along, buses) / total for along in gap.T])
    return position


def _pivots(linked: sparse.csr_array) -> tuple[Ints, Floats]:
    """Buses far from one another, and the hops from each to every bus. Another island is just past the furthest."""
    buses = linked.shape[0]
    pivots, hops, nearest = [0], [], np.full(buses, np.inf)
    for _ in range(min(_PIVOTS, buses)):
        hops.append(shortest_path(linked, unweighted=True, indices=pivots[-1]))
        nearest = np.minimum(nearest, hops[-1])
        pivots.append(int(nearest.argmax()))
    table = np.array(hops)
    return np.array(pivots[:-1]), np.where(np.isinf(table), table[np.isfinite(table)].max() + 1, table)
