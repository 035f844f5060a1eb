"""The bipartite fill-in of Chen and Saad's Algorithm 4, and the forest of the filled graph.

Similar vertices of one side are linked, weighted by their cosine, so that the two sides come to
share neighbours. All pairs tied with the last one in a budget are kept; the result therefore does
not depend on the ids. Twins stay one row throughout (see `cosine_pairs`), or a group of n twins
would fill in n^2 entries.
"""

from collections.abc import Iterator

import numpy as np

from sparkdense.engine.operations import Route, Shards, Shared, split_by_task
from sparkdense.engine.packets import Packet, concatenate
from sparkdense.engine.run import Run
from sparkdense.errors import InputError
from sparkdense.graph.blocks import Graph, block_rows
from sparkdense.kernels.forest import Links, join_all, links_of, new_forest
from sparkdense.kernels.products import top_of_each_row
from sparkdense.kernels.rows import group, offsets_of, row_of_entries
from sparkdense.methods.cosine.pairs import check_matrix, cosine_pairs, level_of_rank
from sparkdense.steps.block_join import join_blocks
from sparkdense.steps.forests import merge_forests

# Fixed-point weights make a dot product independent of the order of its terms.
WEIGHT_ONE = 1 << 18
_STEP = "The bipartite fill-in"


def filled_matrix(
    run: Run,
    graph: Graph,
    matrix: Shards,
    first_twin: np.ndarray,
    by_row: bool,
    max_degree: int | None,
) -> tuple[Shards, int]:
    """The filled matrix, from the plain one, and its number of entries with twins written out."""
    check_matrix(run, graph, matrix, _STEP)
    lowest = _row_thresholds(run, graph, matrix) if by_row else _side_thresholds(run, graph, matrix)
    twins = np.bincount(first_twin, minlength=graph.vertex_count)
    other_twin = np.arange(graph.vertex_count, dtype=np.int32)
    later = np.flatnonzero(first_twin != other_twin)
    other_twin[first_twin[later]] = later
    counted = graph.degree <= (max_degree or graph.vertex_count)
    shared = run.engine.share(
        {"lowest": lowest, "twins": twins, "other_twin": other_twin, "counted": counted}
    )
    # Ties can exceed any budget, so a task refuses well before it would run out of memory.
    most_pairs = max(16 * run.sizing.block_size, 1 << 24)

    def fill(first: Packet, second: Packet) -> Iterator[Packet]:
        lowest, total = shared.get()["lowest"], 0
        for pairs in cosine_pairs(first, second):
            one, other = first["ids"][pairs.first], second["ids"][pairs.second]
            kept = pairs.level >= np.minimum(lowest[one], lowest[other])
            one, other, level = one[kept], other[kept], pairs.level[kept]
            if (total := total + len(one)) > most_pairs:
                raise InputError(
                    f"{_STEP} has over {most_pairs:,} tied pairs in one task, through a hub that "
                    "many vertices share. Ignore the hubs with --max-degree."
                )
            weight = np.maximum(1, np.rint(np.sqrt(level) * WEIGHT_ONE)).astype(np.int32)
            back = one != other
            yield {
                "row": np.concatenate([one, other[back]]),
                "column": np.concatenate([other, one[back]]),
                "weight": np.concatenate([weight, weight[back]]),
            }

    def assemble(_: int, blocks: list[Packet], parts: list[Packet]) -> Iterator[Packet]:
        yield _filled_block(blocks[0], parts, shared.get())

    entries = join_blocks(run, matrix, graph.block_count, fill)
    filled = run.engine.exchange(
        graph.block_count,
        assemble,
        (graph.blocks, lambda block: [(block["block"], block)]),
        (entries, _to_home(graph.placement)),
    )
    entries.release()
    matrix.release()
    return filled, sum(block["entries"] for block in filled.stream("entries"))


def _to_home(placement: Shared) -> Route:
    return lambda part: split_by_task(placement.get()["home"][part["row"]], part)


def _side_thresholds(run: Run, graph: Graph, matrix: Shards) -> np.ndarray:
    """The paper's budget: 2|E| entries, so |E| pairs, on each side."""
    left_count = graph.vertices.left_count or 0
    lowest = np.empty(graph.vertex_count)
    for side in (range(left_count), range(left_count, graph.vertex_count)):
        level = level_of_rank(run, graph, matrix, graph.edge_count, _STEP, side)
        lowest[side.start : side.stop] = level
    return lowest


