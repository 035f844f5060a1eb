"""Significance and inner edges against plain counting, and what significance is for."""

import collections
import dataclasses
import itertools
import math
import random

import networkx as nx
import pytest
from scipy.stats import hypergeom

from sparkdense.errors import InputError
from sparkdense.kernels.significance import surprise
from sparkdense.methods.cosine import Cosine
from sparkdense.methods.grow import Grow
from sparkdense.methods.registry import METHODS
from sparkdense.methods.web import Web
from sparkdense.pipeline.extraction import GraphOptions, find_communities
from tests.support.graphs import ListSource, awkward_graph, clique, driver_run, find, groups

CASES = [(name, kind) for name in sorted(METHODS) for kind in METHODS[name].kinds]


def arcs_of(edges, kind):
    """A vertex is (is it on the right side, its id)."""
    arcs = {((False, src), (kind == "bipartite", dst)) for src, dst in edges}
    arcs |= {(dst, src) for src, dst in arcs if kind == "undirected"}
    return {(src, dst) for src, dst in arcs if src != dst}


def ends_of(group):
    return [
        {(role == "right", vertex) for role, vertex in group if role not in excluded}
        for excluded in (("right", "center"), ("left", "fan"))
    ]


def plain_cost(chosen, pool):
    return math.log(math.comb(len(pool), len(chosen)) * max(1, len(chosen) * (len(chosen) + 1)))


def cost_by_degree(chosen, pool, degree):
    available, taken = (
        collections.Counter(degree[vertex].bit_length() for vertex in vertices)
        for vertices in (pool, chosen)
    )
    return sum(math.log((n + 1) * math.comb(n, taken[bits])) for bits, n in available.items())


def oracle(arcs, group, kind):
    sources, targets = ends_of(group)
    two_sided = any(role in ("left", "right", "fan", "center") for role, _ in group)
    table = collections.Counter((src in sources, dst in targets) for src, dst in arcs)

    def expected(row, column):
        in_row = table[row, True] + table[row, False]
        return in_row * (table[True, column] + table[False, column]) / len(arcs)

    evidence = sum(count * math.log(count / expected(*cell)) for cell, count in table.items())
    evidence *= table[True, True] > expected(True, True)

    vertices = set(itertools.chain(*arcs))
    pools = [vertices] * 2
    if kind == "bipartite":
        pools = [{vertex for vertex in vertices if vertex[0] == side} for side in (False, True)]
    degrees = [collections.Counter(ends) for ends in zip(*arcs, strict=True)]
    sides = list(zip((sources, targets), pools, degrees, strict=True))[: 1 + two_sided]
    cost = sum(plain_cost(chosen, pool) for chosen, pool, _ in sides)
    if table[True, True] + max(table[True, False], table[False, True]) > len(arcs) / 2:
        cost = min(cost, sum(cost_by_degree(*side) for side in sides))
    copies = 2 if kind == "undirected" and not two_sided else 1
    is_balanced = degrees[0] == degrees[1]
    return {
        "edges": table[True, True] / copies,
        "outside_edges": (table[True, False] + table[False, True]) / copies,
        "expected_edges": expected(True, True) / copies,
        "significance": evidence / (2 if is_balanced and not two_sided else 1) - cost,
    }


def with_inner_edges(edges, options, kind, run):
    graph_options = GraphOptions(kind=kind, inner_edges=True)
    return find_communities(run, ListSource(edges), options, graph_options)


@pytest.mark.parametrize(("method", "kind"), CASES)
def test_the_columns_and_the_inner_edges_equal_plain_counting(method, kind):
    options = Web(min_degree=2) if method == "web" else METHODS[method].options()
    checked = 0
    for seed in range(4):
        edges = awkward_graph(seed, size=40)
        block = range(100, 106 + 3 * seed)  # at last it holds most of the edges
        edges += [*itertools.permutations(block, 2), (100, 0), (1, 101)]
        edges = [(f"v{src:04}", f"v{dst:04}") for src, dst in edges]
        output, arcs = with_inner_edges(edges, options, kind, driver_run()), arcs_of(edges, kind)
        inner = []
        for row, group in zip(
            output.tables["communities"].to_pylist(), groups(output, with_roles=True), strict=True
        ):
            wanted = oracle(arcs, group, kind)
            assert {name: row[name] for name in wanted} == pytest.approx(wanted, abs=1e-9)
            sources, targets = ends_of(group)
            own = sorted((s[1], t[1]) for s, t in arcs if s in sources and t in targets)
            is_once = kind == "undirected" and row["left_size"] is None
            inner += [(row["community"], src, dst) for src, dst in own if src < dst or not is_once]
            checked += 1
        assert [tuple(row.values()) for row in output.tables["inner_edges"].to_pylist()] == inner
    assert checked >= 2


