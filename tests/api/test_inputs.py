"""Every kind of input gives what the command line gives, with the caller's own ids."""

import collections
import datetime
import decimal
import os
import subprocess
import sys
import uuid

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import sparkdense
from sparkdense import Cosine, InputError
from sparkdense.api.ids import PythonIds
from tests.support.commands import stored_tables, write_parquet
from tests.support.graphs import awkward_graph, clique, find, groups, site_graph

EDGES = awkward_graph(3, size=40) + clique(range(50, 56)) + clique(range(54, 61))
TIGHT = Cosine(min_density=1)


def frame(edges):
    return pd.DataFrame(edges, columns=["src", "dst"])


def matrix(edges):
    size = np.max(edges) + 1
    return sparse.coo_array((np.ones(len(edges)), np.transpose(edges)), (size, size))


FORMS = {
    "pandas": frame,
    "pandas without names": pd.DataFrame,
    "pandas of categories": lambda edges: frame(edges).astype("category"),
    "pandas of objects": lambda edges: frame(edges).astype(object),
    "pandas with more": lambda edges: frame(edges).assign(other=object())[::-1],
    "polars": lambda edges: pl.DataFrame(edges, ["from", "to"], orient="row"),
    "pandas of nullable types": lambda edges: frame(edges).convert_dtypes(),
    "polars, lazy": lambda edges: pl.LazyFrame(edges, ["src", "dst"], orient="row"),
    "arrow": lambda edges: pa.Table.from_pandas(frame(edges)),
    "arrow's reader": lambda edges: pa.Table.from_pandas(frame(edges)).to_reader(7),
    "networkx": nx.Graph,
    "networkx, multi": nx.MultiGraph,
    "networkx's edges": lambda edges: nx.Graph(edges).edges,
    "networkx's edges with data": lambda edges: nx.Graph(edges).edges(data=True),
    "igraph by name": igraph.Graph.TupleList,
    "igraph from networkx": lambda edges: igraph.Graph.from_networkx(nx.Graph(edges)),
    "array": np.array,
    "array of two rows": lambda edges: np.array(edges).T,
    "records": lambda edges: frame(edges).to_records(index=False),
    "dicts": lambda edges: frame(edges).to_dict("records"),
    "list": list,
    "set": set,
    "generator": lambda edges: (list(edge) for edge in edges),
}
ONLY_NUMBERS = {
    "igraph": igraph.Graph,
    "sparse array": lambda edges: matrix(edges) + matrix(edges).T,
    "sparse matrix": lambda edges: sparse.csc_matrix(matrix(edges) + matrix(edges).T),
    "triangle": lambda edges: matrix(np.sort(edges)),
}


def rows(table):
    return pa.Table.from_pandas(table).to_pylist()


@pytest.mark.parametrize("as_id", [int, "v{}".format])
def test_every_form_gives_what_the_command_gives(as_id, cli, tmp_path):
    edges = [(as_id(src), as_id(dst)) for src, dst in EDGES]
    path = write_parquet(tmp_path / "edges.parquet", edges)
    assert cli("extract", path, "--out", tmp_path / "run").status == 0
    expected = stored_tables(tmp_path / "run")
    assert len(expected["communities"]) > 1
    forms = FORMS | (ONLY_NUMBERS if as_id is int else {})
    inputs = {name: make(edges) for name, make in forms.items()}
    inputs |= {"path": path, "text": str(path), "paths": tmp_path.glob("*.parquet")}
    for name, each in inputs.items():
        result = sparkdense.extract(each)
        found = {"communities": rows(result.communities), "members": rows(result.members)}
        assert found == expected, name


@pytest.mark.slow
def test_neither_java_nor_pyspark_is_needed(tmp_path):
    script = """if True:
        import sys, sparkdense
        edges = [(a, b) for a in range(800) for b in range(a)]  # enough for threads
        sparkdense.extract(edges).write("run")
        result = sparkdense.load("run").cut(min_size=4)
        result.report("report.html"), result.communities, repr(result)
        open("edges.csv", "w").write("a,b\\n1,2\\n2,3\\n1,3\\n")
        sparkdense.extract("edges.csv").export("out.gexf")
        loaded = {"pyspark", "py4j", "networkx", "igraph", "polars", "IPython"} & set(sys.modules)
        print(len(result.members), sorted(loaded))
    """
    bare = {name: value for name, value in os.environ.items() if name != "JAVA_HOME"} | {"PATH": ""}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=bare, capture_output=True, text=True
    )
    assert (done.stdout, done.stderr) == ("800 []\n", "")


