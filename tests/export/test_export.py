"""Exported files, as networkx, igraph and the csv module read them."""

import csv
import itertools
import json
import os
import re

import igraph
import networkx as nx
import pytest

import sparkdense
from sparkdense import Cosine, InputError
from tests.support.commands import stored_record, stored_tables, write_parquet
from tests.support.graphs import awkward_graph, clique

HOSTILE = [
    "<b>&amp;</b>", 'a"b', "it's", "]]>", "=cmd|' /C calc'!A0", "+1", "-x", "@a", "a;=1", "a,b",
    " padded ", "two\nlines", "tab\there", "cr\rhere", "Ünï 漢字 🙂", "007",
]  # fmt: skip


def read_back(path):
    """Whether it is directed, and its edges, from each library that reads the format."""
    if path.suffix == ".csv":
        with path.open(newline="", encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        yield rows[0]["type"] == "directed", list({(r["source"], r["target"]) for r in rows})
        return
    graph = nx.read_gexf(path) if path.suffix == ".gexf" else nx.read_graphml(path)
    yield graph.is_directed(), list(graph.edges())
    if path.suffix == ".graphml":
        other = igraph.Graph.Read_GraphML(str(path))
        ids = other.vs["id"]
        yield other.is_directed(), [(ids[src], ids[dst]) for src, dst in other.get_edgelist()]


def in_order(edges, is_directed):
    return sorted(tuple(edge if is_directed else sorted(edge)) for edge in edges)


CASES = {
    "undirected": [],
    "directed": ["--kind", "directed", "--min-density", 0.3],
    "bipartite": ["--kind", "bipartite"],
    "overlapping": ["--method", "grow"],
    "fans": ["--method", "web", "--min-degree", 2],
    "fans of edges": ["--method", "web", "--min-degree", 2, "--kind", "undirected"],
    "weighted": ["--method", "influence"],
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("stored", [["--inner-edges"], []], ids=["stored", "read again"])
def test_a_file_has_exactly_the_edges_of_its_communities(case, stored, cli, tmp_path):
    edges = awkward_graph(3, size=40) + clique(range(50, 56)) + clique(range(54, 61))
    path, run = write_parquet(tmp_path / "edges.parquet", edges), tmp_path / "run"
    assert cli("extract", path, *CASES[case], *stored, "--out", run).status == 0
    kind, tables = stored_record(run)["graph"]["kind"], stored_tables(run)
    if stored:
        path.unlink()
    arcs = set(edges) | ({edge[::-1] for edge in edges} if kind == "undirected" else set())
    numbers = [row["community"] for row in tables["communities"]]
    for chosen, suffix in itertools.product([numbers[-1:], numbers], ["graphml", "gexf", "csv"]):
        expected, members = set(), [m for m in tables["members"] if m["community"] in chosen]
        for a, b in itertools.product(members, members):
            can_link = a["role"] not in ("right", "center") and b["role"] not in ("left", "fan")
            pair = a["vertex"], b["vertex"]
            is_loop = pair[0] == pair[1] and kind != "bipartite"
            if a["community"] == b["community"] and can_link and pair in arcs and not is_loop:
                expected.add(tuple(map(str, pair)))
        is_directed = kind == "directed" or members[0]["role"] in ("fan", "center")
        if kind == "undirected" and not is_directed:
            expected = {tuple(sorted(edge)) for edge in expected}

        out, ids = tmp_path / f"out.{suffix}", ",".join(map(str, chosen))
        assert cli("export", run, "--community", ids, "--out", out, "--overwrite").status == 0
        for found_directed, found in read_back(out):
            found = [[re.sub("^(left|right):", "", end) for end in edge] for edge in found]
            assert found_directed == is_directed
            assert in_order(found, is_directed) == in_order(expected, is_directed) != []


def test_hostile_ids_and_names_come_back(tmp_path):
    edges = clique(HOSTILE)[1:]
    names = dict(zip(HOSTILE, HOSTILE[::-1], strict=True))
    result = sparkdense.extract(edges, names=names)
    for suffix, read in (("graphml", nx.read_graphml), ("gexf", nx.read_gexf)):
        result.export(tmp_path / f"out.{suffix}", 0)
        graph = read(tmp_path / f"out.{suffix}")
        assert in_order(graph.edges, False) == in_order(edges, False)
        assert dict(graph.nodes(data="label")) == dict(graph.nodes(data="name")) == names
        assert {(node["role"], node["community"]) for node in graph.nodes.values()} == {
            ("member", 0)
        }
    other = igraph.Graph.Read_GraphML(str(tmp_path / "out.graphml"))
    vertices = other.vs["vertex"]
    found = [(vertices[src], vertices[dst]) for src, dst in other.get_edgelist()]
    assert in_order(found, False) == in_order(edges, False)
    assert dict(zip(vertices, other.vs["name"], strict=True)) == names

    result.export(tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="", encoding="utf-8") as file:
        _, *rows = csv.reader(file)
    pieces = [piece for row in rows for cell in row for piece in re.split("[;\t\r\n]", cell)]
    assert not [piece for piece in pieces if piece.lstrip().startswith(tuple("=+-@"))]
    found = [[re.sub("(^|;)'", r"\1", cell) for cell in row[:2]] for row in rows]
    assert in_order(found, False) == in_order(edges, False)


def test_ids_that_xml_cannot_hold_stay_apart(tmp_path):
    result = sparkdense.extract(clique(["a\x01", r"a\x01", "", "_", "\uffff", "\0"]))
    for suffix in ("graphml", "gexf", "csv"):
        result.export(tmp_path / f"out.{suffix}")
        for _, edges in read_back(tmp_path / f"out.{suffix}"):
            assert nx.is_isomorphic(nx.Graph(edges), nx.complete_graph(6))


def test_sides_that_share_ids_stay_apart(tmp_path):
    result = sparkdense.extract(itertools.product([-1, 2], [2, 3]), kind="bipartite")
    result.export(tmp_path / "out.graphml")
    graph = nx.read_graphml(tmp_path / "out.graphml")
    assert {id: (node["vertex"], node["role"]) for id, node in graph.nodes.items()} == {
        "left:-1": ("-1", "left"),
        "left:2": ("2", "left"),
        "right:2": ("2", "right"),
        "right:3": ("3", "right"),
    }


def test_kept_ids_choose_the_community(tmp_path):
    first = sparkdense.extract(clique([-3, -2, -1]))
    second = sparkdense.extract(clique([-3, -2, -1]) + clique(range(5)), Cosine(), previous=first)
    second.export(tmp_path / "out.csv", [0])
    assert (tmp_path / "out.csv").read_text().splitlines() == [
        "source,target,type,community,source_name,target_name,source_role,target_role",
        *(f"{src},{dst},undirected,0,,,member,member" for src, dst in clique([-3, -2, -1])),
    ]


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    """Of relative paths, and then left for another folder."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "edges.csv").write_text("src,dst\na,b\nb,c\nc,d\nd,a\na,c\n")
    (tmp_path / "names.csv").write_text("id,name\na,Ann\n")
    assert cli("extract", "edges.csv", "--names", "names.csv", "--out", "run").status == 0
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    return tmp_path / "run"


def test_a_changed_input_is_refused(run, cli):
    done = cli("export", run, "--community", 0, "--out", "a.csv")
    assert done.out == "1 community with 4 vertices and 5 inner edges written to a.csv\n"
    edges = run.parent / "edges.csv"
    edges.write_text(edges.read_text().replace("a,c", "b,d"))  # every count stays
    os.utime(edges, (1, 1))
    refused = cli("export", run, "--out", "b.csv")
    assert refused.status == 2 and "edges.csv has changed" in refused.err
    with pytest.raises(InputError, match=r"has changed.*`inner_edges=True`"):
        sparkdense.load(run).export("b.csv")
    edges.unlink()
    assert "cannot be read again" in cli("export", run, "--out", "b.csv").err
    assert os.listdir() == ["a.csv"]


def test_without_a_fingerprint_the_counts_are_checked(run, cli):
    record = stored_record(run)
    del record["input"]["fingerprint"], record["input"]["names_uri"]
    (run / "run.json").write_text(json.dumps(record))
    done = cli("export", run, "--out", "a.csv")
    assert done.status == 0 and "only by its counts" in done.err
    edges = run.parent / "edges.csv"
    for change, evidence in (("a,c\nb,d", "6 edges, and had 5"), ("a,c", "lacks some")):
        edges.write_text(f"src,dst\na,b\nb,c\nc,d\nd,a\n{change}\n")
        if evidence == "lacks some":
            edges.write_text(edges.read_text().replace("b", "e"))
        assert evidence in cli("export", run, "--out", "b.csv").err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--out", "a.txt"], ".graphml, .gexf or .csv"),
        (["--out", "mine.csv"], "Add --overwrite"),
        (["--out", "../edges.csv", "--overwrite"], "the run's input"),
        (["--out", "../names.csv", "--overwrite"], "the run's input"),
        (["--out", "../run/a.csv"], "inside a result"),
        (["--out", "mine.csv/a.csv"], "Cannot write"),
        (["--out", "a.csv", "--community", 0, "--community", 7], "no community 7"),
        (["--out", "a.csv", "--community", "one"], "takes ids"),
    ],
)
def test_a_refusal_changes_nothing(flags, message, run, cli):
    (run.parent / "elsewhere" / "mine.csv").write_text("mine")
    before = {path: path.read_bytes() for path in run.parent.rglob("*") if path.is_file()}
    refused = cli("export", run, *flags)
    assert refused.status == 2 and message in refused.err
    assert {path: path.read_bytes() for path in run.parent.rglob("*") if path.is_file()} == before