def test_spark_gives_the_same_tables(spark_run):
    edges = awkward_graph(5, size=40) + clique(range(100, 106))
    here, there = (
        with_inner_edges(edges, Cosine(min_density=0.1), "directed", run).tables
        for run in (driver_run(), spark_run(block_size=100))
    )
    assert len(here["inner_edges"])
    assert here == there


def test_inner_edges_that_would_not_fit_are_refused(monkeypatch):
    monkeypatch.setattr("sparkdense.steps.inner_edges.driver_limit", lambda _: (5e4, "get more"))
    with_inner_edges(clique(range(20)), Cosine(), "undirected", driver_run())
    with pytest.raises(InputError, match=r"--inner-edges needs about .* for 1,225 edges"):
        with_inner_edges(clique(range(50)), Cosine(), "undirected", driver_run())


def test_the_surprise_is_close_to_the_exact_chance():
    draw = random.Random(0)
    for _ in range(200):
        arcs = draw.choice([30, 400, 5000])
        out_volume, in_volume = draw.randint(1, arcs - 1), draw.randint(1, arcs - 1)
        most = min(out_volume, in_volume)
        inner = draw.choice([most, draw.randint(-(-out_volume * in_volume // arcs), most)])
        exact = -hypergeom.logsf(inner - 1, arcs, out_volume, in_volume)
        found = surprise(*map(float, (inner, out_volume, in_volume, arcs)))
        assert abs(found - exact) < (math.log(arcs) + 2) / 2


def test_reading_an_undirected_file_as_directed_adds_no_evidence():
    source = ListSource(nx.disjoint_union(*map(nx.complete_graph, (5, 8))).edges, "undirected")
    once, twice = (
        find(source, Cosine(), kind).tables["communities"] for kind in ("undirected", "directed")
    )
    assert (once["edges"].to_pylist(), twice["edges"].to_pylist()) == ([28, 10], [56, 20])
    assert twice["significance"].to_pylist() == pytest.approx(once["significance"].to_pylist())


def test_the_example_of_the_manual():
    rest = [(v, (v + step) % 996) for v in range(996) for step in range(1, 7)]
    edges = sorted(rest, key=lambda edge: (edge[1] - edge[0]) % 996)[:4994]
    output = find(edges + clique(range(2000, 2004)), Cosine(min_density=1, min_size=4))
    assert output.record["graph"] == {"kind": "undirected", "vertices": 1000, "edges": 5000}
    row = groups(output).index({*range(2000, 2004)})
    assert round(output.tables["communities"]["significance"][row].as_py(), 1) == 18.9


def test_min_significance_only_leaves_out_and_renumbers():
    edges = list(nx.les_miserables_graph().edges)
    everything = find(edges, Grow())
    values = everything.tables["communities"]["significance"].to_pylist()
    least = sorted(values)[-3]
    kept = find(edges, Grow(min_significance=least))
    assert groups(kept) == [
        g for g, v in zip(groups(everything), values, strict=True) if v >= least
    ]
    assert kept.tables["communities"]["community"].to_pylist() == [0, 1, 2]
    none = find(edges, dataclasses.replace(Grow(), min_significance=1e6))
    assert "None has a significance of 1e+06" in none.record["advice"]


@pytest.mark.parametrize("camouflage", [0, 8])
def test_a_ring_that_holds_most_of_the_edges_comes_first(camouflage):
    draw = random.Random(1)
    edges = [(draw.randrange(300), draw.randrange(300)) for _ in range(400)]
    ring = range(1000, 1040)
    edges += [pair for pair in itertools.product(ring, ring) if draw.random() < 0.7]
    edges += [(account, draw.randrange(300)) for account in ring for _ in range(camouflage)]
    output = find(edges, Grow(), "bipartite")
    values = output.tables["communities"]["significance"].to_numpy()
    assert groups(output)[values.argmax()] == set(ring)
    assert values.max() > 0
    assert output.tables["communities"]["edges"][values.argmax()].as_py() > len(edges) / 2


def test_rewiring_leaves_nothing_above_zero():
    graph = nx.relaxed_caveman_graph(30, 8, 0.1, seed=1)
    graph.add_edges_from(nx.barabasi_albert_graph(240, 2, seed=1).edges)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    real = find(graph.edges, Grow()).tables["communities"]["significance"].to_numpy()
    nx.double_edge_swap(graph, 10_000, 10**6, seed=1)
    rewired = find(graph.edges, Grow()).tables["communities"]["significance"].to_numpy()
    assert (real > 0).sum() >= 20
    assert len(rewired) > 10
    assert rewired.max() < 0
