import numpy as np
import pyarrow as pa
import pytest

from sparkdense import InputError
from sparkdense.graph.cleaning import build_graph
from sparkdense.graph.domains import domains_of
from sparkdense.graph.link_cleaning import drop_internal_links
from tests.support.graphs import ListSource, awkward_graph, driver_run


@pytest.mark.parametrize(
    "expected",
    [
        {
            "https://news.bbc.co.uk/a?b#c": "bbc.co.uk",
            "HTTP://user:pw@WWW.Example.COM.:8080": "example.com",
            "//cdn.example.com/x": "example.com",
            "http://intranet/page": "intranet",
            "http://alice.blogspot.com/": "alice.blogspot.com",
            "http://10.1.2.3/": "10.1.2.3",
            "http://[::1]:80/": "[::1]",
            "http://www.bücher.de/": "xn--bcher-kva.de",
            "www.xn--bcher-kva.de": "xn--bcher-kva.de",
            "www.uct.ac.za": "uct.ac.za",
            "a.b.org/blog ": "b.org",
            "www.shop.example": "shop.example",
            "192.168.0.1": "192.168.0.1",
        },
        dict.fromkeys(["1.5", "notes.txt", "J.Smith", "a@b.com", "com", "see b.com", "", None]),
        {"com.example.www": "example.com", "uk.co.bbc.news": "bbc.co.uk", "org.w3": "w3.org"},
        {"com.google.play": "google.com", "com.apple": "apple.com"},
    ],
    ids=["hosts", "other text", "reversed", "reversed, with both ends top-level"],
)
def test_domains(expected):
    found = domains_of(pa.array(expected, pa.large_string())).to_pylist()
    assert dict(zip(expected, found, strict=True)) == expected


def site(vertex):
    return None if vertex % 11 == 10 else vertex // 4


def url(vertex):
    return (
        f"page {vertex}"
        if site(vertex) is None
        else f"http://h{vertex % 2}.s{site(vertex)}.co.uk/{vertex}"
    )


def described(graph):
    """All that a method can see of a graph, but for the block that a vertex is in."""
    placement, rows = graph.placement.get(), {}
    blocks = list(graph.blocks.stream())
    assert sorted(block["block"] for block in blocks) == list(range(graph.block_count))
    for block in blocks:
        for slot, vertex in enumerate(block["ids"].tolist()):
            assert (placement["home"][vertex], placement["slot"][vertex]) == (block["block"], slot)
            entries = slice(*block["indptr"][slot : slot + 2])
            names = ("columns", "direction", "weight_out", "weight_in")
            rows[vertex] = [
                (block[name].dtype, np.nan_to_num(block[name][entries]).tolist()) for name in names
            ]
    degrees = [graph.degrees(side).tolist() for side in ("both", "out", "in")]
    vertices = graph.vertices
    return vertices.ids.to_pylist(), vertices.left_count, graph.edge_count, degrees, rows


def check(run, seed, kind):
    pairs = [*awkward_graph(seed), (0, 4)]
    edges = [(url(src), url(dst), 1 + src + 2 * dst) for src, dst in pairs]
    external = [
        edge
        for edge, (src, dst) in zip(edges, pairs, strict=True)
        if site(src) is None or site(src) != site(dst)
    ]
    whole = build_graph(run, ListSource(edges), kind, weights="largest")
    expected = build_graph(driver_run(), ListSource(external), kind, weights="largest")
    cleaned = drop_internal_links(run, whole)
    assert described(cleaned) == described(expected)
    assert cleaned.input_counts["internal_links"] == whole.edge_count - expected.edge_count


@pytest.mark.parametrize("kind", ["undirected", "directed", "bipartite"])
def test_equals_the_graph_of_the_external_links(kind):
    for seed in range(20):
        check(driver_run(block_size=30), seed, kind)


def test_on_spark(spark_run):
    check(spark_run(block_size=100), 5, "directed")


def test_names_serve_where_ids_are_numbers():
    class Named(ListSource):
        def names(self, run, ids, side):
            return pa.array([url(vertex) for vertex in ids.to_pylist()])

    run = driver_run()
    graph = build_graph(run, Named([(0, 1), (1, 4), (4, 5), (9, 10)]), "directed")
    graph = drop_internal_links(run, graph)
    assert graph.vertices.ids.to_pylist() == [1, 4, 9, 10]
    assert graph.vertices.names.to_pylist() == [url(1), url(4), url(9), url(10)]
    assert graph.input_counts["vertices_without_domain"] == 1


@pytest.mark.parametrize("edges", [[("a.com/1", "a.com/2")], [("a.com", "a.com")], []])
def test_nothing_may_be_left(edges):
    run = driver_run()
    graph = drop_internal_links(run, build_graph(run, ListSource(edges), "directed"))
    assert (graph.vertex_count, graph.edge_count) == (0, 0)


@pytest.mark.parametrize("edge", [(1, 2), ("Arya", "Sansa")])
def test_a_graph_without_hosts_is_refused(edge):
    run = driver_run()
    with pytest.raises(InputError, match=f"likes of {edge[0]!r}.*--names"):
        drop_internal_links(run, build_graph(run, ListSource([edge]), "directed"))
