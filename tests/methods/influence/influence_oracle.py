"""GDens straight from its definitions: exact distances, and cores by trying every subset."""

import itertools
from fractions import Fraction

import networkx as nx


def graph_of(edges, weight_is, kind):
    graph = nx.DiGraph()
    for src, dst, weight in edges:
        length = Fraction(str(weight)) ** (-1 if weight_is == "strength" else 1)
        for arc in [(src, dst), (dst, src)][: 1 + (kind == "undirected")]:
            if src != dst and length < graph.edges.get(arc, {"weight": length + 1})["weight"]:
                graph.add_edge(*arc, weight=length)
    return graph


def _maximal_sets(vertices, related):
    """The largest sets in which every two vertices are related."""
    if len(vertices) > 9:
        pairs = nx.Graph(pair for pair in itertools.product(vertices, vertices) if related(*pair))
        return list(map(set, nx.find_cliques(pairs)))
    sets = [
        set(subset)
        for size in range(len(vertices))
        for subset in itertools.combinations(vertices, size + 1)
        if all(related(*pair) for pair in itertools.combinations(subset, 2))
    ]
    return [subset for subset in sets if not any(subset < other for other in sets)]


def clusters(edges, options, kind="directed"):
    """A set of clusters, each a frozenset of (role, id), and each vertex's density."""
    graph, radius = graph_of(edges, options.weight_is, kind), Fraction(str(options.radius))
    near = {
        (src, dst): distance
        for src, distances in nx.all_pairs_dijkstra_path_length(graph)
        for dst, distance in distances.items()
        if distance < radius
    }
    density = dict.fromkeys(graph, 0)
    for (_, dst), distance in near.items():
        density[dst] += Fraction(3, 4) * (1 - (distance / radius) ** 2)
    residual = nx.DiGraph(arc for *arc, length in graph.edges(data="weight") if length < radius)
    residual.add_nodes_from(graph)
    residual.remove_nodes_from(
        [v for v in graph if density[v] < Fraction(str(options.core_density))]
    )
    walked = residual.to_undirected() if options.cores == "weak" else residual
    reach = {vertex: nx.descendants(walked, vertex) | {vertex} for vertex in walked}
    ways = all if options.cores == "strong" else any
    cores = _maximal_sets(list(residual), lambda a, b: ways([b in reach[a], a in reach[b]]))
    cores.sort(key=min)

    roles = [{("core", vertex) for vertex in core} for core in cores]
    if options.partition:
        edges = graph_of(edges, options.weight_is, "undirected")
        far = [nx.multi_source_dijkstra_path_length(edges, core) for core in cores]
        for vertex in set(graph) - set(residual):
            if offers := [(each[vertex], n) for n, each in enumerate(far) if vertex in each]:
                roles[min(offers)[1]].add(("member", vertex))
    else:
        for core, members in zip(cores, roles, strict=True):
            members |= {("pre", src) for src, dst in near if dst in core and src not in core}
            members |= {("post", dst) for src, dst in near if src in core and dst not in core}
    return set(map(frozenset, roles)), {vertex: float(value) for vertex, value in density.items()}
