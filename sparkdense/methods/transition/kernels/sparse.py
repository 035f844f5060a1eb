"""One evaluation of the sparse similarity transition: each row's best partners within two hops.

The matrix holds the input's edges at weight `EDGE`, and filled-in pairs at lower weights. Weights
are integers, so a dot product does not depend on the order of its terms. A pair's level is the
square of its transition similarity: the cosine of its rows, times 2/3 unless it is an edge.
"""

from typing import NamedTuple

import numpy as np

from sparkdense.kernels.jit import inline_kernel, kernel
from sparkdense.kernels.rows import compact, group

EDGE = 1 << 18
KEPT = 16  # partners of a row


class Matrix(NamedTuple):
    """Weighted rows, one for each of the rising `ids`. `norm` is the square of a row's length."""

    ids: np.ndarray
    indptr: np.ndarray
    columns: np.ndarray
    weight: np.ndarray  # int32
    norm: np.ndarray


class Best(NamedTuple):
    """Each row's `count` best partners so far, in no order. Of equal levels the lower id wins."""

    count: np.ndarray
    partner: np.ndarray
    level: np.ndarray
    worst: np.ndarray  # in a full row, the place of the partner that goes next
    floor: np.ndarray  # its level


def new_best(row_count: int) -> Best:
    """No partners yet."""
    count, worst = np.zeros((2, row_count), np.uint8)
    shape = row_count, KEPT
    return Best(count, np.empty(shape, np.int32), np.empty(shape), worst, np.zeros(row_count))


def listed(best: Best) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`count`, and the `partner` and `level` of one row after another."""
    used = np.arange(KEPT) < best.count[:, None]
    return best.count, best.partner[used], best.level[used]


@kernel
def offer_all(best: Best, count: np.ndarray, partner: np.ndarray, level: np.ndarray) -> None:
    """Add what `listed` gave for the same rows and other partners."""
    entry = 0
    for row in range(len(count)):
        for _ in range(count[row]):
            if level[entry] >= best.floor[row]:
                _offer(best, row, partner[entry], level[entry])
            entry += 1


@inline_kernel
def _offer(best: Best, row: int, partner: int, level: float) -> None:
    place = np.int64(best.count[row])
    wanted = True
    if place < KEPT:
        best.count[row] += 1
    else:
        place = np.int64(best.worst[row])
        wanted = level > best.floor[row] or partner < best.partner[row, place]
    if wanted:
        best.partner[row, place], best.level[row, place] = partner, level
        if best.count[row] == KEPT:
            floor = level
            for other in range(KEPT):
                floor = min(floor, best.level[row, other])
            last = -1
            for other in range(KEPT):
                tied = np.int64(best.partner[row, other]) * KEPT + other
                last = max(last, tied if best.level[row, other] == floor else -1)
            best.worst[row], best.floor[row] = last % KEPT, floor


def best_partners(first: Matrix, second: Matrix, counted: np.ndarray) -> list[Best]:
    """The best of each matrix among the other's rows, or of one matrix given twice among its own.

    Only the vertices marked in `counted` count as shared neighbours.
    """
    is_own = first is second
    parts = [second.ids, second.columns] + ([] if is_own else [first.columns])
    distinct, index = compact(np.concatenate(parts))
    ids, columns, other_columns = np.split(index, np.cumsum([len(part) for part in parts[:2]]))
    row_of_column = np.full(len(distinct), -1, np.int32)
    row_of_column[ids] = np.arange(len(ids))
    holders = _holders(second._replace(columns=columns), counted[distinct])
    first = first._replace(columns=columns if is_own else other_columns)
    best = [new_best(len(matrix.ids)) for matrix in (first, second)[: 2 - is_own]]
    _compare(first, second, row_of_column, *holders, is_own, best[0], best[-1])
    return best


@kernel
def _holders(matrix: Matrix, counted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rising (row, weight): list 2c has the edges in column c, and list 2c + 1 its fill."""
    indptr = np.zeros(2 * len(counted) + 2, np.int64)
    for entry in range(len(matrix.columns)):
        column = np.int64(matrix.columns[entry])
        indptr[2 * column + (matrix.weight[entry] < EDGE) + 2] += counted[column]
    for key in range(2 * len(counted)):
        indptr[key + 2] += indptr[key + 1]
    holders = np.zeros((indptr[-1] + 1, 2), np.uint32)
    for row in range(len(matrix.ids)):
        for entry in range(matrix.indptr[row], matrix.indptr[row + 1]):
            column, weight = np.int64(matrix.columns[entry]), matrix.weight[entry]
            if counted[column]:
                key = 2 * column + (weight < EDGE) + 1
                holders[indptr[key], 0], holders[indptr[key], 1] = row, weight
                indptr[key] += 1
    return indptr, holders