def _row_thresholds(run: Run, graph: Graph, matrix: Shards) -> np.ndarray:
    """For a vertex of degree d, the level of its d-th most similar vertex; 0 if it has fewer."""
    shared = run.engine.share({"budget": graph.degree})

    def best(row: np.ndarray, level: np.ndarray, twins: np.ndarray) -> Packet:
        top = top_of_each_row(row, level, twins, shared.get()["budget"])
        return {"row": row[top], "level": level[top], "twins": twins[top]}

    def candidates(first: Packet, second: Packet) -> Iterator[Packet]:
        for rows, others in [(first, second), (second, first)][: 1 if first is second else 2]:
            parts = [
                best(rows["ids"][pairs.first], pairs.level, pairs.twins)
                for pairs in cosine_pairs(rows, others, both_ways=True)
            ]
            row, level, twins = concatenate(parts, row=np.int32, level=np.float64, twins=np.int64)
            yield {"row": row, "level": level, "twins": twins}

    def thresholds(_: int, parts: list[Packet]) -> Iterator[Packet]:
        row, level, twins = concatenate(parts, row=np.int32, level=np.float64, twins=np.int64)
        order = np.argsort(row)
        top = best(row[order], level[order], twins[order])
        row, starts = np.unique(top["row"], return_index=True)
        is_full = np.add.reduceat(top["twins"], starts) >= shared.get()["budget"][row]
        yield {"row": row, "lowest": np.minimum.reduceat(top["level"], starts) * is_full}

    found = join_blocks(run, matrix, graph.block_count, candidates)
    chosen = run.engine.exchange(graph.block_count, thresholds, (found, _to_home(graph.placement)))
    lowest = np.zeros(graph.vertex_count)
    for part in chosen.stream():
        lowest[part["row"]] = part["lowest"]
    found.release()
    chosen.release()
    return lowest


def _filled_block(block: Packet, parts: list[Packet], shared: Packet) -> Packet:
    """The rows of first twins. A group of twins is two columns: its first, and all the others."""
    twins, rows = shared["twins"], block_rows(block)
    ids = block["ids"][twins[block["ids"]] > 0]
    src = block["ids"][row_of_entries(rows)]
    kept = (twins[src] > 0) & (twins[rows.columns] > 0)
    edges = {
        "row": src[kept],
        "column": rows.columns[kept],
        "weight": np.full(kept.sum(), WEIGHT_ONE),
    }
    row, column, weight = concatenate(
        [edges, *parts], row=np.int32, column=np.int32, weight=np.int64
    )

    twin_weight = np.zeros(len(ids), np.int64)
    is_own = row == column
    twin_weight[np.searchsorted(ids, row[is_own])] = weight[is_own]
    single, several = np.flatnonzero(~is_own), np.flatnonzero(twins[column] > 1)
    column_twins = np.concatenate([np.ones(len(single), np.int64), twins[column[several]] - 1])
    column = np.concatenate([column[single], shared["other_twin"][column[several]]])
    entry = np.concatenate([single, several])
    row, weight = np.searchsorted(ids, row[entry]), weight[entry]

    counted = shared["counted"][column]
    norm, own_dot, entries = np.zeros((3, len(ids)), np.int64)
    np.add.at(norm, row, weight**2 * column_twins)
    np.add.at(own_dot, row, weight**2 * column_twins * counted)
    np.add.at(entries, row, column_twins)
    own_dot -= twin_weight**2 * shared["counted"][ids]  # two twins do not share each other
    order = group(row, len(ids))[1]
    order = order[counted[order]]
    return {
        "block": block["block"],
        "ids": ids,
        "indptr": offsets_of(np.bincount(row[order], minlength=len(ids))),
        "columns": column[order],
        "weight": weight[order],
        "column_twins": column_twins[order],
        "twins": twins[ids],
        "norm": norm.astype(np.float64),
        "twin_level": own_dot.astype(np.float64) ** 2 / norm.astype(np.float64) ** 2,
        "entries": int(entries @ twins[ids]),
    }


def filled_forest(run: Run, graph: Graph, matrix: Shards, first_twin: np.ndarray) -> np.ndarray:
    """The forest of the cosines of the filled matrix, over all vertices."""
    check_matrix(run, graph, matrix, "Comparing the filled-in rows")

    def pair_forest(first: Packet, second: Packet) -> Iterator[Packet]:
        ids = first["ids"] if first is second else np.concatenate([first["ids"], second["ids"]])
        offset = np.int32(len(ids) - len(second["ids"]))
        forest = new_forest(len(ids))
        for pairs in cosine_pairs(first, second):
            join_all(forest, Links(pairs.first, pairs.second + offset, pairs.level))
        yield links_of(forest, ids)._asdict()

    forests = join_blocks(run, matrix, graph.block_count, pair_forest)
    forest = merge_forests(forests.stream(), graph.vertex_count)
    forests.release()

    # Twins meet at their own level, or sooner through the vertex that is most like them all.
    meeting = forest["level"].copy()
    np.maximum.at(meeting, forest["parent"], forest["level"])
    for block in matrix.stream("ids", "twin_level"):
        meeting[block["ids"]] = np.maximum(meeting[block["ids"]], block["twin_level"])
    vertex = np.arange(graph.vertex_count, dtype=np.int32)
    join_all(forest, Links(vertex, first_twin, meeting[first_twin]))
    return forest
