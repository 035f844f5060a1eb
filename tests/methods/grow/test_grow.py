import collections
import itertools
import math
import random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparkdense.evaluation import generators
from sparkdense.evaluation.scores import score
from sparkdense.kernels.near_duplicates import distinct_sets
from sparkdense.kernels.rows import Rows, offsets_of
from sparkdense.methods.grow import Grow, growth
from tests.support.graphs import awkward_graph, clique, driver_run, find, groups, main_tables

ENDS = {
    "undirected": ("member", "member"),
    "directed": ("fan", "center"),
    "bipartite": ("left", "right"),
}


class Definition:
    """docs/grow.md in plain terms. A node is (role, id)."""

    def __init__(self, edges, kind, options):
        self.kind, self.options = kind, options
        first, second = ENDS[kind]
        self.graph = nx.Graph(
            ((first, a), (second, b)) for a, b in edges if a != b or kind == "bipartite"
        )
        self.edge_count = self.graph.number_of_edges()

    def partners(self, node, nodes):
        if self.kind == "bipartite":
            return [other for other in nodes if other[0] != node[0]]
        others = [other for other in nodes if other[1] != node[1]]
        return [other for other in others if self.kind == "undirected" or other[0] != node[0]]

    def links(self, node, nodes):
        return len(nodes.intersection(self.graph[node]))

    def edges(self, nodes):
        return sum(self.links(node, nodes) for node in nodes) // 2

    def density(self, nodes):
        return 2 * self.edges(nodes) / sum(len(self.partners(node, nodes)) for node in nodes)

    def share(self, node, nodes):
        return self.links(node, nodes) / len(self.partners(node, nodes))

    def is_valid(self, nodes):
        floor = self.options.min_density
        return (
            all(self.links(n, nodes) >= max(2, self.graph.degree[n] / 50) for n in nodes)
            and all(self.share(node, nodes) >= floor / 2 for node in nodes)
            and self.density(nodes) >= floor
            and nx.is_connected(self.graph.subgraph(nodes))
        )

    def value(self, nodes):
        sides = [[self.graph.degree[n] for n in nodes if n[0] == end] for end in ENDS[self.kind]]
        weights = [sum(round(1024 * d**self.options.degree_power) for d in side) for side in sides]
        predicted = math.prod(map(sum, sides)) / self.edge_count
        predicted /= 4 if self.kind == "undirected" else 1
        surplus = self.edges(nodes) - min(predicted, self.edges(nodes) / 2)
        return surplus / math.prod(weights) ** (self.options.resolution / 2)


def check_promises(edges, kind, options):
    output, definition = find(edges, options, kind), Definition(edges, kind, options)
    found, tables = groups(output, with_roles=True), main_tables(output)
    for nodes, row in zip(found, tables["communities"], strict=True):
        assert definition.is_valid(nodes)
        assert row["edges"] == definition.edges(nodes)
        assert row["density"] == definition.density(nodes)
        value = definition.value(nodes)
        for node in nodes | nx.node_boundary(definition.graph, nodes):
            if definition.value(nodes ^ {node}) > max(0, value) * (1 + 1e-8):
                assert not definition.is_valid(nodes ^ {node})
    for row in tables["members"]:
        node = row["role"], row["vertex"]
        assert row["score"] == definition.share(node, found[row["community"]])
    for a, b in itertools.combinations(found if kind == "bipartite" else groups(output), 2):
        assert len(a & b) / len(a | b) <= 0.8
    return len(found)


@pytest.mark.parametrize("kind", ENDS)
def test_communities_are_valid_locally_best_and_distinct(kind):
    checked = 0
    for seed in range(80):
        draw = random.Random(seed)
        options = Grow(
            min_density=draw.choice([0.05, 0.2, 0.5, 0.8, 1]),
            resolution=draw.choice([0.5, 0.9, 1.1, 1.5, 1.9]),
            degree_power=draw.choice([0, 0.25, 1]),
        )
        checked += check_promises(awkward_graph(seed, size=40), kind, options)
    assert checked > 100


@pytest.mark.parametrize("min_density", [0.2, 0.7])
def test_the_promises_hold_where_communities_overlap(min_density):
    graph = generators.overlapping_communities(1, communities=6)
    assert check_promises(graph.edges, "undirected", Grow(min_density=min_density)) >= 5


