"""Pajek, GML, GraphML, METIS, Matrix Market and JSON Lines."""

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from sparkdense.errors import InputError
from sparkdense.formats.files import streams
from sparkdense.formats.graphs.attributes import vertex_attribute, vertex_attributes
from tests.formats.reading import graph_of, labels, pairs, read, refusal

PAJEK_PROJECT = """*Partition early
*Vertices 3
7
7
8
*Network first
*Vertices 3
1 "a "b" c" 0.1 0.2
2 font
3 "%"
*Edges
1 2
2 3
*Vector size
*Vertices 3
1.5
2
3
*Network second
*Vertices 2
*Arcs
1 2
"""
GML = """Creator "me [really]"
# a remark with a " in it
graph [
  edge [ target 2 source 1 value 2.5 graphics [ source 9 ] ]
  node [ id 1 label "A &#38; B&amp;C &copy=1" club 0 ]
  node [ id 2 label "two
lines" club 1 ]
  node [ id "x y" label "say \\"hi\\"" ]
  node [ id 4 label "C:\\" ]
  edge [ source 2 target "x y" ] edge [ source 4 target 1 ]
  directed 1
]"""
GRAPHML = """
<?xml version="1.0" encoding="ISO-8859-2"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="y">
<key id="d0" for="edge" attr.name="Weight"><default>2</default></key>
<key id="d1" for="node" attr.name="name"/><key id="d2" for="node"/>
<graph edgedefault="undirected">
<node id="a"><data key="d1">Łódź &amp; co</data></node>
<node id="b"><data key="d2"><y:Shape><y:NodeLabel>Bee<y:Model/></y:NodeLabel></y:Shape></data>
<graph><node id="b::c"/><edge source="b" target="b::c"><data key="d0">0.5</data></edge></graph>
</node><edge source="a" target="b" directed="true"/>
</graph></graphml>""".encode("iso-8859-2")


@pytest.mark.parametrize("chunk_bytes", [5, 1 << 20])
@pytest.mark.parametrize(
    ("content", "kind", "edges"),
    [
        ("*vertices 3\n*arcs\n1 2 2 c Red\n% no\n2 3 c Red\n*edges\n", "directed", "1 2 2, 2 3 1"),
        ("*VERTICES 3\n*Arcs\n*Edgeslist\n1 2 3\n3\n", "undirected", "1 2 1, 1 3 1"),
        ('*Vertices 3\n*Arcs :1 "likes"\n1 2\n*Arcs\n2: 2 3 4\n', "directed", "1 2 1, 2 3 4"),
        ("*Vertices 2\n*Matrix\n0 2\n3\n0\n*Matrix :2\n0 1 0 0\n",
         "directed", "1 2 2, 2 1 3, 1 2 1"),
        ("*Vertices 4 1\n*Matrix\n1 0 2\n", "bipartite", "1 2 1, 1 4 2"),
        ("*Vertices 4 2\n*Edges\n1 3\n4 2\n", "bipartite", "1 3 1, 2 4 1"),
        (PAJEK_PROJECT, "undirected", "1 2 1, 2 3 1"),
        ("4 2\n2\n1 4\n\n2\n", "undirected", "1 2 1, 2 1 1, 2 4 1, 4 2 1"),
        ("% a\n3 1 111 2\n9 8 7 2 5\n% b\n9 8 7 1 5\n9 8 7\n", "undirected", "1 2 5, 2 1 5"),
        ("3 2\n1 2\n2 1\n1 3\n", None, "3 2 1, 1 2 1, 2 1 1, 1 3 1"),
        ("%MatrixMarket matrix coordinate pattern symmetric\n3 3 1\n2 1\n", "undirected", "2 1 1"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 0\n2 1 .5\n",
         "directed", "2 1 .5"),
        ("%%MatrixMarket matrix coordinate complex general\n1 2 1\n1 1 3 4\n",
         "bipartite", "1 1 5"),
        ('{"weight": 2, "To": 7, "From": "007"}\n\n{"From": 7, "To": 1e2, "weight": "3"}',
         None, "007 7 2, 7 1e2 3"),
        (f'{{"src": 1, "dst": {2**70}}}\n{{"src": -0, "dst": 0}}\n', None, f"1 {2**70} 1, -0 0 1"),
        ('["a", "b", 2]\n// no\n["b", "c", 3]\n', None, "a b 2, b c 3"),
    ],
)  # fmt: skip
def test_the_content_tells_the_format(write, monkeypatch, chunk_bytes, content, kind, edges):
    monkeypatch.setattr(streams, "CHUNK_BYTES", chunk_bytes)
    reading = read(write(content), weighted=True)
    assert (reading.source.declared_kind, reading.edges) == (kind, pairs(edges))


