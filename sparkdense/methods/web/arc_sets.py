"""A set of arcs held as pieces, each fan's arcs in one of them, and the steps that read it."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from sparkdense.engine.operations import Shards, split_by_task
from sparkdense.engine.packets import Packet
from sparkdense.engine.run import Run
from sparkdense.graph.blocks import block_rows
from sparkdense.kernels.rows import Rows, gather, row_of_entries, stack_rows, take_rows
from sparkdense.methods.web.kernels.pieces import (
    Piece,
    kept_rows,
    make_piece,
    restrict_piece,
    sum_by_row,
    vertex_rows,
)
from sparkdense.steps.components import forest_packets, join_forests

PieceTask = Callable[[Piece], Iterable[Packet]]


@dataclasses.dataclass
class ArcSet:
    """The pieces stay with the executors. The degrees, for every vertex, count these arcs only."""

    pieces: Shards
    out_degree: np.ndarray
    in_degree: np.ndarray

    @property
    def count(self) -> int:
        """The number of arcs."""
        return int(self.out_degree.sum(dtype=np.int64))

    def scan(self, task: PieceTask) -> Iterator[Packet]:
        """Run a task on every piece, and stream what they yield."""
        return self.pieces.scan(lambda packet: task(_piece_of(packet)))


def arcs_between(run: Run, blocks: Shards, fans: np.ndarray, centers: np.ndarray) -> ArcSet:
    """A graph's arcs from the marked fans to the marked centers. An edge counts as two arcs."""

    def select(block: Packet, fans: np.ndarray, centers: np.ndarray) -> Piece:
        chosen, rows = kept_rows(block_rows(block, "out"), fans[block["ids"]], centers)
        return make_piece(block["ids"][chosen], rows)

    return _selected(run, blocks, select, fans, centers)


def restrict(run: Run, arcs: ArcSet, fans: np.ndarray, centers: np.ndarray | None = None) -> ArcSet:
    """The arcs from the marked fans, to the marked centers if any are given."""

    def select(packet: Packet, fans: np.ndarray, centers: np.ndarray) -> Piece:
        piece = _piece_of(packet)
        return restrict_piece(piece, fans[piece.fans], centers[piece.centers])

    centers = arcs.in_degree > 0 if centers is None else centers
    return _selected(run, arcs.pieces, select, fans, centers)


def regroup(run: Run, arcs: ArcSet, task_of_fan: np.ndarray, task: PieceTask) -> Iterator[Packet]:
    """Run each task on one piece made of its fans, and stream what they yield. -1 is no task."""
    shared = run.engine.share({"task": task_of_fan.astype(np.int32, copy=False)})

    def route(packet: Packet) -> Iterator[tuple[int, Packet]]:
        piece = _piece_of(packet)
        target = shared.get()["task"][piece.fans]
        sent = np.flatnonzero(target >= 0)
        for number, part in split_by_task(target[sent], {"chosen": sent}):
            rows = vertex_rows(piece, part["chosen"])
            yield number, {"fans": piece.fans[part["chosen"]], **rows._asdict()}

    def receive(_: int, inbox: list[Packet]) -> Iterator[Packet]:
        if inbox:
            fans = np.concatenate([part["fans"] for part in inbox])
            rows = stack_rows([Rows(part["indptr"], part["columns"]) for part in inbox])
            order = np.argsort(fans)
            rows = take_rows(rows, order)
            yield from task(make_piece(fans[order], rows))

    if (task_count := int(task_of_fan.max()) + 1) > 0:
        results = run.engine.exchange(task_count, receive, (arcs.pieces, route))
        yield from results.stream()
        results.release()
    shared.release()


