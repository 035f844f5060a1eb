"""The pairs of weighted rows that share a column which is no hub.

Cosines are first summed in narrow floats that are rounded up, with a bound for the hubs' part. The
exact dot product is taken only if that could change the forest, which holds for a few pairs a row.
"""

from typing import NamedTuple

import numpy as np

from sparkdense.kernels.forest import join
from sparkdense.kernels.jit import kernel, prefetch
from sparkdense.kernels.rows import AHEAD
from sparkdense.methods.cosine.kernels.anchors import meeting_level, raise_levels
from sparkdense.methods.cosine.kernels.spans import prefetch_span
from sparkdense.methods.cosine.kernels.weighted.entries import ENTRY, Weighted, dot_with, term

_HOLDER = np.dtype([("row", np.uint32), ("value", np.float32)])  # of the row scaled to length 1
_ROW = np.dtype([("cosine", np.float32), ("to_anchor", np.float32), ("in_hubs", np.float32)])
_UP, _DOWN = 1 + 1e-6, 1 - 1e-6  # margins for 32-bit floats
_BUCKETS, _FULL = 64, 255


class Lists(NamedTuple):
    """Rows are numbered by rising norm."""

    indptr: np.ndarray  # of the rows' entries outside the hubs
    spans: np.ndarray  # [entry, 2]: where its column's holders start, and its own place among them
    holders: np.ndarray
    facts: np.ndarray  # for each row
    sketch: np.ndarray  # [row, bucket]: the length of its part in the hubs of that bucket


class Exact(NamedTuple):
    """The whole rows."""

    rows: Weighted  # in the order in which they were given
    order: np.ndarray  # each row's place in `rows`
    norm: np.ndarray  # its squared length
    held: np.ndarray  # how many rows hold each column


def make_lists(exact: Exact, hub_count: int) -> Lists:
    """The first `hub_count` columns are hubs."""
    start = np.cumsum(exact.held * (np.arange(len(exact.held)) >= hub_count))
    count, total = len(exact.norm), int(exact.held[hub_count:].sum())
    lists = Lists(
        np.zeros(count + 1, np.int64),
        np.empty((total, 2), np.uint32),
        np.empty(total, _HOLDER),
        np.zeros(count, _ROW),
        np.zeros((count if hub_count else 0, _BUCKETS), np.uint8),
    )
    _fill_lists(exact, hub_count, np.repeat(start - exact.held, 2).astype(np.uint32), lists)
    return lists


@kernel
def _fill_lists(exact: Exact, hub_count: int, bounds: np.ndarray, lists: Lists) -> None:
    """`bounds` has each column's start and its end so far, side by side."""
    (indptr, entries), filled, squares = exact.rows, 0, np.zeros(_BUCKETS)
    for row, given in enumerate(exact.order):
        prefetch(entries, indptr[exact.order[min(row + 2, len(exact.order) - 1)]])
        in_hubs = 0.0
        for entry in range(indptr[given], indptr[given + 1]):
            own, column = entries[entry], np.int64(entries[entry]["index"])
            square = term(own, own) / exact.norm[row]
            if column < hub_count:
                squares[column % _BUCKETS] += square
                in_hubs += square
                continue
            place = bounds[2 * column + 1]
            lists.spans[filled, 0], lists.spans[filled, 1] = bounds[2 * column], place
            lists.holders[place]["row"], lists.holders[place]["value"] = row, np.sqrt(square)
            bounds[2 * column + 1] += 1
            filled += 1
        lists.indptr[row + 1], lists.facts[row]["in_hubs"] = filled, np.sqrt(in_hubs) * _UP
        for bucket in range(_BUCKETS if in_hubs else 0):
            lists.sketch[row, bucket] = min(_FULL, np.ceil(_FULL * np.sqrt(squares[bucket])))
            squares[bucket] = 0


def join_by_rows(
    forest: np.ndarray, exact: Exact, lists: Lists, to_anchor: np.ndarray, chosen: np.ndarray
) -> None:
    """Join each chosen row with the earlier ones. `to_anchor` is from `anchor_levels`."""
    lists.facts["to_anchor"] = np.sqrt(to_anchor) * _DOWN
    _join_by_rows(forest, exact, lists, chosen, np.zeros(len(exact.held), ENTRY))


@kernel
def _join_by_rows(
    forest: np.ndarray, exact: Exact, lists: Lists, chosen: np.ndarray, spread: np.ndarray
) -> None:
    indptr, spans, holders, facts, sketch = lists
    (starts, entries), order, to_anchor = exact.rows, exact.order, facts["to_anchor"]
    met, cosines = np.empty(len(facts), np.uint32), np.empty(len(facts), np.float32)
    for row in chosen:
        first, stop = indptr[row], indptr[row + 1]
        margin = np.float32((1 + 2e-7) ** (stop - first + 8))  # for the rounding of each term
        for entry in range(first, stop):
            soon = min(entry + 3, len(spans) - 1)
            prefetch_span(holders, spans[soon, 0], spans[soon, 1] + 1)
            value = holders[spans[entry, 1]]["value"] * margin
            for place in range(np.uint64(spans[entry, 0]), np.uint64(spans[entry, 1])):
                facts[holders[place]["row"]]["cosine"] += value * holders[place]["value"]

        # Going through the holders again is quicker than keeping a list of all that were met.
        for entry in range(starts[order[row]], starts[order[row] + 1]):
            spread[entries[entry]["index"]] = entries[entry]
        in_hubs, entry = facts[row]["in_hubs"], first
        while entry < stop:
            count, own_reach = 0, to_anchor[row]
            # A few at first, so that the row's own level soon rises.
            while entry < stop and count < 2 * AHEAD:
                for place in range(np.uint64(spans[entry, 0]), np.uint64(spans[entry, 1])):
                    partner = facts[holders[place]["row"]]
                    cosine, partner["cosine"] = partner["cosine"], 0
                    most = cosine + in_hubs * partner["in_hubs"]
                    if (most > min(own_reach, partner["to_anchor"])) & (cosine > 0):
                        met[count], cosines[count] = holders[place]["row"], cosine
                        prefetch(sketch, np.int64(met[count]) * _BUCKETS)
                        count += 1
                entry += 1
            for turn in range(count):
                other, bound = np.int64(met[turn]), np.float64(cosines[turn])
                if in_hubs > 0:
                    overlap = np.int32(0)
                    for bucket in range(_BUCKETS):
                        product = np.int32(sketch[row, bucket]) * np.int32(sketch[other, bucket])
                        overlap = np.int32(overlap + product)
                    bound += min(_UP * overlap / _FULL**2, in_hubs * facts[other]["in_hubs"])
                if bound <= min(to_anchor[row], to_anchor[other]):
                    continue
                if bound * bound > meeting_level(forest, row, other):
                    dot = dot_with(spread, entries, starts[order[other]], starts[order[other] + 1])
                    level = np.float64(dot) ** 2 / (exact.norm[row] * exact.norm[other])
                    join(forest, row, other, level)
                    raise_levels(to_anchor, row, other, np.float32(np.sqrt(level) * _DOWN))
        for entry in range(starts[order[row]], starts[order[row] + 1]):
            spread[entries[entry]["index"]]["weight"] = 0
