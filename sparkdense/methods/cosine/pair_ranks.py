"""The level of the k-th most similar pair of vertices, for `--tau` and `--fill-in global`."""

from collections.abc import Iterator
from typing import TypedDict

import numpy as np

from sparkdense.engine.operations import Shards
from sparkdense.graph.blocks import Graph
from sparkdense.kernels.products import row_products
from sparkdense.kernels.rows import Rows, kept_offsets
from sparkdense.methods.cosine.kernels.nearest import Wanted
from sparkdense.methods.cosine.kernels.tuning import Share
from sparkdense.methods.cosine.matrices import (
    FilledBlock,
    Kept,
    Matrix,
    MatrixBlock,
    directions,
    search,
)
from sparkdense.methods.cosine.tasks import allowance
from sparkdense.steps.block_join import check_wedges, count_holders, join_blocks, wedges_through

_PART_LEVELS = 1 << 23


class _Tally(TypedDict):
    levels: np.ndarray
    counts: np.ndarray  # of pairs


def level_of_rank(
    graph: Graph, matrix: Matrix[MatrixBlock], rank: int, step: str, vertices: range
) -> float:
    """The level of the `rank`-th most similar pair among `vertices`; 0 if there are fewer pairs."""
    if _identical_pairs(matrix, vertices) >= rank:
        return 1.0
    allowed = allowance(matrix.division, graph, step, wedges_through(graph.degree).sum())

    def tally(sides: list[list[MatrixBlock]], share: Share) -> Iterator[_Tally]:
        top = _TopLevels(rank)
        for queries, targets in directions(sides):
            is_chosen = (vertices.start <= queries.ids) & (queries.ids < vertices.stop)
            floor = np.where(is_chosen, top.floor, 1.0)
            wanted = Wanted(np.zeros(len(floor), np.int32), floor, ties=False)
            for found in search(queries, targets, wanted, share, allowed):
                top.add(found.level, queries.twins[found.query] / 2 * found.twins)
                np.maximum(floor, top.floor, out=floor)
        return top.packets()

    return _select(matrix.division.join(matrix.blocks, tally), rank)


def filled_level_of_rank(graph: Graph, matrix: Matrix[FilledBlock], rank: int, step: str) -> float:
    """The same for the filled matrix, all of whose wedges are visited."""
    if _identical_pairs(matrix, range(graph.vertex_count)) >= rank:
        return 1.0
    run, block_count, _ = matrix.division
    wedges = wedges_through(count_holders(matrix.blocks, graph.vertex_count))
    check_wedges(run, graph, wedges, step, "Leave out --tau, ignore the hubs with --max-degree")

    def tally(first: FilledBlock, second: FilledBlock) -> Iterator[_Tally]:
        top, twins = _TopLevels(rank), first["twins"].astype(np.float64)
        (rows, weight, times), (others, other_weight, _) = map(_split_twins, (first, second))
        weights = weight * times, other_weight
        for row, other, dot in row_products(
            rows, others, earlier_only=first is second, weights=weights
        ):
            level = dot.astype(np.float64) ** 2 / (first["norm"][row] * second["norm"][other])
            high = np.flatnonzero(level > top.floor)
            top.add(level[high], twins[row[high]] * second["twins"][other[high]])
        if first is second:
            similar = (twins > 1) & (first["twin_level"] > 0)
            top.add(first["twin_level"][similar], wedges_through(twins[similar]))
        return top.packets()

    return _select(join_blocks(run, matrix.blocks, block_count, tally), rank)


def _split_twins(block: FilledBlock) -> tuple[Rows, np.ndarray, np.ndarray]:
    """A column of twins as two, its first vertex and the others, whose entries' `times` agree."""
    columns, times = block["columns"], block["times"].astype(np.int64)
    has_first = columns != np.repeat(block["ids"], np.diff(block["indptr"]))
    both = np.stack([has_first, times - has_first], axis=1).ravel()
    kept = both > 0
    rows = Rows(
        kept_offsets(2 * block["indptr"], kept), np.stack([columns, ~columns], 1).ravel()[kept]
    )
    return rows, np.repeat(block["weight"].astype(np.int64), 2)[kept], both[kept]


def _identical_pairs(matrix: Matrix[Kept], vertices: range) -> float:
    total = 0.0
    for block in matrix.blocks.stream("ids", "twins", "twin_level"):
        is_chosen = (vertices.start <= block["ids"]) & (block["ids"] < vertices.stop)
        total += wedges_through(block["twins"][is_chosen & (block["twin_level"] == 1)]).sum()
    return total


class _TopLevels:
    """The highest levels with their numbers of pairs, down to the one that reaches `rank`."""

    def __init__(self, rank: float) -> None:
        self.rank, self.floor = rank, 0.0
        self.levels: list[np.ndarray] = [np.empty(0)]
        self.counts: list[np.ndarray] = [np.empty(0)]

    def add(self, levels: np.ndarray, counts: np.ndarray) -> None:
        self.levels.append(levels)
        self.counts.append(counts)
        if sum(map(len, self.levels[1:])) > len(self.levels[0]):
            self.trim()

    def trim(self) -> None:
        levels, index = np.unique(-np.concatenate(self.levels), return_inverse=True)
        counts = np.bincount(index, np.concatenate(self.counts), len(levels))
        last = int(np.searchsorted(np.cumsum(counts), self.rank))
        if last < len(levels):
            self.floor = float(-levels[last])
        self.levels, self.counts = [-levels[: last + 1]], [counts[: last + 1]]

    def packets(self) -> Iterator[_Tally]:
        self.trim()
        for start in range(0, len(self.levels[0]), _PART_LEVELS):
            part = slice(start, start + _PART_LEVELS)
            yield {"levels": self.levels[0][part], "counts": self.counts[0][part]}


def _select(tallies: Shards[_Tally], rank: int) -> float:
    """Two passes, first over coarse bins, so that the driver never holds all the levels."""

    def bins(tally: _Tally) -> np.ndarray:
        return np.asarray(tally["levels"].view(np.int64) >> 42)

    totals = np.zeros(1 << 20)
    for tally in tallies.stream():
        np.add.at(totals, bins(tally), tally["counts"])
    from_top, top = np.cumsum(totals[::-1])[::-1], _TopLevels(rank)
    if from_top[0] >= rank:
        wanted = np.flatnonzero(from_top >= rank)[-1]
        top.rank -= from_top[wanted] - totals[wanted]
        for tally in tallies.stream():
            inside = bins(tally) == wanted
            top.add(tally["levels"][inside], tally["counts"][inside])
        top.trim()
    tallies.release()
    return top.floor
