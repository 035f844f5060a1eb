import itertools

import networkx as nx
import numpy as np
import pytest

from sparkdense.graph.kernels.search import Strings, index_strings, search_rising, search_strings
from sparkdense.kernels import products
from sparkdense.kernels.forest import Links, join_all, new_forest
from sparkdense.kernels.hierarchy import (
    build_tree,
    count_at_ancestors,
    highest_marked,
    subtree_sizes,
    subtree_sums,
)
from sparkdense.kernels.inner_edges import inner_edges
from sparkdense.kernels.rows import compact, offsets_of, rows_from_pairs, stable_order
from sparkdense.methods.cosine.kernels.colouring import stays_two_colourable
from sparkdense.methods.cosine.kernels.cosine_forest import Share, Tuning, cosine_forest
from tests.methods.cosine.oracle import hierarchy_nodes, levels_of


def as_rows(matrix):
    return rows_from_pairs(*np.nonzero(matrix), len(matrix))


def bottlenecks(levels):
    """For each pair, the highest level at which a chain joins it."""
    best = np.maximum(levels, levels.T)
    for through in range(len(best)):
        best = np.maximum(best, np.minimum.outer(best[through], best[through]))
    np.fill_diagonal(best, 0)
    return best


def as_levels(count, *all_links):
    levels = np.zeros((count, count))
    for links in all_links:
        np.maximum.at(levels, (links.first, links.second), links.level)
    np.fill_diagonal(levels, 0)
    return np.maximum(levels, levels.T)


def skewed_matrix(draw):
    shape = draw.integers(2, 60), draw.integers(1, 25)
    matrix = draw.random(shape) < draw.random(shape[1]) ** draw.choice([0.5, 2, 5])
    return matrix[draw.integers(0, shape[0], shape[0])].astype(np.int64)


@pytest.mark.parametrize(
    "tuning", [Tuning(), Tuning(1, 0, 0), Tuning(2, 1, 0), Tuning(3, 0, 20), Tuning(1, 0, 10**6)]
)
def test_cosine_forest_joins_what_all_pairs_join(tuning):
    for seed in range(150):
        draw = np.random.default_rng(seed)
        matrix = skewed_matrix(draw)
        counted = draw.random(matrix.shape[1]) < draw.choice([0.7, 1])
        rows, degree = as_rows(matrix * counted), matrix.sum(axis=1)
        expected = bottlenecks(levels_of(matrix, counted))

        ids = np.arange(len(matrix))
        whole = cosine_forest(rows, ids, degree, np.zeros(len(matrix), np.uint8), tuning)
        assert np.array_equal(bottlenecks(as_levels(len(matrix), whole)), expected), seed

        sides = np.zeros(len(matrix), np.uint8)
        parts = [cosine_forest(rows, ids, degree, sides, tuning, Share(n, 3)) for n in range(3)]
        assert np.array_equal(bottlenecks(as_levels(len(matrix), *parts)), expected), seed

        block, parts = draw.integers(0, 3, len(matrix)), []
        for first, second in itertools.combinations_with_replacement(range(3), 2):
            own = np.flatnonzero((block == first) | (block == second))
            side = (block[own] != first).astype(np.uint8)
            rows = as_rows(matrix[own] * counted)
            parts.append(cosine_forest(rows, own, degree[own], side, tuning))
        assert np.array_equal(bottlenecks(as_levels(len(matrix), *parts)), expected), seed


@pytest.mark.parametrize("frequent", [0, 5, 150])
def test_cosine_forest_of_rows_that_differ_under_one_hub(frequent):
    """By columns without frequent ones, and otherwise by masks of one word or of several."""
    for seed in range(5):
        draw = np.random.default_rng(seed)
        chances = np.concatenate([[1], np.full(frequent, 0.6), np.full(200, 0.01)])
        matrix = (draw.random((120, len(chances))) < chances).astype(np.int64)
        degree = matrix.sum(axis=1) + draw.integers(0, 30, 120)
        levels = (matrix @ matrix.T).astype(float) ** 2 / np.outer(degree, degree)
        sides = np.zeros(120, np.uint8)
        links = cosine_forest(as_rows(matrix), np.arange(120), degree, sides, Tuning(1, 0))
        assert np.array_equal(bottlenecks(as_levels(120, links)), bottlenecks(levels)), seed


@pytest.mark.parametrize("spread", [1, 70, 5_000, 2**62])
def test_compact_and_search_equal_numpy(spread):
    for seed in range(30):
        draw = np.random.default_rng(seed)
        values = draw.integers(-spread, spread, draw.integers(1, 300))
        if seed % 5 == 0:
            values += np.iinfo(np.int64).max - values.max() if spread < 2**62 else 0
        distinct, index = compact(values)
        assert np.array_equal(distinct, np.unique(values))
        assert np.array_equal(distinct[index], values)
        wanted = np.sort(draw.choice(values, draw.integers(0, 40)))
        assert np.array_equal(search_rising(distinct, wanted), np.searchsorted(distinct, wanted))
        keys = values.astype(np.int32)
        assert np.array_equal(stable_order(keys), np.argsort(keys, kind="stable"))


