"""The similarity transition straight from its definition, on dense matrices."""

import networkx as nx
import numpy as np

from tests.methods.cosine.oracle import hierarchy_nodes


def _hops(graph):
    return nx.floyd_warshall_numpy(graph, sorted(graph), weight=None)


def _levels(matrix, counted, factor, length):
    norm = (matrix * matrix).sum(axis=1)
    dot = matrix[:, counted] @ matrix[:, counted].T
    return (dot * factor) ** 2 / (np.outer(norm, norm) * length**2)


def exact_levels(graph, one=2.0**20):
    """Of a connected graph. Entries are rounded to multiples of 1/`one`, unless that is None."""
    hops = _hops(graph)
    length = max(3, int(hops.max()))
    factor = np.select([hops == 0, hops == 1], [0, length], length - hops)
    matrix = (hops == 1) * (one or 1.0)
    for _ in range(length + 1):
        levels = _levels(matrix, slice(None), factor, length)
        matrix = np.maximum(matrix, np.rint(np.sqrt(levels) * one) if one else np.sqrt(levels))
    return levels


def sparse_levels(graph, max_degree, bipartite=False, one=2.0**18):
    hops = _hops(graph)
    adjacent = (hops == 1).astype(int)
    counted = adjacent.sum(axis=0) <= (max_degree or len(hops))
    two_hops = adjacent[:, counted] @ adjacent[counted] > 0
    factor = np.select([hops == 0, hops == 1, two_hops], [0, 3, 2], 0)
    matrix = adjacent * one
    for evaluation in range(3):
        levels = _levels(matrix, counted, factor, 3)
        best = np.argsort(np.argsort(-levels, kind="stable")) < 16
        if bipartite and evaluation == 2:
            mate = (levels * adjacent).argmax(axis=1)
            best |= (np.arange(len(hops)) == mate[:, None]) & (adjacent > 0)
        levels *= best | best.T
        matrix = np.maximum(matrix, np.maximum(levels > 0, np.rint(np.sqrt(levels) * one)))
    return levels


def hierarchy(edges, exact, max_degree):
    """{the vertices of a node: its level}."""
    graph, found = nx.Graph((src, dst) for src, dst in edges if src != dst), {}
    for component in map(graph.subgraph, nx.connected_components(graph)):
        vertices = sorted(component)
        levels = exact_levels(component) if exact else sparse_levels(component, max_degree)
        if len(vertices) == 2:
            levels = 1 - np.eye(2)
        for node in map(sorted, hierarchy_nodes(levels)):
            tree = nx.maximum_spanning_tree(nx.from_numpy_array(levels[np.ix_(node, node)]))
            lowest = min(level for _, _, level in tree.edges(data="weight"))
            found[frozenset(vertices[index] for index in node)] = lowest
    return found
