"""Public graphs as they are distributed, against counts made with igraph and SciPy."""

import numpy as np
import pyarrow.parquet as pq
import pytest

from sparkdense.graph.edge_source import ChunkEncoder
from tests.formats.reading import graph_of, labels, opened, read
from tests.support.graphs import driver_run

U, D, B = "undirected", "directed", "bipartite"
# The declared kind, vertices with an edge, records, loops, arcs, and edges without direction.
COUNTS = {
    "cnr-2000/cnr-2000.graph": (D, 325557, 3216152, 87442, 3128710, 2738969),
    "cnr-2000/cnr-2000-t.graph": (D, 325557, 3216152, 87442, 3128710, 2738969),
    "cnr-2000/cnr-2000.parquet": (None, 325557, 3216152, 87442, 3128710, 2738969),
    "papers/polblogs.gml": (D, 1224, 19090, 3, 19022, 16715),
    "papers/polbooks.gml": (U, 105, 441, 0, None, 441),
    "papers/football.gml": (U, 115, 613, 0, None, 613),
    "papers/dolphins.gml": (U, 62, 159, 0, None, 159),
    "papers/karate_club.gml": (U, 34, 78, 0, None, 78),
    "papers/jazz.graph": (U, 198, 5484, 0, None, 2742),
    "papers/Davis.paj": (B, (18, 14), 89, 0, None, 89),
    "papers/YeastS.net": (U, 2284, 7182, 536, None, 6646),
    "papers/YeastL.net": (U, 2284, 7182, 536, None, 6646),
    "papers/foldoc.net.gz": (D, 13356, 120238, 0, 120238, 91471),
    "papers/Reuters911.net.gz": (U, 13314, 148038, 0, None, 148038),
    "papers/DIC28.NET.gz": (U, 39327, 89038, 0, None, 89038),
    "papers/hep-th-new.net.gz": (D, 27769, 352807, 39, 352768, 352285),
    "papers/NDwww.net.gz": (D, 325729, 1497135, 27455, 1469679, 1090108),
    "papers/soc-Epinions1-wcc.txt.gz": (D, 75877, 508836, 0, 508836, 405739),
    "communities/com-dblp.ungraph.txt.gz": (U, 317080, 1049866, 0, None, 1049866),
    "communities/amazon-1.90.ungraph.txt": (None, 6926, 17893, 0, None, 17893),
    "communities/email-Eu-core.txt.gz": (None, 986, 25571, 642, 24929, 16064),
    "communities/lfr-1000/network.dat": (None, 1000, 29666, 0, None, 14833),
    "weighted/out.opsahl-usairport": (D, 1574, 28236, 0, 28236, 17215),
    "weighted/cond-mat.gml.gz": (U, 16264, 47594, 0, None, 47594),
    "weighted/netscience.gml": (U, 1461, 2742, 0, None, 2742),
    "bipartite/out.opsahl-collaboration": (B, (16726, 22015), 58595, 0, None, 58595),
    "web/example-graph/edges.txt": (None, 5, 6, 0, 6, 4),
    "formats/ca-GrQc.txt": (D, 5241, 28980, 12, None, 14484),
    "formats/out.moreno_lesmis": (U, 77, 254, 0, None, 254),
    "formats/foodweb-baydry.konect": (D, 128, 2137, 0, 2137, 2106),
    "formats/Erdos971.mtx": (U, 433, 1314, 0, None, 1314),
    "formats/west0067.mtx": (D, 67, 294, 2, 292, 287),
    "formats/ash219.mtx": (B, (219, 85), 438, 0, None, 438),
    "formats/USAir97.net": (U, 332, 2126, 0, None, 2126),
    "formats/Football.net": (D, 35, 118, 0, 118, 118),
    "formats/sandi.net": (B, (314, 360), 613, 0, None, 613),
    "formats/divorce.net": (B, (50, 9), 225, 0, None, 225),
    "formats/lesmis.gml": (U, 77, 254, 0, None, 254),
    "formats/lesmis.graph": (U, 77, 508, 0, None, 254),
    "formats/hep-th.graph": (U, 7610, 31502, 0, None, 15751),
    "formats/quakers-network.graphml": (U, 96, 162, 0, None, 162),
    "formats/got-edges.csv": (None, 107, 352, 0, None, 352),
    "formats/asoiaf-book1-edges.csv": (U, 187, 684, 0, None, 684),
}


def size(graph):
    left = graph.vertices.left_count
    return graph.vertex_count if left is None else (left, graph.vertex_count - left)


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=[pytest.mark.slow] * (COUNTS[n][2] > 200_000)) for n in COUNTS],
)
def test_counts(data, name):
    kind, vertices, records, loops, arcs, edges = COUNTS[name]
    source = opened(data / name)
    assert source.declared_kind == kind
    assert source.expected_records == pytest.approx(records, rel=0.3)
    assert all("--encoding" in note for note in source.notes)
    graph = graph_of(data / name, B if kind == B else U)
    assert (size(graph), graph.edge_count) == (vertices, edges)
    assert (graph.input_counts["records"], graph.input_counts["loops"]) == (records, loops)
    assert arcs is None or graph_of(data / name, D).edge_count == arcs


def test_the_gene_disease_table(data):
    path = data / "bipartite/curated_gene_disease_associations.txt.gz"
    graph = graph_of(path, B, src="geneId", dst="diseaseId")
    assert (size(graph), graph.edge_count) == ((7878, 6761), 26522)
    assert "weight score" in opened(path, src="geneId", dst="diseaseId").description


@pytest.mark.parametrize(
    ("name", "least", "greatest"),
    [
        ("papers/foldoc.net.gz", 1, 15),
        ("weighted/out.opsahl-usairport", 1, 1_489_618),
        ("weighted/netscience.gml", 0.053, 4.75),
    ],
)
def test_weights(data, name, least, greatest):
    weights = [weight for _, _, weight in read(data / name, weighted=True).edges]
    assert (min(weights), max(weights)) == pytest.approx((least, greatest), rel=0.01)


def test_labels(data):
    assert "%" in labels(data / "papers/foldoc.net.gz").values()
    assert {"font", "null", "none", "Nan"} <= set(labels(data / "papers/DIC28.NET.gz").values())
    folder = data / "web/example-graph"
    named = labels(folder / "edges.txt", names=str(folder / "vertices.txt"))
    assert named["1"] == "https://en.wikipedia.org/wiki/PageRank"


@pytest.mark.slow
def test_the_bv_files_hold_the_arcs_of_the_parquet_file_and_their_transpose(data):
    def decoded(name):
        encode = ChunkEncoder(D, False, False, driver_run().chunk_records)
        batches = list(opened(data / "cnr-2000" / name).batches(encode))
        return [
            np.concatenate([getattr(batch, end) for batch in batches]) for end in ("src", "dst")
        ]

    table = pq.read_table(data / "cnr-2000/cnr-2000.parquet")
    for name, ends in (("cnr-2000.graph", ["src", "dst"]), ("cnr-2000-t.graph", ["dst", "src"])):
        expected = table.sort_by([(end, "ascending") for end in ends])
        assert np.array_equal(decoded(name), [expected[end].to_numpy() for end in ends])
