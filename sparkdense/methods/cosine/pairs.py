"""Cosines of all pairs of rows, for the steps that must see every pair: `--tau` and the fill-in.

Vertices with the same neighbours (twins) have one row between them, their first vertex's. A
*matrix* is shards with one packet for each block:

- `block`, `ids`, `indptr`, `columns`, as in a `Graph`
- `twins`: how many vertices each row stands for; `norm`: the square of its length
- `twin_level`: the level of two of its vertices
- `weight`, `column_twins`, if weighted: each entry's value, and the columns that it stands for
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from sparkdense.engine.operations import Shards
from sparkdense.engine.packets import Packet
from sparkdense.engine.run import Run
from sparkdense.graph.blocks import Graph, Neighbours, block_rows
from sparkdense.kernels.products import row_products
from sparkdense.kernels.rows import Rows, row_digests, take_rows
from sparkdense.steps.block_join import check_wedges, count_holders, join_blocks, wedges_through

# From a block of the graph to its rows as they are compared, and their degrees.
RowView = Callable[[Packet], tuple[Rows, np.ndarray]]


class Pairs(NamedTuple):
    """Rows of two blocks, their squared cosine, and how many vertices `second` stands for."""

    first: np.ndarray
    second: np.ndarray
    level: np.ndarray
    twins: np.ndarray


def first_twins(graph: Graph, neighbours: Neighbours) -> np.ndarray:
    """For each vertex, the first with the same neighbours, told by 128-bit digests."""

    def digest(block: Packet) -> Iterator[Packet]:
        rows = block_rows(block, neighbours)
        yield {"ids": block["ids"], "low": row_digests(rows, 1), "high": row_digests(rows, 2)}

    low, high = np.empty((2, graph.vertex_count), np.uint64)
    for part in graph.blocks.scan(digest):
        low[part["ids"]], high[part["ids"]] = part["low"], part["high"]
    order = np.lexsort((low, high))
    is_first = np.ones(len(order), bool)
    is_first[1:] = (np.diff(low[order]) != 0) | (np.diff(high[order]) != 0)
    first = np.empty(len(order), np.int32)
    first[order] = order[is_first][np.cumsum(is_first) - 1]
    return first


def adjacency_matrix(run: Run, graph: Graph, view: RowView, first_twin: np.ndarray) -> Shards:
    """The 0/1 matrix of the graph."""
    shared = run.engine.share({"twins": np.bincount(first_twin, minlength=len(first_twin))})

    def reduce(block: Packet) -> Iterator[Packet]:
        rows, degree = view(block)
        twins = shared.get()["twins"][block["ids"]]
        kept = np.flatnonzero((twins > 0) & (degree > 0))
        rows, norm = take_rows(rows, kept), degree[kept].astype(np.float64)
        yield rows._asdict() | {
            "block": block["block"],
            "ids": block["ids"][kept],
            "twins": twins[kept],
            "norm": norm,
            "twin_level": np.diff(rows.indptr) ** 2 / norm**2,
        }

    return graph.blocks.map(reduce)


def check_matrix(run: Run, graph: Graph, matrix: Shards, step: str) -> None:
    """Refuse a matrix with too many wedges."""
    wedges = wedges_through(count_holders(matrix, graph.vertex_count))
    check_wedges(run, graph, wedges, step, "Ignore the hubs with --max-degree")


def cosine_pairs(first: Packet, second: Packet, both_ways: bool = False) -> Iterator[Pairs]:
    """The pairs of two blocks. Those within one block come once, unless `both_ways`.

    A row with twins is also paired with itself, standing for the pairs among them.
    """
    is_own = first is second
    weights = None
    if "weight" in first:
        weights = first["weight"] * first["column_twins"], second["weight"]
    for row, other, dot in row_products(
        block_rows(first),
        block_rows(second),
        earlier_only=is_own and not both_ways,
        weights=weights,
    ):
        if is_own and both_ways:
            differ = row != other
            row, other, dot = row[differ], other[differ], dot[differ]
        level = dot.astype(np.float64) ** 2 / (first["norm"][row] * second["norm"][other])
        yield Pairs(row, other, level, second["twins"][other])
    if is_own:
        row = np.flatnonzero((first["twins"] > 1) & (first["twin_level"] > 0)).astype(np.int32)
        yield Pairs(row, row, first["twin_level"][row], first["twins"][row] - 1)


def level_of_rank(
    run: Run, graph: Graph, matrix: Shards, rank: int, step: str, vertices: range | None = None
) -> float:
    """The level of the `rank`-th most similar pair among `vertices`; 0 if there are fewer pairs."""
    start, stop = (vertices.start, vertices.stop) if vertices else (0, graph.vertex_count)

    def chosen_twins(block: Packet) -> np.ndarray:
        return np.where((start <= block["ids"]) & (block["ids"] < stop), block["twins"], 0)

    identical = 0.0
    for block in matrix.stream("ids", "twins", "twin_level"):
        identical += wedges_through(chosen_twins(block)[block["twin_level"] == 1]).sum()
    if identical >= rank:
        return 1.0

    def tally(first: Packet, second: Packet) -> Iterator[Packet]:
        twins, top = chosen_twins(first), _TopLevels(rank)
        for pairs in cosine_pairs(first, second):
            high = np.flatnonzero(pairs.level > top.floor)
            row = pairs.first[high]
            halved = (first is second) & (row == pairs.second[high])
            top.add(pairs.level[high], twins[row] * pairs.twins[high] / (1 + halved))
        yield top.packet()

    check_matrix(run, graph, matrix, step)
    tallies = join_blocks(run, matrix, graph.block_count, tally)
    level = _select(tallies, rank)
    tallies.release()
    return level


class _TopLevels:
    """The highest levels with their numbers of pairs, down to the one that reaches `rank`."""

    def __init__(self, rank: int) -> None:
        self.rank, self.floor = rank, 0.0
        self.levels: list[np.ndarray] = [np.empty(0)]
        self.counts: list[np.ndarray] = [np.empty(0)]

    def add(self, levels: np.ndarray, counts: np.ndarray) -> None:
        self.levels.append(levels)
        self.counts.append(counts)
        if sum(map(len, self.levels[1:])) > len(self.levels[0]):
            self.packet()

    def packet(self) -> Packet:
        levels, index = np.unique(-np.concatenate(self.levels), return_inverse=True)
        counts = np.bincount(index, np.concatenate(self.counts), len(levels))
        last = int(np.searchsorted(np.cumsum(counts), self.rank))
        if last < len(levels):
            self.floor = -levels[last]
        self.levels, self.counts = [-levels[: last + 1]], [counts[: last + 1]]
        return {"levels": self.levels[0], "counts": self.counts[0]}


def _select(tallies: Shards, rank: int) -> float:
    """Two passes, first over coarse bins, so that the driver never holds all the levels."""

    def bins(tally: Packet) -> np.ndarray:
        return np.asarray(tally["levels"].view(np.int64) >> 42)

    totals = np.zeros(1 << 20)
    for tally in tallies.stream():
        np.add.at(totals, bins(tally), tally["counts"])
    from_top = np.cumsum(totals[::-1])[::-1]
    if from_top[0] < rank:
        return 0.0
    wanted = np.flatnonzero(from_top >= rank)[-1]
    top = _TopLevels(rank - (from_top[wanted] - totals[wanted]))
    for tally in tallies.stream():
        inside = bins(tally) == wanted
        top.add(tally["levels"][inside], tally["counts"][inside])
    return float(top.packet()["levels"][-1])
