import random

import pytest

from sparkdense.formats.files import streams
from tests.formats.graphs import bv_writer as bv
from tests.formats.reading import labels, read, refusal
from tests.support.graphs import driver_run


def weblike(seed, count=60):
    draw, arcs = random.Random(seed), {(0, count - 1)}
    for vertex in range(count):
        model, start = vertex - draw.randint(1, 4), draw.randrange(count)
        arcs |= {(vertex, dst) for src, dst in arcs if src == model and draw.random() < 0.7}
        arcs |= {(vertex, dst) for dst in range(start, min(count, start + draw.randint(0, 7)))}
        arcs |= {(vertex, draw.randrange(count)) for _ in range(draw.randint(0, 3))}
    return sorted((src, dst) for src, dst in arcs if src != dst and src % 11 != 5)


@pytest.mark.parametrize(
    "coding",
    [
        {},
        {"window": 0},
        {"least": 0, "k": 1},
        {"window": 2, "least": 2, "k": 5},
        {"OUTDEGREES": bv.delta, "BLOCKS": bv.delta, "RESIDUALS": bv.delta},
        {"REFERENCES": bv.gamma, "BLOCK_COUNT": bv.unary, "RESIDUALS": bv.gamma},
        {"REFERENCES": bv.delta, "BLOCK_COUNT": bv.delta, "RESIDUALS": bv.nibble},
        {"RESIDUALS": bv.golomb},
    ],
)
@pytest.mark.parametrize(("chunk_bytes", "block_size"), [(1 << 20, 10_000), (3, 5)])
def test_every_coding_in_pieces_of_any_size(tmp_path, monkeypatch, coding, chunk_bytes, block_size):
    monkeypatch.setattr(streams, "CHUNK_BYTES", chunk_bytes)
    arcs = weblike(len(coding))
    reading = read(
        bv.write_bv(tmp_path / "g", arcs, **coding), run=driver_run(block_size=block_size)
    )
    assert [(int(src), int(dst)) for src, dst in reading.edges] == arcs


def test_either_file_or_their_folder_names_the_graph(tmp_path):
    graph = bv.write_bv(tmp_path / "g", [(0, 1), (1, 2)])
    (tmp_path / "g.offsets").write_bytes(bytes(4))
    for given in (graph, graph.with_suffix(".properties"), tmp_path):
        assert read(given).edges == [("0", "1"), ("1", "2")]


def test_a_list_of_urls_names_the_vertices(tmp_path, write):
    graph = bv.write_bv(tmp_path / "g", [(0, 2)])
    urls = write("http://a/1,2\nhttp://b/\nhttp://c/ d\n", "g.urls")
    assert labels(graph, names=str(urls)) == {"0": "http://a/1,2", "2": "http://c/ d"}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("nodes=60", f"nodes={10**12}", "the limit"),
        ("nodes=60", f"nodes={10**9}", "truncated"),
        ("nodes=60", "nodes=30", "damaged"),
        ("arcs=", "arcs=1", "damaged"),
        ("windowsize=7", "windowsize=99999999", "the limit"),
        ("version=0", "version=1", "only version 0"),
        ("BVGraph\n", "EFGraph\n", "only BVGraph"),
        ("compressionflags=", "compressionflags=RESIDUALS_ARITH", "RESIDUALS_ARITH"),
    ],
)
def test_properties_that_do_not_fit(tmp_path, old, new, cause):
    graph = bv.write_bv(tmp_path / "g", weblike(0))
    properties = graph.with_suffix(".properties")
    properties.write_text(properties.read_text().replace(old, new))
    assert cause in refusal(graph)


def test_a_truncated_graph_and_missing_properties(tmp_path):
    graph = bv.write_bv(tmp_path / "g", weblike(0))
    graph.write_bytes(graph.read_bytes()[:-2])
    assert "truncated" in refusal(graph)
    graph.with_suffix(".properties").unlink()
    assert "g.properties does not exist" in refusal(graph)
