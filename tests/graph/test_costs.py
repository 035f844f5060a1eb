import numpy as np
import pytest

from sparkdense.engine.packets import packet_bytes
from sparkdense.graph import costs
from sparkdense.graph.cleaning import build_graph
from sparkdense.kernels.forest import Links
from sparkdense.steps import forests
from tests.support.graphs import ListSource, driver_run


@pytest.mark.parametrize("vertices", [100, 100_000])
@pytest.mark.parametrize("weights", [None, "largest"])
@pytest.mark.parametrize(("kind", "mirrored"), [("directed", False), ("bipartite", True)])
def test_no_block_size_lets_a_block_pass_the_limit_in_bytes(
    monkeypatch, vertices, weights, kind, mirrored
):
    monkeypatch.setattr(costs, "MOST_BLOCK_BYTES", 10_000)
    edges = [
        (*ends, 1) for ends in np.random.default_rng(0).integers(0, vertices, (2000, 2)).tolist()
    ]
    graph = build_graph(driver_run(block_size=10**12), ListSource(edges), kind, mirrored, weights)
    assert 5_000 < max(map(packet_bytes, graph.blocks.stream())) < 11_000


def test_a_large_forest_travels_in_parts(monkeypatch):
    monkeypatch.setattr(forests, "PART_LINKS", 4)
    vertex = np.arange(10, dtype=np.int32)
    parts = list(forests.forest_parts(Links(vertex, vertex + 1, np.ones(10))))
    assert [len(part["level"]) for part in parts] == [4, 4, 2]
    assert np.count_nonzero(forests.merge_forests(parts, 11)["level"]) == 10
