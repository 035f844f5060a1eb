"""Rows with integer weights, whose columns may each stand for several equal ones."""

from typing import NamedTuple

import numpy as np

from sparkdense.kernels.jit import inline_kernel, kernel, prefetch

# `index` is a column, or in the transpose a row. An entry stands for `times` equal columns.
ENTRY = np.dtype([("index", np.uint32), ("weight", np.int32), ("times", np.int32)])
ROUNDING = 1 + 1e-9  # makes a bound that was computed in floats safe


class Weighted(NamedTuple):
    """Row `r` holds `entries[indptr[r]:indptr[r + 1]]`."""

    indptr: np.ndarray
    entries: np.ndarray


@inline_kernel
def term(first: np.void, second: np.void) -> np.int64:
    """What two entries of one column add to a dot product. A twin lacks its own copy of it."""
    return np.int64(first["weight"]) * second["weight"] * min(first["times"], second["times"])


@inline_kernel
def dot_with(spread: np.ndarray, entries: np.ndarray, start: int, stop: int) -> np.int64:
    """The dot product of some entries and a row that is `spread` out, an item for each column."""
    dot = np.int64(0)
    for entry in range(np.uint64(start), np.uint64(stop)):
        dot += term(entries[entry], spread[entries[entry]["index"]])
    return dot


@kernel
def flip(rows: Weighted, order: np.ndarray, column_count: int) -> Weighted:
    """The transpose of the first columns. The rows are numbered by their place in `order`."""
    indptr, entries = np.zeros(column_count + 2, np.int64), rows.entries
    for entry in range(len(entries)):
        if entries[entry]["index"] < column_count:
            indptr[entries[entry]["index"] + 2] += 1
    for column in range(column_count):
        indptr[column + 2] += indptr[column + 1]
    flipped = np.empty(indptr[-1], ENTRY)
    for place, row in enumerate(order):
        prefetch(entries, rows.indptr[order[min(place + 2, len(order) - 1)]])
        for entry in range(rows.indptr[row], rows.indptr[row + 1]):
            slot = entries[entry]["index"] + 1
            if slot <= column_count:
                flipped[indptr[slot]] = entries[entry]
                flipped[indptr[slot]]["index"] = place
                indptr[slot] += 1
    return Weighted(indptr[:-1], flipped)