def share_out(run: Run, sizes: np.ndarray) -> np.ndarray:
    """A task for each group of arcs, or -1 if it is empty or larger than a block.

    No task gets more than two blocks, and there are enough for the cores.
    """
    fits = np.flatnonzero((sizes > 0) & (sizes <= run.sizing.block_size))
    ends = np.cumsum(sizes[fits], dtype=np.int64)
    share = min(run.sizing.block_size, int(ends.max(initial=0)) // run.engine.cores + 1)
    task = np.full(len(sizes), -1, np.int32)
    task[fits] = np.unique((ends - sizes[fits]) // share, return_inverse=True)[1]
    return task


def fan_components(run: Run, arcs: ArcSet) -> np.ndarray:
    """For each vertex, the smallest fan that its arcs connect it with, through centers."""
    vertex_count = len(arcs.out_degree)

    def forest(packet: Packet) -> Iterator[Packet]:
        piece = _piece_of(packet)
        for stars in forest_packets(row_of_entries(piece.out), piece.out.columns + len(piece.fans)):
            nodes = np.concatenate([piece.fans, piece.centers + np.int32(vertex_count)])
            yield stars | {end: gather(nodes, stars[end]) for end in ("src", "dst")}

    forests = arcs.pieces.map(forest)
    labels = join_forests(run, forests, 2 * vertex_count)
    forests.release()
    return labels[:vertex_count]


def sum_over_centers(run: Run, arcs: ArcSet, **values: np.ndarray) -> dict[str, np.ndarray]:
    """For each array, each fan's sum over its centers."""

    def view(packet: Packet) -> tuple[np.ndarray, Rows, np.ndarray]:
        piece = _piece_of(packet)
        return piece.fans, piece.out, piece.centers

    return sum_over_rows(run, arcs.pieces, view, values)


def sum_over_fans(run: Run, arcs: ArcSet, **values: np.ndarray) -> dict[str, np.ndarray]:
    """For each array, each center's sum over its fans."""

    def view(packet: Packet) -> tuple[np.ndarray, Rows, np.ndarray]:
        piece = _piece_of(packet)
        return piece.centers, piece.into, piece.fans

    return sum_over_rows(run, arcs.pieces, view, values)


def sum_over_rows(
    run: Run,
    shards: Shards,
    view: Callable[[Packet], tuple[np.ndarray, Rows, np.ndarray | slice]],
    values: dict[str, np.ndarray],
) -> dict[str, np.ndarray]:
    """Join arcs with integer values at one end, and sum these by the other end.

    `view` gives a packet's distinct vertices, their rows, and the vertices that columns stand for.
    """
    shared = run.engine.share(values)

    def add_up(packet: Packet) -> Iterator[Packet]:
        vertices, rows, columns = view(packet)
        sums = {name: sum_by_row(rows, array[columns]) for name, array in shared.get().items()}
        yield sums | {"vertices": vertices}

    totals = {name: np.zeros(len(array), np.int64) for name, array in values.items()}
    for part in shards.scan(add_up):
        for name, total in totals.items():
            total[part["vertices"]] += part[name]
    shared.release()
    return totals


def _selected(
    run: Run,
    shards: Shards,
    select: Callable[[Packet, np.ndarray, np.ndarray], Piece],
    fans: np.ndarray,
    centers: np.ndarray,
) -> ArcSet:
    shared = run.engine.share({"fans": fans, "centers": centers})

    def transform(packet: Packet) -> Iterator[Packet]:
        piece = select(packet, **shared.get())  # type: ignore[call-arg]
        if len(piece.fans):
            yield _packet_of(piece)

    arcs = ArcSet(shards.map(transform), *np.zeros((2, len(fans)), np.int32))
    shared.release()
    for part in arcs.pieces.stream("fans", "centers", "out_indptr", "into_indptr"):
        arcs.out_degree[part["fans"]] = np.diff(part["out_indptr"])
        arcs.in_degree[part["centers"]] += np.diff(part["into_indptr"])
    return arcs


def _packet_of(piece: Piece) -> Packet:
    return {
        "fans": piece.fans,
        "centers": piece.centers,
        "out_indptr": piece.out.indptr,
        "out": piece.out.columns,
        "into_indptr": piece.into.indptr,
        "into": piece.into.columns,
    }


def _piece_of(packet: Packet) -> Piece:
    out, into = (Rows(packet[f"{name}_indptr"], packet[name]) for name in ("out", "into"))
    return Piece(packet["fans"], packet["centers"], out, into)
