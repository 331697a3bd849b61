"""The independent parts of a sparse matrix. Intervals solved together fall apart again into small dense problems."""

from collections.abc import Iterator

import numpy as np
import scipy

from engine.arrays import Bools, Floats, Ints, ragged


def labelled(matrix: "scipy.sparse.csr_array") -> tuple[Ints, Ints]:
    """For each row and each column, the number of its part."""
    height, width = matrix.shape
    links = np.ones(matrix.nnz), matrix.indices + height, np.append(matrix.indptr, np.full(width, matrix.nnz))
    labels = scipy.sparse.csgraph.connected_components(
        scipy.sparse.csr_array(links, shape=(height + width,) * 2), directed=False
    )[1]
    return labels[:height].astype(np.int64), labels[height:].astype(np.int64)


def parts(matrix: "scipy.sparse.csr_array", wanted: Bools) -> Iterator[tuple[Ints, Ints, Floats]]:
    """The rows, the columns and the dense matrix of each part that has a column and holds a `wanted` row."""
    of_row, of_column = labelled(matrix)
    count, entries = sum(matrix.shape), matrix.tocoo()
    (rows, row_edges, row_place), (columns, column_edges, column_place), (cells, cell_edges, _) = (
        _grouped(labels, count) for labels in (of_row, of_column, of_row[entries.row])
    )
    down, across, values = row_place[entries.row], column_place[entries.col], entries.data
    for part in np.intersect1d(of_row[wanted], of_column):
        own_rows = rows[row_edges[part] : row_edges[part + 1]]
        own_columns = columns[column_edges[part] : column_edges[part + 1]]
        own = cells[cell_edges[part] : cell_edges[part + 1]]
        dense = np.zeros((len(own_rows), len(own_columns)))
        dense[down[own], across[own]] = values[own]
        yield own_rows, own_columns, dense


def _grouped(labels: Ints, count: int) -> tuple[Ints, Ints, Ints]:
    """The order that sorts labels, where each label starts in it, and each element's place among its like."""
    order, sizes = np.argsort(labels, kind="stable"), np.bincount(labels, minlength=count)
    place = np.empty(len(labels), dtype=np.int64)
    place[order] = ragged(sizes)[1]
    return order, np.append(0, np.cumsum(sizes)), place
