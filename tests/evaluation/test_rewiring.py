import collections
import json

import numpy as np
import pytest

from sparkdense.evaluation import generators
from sparkdense.evaluation.rewiring import rewired
from tests.support.commands import write_parquet

GRAPH = generators.overlapping_communities(3, communities=12)


@pytest.mark.parametrize("kind", ["undirected", "directed", "bipartite"])
def test_a_copy_keeps_the_degrees_and_few_of_the_edges(kind):
    src, dst = GRAPH.src, GRAPH.dst + 10_000 * (kind == "bipartite")
    new_src, new_dst = rewired(src, dst, kind, 0)
    edge = frozenset if kind == "undirected" else tuple
    old, new = (
        {edge(pair) for pair in zip(*ends, strict=True)}
        for ends in ((src, dst), (new_src, new_dst))
    )
    assert len(new) == len(src) and not (new_src == new_dst).any()
    assert len(old & new) < 0.15 * len(old)
    sides = [(src, new_src), (dst, new_dst)]
    if kind == "undirected":
        sides = [np.concatenate(sides, axis=1)]
    assert all(collections.Counter(before) == collections.Counter(after) for before, after in sides)


@pytest.mark.parametrize("edges", [0, 1, 3])
def test_a_tiny_graph_stays_as_it_is(edges):
    src, dst = np.zeros(edges, int), np.arange(1, edges + 1)
    assert rewired(src, dst, "directed", 0)[1].tolist() == dst.tolist()


@pytest.mark.parametrize(
    ("flags", "has_false"),
    [
        (["--method", "grow"], True),
        (["--method", "standout", "--kind", "bipartite"], False),
        (["--method", "standout", "--kind", "directed", "--weight", "weight"], False),
    ],
)
def test_evaluate_counts_what_the_same_options_find_by_chance(cli, tmp_path, flags, has_false):
    source = write_parquet(
        tmp_path / "edges.parquet", [(*edge, 1 + edge[0] % 2) for edge in GRAPH.edges]
    )
    assert cli("extract", source, *flags, "--out", tmp_path / "run").status == 0
    record = json.loads(cli("evaluate", tmp_path / "run", "--rewired", "--json").out)
    assert record["communities"] >= 5
    assert (record["rewired"]["communities"] > 0) == has_false
    assert record["rewired"]["significant"] == 0
    if has_false:
        both = cli("evaluate", tmp_path / "run", "--rewired", "--truth", tmp_path / "run").out
        assert "two-sided F1" in both and f"finds {record['rewired']['communities']:,}," in both
        source.unlink()
        assert "is gone" in cli("evaluate", tmp_path / "run", "--rewired").err
        assert "Give --truth" in cli("evaluate", tmp_path / "run").err
