"""Adjacency rows from edges with repeats, by one sort of 64-bit keys.

A key is the row (30 bits), the neighbour (31 bits) and two direction bits.
"""

import numpy as np

from sparkdense.kernels.jit import kernel
from sparkdense.kernels.rows import Rows


@kernel
def entry_keys(
    src: np.ndarray, dst: np.ndarray, row_of: np.ndarray, forward: int, backward: int
) -> np.ndarray:
    """The keys of all edges as seen from `src`, then of all as seen from `dst`."""
    keys = np.empty(2 * len(src), np.int64)
    for edge in range(len(src)):
        first, second = np.int64(src[edge]), np.int64(dst[edge])
        keys[edge] = np.int64(row_of[first]) << 33 | second << 2 | forward
        keys[len(src) + edge] = np.int64(row_of[second]) << 33 | first << 2 | backward
    return keys


@kernel
def rows_from_keys(keys: np.ndarray, row_count: int) -> tuple[Rows, np.ndarray]:
    """Rows without repeats from sorted keys, and the directions in which each entry was given."""
    indptr = np.zeros(row_count + 1, np.int64)
    columns = np.empty(len(keys), np.int32)
    direction = np.zeros(len(keys), np.uint8)
    filled, previous = 0, -1
    for key in keys:
        if key >> 2 != previous:
            previous = key >> 2
            columns[filled] = previous & 0x7FFFFFFF
            indptr[(key >> 33) + 1] += 1
            filled += 1
        direction[filled - 1] |= key & 3
    for row in range(row_count):
        indptr[row + 1] += indptr[row]
    return Rows(indptr, columns[:filled]), direction[:filled]


@kernel
def edges_of_rows(
    ids: np.ndarray, rows: Rows, direction: np.ndarray, wanted: int
) -> tuple[np.ndarray, np.ndarray]:
    """The entries that have the `wanted` direction bit, or for 0 those towards a higher vertex."""
    size = rows.indptr[-1] - rows.indptr[0] + 1
    src, dst, filled = np.empty(size, np.int32), np.empty(size, np.int32), 0
    for row in range(len(ids)):
        for entry in range(rows.indptr[row], rows.indptr[row + 1]):
            src[filled], dst[filled] = ids[row], rows.columns[entry]
            filled += (direction[entry] & wanted != 0) if wanted else ids[row] < dst[filled]
    return src[:filled], dst[:filled]
