"""The forest of the transition similarities: sparse by block joins, or exact by components."""

import collections
import dataclasses
from collections.abc import Iterator

import numpy as np

from sparkdense.engine.operations import Shards, Shared, split_by_task
from sparkdense.engine.packets import Packet, concatenate
from sparkdense.engine.run import Run
from sparkdense.errors import InputError
from sparkdense.graph.blocks import Graph, block_edges, block_rows, describe_vertex
from sparkdense.graph.cleaning import deal_by_work
from sparkdense.graph.costs import choose_block_count
from sparkdense.kernels.forest import Links, join_all, links_of, new_forest
from sparkdense.kernels.rows import compact, gather, row_of_entries
from sparkdense.methods.transition.kernels import sparse as transition
from sparkdense.methods.transition.kernels.exact import evaluations
from sparkdense.methods.transition.kernels.sparse import EDGE, KEPT, Matrix
from sparkdense.steps.block_join import check_wedges, join_blocks, wedges_through
from sparkdense.steps.components import forest_packets, join_forests
from sparkdense.steps.forests import merge_forests

EVALUATIONS = 3
LARGEST_EXACT = 2_000  # vertices of a component
# The fill gives each hub up to `KEPT` companions of its own degree, which two evaluations visit.
_WEDGES_FOR_A_CORE = 2.5e9


def sparse_forest(run: Run, graph: Graph, max_degree: int | None) -> np.ndarray:
    """The forest of the pairs that the last evaluation keeps."""
    counted = graph.degree <= (max_degree or graph.vertex_count)
    wedges = wedges_through(graph.degree * counted)
    remedy = "Ignore the hubs with --max-degree, use --method cosine"
    check_wedges(run, graph, wedges, "The transition", remedy, for_a_core=_WEDGES_FOR_A_CORE)

    # The matrix has blocks of its own, since the fill makes it several times the graph.
    work = graph.degree.astype(np.int64) + 2 * KEPT
    block_count = choose_block_count(int(work.sum()), run.sizing.block_size, run.engine.cores)
    block_count = min(block_count, graph.vertex_count)
    home, slot = deal_by_work(work, block_count)
    tasks = _Tasks(run.engine.share({"home": home, "slot": slot, "counted": counted}))

    matrix = run.engine.exchange(block_count, tasks.assemble, (graph.blocks, tasks.route_edges))
    for evaluation in range(1, EVALUATIONS + 1):
        offers = join_blocks(run, matrix, block_count, tasks.compare)
        choose = tasks.choose_links if evaluation == EVALUATIONS else tasks.choose
        kept = run.engine.exchange(block_count, choose, (offers, _to_block))
        offers.release()
        earlier = matrix
        if evaluation < EVALUATIONS:
            inputs = (kept, tasks.route_kept), (earlier, _to_block)
            matrix = run.engine.exchange(block_count, tasks.assemble, *inputs)
            kept.release()
        earlier.release()
    tasks.shared.release()
    return _merged(kept, graph)


def _merged(forests: Shards, graph: Graph) -> np.ndarray:
    forest = merge_forests(forests.stream(), graph.vertex_count)
    forests.release()
    return forest


def _to_block(packet: Packet) -> list[tuple[int, Packet]]:
    return [(packet["block"], packet)]


