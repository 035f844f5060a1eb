"""Bringing together the rows that share a column, in a graph whose edges mostly stay near home.

The vertices are cut into `ranges`. A range's task gets its rows, and its visitors from other ranges
(see `kernels.visitors`). Only the entries left over need the join of all blocks with all, so the
volume grows about linearly with the graph.

A *part* is a packet of rows, perhaps cut down: `ids`, `indptr`, `columns`, and the whole `degree`.
"""

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from sparkdense.engine.operations import Shards, Shared
from sparkdense.engine.packets import Packet, concatenate
from sparkdense.engine.run import Run
from sparkdense.graph.blocks import Graph, Neighbours, block_rows
from sparkdense.graph.costs import block_bytes, choose_block_count
from sparkdense.kernels.rows import (
    Rows,
    group,
    keep_entries,
    offsets_of,
    stable_order,
    stack_rows,
    take_rows,
)
from sparkdense.methods.cosine.kernels.visitors import (
    Columns,
    count_visits,
    is_left_over,
    list_visits,
)
from sparkdense.methods.cosine.pairs import RowView
from sparkdense.methods.cosine.ranges import choose_ranges

_WORTH_PLANNING = 8_000_000  # joined entries a core; fewer do not repay the plan's jobs
_SMALLEST_RANGE = 4_000_000  # entries, unless blocks are smaller still
_MOST_VOLUME = 0.8  # of the block join's, which needs fewer passes


@dataclasses.dataclass
class RangePlan:
    """Call `join`, then `left_over`."""

    run: Run
    graph: Graph
    view: RowView
    shared: Shared  # `range_of` each vertex, and the `Columns`
    visits: np.ndarray  # the entries that each block sends to each range
    rest: Shards  # a part for each block, with its entries that are left over
    rest_entries: int
    rest_block_count: int

    @property
    def volume(self) -> int:
        """The entries that both joins send, beside one copy of the graph."""
        return int(self.visits.sum()) + self.rest_entries * (1 + self.rest_block_count)

    def join(self, task: Callable[[Packet], Iterable[Packet]]) -> Shards:
        """Run `task` on each range with its visitors, as one part; on several if they are many."""
        turn = (np.cumsum(self.visits, axis=0) - self.visits) // self.run.sizing.block_size
        first_task = offsets_of(turn[-1] + 1)
        plan = self.run.engine.share(
            {"visits": self.visits.ravel(), "task": (first_task[:-1] + turn).ravel()}
        )
        shared, view, ranges = self.shared, self.view, self.visits.shape[1]

        def route(block: Packet) -> Iterator[tuple[int | list[int], Packet]]:
            (rows, degree), ids = view(block), block["ids"]
            row_range, columns = _placed(shared, ids)
            for home, part in _split(row_range, ranges, ids, degree, rows):
                yield list(range(first_task[home], first_task[home + 1])), part
            own = slice(block["block"] * ranges, (block["block"] + 1) * ranges)
            visits = list_visits(rows, row_range, columns, plan.get()["visits"][own])
            for host, (row, column) in zip(plan.get()["task"][own], visits, strict=True):
                if len(starts := np.flatnonzero(np.diff(row, prepend=-1))):
                    brought = Rows(np.append(starts, len(row)), column)
                    yield int(host), _part(ids[row[starts]], degree[row[starts]], brought)

        results = self.run.engine.exchange(
            int(first_task[-1]),
            lambda number, parts: task(_stacked(parts, number)),
            (self.graph.blocks, route),
        )
        plan.release()
        shared.release()
        return results

    def left_over(self) -> Shards:
        """The entries that `join` leaves, as `rest_block_count` blocks that are also parts."""
        count = self.rest_block_count

        def route(part: Packet) -> Iterator[tuple[int, Packet]]:
            rows = block_rows(part)
            block = np.empty(len(part["ids"]), np.int32)
            by_length = stable_order(-np.diff(rows.indptr))
            block[by_length] = (part["block"] + np.arange(len(block))) % count
            return _split(block, count, part["ids"], part["degree"], rows)

        blocks = self.run.engine.exchange(
            count, lambda block, parts: [_stacked(parts, block)], (self.rest, route)
        )
        self.rest.release()
        return blocks


def plan_ranges(run: Run, graph: Graph, view: RowView, neighbours: Neighbours) -> RangePlan | None:
    """None if joining all blocks with all costs no more."""
    entries = graph.entry_count(neighbours)
    block_size, cores = run.sizing.block_size, run.engine.cores
    if graph.block_count < 2 or entries * graph.block_count < cores * min(
        block_size, _WORTH_PLANNING
    ):
        return None
    ranges = max(math.ceil(entries / block_size), min(2 * cores, entries // _SMALLEST_RANGE), 2)
    ranges += -ranges % cores if ranges > cores else 0

    def blocks_for(left_over: int) -> int:
        size = block_bytes(min(graph.vertex_count, left_over), left_over)
        return choose_block_count(max(1, left_over), block_size, cores, size)

    most_volume = (_MOST_VOLUME * graph.block_count - 1) * entries
    chosen = choose_ranges(run, graph, neighbours, ranges)
    if chosen.left_over * (1 + blocks_for(chosen.left_over)) > most_volume:
        return None
    shared = run.engine.share(dict(range_of=chosen.range_of, **chosen.columns._asdict()))
    del chosen

    def measure(block: Packet) -> Iterator[Packet]:
        (rows, degree), ids = view(block), block["ids"]
        row_range, columns = _placed(shared, ids)
        rest = keep_entries(rows, is_left_over(rows, row_range, columns))
        kept = np.flatnonzero(np.diff(rest.indptr))
        yield _part(ids[kept], degree[kept], take_rows(rest, kept)) | {
            "block": block["block"],
            "entries": len(rest.columns),
            "visits": count_visits(rows, row_range, columns, ranges),
        }

    rest = graph.blocks.map(measure)
    visits, left_over = np.empty((graph.block_count, ranges), np.int64), 0
    for part in rest.stream("block", "entries", "visits"):
        visits[part["block"]], left_over = part["visits"], left_over + part["entries"]
    plan = RangePlan(run, graph, view, shared, visits, rest, left_over, blocks_for(left_over))
    if plan.volume <= most_volume:
        return plan
    rest.release()
    shared.release()
    return None


def _placed(shared: Shared, ids: np.ndarray) -> tuple[np.ndarray, Columns]:
    arrays = shared.get()
    return arrays["range_of"][ids], Columns(*(arrays[name] for name in Columns._fields))


def _part(ids: np.ndarray, degree: np.ndarray, rows: Rows) -> Packet:
    return {"ids": ids, "degree": degree.astype(np.int32)} | rows._asdict()


def _split(
    target: np.ndarray, count: int, ids: np.ndarray, degree: np.ndarray, rows: Rows
) -> Iterator[tuple[int, Packet]]:
    indptr, order = group(target, count)
    for number in np.flatnonzero(np.diff(indptr)):
        chosen = order[indptr[number] : indptr[number + 1]]
        yield int(number), _part(ids[chosen], degree[chosen], take_rows(rows, chosen))


def _stacked(parts: list[Packet], block: int) -> Packet:
    parts = sorted(parts, key=lambda part: part["ids"][0])  # the same if a task is run again
    ids, degree = concatenate(parts, ids=np.int32, degree=np.int32)
    nothing = Rows(np.zeros(1, np.int64), np.empty(0, np.int32))
    return _part(ids, degree, stack_rows([nothing, *map(block_rows, parts)])) | {"block": block}