def test_categories_of_polars_and_views_of_arrow():
    table = pl.DataFrame(clique("abcd"), ["src", "dst"], orient="row")
    views = pa.table(table)
    mixed = table.with_columns(pl.col("src").cast(pl.Categorical))
    for each in (views, mixed, pa.table(mixed), table.cast(pl.Enum(list("dcba")))):
        assert sparkdense.extract(each).sets() == [set("abcd")]
    numbered = mixed.with_columns(dst=pl.Series([1, 2, 3, 1, 2, 1]))
    assert sparkdense.extract(numbered, kind="bipartite").sets() == [{"a", "b", "c", 1, 2, 3}]


def test_a_table_read_in_several_tasks():
    edges = site_graph(1)
    result = sparkdense.extract(frame(edges), block_size=50)
    assert result.sets() == groups(find(edges, Cosine()))


Place = collections.namedtuple("Place", "x y")
IDS = {
    "tuples": [(0, 1), (1, 0), ("a", (2.5, None)), (7,)],
    "named tuples": [Place(0, n) for n in range(4)],
    "numbers beside text": [1, "1", "(1, 2)", (1, 2)],
    "text that no file holds": ["\ud800", "", "a\0", "True"],
    "huge": [2**70, -1, 2**63, 0],
    "floats": [0.1, 2.5, -1e300, 4.0],
    "sets": [frozenset("ab"), frozenset(), frozenset([1, (2,)]), b"\xff"],
    "values": [
        datetime.date(2020, 1, 2),
        datetime.datetime(2020, 1, 2, 3),
        decimal.Decimal("1.10"),
        uuid.UUID(int=5),
    ],
}


@pytest.mark.parametrize("ids", IDS.values(), ids=IDS)
def test_ids_come_back_as_given_also_from_disk(ids, tmp_path):
    edges = clique(ids)
    for each in (edges, nx.Graph(edges), pd.DataFrame(edges, dtype=object)):
        result = sparkdense.extract(each, inner_edges=True)
        assert result.sets() == [set(ids)]
        assert set(map(type, result.members["vertex"])) == set(map(type, ids))
    result.write(tmp_path / "run")
    loaded = sparkdense.load(tmp_path / "run").cut(min_size=2)
    assert loaded.sets() == [set(ids)]
    inner = zip(loaded.inner_edges["src"], loaded.inner_edges["dst"], strict=True)
    assert set(map(frozenset, inner)) == set(map(frozenset, edges))


def test_other_objects_come_back_themselves_and_are_stored_as_text(tmp_path):
    ids = [object() for _ in range(3)]
    result = sparkdense.extract(clique(ids))
    assert result.sets() == [set(ids)]
    result.write(tmp_path / "run")
    (stored,) = sparkdense.load(tmp_path / "run").sets()
    assert len(stored) == 3 and all("object" in text for text in stored)


