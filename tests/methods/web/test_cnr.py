"""The paper's planted benchmark, on a real crawl."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.sparse as sp

from sparkdense import Web
from sparkdense.engine.session import Spark
from sparkdense.evaluation.generators import plant_bipartite
from sparkdense.evaluation.scores import score
from sparkdense.formats import InputOptions, open_edges
from tests.support.graphs import driver_run, find, groups

pytestmark = pytest.mark.slow


def web(path, **sizing):
    return find(
        open_edges([str(path)], InputOptions(), Spark("none")), Web(), run=driver_run(**sizing)
    )


def test_the_planted_communities_are_found_and_all_meet_the_degree(data, tmp_path):
    path = data / "cnr-2000" / "cnr-2000.parquet"
    natural = web(path)
    assert natural.record["details"]["core"] == {
        "fans": 91_938,
        "centers": 29_591,
        "arcs": 2_242_227,
    }
    assert web(path, block_size=400_000).tables == natural.tables

    src, dst = (column.to_numpy() for column in pq.read_table(path, columns=["src", "dst"]).columns)
    graph = plant_bipartite(src, dst, seed=99, exclude=set().union(*groups(natural)))
    pq.write_table(pa.table({"src": graph.src, "dst": graph.dst}), tmp_path / "planted.parquet")
    output = web(tmp_path / "planted.parquet")
    assert (score(graph.truth, groups(output)).by_group.f >= 0.5).sum() >= 284

    arcs = sp.csr_array((graph.src != graph.dst, (graph.src, graph.dst)))
    edges = output.tables["communities"]["edges"].to_pylist()
    members = output.tables["members"].to_pandas()
    assert members.vertex[members.role == "fan"].is_unique
    for number, rows in members.groupby("community"):
        fans, centers = (np.array(rows.vertex[rows.role == role]) for role in ("fan", "center"))
        inside = arcs[fans][:, centers]
        assert min(inside.sum(0).min(), inside.sum(1).min()) >= 8
        assert inside.sum() == edges[number]
