"""Two rounds of maximum spanning forest in one pass over the pairs of objects.

The first forest is Kruskal's, for the order (falling level, lower rank, higher rank). The second
spans the pairs that the first leaves out; only its components matter, so it is a `forest`. Both can
be merged from parts: a pair that a part leaves out of its first forest is not in the whole one.
"""

from typing import NamedTuple

import numpy as np

from sparkdense.kernels.forest import Links, join, join_all, new_forest, top_at
from sparkdense.kernels.jit import kernel
from sparkdense.kernels.rows import Rows, compact, group, row_of_entries, transpose

JACCARD, SHARED, HAMMING = range(3)
_BATCH_PAIRS = 1 << 20


class Measure(NamedTuple):
    """How levels are computed. A Hamming distance d has level `ceiling` - d, which is positive."""

    kind: int
    ceiling: int


class TwoForests:
    """Takes pairs of ranks, the lower first, each pair once and in any order."""

    def __init__(self, count: int) -> None:
        self.second = new_forest(count)
        self._held = [Links(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))]

    def add(self, pairs: Links) -> None:
        """Add pairs. Memory stays within a few times the objects and one batch."""
        self._held.append(pairs)
        if sum(len(part.level) for part in self._held) > 3 * len(self.second) + _BATCH_PAIRS:
            self.first()

    def first(self, stand_ins: Links | None = None) -> Links:
        """The first forest, in its order. It may use `stand_ins`, which the second never does."""
        real_count = sum(len(part.level) for part in self._held)
        parts = self._held + ([stand_ins] if stand_ins else [])
        pairs = Links(*map(np.concatenate, zip(*parts, strict=True)))
        order = np.argsort(pairs.first.astype(np.int64) << 32 | pairs.second)
        levels, place = np.unique(-pairs.level[order], return_inverse=True)
        order = order[group(place, len(levels))[1]]
        pairs = Links(*(column[order] for column in pairs))
        spans = _kruskal(pairs, new_forest(len(self.second)))
        left_out = ~spans & (order < real_count)
        join_all(self.second, Links(*(column[left_out] for column in pairs)))
        self._held = [Links(*(column[spans] for column in pairs))]
        return self._held[0]


@kernel
def _kruskal(pairs: Links, joined: np.ndarray) -> np.ndarray:
    spans = np.zeros(len(pairs.level), np.bool_)
    for pair in range(len(spans)):
        first = top_at(joined, np.int64(pairs.first[pair]), 1.0)
        second = top_at(joined, np.int64(pairs.second[pair]), 1.0)
        if first != second:
            spans[pair] = True
            join(joined, first, second, 1.0)
    return spans


def forests_of_rows(
    rows: Rows, pool: np.ndarray, side: np.ndarray, measure: Measure
) -> tuple[TwoForests, np.ndarray]:
    """The forests of the pairs that share a column and a pool, across the sides if there are two.

    Rows come by pool, then by rank. Also returns, over those pairs, the sums of s·s and s·(a + b),
    where s is what two rows of lengths a and b share.
    """
    count, two_sided = len(pool), int(side.any())
    distinct, columns = compact(rows.columns)
    keyed = Rows(rows.indptr, (2 * columns + side[row_of_entries(rows)]).astype(np.int32))
    holders = transpose(keyed, 2 * len(distinct))
    cursor, pool_end = holders.indptr.copy(), np.searchsorted(pool, pool, side="right")
    forests, spanned, sums, row = TwoForests(count), new_forest(count), np.zeros(2, np.int64), 0
    while row < count:
        capacity = min(_BATCH_PAIRS, count * count) + count + 1
        out = Links(*(np.empty(capacity, dtype) for dtype in (np.int32, np.int32, np.float64)))
        row, filled = _sift(
            keyed, holders, cursor, two_sided, pool_end, measure, spanned, forests.second, sums,
            row, out,
        )  # fmt: skip
        forests.add(Links(*(column[:filled] for column in out)))
    return forests, sums


@kernel
def _sift(
    rows: Rows,
    holders: Rows,
    cursor: np.ndarray,
    two_sided: int,
    pool_end: np.ndarray,
    measure: Measure,
    spanned: np.ndarray,
    second: np.ndarray,
    sums: np.ndarray,
    row: int,
    out: Links,
) -> tuple[int, int]:
    """List the pairs that earlier rows' pairs do not span; they lose every tie against those."""
    count = len(pool_end)
    common, met = np.zeros(count, np.int32), np.empty(count + 1, np.int32)
    filled = 0
    while row < count and filled + count < len(out.level):
        met_count = 0
        for entry in range(rows.indptr[row], rows.indptr[row + 1]):
            cursor[rows.columns[entry]] += 1
            key = rows.columns[entry] ^ two_sided
            for position in range(cursor[key], holders.indptr[key + 1]):
                other = holders.columns[position]
                if other >= pool_end[row]:
                    break
                met[met_count] = other
                met_count += common[other] == 0
                common[other] += 1

        row_start, length = filled, rows.indptr[row + 1] - rows.indptr[row]
        for index in range(met_count):
            later = np.int64(met[index])
            shared, total = np.int64(common[later]), length + rows.indptr[later + 1]
            total -= rows.indptr[later]
            common[later] = 0
            level = np.float64(shared)
            if measure.kind == JACCARD:
                level /= total - shared
            elif measure.kind == HAMMING:
                level = np.float64(measure.ceiling - total + 2 * shared)
                sums[0] += shared * shared
                sums[1] += shared * total
            if top_at(second, row, level) == top_at(second, later, level):
                continue
            out.first[filled], out.second[filled], out.level[filled] = row, later, level
            filled += 1

        # Only now may the forests change: within a row the pairs come in no order.
        stop, filled = filled, row_start
        for pair in range(row_start, stop):
            later, level = np.int64(out.second[pair]), out.level[pair]
            if top_at(spanned, row, level) == top_at(spanned, later, level):
                join(second, row, later, level)
            else:
                out.second[filled], out.level[filled] = later, level
                filled += 1
        for pair in range(row_start, filled):
            join(spanned, row, out.second[pair], out.level[pair])
        row += 1
    return row, filled


@kernel
def reach_small_objects(size: np.ndarray, withheld: Rows, distance: float) -> np.ndarray:
    """Each object's predecessor in a search over the pairs with sizes that sum to <= `distance`.

    Such a pair is within that Hamming distance whatever it shares. `size` rises. The `withheld`
    pairs are skipped, and each pays for its skips, so the time is linear.
    """
    count = len(size)
    reached_from, barred_by = np.full(count, -1, np.int32), np.full(count, -1, np.int32)
    following = np.arange(1, count + 2)  # the unreached, as a list in which object v is item v + 1
    stack = np.empty(count, np.int64)
    while following[0] <= count:
        start = following[0] - 1
        following[0] = following[start + 1]
        reached_from[start], stack[0], height = start, start, 1
        while height:
            height -= 1
            current = stack[height]
            for entry in range(withheld.indptr[current], withheld.indptr[current + 1]):
                barred_by[withheld.columns[entry]] = current
            item = 0
            while following[item] <= count:
                other = following[item] - 1
                if size[current] + size[other] > distance:
                    break
                if barred_by[other] == current:
                    item = other + 1
                else:
                    following[item] = following[other + 1]
                    reached_from[other], stack[height] = current, other
                    height += 1
    return reached_from
