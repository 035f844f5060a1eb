"""Seeds of similar objects, from two rounds of spanning forest over the pairs with a property.

Objects are a bipartite graph's left side. A *pool* is a set of objects that is searched on its own:
at first all of them, later a seed that was too loose. Pools and seeds are named by their smallest
object, and -1 stands for none. One pass searches all pools at once.
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sparkdense.engine.in_process import DriverEngine
from sparkdense.engine.operations import Shards
from sparkdense.engine.packets import Packet
from sparkdense.engine.run import Run
from sparkdense.graph.blocks import Graph, block_rows
from sparkdense.kernels.components import smallest_connected
from sparkdense.kernels.forest import Links, join_all, links_of
from sparkdense.kernels.rows import (
    Rows,
    gather,
    keep_entries,
    row_of_entries,
    rows_from_pairs,
    stack_rows,
    take_rows,
)
from sparkdense.methods.mixed.kernels.two_forests import (
    HAMMING,
    JACCARD,
    Measure,
    TwoForests,
    forests_of_rows,
    reach_small_objects,
)
from sparkdense.steps.block_join import join_blocks, wedges_through

_TOLERANCE = 1e-9  # a level that equals its cut-off passes, however the mean was rounded
_DRIVER_WEDGES = 1e7  # these take less time than the Spark jobs of a pass


@dataclasses.dataclass
class Table:
    """The objects' and the properties' rows, in blocks as in a `Graph`."""

    run: Run
    blocks: Shards
    block_count: int
    size: np.ndarray  # each object's number of properties
    holders: np.ndarray  # each property's number of objects


class Holdings(NamedTuple):
    """The entries of a block's properties that lie in seeds, and their (seed, property) columns."""

    object: np.ndarray
    column: np.ndarray  # for each entry
    seed: np.ndarray  # this and the next two: for each column
    property: np.ndarray
    holders: np.ndarray


def table_of(run: Run, graph: Graph, max_degree: int | None) -> Table:
    """The graph's table, without the properties that more than `max_degree` objects have."""
    left_count, blocks, degree = graph.vertices.left_count or 0, graph.blocks, graph.degree
    kept = degree <= (max_degree or graph.vertex_count)
    kept[:left_count] = True
    if not kept.all():
        shared = run.engine.share({"kept": kept})
        blocks = blocks.map(lambda block: [_restricted(block, shared.get()["kept"])])
        shared.release()
        degree = np.zeros_like(degree)
        for block in blocks.stream("ids", "indptr"):
            degree[block["ids"]] = np.diff(block["indptr"])
    return Table(run, blocks, graph.block_count, degree[:left_count], degree[left_count:])


def _restricted(block: Packet, kept: np.ndarray) -> Packet:
    rows = block_rows(block)
    rows = keep_entries(rows, gather(kept, rows.columns))
    chosen = np.flatnonzero(kept[block["ids"]] & (np.diff(rows.indptr) > 0))
    return take_rows(rows, chosen)._asdict() | {
        "block": block["block"],
        "ids": block["ids"][chosen],
    }


def holdings(block: Packet, seed_of: np.ndarray) -> Holdings:
    """For a task: how many of each seed's objects have each of this block's properties."""
    chosen = np.flatnonzero(block["ids"] >= len(seed_of))
    rows = take_rows(block_rows(block), chosen)
    rows = keep_entries(rows, gather(seed_of, rows.columns) >= 0)
    keys = block["ids"][chosen][row_of_entries(rows)].astype(np.int64) << 32 | seed_of[rows.columns]
    keys, column, holders = np.unique(keys, return_inverse=True, return_counts=True)
    seed, held = (keys & 0xFFFFFFFF).astype(np.int32), (keys >> 32).astype(np.int32)
    return Holdings(rows.columns, column, seed, held, holders)


def label_sizes(label: np.ndarray) -> np.ndarray:
    """For each seed or pool, its number of objects."""
    return np.bincount(label[label >= 0], minlength=len(label))


