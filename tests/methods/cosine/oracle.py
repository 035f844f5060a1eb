"""Chen and Saad's method straight from its definition, on dense matrices."""

import itertools
import math

import networkx as nx
import numpy as np

WEIGHT_ONE = 1 << 18


def levels_of(matrix, counted=None):
    """Squared cosines of all pairs of rows, over the `counted` columns."""
    norm = (matrix * matrix).sum(axis=1).astype(float)
    shared = matrix if counted is None else matrix[:, counted]
    with np.errstate(invalid="ignore"):
        levels = np.nan_to_num((shared @ shared.T).astype(float) ** 2 / np.outer(norm, norm))
    np.fill_diagonal(levels, 0)
    return levels


def hierarchy_nodes(levels):
    """The components of the pairs at or above each level."""
    joined, nodes = nx.utils.UnionFind(), set()
    pairs = sorted(zip(*np.nonzero(np.triu(levels)), strict=True), key=lambda pair: -levels[pair])
    for _, tied in itertools.groupby(pairs, key=lambda pair: levels[pair]):
        for pair in tied:
            joined.union(*map(int, pair))
        nodes |= set(map(frozenset, joined.to_sets()))
    return nodes


def _ranked(values, rank):
    values = sorted(values, reverse=True)
    return values[rank - 1] if rank <= len(values) else 0


def _filled(adjacency, is_left, by_row, counted):
    levels, degree = levels_of(adjacency, counted), adjacency.sum(axis=1)
    if by_row:
        lowest = np.array(
            [_ranked(row, budget) for row, budget in zip(levels, degree, strict=True)]
        )
    else:
        lowest = np.empty(len(degree))
        for side in (is_left, ~is_left):
            lowest[side] = _ranked(np.triu(levels)[side].ravel(), degree.sum() // 2)
    kept = (levels > 0) & (levels >= np.minimum.outer(lowest, lowest))
    weight = np.maximum(1, np.rint(np.sqrt(levels) * WEIGHT_ONE)).astype(np.int64)
    return adjacency * WEIGHT_ONE + weight * kept


def communities(edges, kind, options):
    """{frozenset of (role, id): inner edges}."""
    roles = ("left", "right") if kind == "bipartite" else ("member", "member")
    arcs = {((roles[0], src), (roles[1], dst)) for src, dst in edges}
    arcs = {(src, dst) for src, dst in arcs if src != dst}
    if kind == "undirected":
        arcs = {tuple(sorted(arc)) for arc in arcs}
    vertices = sorted({vertex for arc in arcs for vertex in arc})
    if not vertices:
        return {}
    number = {vertex: index for index, vertex in enumerate(vertices)}
    given = np.zeros((len(vertices), len(vertices)), np.int64)
    for src, dst in arcs:
        given[number[src], number[dst]] = 1
    is_left = np.array([role == "left" for role, _ in vertices])

    matrix = {"both": given | given.T, "out": given, "in": given.T}[options.neighbours]
    counted = matrix.sum(axis=0) <= (options.max_degree or math.inf)
    if kind == "bipartite":
        matrix = _filled(matrix, is_left, options.fill_in == "row", counted)
    levels = levels_of(matrix, counted)
    if options.tau:
        rank = max(1, math.floor(round(options.tau * np.count_nonzero(matrix), 6)))
        levels[levels < _ranked(np.triu(levels).ravel(), rank)] = 0

    dense = {}
    for node in hierarchy_nodes(levels):
        inside, size = sorted(node), len(node)
        inner, left = int(given[np.ix_(inside, inside)].sum()), int(is_left[inside].sum())
        possible = {
            "undirected": size * (size - 1) / 2,
            "directed": size * (size - 1),
            "bipartite": left * (size - left),
        }[kind]
        if possible and inner / possible >= options.min_density:
            dense[node] = inner
    return {
        frozenset(vertices[index] for index in node): inner
        for node, inner in dense.items()
        if len(node) >= options.min_size and not any(node < other for other in dense)
    }
