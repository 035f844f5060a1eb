import itertools
import math
import random

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from sparkdense import InputError, Mixed
from sparkdense.evaluation.scores import score
from sparkdense.methods.mixed import object_seeds
from sparkdense.methods.mixed.kernels.biclusters import locally_dense
from tests.methods.hubs import lower_the_bar
from tests.methods.mixed import mixed_oracle
from tests.support.graphs import ListSource, awkward_graph, driver_run, find, groups, main_tables

SIMILARITIES = ["jaccard", "shared", "hamming"]
# The matrix, its blocks, how far neighbours overlap, the chances of a one, and the expected F.
SCENARIOS = {
    "full": ((100, 100), [(20, 15)] * 5, 0, (0.9, 0.05), 0.88),
    "background": ((200, 100), [(20, 15)] * 4, 0, (0.9, 0.05), 0.97),
    "sparse": ((600, 600), [(20, 20)] * 6, 0, (0.8, 0.005), 0.93),
    "uneven": ((200, 150), [(40, 30), (25, 20), (15, 12), (10, 8)], 0, (0.9, 0.03), 1.0),
    "overlap": ((150, 100), [(25, 20)] * 4, 4, (0.9, 0.03), 0.95),
    "noisy": ((200, 100), [(20, 15)] * 4, 0, (0.75, 0.1), 0.86),
}


def planted(seed, shape, blocks, overlap, chances):
    """The ones of a matrix with shuffled rows and columns, and the cells of each block."""
    draw, inside, corner, cells = np.random.default_rng(seed), np.zeros(shape, bool), (0, 0), []
    rows, columns = map(draw.permutation, shape)
    for height, width in blocks:
        block = rows[corner[0] :][:height], columns[corner[1] :][:width]
        inside[np.ix_(*block)] = True
        cells.append(set(itertools.product(*(side.tolist() for side in block))))
        corner = corner[0] + height - overlap, corner[1] + width - overlap
    ones = np.argwhere(draw.random(shape) < np.where(inside, *chances))
    return list(map(tuple, ones.tolist())), cells