def find_seeds(table: Table, kind: int, cutoff: float | None) -> tuple[np.ndarray, list[float]]:
    """Each object's seed, and the cut-offs of the two rounds over all objects."""
    pool = np.where(table.size > 0, 0, -1).astype(np.int32)
    if (pool == 0).sum() < 2:
        return np.full_like(pool, -1), []
    seed, cutoffs = _two_rounds(table, pool, kind, cutoff)
    if kind != JACCARD:
        return seed, cutoffs

    accepted = np.full_like(seed, -1)
    while True:
        size = label_sizes(seed)
        seed[size[seed] < 3] = -1
        is_tight, wedges = _tight_seeds(table, seed, size)
        accepted = np.where((seed >= 0) & is_tight[seed], seed, accepted)
        shrank = size[seed] < label_sizes(pool)[pool]
        pool = np.where((seed >= 0) & ~is_tight[seed] & shrank, seed, np.int32(-1))
        if (pool < 0).all():
            return accepted, cutoffs
        sizing, entries = table.run.sizing, table.size[pool >= 0].sum(dtype=np.int64)
        is_small = entries <= min(sizing.driver_edges, sizing.block_size)
        if is_small and wedges[label_sizes(pool) > 0].sum() <= _DRIVER_WEDGES:
            table = _on_driver(table, pool)
        seed, _ = _two_rounds(table, pool, kind, None)


def _on_driver(table: Table, pool: np.ndarray) -> Table:
    kept = np.concatenate([pool >= 0, np.ones(len(table.holders), bool)])
    streamed = table.blocks.stream("block", "ids", "indptr", "columns")
    parts = [_restricted(block, kept) for block in streamed]
    block = stack_rows(list(map(block_rows, parts)))._asdict()
    block |= {"block": 0, "ids": np.concatenate([part["ids"] for part in parts])}
    run = Run(DriverEngine(), table.run.sizing)
    return dataclasses.replace(table, run=run, blocks=run.engine.upload([block]), block_count=1)


