"""The hubs of a weighted matrix, and which of its common columns are worth treating as hubs.

Hub 0 is the commonest column. A row's *head* at a hub is its entries up to and with that hub.
"""

from typing import NamedTuple

import numpy as np

from sparkdense.kernels.jit import kernel
from sparkdense.kernels.rows import scramble
from sparkdense.methods.cosine.kernels.weighted.entries import Weighted, flip, term

_HEAD = np.dtype(
    [
        ("share", np.float64),  # of the row's squared length
        ("length", np.int32),
        ("kind", np.int32),  # the first of the hub's holders with the same head
    ]
)
_SLIGHT_SHARE = 1 / 64  # such heads are mostly left out of their groups
_STEPS_OF_A_PAIR, _STEPS_OF_A_HOLDER = 3, 60


class Hubs(NamedTuple):
    """Rows are numbered by rising norm."""

    holders: Weighted
    heads: np.ndarray  # for each holder of a hub
    rows: Weighted  # cut down to their hubs, commonest first
    norm: np.ndarray  # each row's squared length


def describe_hubs(rows: Weighted, order: np.ndarray, norm: np.ndarray, count: int) -> Hubs:
    """The first `count` columns of the rows in `order`, as hubs."""
    holders = flip(rows, order, count)
    heads = np.empty(len(holders.entries), _HEAD)
    _describe_heads(holders, norm, count, heads)
    return Hubs(holders, heads, flip(holders, np.arange(count, dtype=np.int32), len(norm)), norm)


@kernel
def _describe_heads(holders: Weighted, norm: np.ndarray, count: int, heads: np.ndarray) -> None:
    entries = holders.entries
    square, length, kind = np.zeros((3, len(norm)), np.int64)  # of each row's head so far
    table = np.empty(4 * holders.indptr[1], np.int64)
    for hub in range(count):
        start, stop, size = holders.indptr[hub], holders.indptr[hub + 1], 2
        while size < 2 * (stop - start):
            size *= 2
        table[:size] = -1
        for position in range(start, stop):
            own, row = entries[position], entries[position]["index"]
            slot = np.int64(scramble(kind[row] << 20 ^ own["weight"]) >> np.uint64(1)) & (size - 1)
            while table[slot] >= 0:
                other = entries[table[slot]]
                alike = other["weight"] == own["weight"] and other["times"] == own["times"]
                if alike and kind[other["index"]] == kind[row]:
                    break
                slot = (slot + 1) & (size - 1)
            if table[slot] < 0:
                table[slot] = position
            square[row] += term(own, own)
            length[row] += 1
            head = heads[position]
            head["share"], head["length"] = square[row] / norm[row], length[row]
            head["kind"] = table[slot] - start
        for position in range(start, stop):
            kind[entries[position]["index"]] = 1 + start + heads[position]["kind"]


@kernel
def group_steps(hubs: Hubs, scan_steps: np.ndarray) -> np.ndarray:
    """The likely cost of the first hubs' groups, for as many as save most against `scan_steps`.

    In a dense block heads are long and all differ, and groups would cost far more than a scan.
    """
    (indptr, entries), holding = hubs.rows, np.zeros(len(scan_steps), np.int64)
    steps, saved, most_saved, best = np.zeros(len(scan_steps)), 0.0, 0.0, 0
    for hub in range(len(steps)):
        start, stop, kinds = hubs.holders.indptr[hub], hubs.holders.indptr[hub + 1], 0
        for change in (1, -1):  # the second pass clears the counts
            for position in range(start, stop):
                head, first = hubs.heads[position], indptr[hubs.holders.entries[position]["index"]]
                if head["kind"] == position - start and head["share"] > _SLIGHT_SHARE:
                    kinds += change > 0
                    for entry in range(first, first + head["length"]):
                        steps[hub] += holding[entries[entry]["index"]] * (change > 0)
                        holding[entries[entry]["index"]] += change
        steps[hub] += _STEPS_OF_A_PAIR * kinds * kinds / 2 + _STEPS_OF_A_HOLDER * (stop - start)
        saved += scan_steps[hub] - steps[hub]
        if saved > most_saved:
            most_saved, best = saved, hub + 1
        elif saved < most_saved / 2:
            break
    return steps[:best]