def test_pajek_edges_among_arcs_go_both_ways(write):
    graph = graph_of(write("*Vertices 3\n*Arcs\n1 2\n*Edges\n2 3\n"))
    assert (graph.edge_count, graph.input_counts["repeats"]) == (3, 0)


def test_a_pajek_project(write):
    path = write(PAJEK_PROJECT)
    assert labels(path) == {"1": 'a "b" c', "2": "font", "3": "%"}
    assert "only the first" in read(path).notes
    assert vertex_attribute(path, "Early")["value"].to_pylist() == ["7", "7", "8"]
    assert vertex_attributes(path)["vector"] == {"1": "1.5", "2": "2", "3": "3"}
    assert vertex_attributes(write("*Vertices 2\n4\n5\n", "a.clu"))["partition"] == {
        "1": "4",
        "2": "5",
    }


@pytest.mark.parametrize("chunk_bytes", [5, 1 << 20])
def test_gml(write, monkeypatch, chunk_bytes):
    monkeypatch.setattr(streams, "CHUNK_BYTES", chunk_bytes)
    path = write(GML)
    reading = read(path, weighted=True)
    assert reading.edges == [("1", "2", 2.5), ("2", "x y", 1), ("4", "1", 1)]
    assert reading.source.description == "GML (directed), weight value, first edge '1' → '2'"
    assert labels(path) == {
        "1": "A & B&C &copy=1",
        "2": "two\nlines",
        "x y": 'say "hi"',
        "4": "C:\\",
    }
    assert vertex_attribute(path, "club").to_pydict() == {"vertex": ["1", "2"], "value": ["0", "1"]}
    with pytest.raises(InputError, match="Choose one of: label, club"):
        vertex_attribute(path, "colour")


def test_gml_may_say_that_it_is_directed_after_many_edges(write):
    path = write("graph [\n" + "edge [ source 1 target 2 ]\n" * 1500 + "directed 1 ]")
    assert graph_of(path).kind == "directed"


@pytest.mark.parametrize("chunk_bytes", [5, 1 << 20])
def test_graphml(write, monkeypatch, chunk_bytes):
    monkeypatch.setattr(streams, "CHUNK_BYTES", chunk_bytes)
    path = write(GRAPHML)
    reading = read(path, weighted=True)
    assert reading.edges == [("b", "b::c", 0.5), ("a", "b", 2)]
    assert (reading.source.declared_kind, reading.mutual) == ("directed", [True, False])
    assert labels(path) == {"a": "Łódź & co", "b": "Bee", "b::c": None}


@pytest.mark.parametrize("writer", [nx.write_gml, nx.write_graphml, nx.write_pajek])
@pytest.mark.parametrize("directed", [False, True])
def test_what_networkx_writes(tmp_path, writer, directed):
    graph = nx.relabel_nodes(nx.gnm_random_graph(20, 60, 1, directed), lambda v: f"né {v}")
    nx.set_edge_attributes(graph, {edge: 1 + i / 4 for i, edge in enumerate(graph.edges)}, "weight")
    writer(graph, tmp_path / "g")
    reading = read(tmp_path / "g", weighted=True)
    name = {v: v for v in graph} if writer is nx.write_graphml else labels(tmp_path / "g")
    assert [(name[u], name[v], w) for u, v, w in reading.edges] == list(graph.edges(data="weight"))
    assert reading.source.declared_kind == ("directed" if directed else "undirected")


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
def test_what_scipy_writes(tmp_path, dense, symmetry):
    cells = np.random.default_rng(0).integers(0, 3, (7, 5 if symmetry == "general" else 7))
    lower = np.tril(cells, -1)
    shapes = {"symmetric": 1, "skew-symmetric": -1}
    matrix = lower + shapes[symmetry] * lower.T if symmetry in shapes else cells
    scipy.io.mmwrite(
        tmp_path / "m.mtx", matrix if dense else scipy.sparse.coo_array(matrix), symmetry=symmetry
    )
    stored = cells if symmetry == "general" else lower
    expected = {(str(i + 1), str(j + 1), stored[i, j]) for i, j in np.argwhere(stored)}
    assert set(read(tmp_path / "m.mtx", weighted=True).edges) == expected


def test_a_symmetric_matrix_as_a_bipartite_graph_has_both_triangles(write):
    path = write("%%MatrixMarket matrix coordinate pattern symmetric\n2 2 2\n1 1\n2 1\n")
    assert sorted(read(path, kind="bipartite").edges) == pairs("1 1, 1 2, 2 1")