@pytest.mark.parametrize("kind", ENDS)
def test_blocks_and_row_order_change_nothing(kind):
    edges = generators.overlapping_communities(2, communities=4).edges
    edges += [(a + 5000, b + 5000) for a, b in awkward_graph(3, size=40)]
    expected = main_tables(find(edges, Grow(), kind))
    assert len(expected["communities"]) > 3
    for block_size in (300, 1500):
        random.Random(block_size).shuffle(edges)
        assert main_tables(find(edges, Grow(), kind, driver_run(block_size=block_size))) == expected


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "block_size"), [("directed", 40), ("undirected", 10**6)])
def test_spark_gives_the_same_result(spark_run, kind, block_size):
    edges = clique(range(6)) + clique(range(4, 11)) + [(0, 20), (20, 21)]
    expected = main_tables(find(edges, Grow(), kind))
    assert expected["communities"]
    assert main_tables(find(edges, Grow(), kind, spark_run(block_size=block_size))) == expected


def test_no_task_gets_much_more_than_a_block(monkeypatch):
    received, grow = [], growth.grow

    def watched(region, *arguments):
        received.append(len(region.rows.columns))
        return grow(region, *arguments)

    monkeypatch.setattr(growth, "grow", watched)
    edges = [edge for start in range(0, 3000, 6) for edge in clique(range(start, start + 6))]
    assert len(groups(find(edges, Grow(), run=driver_run(block_size=1000)))) == 500
    assert max(received) <= 1000 + 30


@pytest.mark.parametrize("size", [3, 4, 9, 60])
def test_a_graph_that_is_one_clique_is_one_community(size):
    assert groups(find(clique(range(size)), Grow())) == [set(range(size))]


def test_a_vertex_may_be_fan_and_center_at_density_one():
    output = find(itertools.permutations(range(5), 2), Grow(min_density=1), "directed")
    assert groups(output, True) == [set(itertools.product(["fan", "center"], range(5)))]


@pytest.mark.parametrize("kind", ENDS)
def test_a_graph_without_cycles_has_no_community(kind):
    output = find([(0, 1), (1, 2), (1, 3), (4, 5)], Grow(), kind)
    assert groups(output) == [] and "--min-density" in output.record["advice"]


def test_a_hub_stays_out_of_small_communities():
    cliques = [range(start, start + 5) for start in range(0, 10_000, 5)]
    edges = [edge for members in cliques for edge in clique(members)]
    edges += [(vertex, -1) for vertex in range(10_000)]
    assert set(groups(find(edges, Grow()))) == set(map(frozenset, cliques))


def test_a_farm_whose_centers_are_hubs_is_found_whole():
    noise = generators.random_graph(6000, 4, 0).edges
    farm = list(itertools.product(range(5000), range(7000, 7010)))
    largest = groups(find(noise + farm, Grow(), "directed"), True)[0]
    assert collections.Counter(role for role, _ in largest) == {"fan": 5000, "center": 10}


@pytest.mark.parametrize("vertices", [200, 1000, 20_000])
def test_a_random_graph_has_no_community_of_eight(vertices):
    found = groups(find(generators.random_graph(vertices, 10, 0).edges, Grow()))
    assert max(map(len, found), default=0) < 8


def on_noise(plant, copies):
    noise = generators.random_graph(20_000, 4, 1)
    return plant(noise.src, noise.dst, 1, copies=copies)


@pytest.mark.parametrize(
    ("make", "lowest"),
    [
        (lambda: generators.chen_saad_undirected(0), 0.97),
        (lambda: generators.chen_saad_bipartite(0), 0.95),
        (lambda: generators.overlapping_communities(0), 0.9),
        (lambda: on_noise(generators.plant_quasi_cliques, 3), 0.95),
        (lambda: on_noise(generators.plant_bipartite, 2), 0.97),
    ],
)
def test_planted_communities_are_recovered_at_the_defaults(make, lowest):
    graph = make()
    assert score(graph.truth, groups(find(graph.edges, Grow(), graph.kind))).mean_f >= lowest


@given(st.lists(st.lists(st.integers(0, 6), min_size=1), min_size=2, max_size=9), st.integers(0, 2))
def test_a_set_is_dropped_if_it_is_like_a_kept_one(lists, first_new):
    kept = []
    for index, items in enumerate(map(set, lists)):
        earlier = map(set, itertools.compress(lists, kept))
        is_distinct = all(len(items & other) / len(items | other) <= 0.8 for other in earlier)
        kept.append(index < first_new or is_distinct)
    sets = Rows(offsets_of(np.array(list(map(len, lists)))), np.concatenate(lists, dtype=np.int32))
    assert distinct_sets(sets, 7, first_new, 0.8).tolist() == kept