def _tight_seeds(table: Table, seed: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether two or more major properties hold half of each seed's entries, and its wedges."""
    shared = table.run.engine.share({"seed": seed, "size": size})

    def tally(block: Packet) -> Iterator[Packet]:
        held = holdings(block, shared.get()["seed"])
        is_major = 2 * held.holders >= shared.get()["size"][held.seed]
        seeds, index = np.unique(held.seed, return_inverse=True)
        terms = is_major, np.where(is_major, 1, -1) * held.holders, wedges_through(held.holders)
        sums = [np.bincount(index, term, len(seeds)) for term in terms]
        yield {"seeds": seeds, "sums": np.concatenate(sums)}

    sums = np.zeros((3, len(seed)))
    for part in table.blocks.scan(tally):
        sums[:, part["seeds"]] += part["sums"].reshape(3, len(part["seeds"]))
    shared.release()
    majors, major_surplus, wedges = sums
    return (majors >= 2) & (major_surplus >= 0), wedges


def _two_rounds(
    table: Table, pool: np.ndarray, kind: int, cutoff: float | None
) -> tuple[np.ndarray, list[float]]:
    """The seeds within the pools, and the cut-offs of the first pool."""
    objects = np.flatnonzero(pool >= 0).astype(np.int32)
    if kind == HAMMING:  # by size, so that the smallest object can stand in for all far ones
        objects = objects[np.argsort(table.size[objects], kind="stable")]
    count, size = len(objects), table.size[objects].astype(np.int64)
    measure = Measure(kind, 2 * int(size.max()) + 1)
    forests, sums = _forests(table, pool, objects, measure)
    pool_of = np.unique(pool[objects], return_inverse=True)[1]

    stand_ins = None
    if kind == HAMMING:
        others = np.arange(1, count, dtype=np.int32)
        stand_ins = Links(np.zeros_like(others), others, measure.ceiling - 1.0 * size[0] - size[1:])
        cutoff = None if cutoff is None else measure.ceiling - cutoff
    tree = forests.first(stand_ins)
    tree_pool, pool_count = pool_of[tree.first], int(pool_of.max()) + 1
    if cutoff is not None:
        first = np.full(pool_count, cutoff)
    elif kind == HAMMING:
        first = np.array([measure.ceiling - _usual_distance(size, table.holders, sums)])
    else:
        first = _mean_less_deviation(tree.level, tree_pool, pool_count)
    withheld = tree.level >= first[tree_pool] - _TOLERANCE
    second = first
    if cutoff is None:
        second = _mean_less_deviation(tree.level[withheld], tree_pool[withheld], pool_count)

    lowest, links = np.maximum(first, second) - _TOLERANCE, links_of(forests.second)
    passes = links.level >= lowest[pool_of[links.first]]
    src, dst, cutoffs = links.first[passes], links.second[passes], [first[0], second[0]]
    if kind == HAMMING:
        ends = np.concatenate([tree.first[withheld], tree.second[withheld]])
        barred = rows_from_pairs(ends, np.roll(ends, len(ends) // 2), count)
        reached_from = reach_small_objects(size, barred, measure.ceiling - lowest[0])
        src, dst = np.concatenate([src, np.arange(count)]), np.concatenate([dst, reached_from])
        cutoffs = [measure.ceiling - level for level in cutoffs]
    seed = smallest_connected(objects[src], objects[dst], len(pool))
    seed[label_sizes(seed)[seed] < 2] = -1
    return seed, list(map(float, cutoffs))


def _forests(
    table: Table, pool: np.ndarray, objects: np.ndarray, measure: Measure
) -> tuple[TwoForests, list[int]]:
    """The forests over the objects' ranks in `objects`, and the sums of `forests_of_rows`."""
    rank = np.full(len(pool) + len(table.holders), -1, np.int32)
    rank[objects] = np.arange(len(objects))
    shared = table.run.engine.share({"rank": rank, "pool": pool[objects]})

    def pooled_rows(block: Packet) -> tuple[Rows, np.ndarray]:
        ranks = shared.get()["rank"][block["ids"]]
        return take_rows(block_rows(block), np.flatnonzero(ranks >= 0)), ranks[ranks >= 0]

    def pair_forests(first: Packet, second: Packet) -> Iterator[Packet]:
        parts = [pooled_rows(block) for block in ([first] if first is second else [first, second])]
        ranks = np.concatenate([part_ranks for _, part_ranks in parts])
        pools = shared.get()["pool"][ranks]
        order = np.argsort(pools.astype(np.int64) << 32 | ranks)
        side = order >= len(parts[0][1])
        if first is second or (side.any() and not side.all()):
            rows = take_rows(stack_rows([part_rows for part_rows, _ in parts]), order)
            forests, sums = forests_of_rows(rows, pools[order], side, measure)
            tree, ranks = forests.first(), ranks[order]
            yield Links(ranks[tree.first], ranks[tree.second], tree.level)._asdict() | {
                "sums": sums
            }
            yield links_of(forests.second, ranks)._asdict()

    parts = join_blocks(table.run, table.blocks, table.block_count, pair_forests)
    forests, sums = TwoForests(len(objects)), np.zeros(2, np.int64)
    for part in parts.stream():
        links = Links(part["first"], part["second"], part["level"])
        if "sums" in part:
            forests.add(links)
            sums += part["sums"]
        else:
            join_all(forests.second, links)
    parts.release()
    shared.release()
    return forests, sums.tolist()


def _mean_less_deviation(level: np.ndarray, pool: np.ndarray, pool_count: int) -> np.ndarray:
    """For each pool. The levels come in the forest's own order, so the sums are repeatable."""
    count = np.bincount(pool, minlength=pool_count)
    mean = np.bincount(pool, level, pool_count) / np.maximum(1, count)
    squares = np.bincount(pool, (level - mean[pool]) ** 2, pool_count)
    return mean - np.sqrt(squares / np.maximum(1, count - 1))


def _usual_distance(size: np.ndarray, holders: np.ndarray, sums: list[int]) -> float:
    """The mean plus the deviation of the Hamming distance a + b - 2s over all pairs of objects."""
    count, (shared_squares, shared_by_sizes) = len(size), sums
    pairs, ones = count * (count - 1) // 2, int(size.sum())
    total = (count - 1) * ones - int(holders @ (holders.astype(np.int64) - 1))
    squares = (count - 2) * int(size @ size) + ones**2 - 4 * shared_by_sizes + 4 * shared_squares
    return total / pairs + math.sqrt((squares * pairs - total**2) / (pairs * max(1, pairs - 1)))
