"""One pass over the edges that bins the reordered matrix and keeps the edges worth drawing.

A community's picture is the exact subgraph on its foremost members. In a hierarchy, two vertices
that are foremost in a node are so in every smaller node that holds both, so one set of edges serves
every threshold.
"""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from sparkdense.graph.blocks import Graph
from sparkdense.kernels.inner_edges import inner_edges
from sparkdense.kernels.layout import seat
from sparkdense.kernels.rows import gather, group, offsets_of, rows_from_pairs
from sparkdense.results.hierarchy import Hierarchy, Outline
from sparkdense.results.members import Members, Role
from sparkdense.results.sketch import (
    Axis,
    SketchBudget,
    matrix_tables,
    picture_tables,
    places_in_groups,
)
from sparkdense.steps.inner_edges import needs_both_ways, stream_arcs
from sparkdense.steps.kernels.sketch import count_in_cells, in_both_windows

Tables = dict[str, pa.Table]
_NOT_ON_AXIS = {"row": (Role.RIGHT, Role.CENTER), "column": (Role.LEFT, Role.FAN)}


def sketch_hierarchy(graph: Graph, hierarchy: Hierarchy, budget: SketchBudget) -> Tables:
    """The sketch for every threshold. The largest communities' pictures get the budget."""
    outline = Outline.of(hierarchy)
    position = outline.position
    line = np.empty_like(position)
    line[position] = np.arange(len(position))
    axes = [
        Axis.binned(order, int((hierarchy.tree.vertex_node[order] >= 0).sum()), budget.bins)
        for order in _sides(graph, line)
    ]

    # Each vertex's largest community that draws it. The one after the last stands for none.
    none = len(outline.size)
    largest = np.empty_like(position)
    for side in _sides(graph, _by_degree(graph)):
        largest[side] = seat(outline.home[side], outline.parent, budget.drawn_members)
    largest[largest < 0] = none
    size = np.append(outline.size, 0).astype(np.int32)[largest]
    start = np.append(outline.start, 0).astype(np.int32)[largest]
    stop = start + size
    kept = np.empty((2, 0), np.int32)

    def keep_drawn(src: np.ndarray, dst: np.ndarray) -> None:
        nonlocal kept
        marked = in_both_windows(src, dst, position, start, stop)
        kept = np.hstack([kept, [src[marked], dst[marked]]])
        if kept.shape[1] > budget.drawn_edges:
            needed_by = np.maximum(largest[kept[0]], largest[kept[1]])
            too_many = np.partition(needed_by, budget.drawn_edges)[budget.drawn_edges]
            kept = kept[:, needed_by < too_many]
            np.copyto(stop, start, where=largest >= too_many)

    tables = _bin_edges(graph, axes[0], axes[-1], keep_drawn, both_ways=False)
    return tables | picture_tables(graph.degree, stop - start, *kept)


