"""The maximum spanning forest of the cosines between a graph's neighbour sets."""

from collections.abc import Iterator

import numpy as np

from sparkdense.engine.operations import Shards
from sparkdense.engine.packets import Packet
from sparkdense.engine.run import Run
from sparkdense.graph.blocks import Graph, Neighbours, block_rows
from sparkdense.kernels.rows import Rows, stack_rows
from sparkdense.methods.cosine.kernels.cosine_forest import WHOLE, Share, cosine_forest
from sparkdense.methods.cosine.pairs import RowView
from sparkdense.methods.cosine.range_join import plan_ranges
from sparkdense.steps.block_join import join_blocks
from sparkdense.steps.forests import merge_forests

# Where one task can hold all rows, each core gets them all and does a share of the pairs. Every
# share repeats a third of the work, so many cores are better served by pairs of blocks.
_MOST_SHARES = 8


def plain_forest(run: Run, graph: Graph, view: RowView, neighbours: Neighbours) -> np.ndarray:
    """Each pair meets in some task with all that it shares. Meeting with less does no harm."""
    plan = plan_ranges(run, graph, view, neighbours)
    if plan is None:
        entries = graph.entry_count(neighbours)
        joined = [_all_pairs(run, graph.blocks, graph.block_count, entries, view)]
    else:
        joined = [plan.join(lambda part: _forest_of([[part]], _stored_view))]
        rest = plan.left_over()
        joined.append(_all_pairs(run, rest, plan.rest_block_count, plan.rest_entries, _stored_view))
        rest.release()
    forest = merge_forests((part for each in joined for part in each.stream()), graph.vertex_count)
    for forests in joined:
        forests.release()
    return forest


def joined_copies(run: Run, graph: Graph) -> float:
    """How often `plain_forest` would send each entry of the undirected graph."""
    plan = plan_ranges(run, graph, _stored_view, "both")
    return 1 + plan.volume / graph.entry_count("both") if plan else graph.block_count


def _all_pairs(run: Run, blocks: Shards, count: int, entries: int, view: RowView) -> Shards:
    cores = run.engine.cores
    if cores <= _MOST_SHARES and (count <= 2 or entries <= 2 * run.sizing.block_size):
        return run.engine.exchange(
            cores,
            lambda task, inbox: _forest_of([inbox], view, Share(task, cores)),
            (blocks, lambda block: [(list(range(cores)), block)]),
        )

    def pair_forest(first: Packet, second: Packet) -> Iterator[Packet]:
        return _forest_of([[first]] if first is second else [[first], [second]], view)

    return join_blocks(run, blocks, count, pair_forest)


def _forest_of(sides: list[list[Packet]], view: RowView, share: Share = WHOLE) -> Iterator[Packet]:
    # Shares must all see the rows in one order.
    blocks = [block for side in sides for block in sorted(side, key=lambda own: own["block"])]
    rows, degrees = zip(*map(view, blocks), strict=True)
    sizes = [sum(len(block["ids"]) for block in side) for side in sides]
    side = np.repeat(np.arange(len(sides), dtype=np.uint8), sizes)
    ids = np.concatenate([block["ids"] for block in blocks])
    stacked = rows[0] if len(rows) == 1 else stack_rows(list(rows))
    del rows
    yield cosine_forest(stacked, ids, np.concatenate(degrees), side, share=share)._asdict()


def _stored_view(block: Packet) -> tuple[Rows, np.ndarray]:
    return block_rows(block), block["degree"]