MATRIX = "%%MatrixMarket matrix coordinate real general\n"
XML = '<graphml><graph edgedefault="directed">\n<edge source="a" target="b"/>\n'


@pytest.mark.parametrize(
    ("content", "line"),
    [
        ("*Vertices 3\n*Arcs\n1 2\n2 4\n", 4),
        ("*Vertices 3\n*Arcs\n1 2\n2\n", 4),
        ("*Vertices 3\n*Arcs\n1 2\n2 3 -1\n", 4),
        ("*Vertices 3\n*Arcslist\n1 2 x\n", 3),
        ("*Vertices 4 2\n*Edges\n1 3\n1 2\n", 4),
        ('*Vertices 2\n1 "a"\nb\n*Edges\n1 2\n', 3),
        (MATRIX + "2 2 2\n1 2 1\n3 1 1\n", 4),
        (MATRIX + "2 2 2\n1 2 1\n2 1 -1\n", 4),
        ("graph [\nedge [ source 1 target 2 ]\nedge [ source 1 ]\n]", 3),
        ('graph [\nedge [ source 1 target 2 ]\nedge [ source 1 target 3 weight "x" ]\n]', 3),
        (XML + '<edge source="a"/></graph></graphml>', 3),
        ('{"src": 1, "dst": 2}\n{"src": 1, "dst": null}\n', 2),
        ('{"src": 1, "dst": 2}\n{"src": 1, "dst": [3]}\n', 2),
        ('{"src": "a", "dst": "b"}\n{"src": "a", "dst": "\\udc00"}\n', 2),
        ('{"src": 1, "dst": 2}\n{"src": 1, "ds', 2),
        ('{"src": 1, "dst": 2}\n{"src": 1, "dst": 3, "x": ' + "[" * 200_000 + "}\n", 2),
    ],
    ids=lambda value: str(value)[:60],
)
def test_a_malformed_record_is_named_or_counted(write, content, line):
    path = write(content)
    assert refusal(path, weighted=True).startswith(f"{path}, line {line}: ")
    reading = read(path, weighted=True, skip_bad_rows=True)
    assert (len(reading.edges), reading.skipped) == (1, 1)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('*Vertices 3\n1 "a"\n', "truncated"),
        ("*Vertices 2\n*Matrix\n0 1\n1\n", "truncated"),
        ("*Vertices 2\n*Links\n1 2\n", "not a section"),
        (f"*Vertices {10**15}\n*Arcs\n1 2\n", "the limit"),
        (MATRIX + "2 2 3\n1 2 1\n", "truncated"),
        (MATRIX + "2 2 1\n1 2 1\n2 1 1\n", "there are 2"),
        (MATRIX + f"{10**12} 2 1\n1 2 1\n", "the limit"),
        (MATRIX + f"2 2 {10**20}\n1 2 1\n", "the limit"),
        ("4 3\n2 3 4\n1\n", "truncated"),
        ("4 2\n2\n\n1 3\n2\n", "at both ends"),
        (f"{10**12} 1\n2\n1\n", "the limit"),
        ("graph [ edge [ source 1 target 2 ]", "truncated"),
        ('graph [ node [ label "a ] ]', "truncated"),
        ("graph [ edge [ source 1 2 target 2 ] ]", "not a GML key"),
        ("graph [ " + "a [ " * 100_000, "nesting"),
        (XML, "truncated"),
        (XML + "</grahp>", "line 3: this is not well-formed"),
        (XML + "<a>" * 100_000, "nesting"),
        (XML + "<hyperedge/></graph></graphml>", "hyperedge"),
        ('<!DOCTYPE g [<!ENTITY a "aa">]>' + XML + "</graph></graphml>", "not expanded"),
        (
            '<!DOCTYPE g SYSTEM "g.dtd">' + XML.replace('"a"', '"a&b;"') + "</graph></graphml>",
            "not expanded",
        ),
    ],
    ids=lambda value: value[:60],
)
def test_a_broken_file_is_refused(write, content, cause):
    path = write(content, "g.graph")
    assert cause in refusal(path)


def test_the_sign_in_a_pajek_list_only_says_how_to_draw(write):
    assert read(write("*Vertices 3\n*Arcslist\n1 -2 3\n")).edges == pairs("1 2, 1 3")


def test_metis_needs_a_line_for_each_vertex(write):
    assert "declares 9 vertices and has 3 lines" in refusal(
        write("9 3\n2 3\n1 3\n1 2\n", "x.graph")
    )