def test_hierarchy_nodes_and_their_edges():
    for seed in range(100):
        draw = np.random.default_rng(seed)
        count = draw.integers(2, 30)
        first, second, src, dst = draw.integers(0, count, (4, 40), np.int32)
        links = Links(first, second, draw.integers(1, 8, 40) / 8)
        forest = new_forest(count)
        join_all(forest, links)
        tree, link_node = build_tree(forest)
        counts = np.zeros(len(tree.parent), np.int64)
        count_at_ancestors(forest, link_node, src, dst, counts)

        nodes = [set() for _ in tree.parent]
        for vertex, node in enumerate(tree.vertex_node):
            while node >= 0:
                nodes[node].add(vertex)
                node = tree.parent[node]
        assert sorted(map(sorted, nodes)) == sorted(
            map(sorted, hierarchy_nodes(as_levels(count, links)))
        )
        assert subtree_sums(tree.parent, counts).tolist() == [
            sum(a != b and {a, b} <= node for a, b in zip(src, dst, strict=True)) for node in nodes
        ]


def test_a_hierarchy_may_be_a_million_levels_deep():
    depth = 1_000_000
    vertex = np.arange(depth, dtype=np.int32)
    forest = new_forest(depth + 1)
    join_all(forest, Links(vertex, vertex + 1, 1 / (1.0 + vertex)))
    tree, link_node = build_tree(forest)
    counts = np.zeros(depth, np.int64)
    count_at_ancestors(forest, link_node, np.zeros_like(vertex), vertex + 1, counts)
    assert np.array_equal(subtree_sizes(tree), vertex + 2)
    assert np.array_equal(subtree_sums(tree.parent, counts), vertex + 1)
    assert (highest_marked(tree.parent, vertex % 1000 == 999) == depth - 1).all()


def test_row_products_in_many_batches(monkeypatch):
    monkeypatch.setattr(products, "BATCH_PAIRS", 7)
    for seed in range(40):
        draw = np.random.default_rng(seed)
        first, second = (
            draw.integers(1, 9, (n, 12)) * (draw.random((n, 12)) < 0.3) for n in (9, 14)
        )
        weights = first[first > 0], second[second > 0]
        dots = np.zeros((9, 14), np.int64)
        for batch in products.row_products(as_rows(first), as_rows(second), weights=weights):
            dots[batch.first, batch.second] += batch.dot
        assert np.array_equal(dots, first @ second.T)


def test_inner_edges_of_overlapping_communities():
    for seed in range(40):
        draw = np.random.default_rng(seed)
        as_src, as_dst = draw.random((2, 15, 6)) < 0.4
        src, dst = draw.integers(0, 15, (2, 50), np.int32)
        found = inner_edges(src, dst, as_rows(as_src), as_rows(as_dst))
        assert np.array_equal(found, np.nonzero(as_src[src] & as_dst[dst]))


def test_a_kernel_in_a_closure_reaches_tasks_by_name():
    from pyspark import cloudpickle

    pickled = cloudpickle.dumps(lambda: join_all)
    assert b"sparkdense.kernels.forest" in pickled
    assert len(pickled) < 1000 < len(cloudpickle.dumps(join_all.__reduce__()))


def test_strings_are_found_as_a_dict_finds_them():
    def strings(values):
        lengths = np.array([len(value) for value in values], np.int64)
        return Strings(offsets_of(lengths), np.frombuffer(b"".join(values), np.uint8))

    for seed in range(30):
        draw = np.random.default_rng(seed)
        wanted = [bytes(draw.integers(0, 3, draw.integers(0, 6), np.uint8)) for _ in range(200)]
        position = {value: index for index, value in enumerate(dict.fromkeys(wanted[: 5 * seed]))}
        table = strings(list(position))
        found = search_strings(table, index_strings(table), strings(wanted))
        assert found.tolist() == [position.get(value, -1) for value in wanted]


def test_two_colouring_agrees_with_networkx():
    answers = set()
    for seed in range(200):
        graph = nx.gnm_random_graph(14, 12, seed)
        src, dst = np.array(graph.edges, np.int32).T.copy()
        answer = stays_two_colourable(
            np.arange(14, dtype=np.int32), np.zeros(14, np.uint8), src, dst
        )
        assert answer == nx.is_bipartite(graph)
        answers.add(answer)
    assert answers == {True, False}