@dataclasses.dataclass
class _Tasks:
    shared: Shared  # `home`, `slot`, `counted`

    def _ids(self, block: int) -> np.ndarray:
        return np.flatnonzero(self.shared.get()["home"] == block).astype(np.int32)

    def _route(
        self, vertex: np.ndarray, column: np.ndarray, weight: np.ndarray
    ) -> Iterator[tuple[int, Packet]]:
        home, slot = (gather(self.shared.get()[name], vertex) for name in ("home", "slot"))
        return split_by_task(home, {"row": slot, "column": column, "weight": weight})

    def route_edges(self, block: Packet) -> Iterator[tuple[int, Packet]]:
        vertex = block["ids"][row_of_entries(block_rows(block))]
        return self._route(vertex, block["columns"], np.full(len(vertex), EDGE, np.int32))

    def route_kept(self, links: Packet) -> Iterator[tuple[int, Packet]]:
        weight = transition.weight_of(links["level"])
        yield from self._route(links["first"], links["second"], weight)
        yield from self._route(links["second"], links["first"], weight)

    def assemble(
        self, block: int, parts: list[Packet], earlier: list[Packet] | None = None
    ) -> Iterator[Packet]:
        for matrix in earlier or []:
            row = row_of_entries(block_rows(matrix))
            parts = [{"row": row, "column": matrix["columns"], "weight": matrix["weight"]}, *parts]
        entries = concatenate(parts, row=np.int32, column=np.int32, weight=np.int32)
        yield transition.matrix_of(self._ids(block), *entries)._asdict() | {"block": block}

    def compare(self, first: Packet, second: Packet) -> Iterator[Packet]:
        blocks = [first] if first is second else [first, second]
        matrices = [Matrix(*(block[name] for name in Matrix._fields)) for block in blocks]
        found = transition.best_partners(matrices[0], matrices[-1], self.shared.get()["counted"])
        for block, best in zip(blocks, found, strict=True):
            yield transition.listed(best) | {"block": block["block"]}

    def choose(self, block: int, offers: list[Packet]) -> Iterator[Packet]:
        ids = self._ids(block)
        best = transition.new_best(len(ids))
        for offer in offers:
            transition.offer_all(best, offer["count"], offer["partner"], offer["level"])
        kept = transition.listed(best)
        yield Links(np.repeat(ids, kept["count"]), kept["partner"], kept["level"])._asdict()

    def choose_links(self, block: int, offers: list[Packet]) -> Iterator[Packet]:
        for kept in self.choose(block, offers):
            vertices, ends = compact(np.concatenate([kept["first"], kept["second"]]))
            forest = new_forest(len(vertices))
            first, second = np.split(ends, 2)
            join_all(forest, Links(first, second, kept["level"]))
            yield links_of(forest, vertices)._asdict()


def exact_forest(run: Run, graph: Graph) -> np.ndarray:
    """The forest of the paper's similarities. Each connected component is a task's dense matrix."""
    kind = graph.kind
    stars = graph.blocks.map(lambda block: forest_packets(*block_edges(block, kind)))
    component = join_forests(run, stars, graph.vertex_count)
    stars.release()
    size = np.bincount(component, minlength=graph.vertex_count)
    if size.max() > LARGEST_EXACT:
        hub = int(np.argmax(graph.degree * (component == size.argmax())))
        raise InputError(
            f"--exact takes connected components of up to {LARGEST_EXACT:,} vertices, and the one "
            f"around the hub {describe_vertex(graph, hub)} has {size.max():,}. Leave out --exact."
        )
    entries = int(graph.degree.sum(dtype=np.int64))
    task_count = choose_block_count(entries, run.sizing.block_size, run.engine.cores)
    shared = run.engine.share({"component": component, "task": deal_by_work(size, task_count)[0]})

    def route(block: Packet) -> Iterator[tuple[int, Packet]]:
        src, dst = block_edges(block, kind)
        own = shared.get()["component"][src]
        return split_by_task(shared.get()["task"][own], {"component": own, "src": src, "dst": dst})

    def solve(_: int, parts: list[Packet]) -> Iterator[Packet]:
        own, src, dst = concatenate(parts, component=np.int32, src=np.int32, dst=np.int32)
        order = np.argsort(own)
        pieces = np.split(order, np.flatnonzero(np.diff(own[order])) + 1) if parts else []
        found = (_component_links(src[piece], dst[piece])._asdict() for piece in pieces)
        yield Links(*concatenate(found, first=np.int32, second=np.int32, level=float))._asdict()

    forests = run.engine.exchange(task_count, solve, (graph.blocks, route))
    shared.release()
    return _merged(forests, graph)


def _component_links(src: np.ndarray, dst: np.ndarray) -> Links:
    vertices, ends = np.unique(np.concatenate([src, dst]), return_inverse=True)
    adjacent = np.zeros((len(vertices), len(vertices)), bool)
    adjacent[ends, np.roll(ends, len(src))] = True
    (level,) = collections.deque(evaluations(adjacent), maxlen=1)
    first, second = (end.astype(np.int32) for end in np.nonzero(np.triu(level)))
    forest = new_forest(len(vertices))
    join_all(forest, Links(first, second, level[first, second]))
    return links_of(forest, vertices)