def drawn_table(seed):
    if seed % 3 == 0:
        return awkward_graph(seed)
    noise = [0.02, 0.06, 0.12][seed // 3 % 3]
    return planted(seed, (45, 25), [(8, 5), (6, 6), (5, 3)], seed % 2, (0.85, noise))[0]


def sides(output):
    return [
        [{name for role, name in group if role == side} for side in ("left", "right")]
        for group in groups(output, with_roles=True)
    ]


def scored(output):
    found = {}
    for row in output.tables["members"].to_pylist():
        found.setdefault(row["community"], set()).add((row["role"], row["vertex"], row["score"]))
    return set(map(frozenset, found.values()))


@pytest.mark.parametrize("similarity", SIMILARITIES)
def test_equals_the_definition(similarity, monkeypatch):
    with_clusters = 0
    for seed in range(36):
        draw, edges = random.Random(seed), drawn_table(seed)
        cutoff = draw.choice([None, None, None, 0.4 if similarity == "jaccard" else 3])
        options = {"similarity": similarity, "cutoff": cutoff}
        options["max_degree"] = draw.choice([None, None, 8])
        run = driver_run(block_size=draw.choice([80, 200, 10**6]), driver_edges=seed % 2 * 1000)
        if seed >= 15:
            lower_the_bar(monkeypatch, draw)
        rows = mixed_oracle.rows_of(edges, options["max_degree"])
        seeds = sides(find(edges, Mixed(**options, seeds_only=True, min_size=1), run=run))
        expected = mixed_oracle.seeds(rows, rows, similarity, cutoff)
        assert sorted(sorted(left) for left, _ in seeds) == sorted(map(sorted, expected)), seed
        clusters = mixed_oracle.clusters(edges, Mixed(**options))
        assert scored(find(edges, Mixed(**options), run=run)) == clusters, seed
        with_clusters += bool(clusters)
    assert with_clusters > 8, "many drawn cases should have something to find"


@pytest.mark.parametrize(
    "options",
    [
        Mixed(max_degree=12),
        pytest.param(Mixed(similarity="hamming", cutoff=3), marks=pytest.mark.slow),
    ],
)
def test_many_blocks_on_spark_give_what_one_gives(spark_run, options):
    edges = drawn_table(7)
    run = spark_run(block_size=len(edges) * 3 // 4, driver_edges=40)
    expected = find(edges, options)
    assert main_tables(find(edges[::-1], options, run=run)) == main_tables(expected)
    assert groups(expected)


@given(st.integers(2, 14), st.integers(2, 14), st.floats(0.05, 0.9), st.integers(0, 10**6))
def test_the_dense_bipartite_subgraph_lemma(height, width, r, seed):
    draw = np.random.default_rng(seed)
    # Uneven rows and columns, so that there is something to remove.
    chance = np.outer(draw.random(height), draw.random(width)) ** draw.uniform(0.02, 0.6)
    matrix = draw.random((height, width)) < chance
    matrix = matrix[matrix.any(axis=1)][:, matrix.any(axis=0)]
    assume(matrix.size and r < matrix.mean() < 1)
    share = (matrix.mean() - r) / (1 - r)
    row, column = np.nonzero(matrix)
    kept = locally_dense(np.zeros_like(row), row, column, share)
    left = matrix[np.ix_(np.unique(row[kept]), np.unique(column[kept]))]
    assert all(now >= r * before for now, before in zip(left.shape, matrix.shape, strict=True))
    assert min(left.mean(axis=0).min(), left.mean(axis=1).min()) >= share - 1e-12


@pytest.mark.parametrize("name", SCENARIOS)
def test_recovers_planted_blocks(name):
    *scenario, expected = SCENARIOS[name]
    scores = []
    for seed in range(20):
        edges, cells = planted(seed, *scenario)
        found = [set(itertools.product(*cluster)) for cluster in sides(find(edges, Mixed()))]
        scores.append(score(cells, found).mean_f)
    print(name, round(np.mean(scores), 3))
    assert np.mean(scores) >= expected - 0.03


def paper_graph(data, name):
    if name != "jazz":
        return nx.read_gml(data / "papers" / f"{name}.gml", label="id")
    lines = (data / "papers" / "jazz.graph").read_text().splitlines()[1:]
    return nx.Graph((src, int(dst)) for src, line in enumerate(lines, 1) for dst in line.split())


@pytest.mark.parametrize(
    ("name", "similarity", "cutoff", "sizes"),
    [
        ("dolphins", "shared", None, [18, 9]),
        ("dolphins", "shared", 4, [6, 4, 3, 2, 2]),
        ("dolphins", "shared", 2, [47]),
        ("dolphins", "hamming", None, [47, 2]),
        ("football", "shared", None, [11, 11, 10, 10, 9, 9, 8, 8, 4, 2, 2]),
        ("football", "shared", 5, [18, 13, 12, 12, 11, 9, 9, 9, 8]),
        ("jazz", "shared", None, [128]),
        ("jazz", "shared", 31, [62]),
        ("jazz", "shared", 10, [162]),
    ],
)
def test_the_seeds_of_the_paper(data, name, similarity, cutoff, sizes):
    source = ListSource(paper_graph(data, name).edges, "undirected")
    output = find(source, Mixed(similarity=similarity, cutoff=cutoff, seeds_only=True))
    assert sorted(output.tables["communities"]["left_size"].to_pylist(), reverse=True) == sizes
    assert output.record["details"]["largest_seeds"] == sizes


def test_southern_women():
    graph = nx.davis_southern_women_graph()
    edges = [(woman, event) for woman in graph.graph["top"] for event in graph[woman]]
    clusters = find(edges, Mixed()).tables["communities"].to_pylist()
    shapes = [(row["left_size"], row["right_size"], row["density"]) for row in clusters]
    assert shapes == [(6, 8, 0.75), (4, 5, 0.85)]


def test_an_object_may_be_in_two_clusters_or_in_none():
    edges = [*itertools.product("abcd", "123"), *itertools.product("efgh", "456")]
    edges += [("both", column) for column in "123456"] + [("outlier", "1"), ("outlier", "7")]
    assert sides(find(edges, Mixed())) == [
        [{*"abcd", "both"}, set("123")],
        [{*"efgh", "both"}, set("456")],
    ]


@pytest.mark.parametrize("similarity", SIMILARITIES)
@pytest.mark.parametrize("edges", [[(1, 1)], [(1, 1), (1, 2)], [(1, 1), (2, 2)], [(1, 1), (2, 1)]])
def test_too_little_to_cluster_gives_advice(similarity, edges):
    output = find(edges, Mixed(similarity=similarity))
    assert groups(output) == [] and "--src" in output.record["advice"]


def test_hamming_never_lists_the_pairs_that_share_nothing():
    count = 200_000
    assert math.comb(count, 2) > 10**10
    edges = [(name, name) for name in range(count)]
    assert find(edges, Mixed(similarity="hamming")).record["details"]["largest_seeds"] == [
        count - 1
    ]


@pytest.mark.parametrize("similarity", SIMILARITIES)
@pytest.mark.parametrize("block_size", [15_000, 10**6])
def test_the_wedges_of_a_common_property_are_not_visited(similarity, block_size):
    edges = [(f"o{n}", "common") for n in range(5_000)] + list(itertools.product("abcd", "xyz"))
    edges += [(f"o{n}", f"own{n}") for n in range(2_000)]
    run = driver_run(max_wedges=1e5, block_size=block_size)
    output = find(edges, Mixed(similarity=similarity, seeds_only=True), run=run)
    assert output.record["details"]["largest_seeds"]


@pytest.mark.parametrize(("common", "own"), [(1, 0), (1, 1), (2, 3)])
def test_a_seed_without_hope_is_not_taken_apart_object_by_object(common, own, monkeypatch):
    passes, two_rounds = [], object_seeds._two_rounds
    monkeypatch.setattr(object_seeds, "_two_rounds", lambda *a: passes.append(1) or two_rounds(*a))
    edges = [(n, column) for n in range(1, 20) for column in range(common)]
    edges += [(n, 10 * n + column) for n in range(1, 20) for column in range(own)]
    assert scored(find(edges, Mixed())) == mixed_oracle.clusters(edges, Mixed()) == set()
    assert len(passes) == 1


def test_too_many_wedges_in_a_common_property_are_refused():
    edges = [(f"o{n}", "common") for n in range(2_000)] + list(itertools.product("abcd", "xyz"))
    with pytest.raises(InputError, match=r"'common', of degree 2,000.*--max-degree"):
        find(edges, Mixed(), run=driver_run(max_wedges=100))
    output = find(edges, Mixed(max_degree=1000), run=driver_run(max_wedges=100))
    assert groups(output) == [set("abcdxyz")]
    assert "1 hub was" in output.record["approximations"][0]


def test_a_jaccard_cutoff_is_a_share():
    with pytest.raises(InputError, match=r"similarity.*shared"):
        Mixed(cutoff=4)