@pytest.mark.parametrize("method", [sparkdense.Grow, sparkdense.Standout])
@pytest.mark.parametrize(
    "as_id", [int, "v{}".format, lambda n: ("a", n), lambda n: n // 2 if n % 2 else str(n // 2)]
)
def test_around_takes_an_id_as_it_was_given_or_a_name(method, as_id, tmp_path):
    graph = nx.relabel_nodes(nx.ring_of_cliques(6, 7), as_id)
    for number in (6, 7):  # in two cliques; the last ids are "3" and 3
        wanted = [{as_id(n) for n in range(42) if n // 7 == number // 7}]
        result = sparkdense.extract(graph, method(around=as_id(number)))
        assert result.sets() == wanted
    result.write(tmp_path / "run")
    assert sparkdense.extract(graph, method(around="Ann"), names={as_id(7): "Ann"}).sets() == wanted
    with pytest.raises(InputError, match="`around"):
        sparkdense.extract(graph, method(around=("b", 1)))


def test_around_in_a_column_of_floats():
    edges = np.array(nx.ring_of_cliques(6, 7).edges, float)
    assert sparkdense.extract(edges, sparkdense.Grow(around=edges[0, 0])).sets() == [set(range(7))]


_ATOMS = st.integers() | st.text() | st.binary() | st.floats(-1e9, 1e9) | st.dates()


@settings(max_examples=40)
@given(st.sets(st.recursive(_ATOMS, lambda inner: st.tuples(inner, inner), max_leaves=4)))
def test_literals_are_read_back_by_another_process(ids):
    texts = pa.chunked_array([PythonIds().encode(ids)])
    assert list(PythonIds().decode(texts)) == list(ids)


def test_a_stored_id_is_never_run(tmp_path):
    texts = [f"(open({str(tmp_path / 'made')!r}, 'w'),)", "(" * 500, "date('x')", "(1, {})"]
    assert list(PythonIds().decode(pa.chunked_array([texts]))) == texts
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("dtype", ["int32", "uint64", "float64", "datetime64[ns]"])
def test_a_column_keeps_its_type(dtype):
    edges = frame(clique(range(4))).astype(dtype)
    vertices = sparkdense.extract(edges).members["vertex"]
    assert (vertices.dtype, set(vertices)) == (dtype, {*edges["src"], *edges["dst"]})


@pytest.mark.parametrize("library", [pd, pl])
def test_each_side_keeps_its_type(library):
    edges = library.DataFrame({"user": [1, 1, 2, 2], "item": ["a", "1", "a", "1"]})
    result = sparkdense.extract(edges, kind="bipartite")
    assert (result.sets(role="left"), result.sets(role="right")) == ([{1, 2}], [{"a", "1"}])
    assert "1 and '1' are different" in repr(sparkdense.extract(edges))


def test_direction_comes_from_the_object():
    expected = find(EDGES, Cosine(min_density=0.3), "directed")
    for each in (nx.DiGraph(EDGES), igraph.Graph(EDGES, directed=True), matrix(EDGES)):
        result = sparkdense.extract(each, Cosine(min_density=0.3))
        assert (result.record["graph"], result.sets()) == (
            expected.record["graph"],
            groups(expected),
        )
        assert sparkdense.extract(each, kind="undirected").sets() == groups(find(EDGES, Cosine()))
    both_ways = sparkdense.extract(nx.complete_graph(4), kind="directed")
    assert both_ways.record["graph"]["edges"] == 12


def test_sides_come_from_the_object():
    women = nx.davis_southern_women_graph()
    shuffled = nx.Graph()
    shuffled.add_nodes_from(sorted(women.nodes(data=True), key=lambda node: node[0]))
    shuffled.add_edges_from(women.edges)  # some of which now begin at an event
    expected = find(list(women.edges), Cosine(), "bipartite")
    typed = igraph.Graph.TupleList(shuffled.edges)
    typed.vs["type"] = [name in women.graph["bottom"] for name in typed.vs["name"]]
    for each in (shuffled, typed):
        result = sparkdense.extract(each)
        assert rows(result.members) == expected.tables["members"].to_pylist()
    assert sparkdense.extract(shuffled, sparkdense.Influence()).record["graph"]["edges"] == 89

    wide = sparse.csr_array(np.ones((2, 3)))
    result = sparkdense.extract(wide)
    assert (result.sets(role="left"), result.sets(role="right")) == ([{0, 1}], [{0, 1, 2}])
    shuffled.add_edge("E1", "E2")
    assert "was not taken for sides" in repr(sparkdense.extract(shuffled))


def test_weights_and_conditions_apply_to_every_form():
    edges = [(a, b, 5) for a, b in clique(range(4))] + [(a, b, 1) for a, b in clique(range(3, 7))]
    graph = nx.Graph()
    graph.add_weighted_edges_from(edges[:6])
    graph.add_edges_from(edge[:2] for edge in edges[6:])  # these weigh 1
    table = pd.DataFrame(edges, columns=["a", "b", "count"])
    forms = edges, graph, igraph.Graph.from_networkx(graph), nx.to_scipy_sparse_array(graph), table
    for each in forms:
        assert sparkdense.extract(each, TIGHT, min_weight=2).sets() == [{0, 1, 2, 3}]
        assert sparkdense.extract(each, min_weight=1).record["graph"]["edges"] == 12
    assert sparkdense.extract(table, where="count < 2").sets() == [{3, 4, 5, 6}]
    nx.set_edge_attributes(graph, {edge: int(min(edge) >= 3) for edge in graph.edges}, "paid")
    assert sparkdense.extract(graph, weight="paid", min_weight=1).sets() == [{3, 4, 5, 6}]


def test_a_stored_zero_is_no_edge_and_the_matrix_is_left_alone():
    square = sparse.csr_array(np.ones((4, 4)))
    square.data[[3, 12]] = 0
    assert (sparkdense.extract(square).record["graph"]["edges"], square.nnz) == (5, 16)


def test_names_of_every_form(tmp_path):
    edges, wanted = clique(range(3)), ["zero", None, "two"]
    (tmp_path / "names.csv").write_text("id,name\n0,zero\n2,two\n")
    table = pd.DataFrame({"id": [2, 0], "label": ["two", "zero"]})
    forms = (
        {0: "zero", 2: "two"},
        wanted,
        table,
        table.set_index("id")["label"],
        pl.from_pandas(table),
    )
    for names in (*forms, tmp_path / "names.csv"):
        for each in (edges, write_parquet(tmp_path / "edges.parquet", edges)):
            assert [
                r["name"] for r in rows(sparkdense.extract(each, names=names).members)
            ] == wanted
    graph = nx.relabel_nodes(nx.Graph(edges), lambda node: (node,))
    nx.set_node_attributes(graph, {(0,): "zero", (2,): "two"}, "label")
    for each in (graph, igraph.Graph.from_networkx(graph)):
        assert [row["name"] for row in rows(sparkdense.extract(each).members[["name"]])] == wanted
    alike = sparkdense.extract(igraph.Graph(edges, vertex_attrs={"name": ["a", "a", "b"]}))
    assert (alike.sets(), list(alike.members["name"])) == ([{0, 1, 2}], ["a", "a", "b"])


def test_empty_inputs_give_empty_results():
    empty = [], nx.empty_graph(3), igraph.Graph(), frame([]), np.empty((0, 2)), matrix([(2, 2)])
    for each in empty:
        result = sparkdense.extract(each)
        assert (result.sets(), len(result.members), len(result.inner_edges)) == ([], 0, 0)
        assert "Found no communities" in repr(result)


@pytest.mark.parametrize("missing", [None, float("nan"), pd.NA])
@pytest.mark.parametrize("ids", [[1, 2, 3], ["a", "b", "c"], [(1,), (2,), (3,)]])
def test_a_missing_id_is_refused_or_skipped(ids, missing):
    edges = [*clique(ids), (ids[0], missing)]
    for each in (edges, pd.DataFrame(edges, dtype=object)):
        with pytest.raises(InputError, match=r"row 4.*null id.*`skip_bad_rows=True`"):
            sparkdense.extract(each)
        assert sparkdense.extract(each, skip_bad_rows=True).sets() == [set(ids)]


@pytest.mark.parametrize(
    ("edges", "keywords", "message"),
    [
        (np.ones((5, 5)), {}, "adjacency matrix"),
        (nx.to_pandas_adjacency(nx.path_graph(5)), {}, "adjacency matrix"),
        ([(1, 2), (3,)], {}, r"Edge 2 is \(3,\)"),
        ([(1, 2), "ab"], {}, "Edge 2 is 'ab'"),
        ([([1], [2])], {}, "hashable"),
        (pd.DataFrame([[1, 2, 3]], columns=["src", "dst", "src"]), {}, "two columns called src"),
        (frame(EDGES), {"src": "from"}, '`src="from"`: .* no such column'),
        (frame(EDGES), {"delimiter": ";"}, "`delimiter` is for files"),
        (nx.path_graph(3), {"kind": "bipartite"}, "which side"),
        (sparse.csr_array(np.ones((2, 3))), {"kind": "directed"}, "not square"),
        ("no-such-file.csv", {}, "does not exist"),
    ],
)
def test_what_is_no_graph_is_refused(edges, keywords, message):
    with pytest.raises(InputError, match=message):
        sparkdense.extract(edges, **keywords)