@kernel
def _compare(
    first: Matrix,
    second: Matrix,
    row_of_column: np.ndarray,
    indptr: np.ndarray,
    holders: np.ndarray,
    is_own: bool,
    first_best: Best,
    second_best: Best,
) -> None:
    count = len(second.ids)
    dot = np.zeros(count, np.int64)  # reset for the near rows only; the others are never read
    met_by = np.full(count, -1, np.int32)
    near = np.empty(count + 1, np.int32)
    lists = np.empty((len(row_of_column), 4), np.int64)
    for row in range(len(first.ids)):
        start, stop = first.indptr[row], first.indptr[row + 1]
        limit, near_count = row if is_own else count, 0
        # Without branches, and touching each list, so that the cache misses of a row overlap.
        for index in range(stop - start):
            key = 2 * np.int64(first.columns[start + index])
            for bound in range(3):
                lists[index, bound] = indptr[key + bound]
        for index in range(stop - start):
            lists[index, 3] = holders[lists[index, 0], 0] + holders[lists[index, 1], 0]
            lists[index, 3] += holders[lists[index, 2], 0]

        for entry in range(start, stop):
            if first.weight[entry] == EDGE:
                other = row_of_column[first.columns[entry]]
                if 0 <= other < limit:
                    near[near_count], met_by[other] = other, row
                    near_count += 1
        adjacent_count = near_count
        for index in range(stop - start):
            if first.weight[start + index] == EDGE:
                for position in range(lists[index, 0], lists[index, 1]):
                    holder = holders[position, 0]
                    if holder >= limit:
                        break
                    near[near_count] = holder
                    near_count += met_by[holder] != row
                    met_by[holder] = row
        if near_count == 0:
            continue
        for index in range(near_count):
            dot[near[index]] = 0

        for index in range(stop - start):
            weight = np.int64(first.weight[start + index])
            for part in range(2):
                for position in range(lists[index, part], lists[index, part + 1]):
                    holder = holders[position, 0]
                    if holder >= limit:
                        break
                    dot[holder] += weight * np.int64(holders[position, 1])

        for index in range(near_count):
            other = near[index]
            # One division, so that equal fractions give equal levels.
            scaled = np.float64(dot[other]) * (3 if index < adjacent_count else 2)
            level = scaled * scaled / (first.norm[row] * second.norm[other] * 9)
            if level > 0:
                if level >= first_best.floor[row]:
                    _offer(first_best, row, second.ids[other], level)
                if level >= second_best.floor[other]:
                    _offer(second_best, other, first.ids[row], level)


def weight_of(level: np.ndarray) -> np.ndarray:
    """The similarity as a weight of the matrix."""
    return np.maximum(1, np.rint(np.sqrt(level) * EDGE)).astype(np.int32)


def matrix_of(ids: np.ndarray, row: np.ndarray, column: np.ndarray, weight: np.ndarray) -> Matrix:
    """The matrix with these entries. Of a repeated one it keeps the largest weight."""
    distinct, column = compact(column)
    return Matrix(ids, *_largest_entries(*group(row, len(ids)), column, weight, distinct))


@kernel
def _largest_entries(
    starts: np.ndarray,
    order: np.ndarray,
    column: np.ndarray,
    weight: np.ndarray,
    distinct: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    indptr, norm = np.zeros(len(starts), np.int64), np.empty(len(starts) - 1)
    columns, weights = np.empty(len(order), np.int32), np.empty(len(order), np.int32)
    place = np.full(len(distinct), -1, np.int64)
    filled = 0
    for row in range(len(norm)):
        for index in range(starts[row], starts[row + 1]):
            entry = order[index]
            known = place[column[entry]]
            if known >= indptr[row]:
                weights[known] = max(weights[known], weight[entry])
            else:
                place[column[entry]] = filled
                columns[filled], weights[filled] = distinct[column[entry]], weight[entry]
                filled += 1
        square = 0
        for entry in range(indptr[row], filled):
            square += np.int64(weights[entry]) * weights[entry]
        indptr[row + 1], norm[row] = filled, square
    return indptr, columns[:filled], weights[:filled], norm
