"""Graphs of networkx and igraph, and sparse matrices, with their direction and their sides."""

from typing import Any

import numpy as np

from sparkdense.api.inputs.tables import (
    ENDS,
    Column,
    Table,
    attributed_table,
    graph_table,
    numpy_column,
)
from sparkdense.errors import InputError
from sparkdense.graph.edge_source import Kind


def networkx_table(graph: Any) -> Table:
    """The nodes are the ids. `bipartite` gives their sides, and `label` or `name` their names."""
    edges = list(graph.edges(data=True))
    src, dst, attributes = ([edge[part] for edge in edges] for part in range(3))
    table = attributed_table(f"networkx {type(graph).__name__}", [src, dst], attributes)
    table.kind = "directed" if graph.is_directed() else "undirected"
    for key in ("name", "label"):
        table.labels |= {node: name for node, name in graph.nodes(data=key) if name is not None}
    side = dict(graph.nodes(data="bipartite"))
    if any(value is not None for value in side.values()):
        _set_sides(table, "bipartite", [side[v] for v in src], [side[v] for v in dst])
    return table


def igraph_table(graph: Any) -> Table:
    """The vertices' names are the ids, if each has its own. The attribute `type` gives sides."""
    pairs = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2).T
    known = {key: graph.vs[key] for key in graph.vs.attributes()}

    def at_ends(values: list[Any]) -> list[list[Any]]:
        return [np.fromiter(values, object, len(values))[end].tolist() for end in pairs]

    id_key = next((key for key in ("_nx_name", "name") if _are_ids(known.get(key))), None)
    ids = known[id_key] if id_key else range(graph.vcount())
    ends: list[Column] = at_ends(list(ids)) if id_key else list(map(numpy_column, pairs))
    keys = [key for key in graph.es.attributes() if key not in ENDS]
    table = graph_table("igraph Graph", ends, keys, lambda key: graph.es[key])
    table.kind = "directed" if graph.is_directed() else "undirected"
    for key in ("name", "label"):
        if key in known and key != id_key:
            table.labels |= {v: n for v, n in zip(ids, known[key], strict=True) if n is not None}
    if "name" in known and not id_key:
        table.notes.append("Some vertices lack a name of their own, so the ids are the indices.")
    if side_key := next((key for key in ("type", "bipartite") if key in known), None):
        _set_sides(table, side_key, *at_ends(known[side_key]))
    return table


def _are_ids(names: list[Any] | None) -> bool:
    try:
        return names is not None and len(set(names) - {None}) == len(names)
    except TypeError:
        return False


def _set_sides(table: Table, key: str, of_src: list[Any], of_dst: list[Any]) -> None:
    """The side with the lower value, usually 0 or False, is the left one."""
    try:
        sides = sorted({*of_src, *of_dst})
    except TypeError:  # some have none
        sides = []
    if len(sides) == 2 and all(a != b for a, b in zip(of_src, of_dst, strict=True)):
        table.runs_right_to_left = np.array([side == sides[1] for side in of_src], bool)
    elif of_src:
        table.notes.append(
            f"The vertices' attribute {key} was not taken for sides: not every edge joins its two "
            "values."
        )


def matrix_table(matrix: Any, asked: Kind | None) -> Table:
    """The ids are the indices. A triangular matrix says nothing of direction."""
    if len(matrix.shape) != 2:
        raise InputError(f"A sparse array of shape {matrix.shape} is no matrix.")
    rows = matrix.tocsr(copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    entries = rows.tocoo()
    src, dst, weight = entries.row.astype(np.int64), entries.col.astype(np.int64), entries.data
    kind: Kind | None = "directed"
    if matrix.shape[0] != matrix.shape[1] or asked == "bipartite":
        kind = "bipartite"
    elif not (rows != rows.T).nnz:
        kind = "undirected"
        src, dst, weight = (values[src <= dst] for values in (src, dst, weight))
    elif (src <= dst).all() or (src >= dst).all():
        kind = None
    if kind == "bipartite" and asked not in (None, kind):
        raise InputError(
            f"The matrix is not square, so --kind {asked} would join a row and a column that are "
            "different vertices. Use --kind bipartite."
        )
    ends = [numpy_column(src), numpy_column(dst)]
    keys = ["weight"] if weight.dtype.kind in "iuf" else []
    title = "Sparse matrix, {:,} × {:,}".format(*matrix.shape)
    table = graph_table(title, ends, keys, lambda _: numpy_column(weight.astype(np.float64)))
    table.kind = kind
    return table