def sketch_communities(
    graph: Graph, communities: pa.Table, members: Members, budget: SketchBudget
) -> Tables:
    """The sketch of ranked communities that may overlap; `members` is in its stored order.

    On each axis a vertex stands with the first community that has it there.
    """
    size, edges = (communities[name].to_numpy() for name in ("size", "edges"))
    costs = np.cumsum(np.minimum(edges, budget.drawn_members**2))
    drawn_count = np.searchsorted(costs, budget.drawn_edges, "right")
    degree, sides = graph.degree[members.vertex], _sides(graph, _by_degree(graph))
    axes, drawn, blocks = [], [], {"community": communities["community"]}
    for (name, excluded), vertices in zip(_NOT_ON_AXIS.items(), (sides[0], sides[-1]), strict=True):
        entries = np.flatnonzero(~np.isin(members.role, excluded))
        placed = _first_entries(members, entries, graph.vertex_count)
        is_rest = np.ones(graph.vertex_count, bool)
        is_rest[members.vertex[placed]] = False
        order = np.append(members.vertex[placed], vertices[is_rest[vertices]])
        axes.append(Axis.binned(order, len(placed), budget.bins))
        bounds = offsets_of(np.bincount(members.community[placed], minlength=len(size)))
        blocks |= {f"{name}_start": bounds[:-1], f"{name}_stop": bounds[1:]}
        entries = entries[members.community[entries] < drawn_count]
        drawn.append(_foremost(members, degree, entries, budget.drawn_members))

    keys = [_keys(members.community[entries], members.vertex[entries]) for entries in drawn]
    as_src, as_dst = (
        rows_from_pairs(members.vertex[entries], members.community[entries], graph.vertex_count)
        for entries in drawn
    )
    is_src, is_dst = (np.diff(rows.indptr) > 0 for rows in (as_src, as_dst))
    kept = [np.empty((2, 0), np.int64)]

    def keep_drawn(src: np.ndarray, dst: np.ndarray) -> None:
        # Few edges pass this test, whose tables are small enough for the cache.
        near = np.flatnonzero(gather(is_src, src) & gather(is_dst, dst))
        src, dst = src[near], dst[near]
        edge, community = inner_edges(src, dst, as_src, as_dst)
        ends = zip(drawn, keys, (src[edge], dst[edge]), strict=True)
        kept.append(np.stack([at[np.searchsorted(k, _keys(community, v))] for at, k, v in ends]))

    tables = _bin_edges(graph, axes[0], axes[1], keep_drawn, needs_both_ways(graph, members))
    drawn_up_to = np.zeros(len(degree), np.int32)
    for entries in drawn:
        drawn_up_to[entries] = size[members.community[entries]]
    tables |= picture_tables(degree, drawn_up_to, *np.hstack(kept))
    return tables | {"sketch/blocks": pa.table(blocks)}


def _bin_edges(
    graph: Graph,
    rows: Axis,
    columns: Axis,
    visit: Callable[[np.ndarray, np.ndarray], None],
    both_ways: bool,
) -> Tables:
    cells = np.zeros((len(rows.widths), len(columns.widths)), np.int64)
    row_of, column_of = (axis.bin_of_vertices(graph.vertex_count) for axis in (rows, columns))
    for src, dst in stream_arcs(graph, both_ways):
        count_in_cells(src, dst, row_of, column_of, cells)
        visit(src, dst)
    is_half = graph.kind == "undirected" and not both_ways  # and then the two axes are the same
    return matrix_tables(rows, columns, cells + cells.T if is_half else cells)


def _sides(graph: Graph, vertices: np.ndarray) -> list[np.ndarray]:
    """`vertices` as one list, or as two if the graph is bipartite."""
    left_count = graph.vertices.left_count
    if left_count is None:
        return [vertices]
    return [vertices[vertices < left_count], vertices[vertices >= left_count]]


def _by_degree(graph: Graph) -> np.ndarray:
    top = int(graph.degree.max(initial=0))
    return group(top - graph.degree, top + 1)[1]


def _keys(community: np.ndarray, vertex: np.ndarray) -> np.ndarray:
    return community.astype(np.int64) << 32 | vertex


def _first_entries(members: Members, entries: np.ndarray, vertex_count: int) -> np.ndarray:
    """Each vertex's first of `entries`, by community and role."""
    first = np.full(vertex_count, len(members.vertex))
    np.minimum.at(first, members.vertex[entries], entries)
    entries = entries[first[members.vertex[entries]] == entries]
    section = members.community[entries] * len(Role) + members.role[entries]
    return entries[np.argsort(section, kind="stable")]


def _foremost(members: Members, degree: np.ndarray, entries: np.ndarray, count: int) -> np.ndarray:
    """At most `count` vertices of each community, by score and degree, its roles taking turns."""
    is_new = np.diff(_keys(members.community[entries], members.vertex[entries]), prepend=-1) != 0
    entries = entries[is_new]
    own = members.take(entries)
    merit = [-degree[entries]] if own.score is None else [-degree[entries], -own.score]
    turn = places_in_groups(own.community * len(Role) + own.role, np.lexsort(merit))
    entries, community, turn = (values[turn < count] for values in (entries, own.community, turn))
    return entries[places_in_groups(community, np.argsort(turn, kind="stable")) < count]
