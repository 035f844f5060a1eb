"""Archives, workbooks, arrays and JSON documents, whole, damaged and too large."""

import gc
import io
import json
import os
import pickle
import random
import tarfile
import zipfile

import networkx as nx
import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse

from sparkdense.formats import limits
from sparkdense.formats.files import streams
from tests.formats import forms
from tests.formats.reading import labels, opened, pairs, read, refusal
from tests.formats.test_fuzz import ROUNDS, damaged, outcome

GRAPH = nx.relabel_nodes(nx.Graph(forms.GRAPH), lambda vertex: vertex - 1)
TABLE = nx.to_pandas_edgelist(GRAPH)
MATRIX = nx.to_scipy_sparse_array(GRAPH, range(30))
ENDS = TABLE[["source", "target"]].to_numpy()


def found(path, first=0, **options):
    return {frozenset(int(end) - first for end in edge) for edge in read(path, **options).edges}


EXPECTED = set(map(frozenset, GRAPH.edges))


def written(save, *arguments, **options):
    save(sink := io.BytesIO(), *arguments, **options)
    return sink.getvalue()


def zipped(files):
    with zipfile.ZipFile(sink := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return sink.getvalue()


def tarred(files, compression="gz"):
    with tarfile.open(fileobj=(sink := io.BytesIO()), mode=f"w:{compression}") as archive:
        for name, content in files.items():
            content = content if isinstance(content, bytes) else content.encode()
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return sink.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return written(book.save)


CSV = TABLE.to_csv(index=False)
ROWS = [list(TABLE), *TABLE.to_numpy().tolist()]
NODES = [{"name": f"n{vertex}"} for vertex in range(30)]
RECORDS = TABLE.to_dict("records")
DOCUMENTS = {
    "node-link": nx.node_link_data(GRAPH),
    "d3": {"links": RECORDS, "nodes": NODES},
    "adjacency": nx.adjacency_data(GRAPH),
    "cytoscape": nx.cytoscape_data(GRAPH),
    "elements": {"elements": [{"data": {"id": 1}}, *({"data": record} for record in RECORDS)]},
    "wrapped": {"graph": {"nodes": {"1": {"label": "a"}}, "edges": RECORDS}},
    "lists": nx.to_dict_of_lists(GRAPH),
    "dicts": nx.to_dict_of_dicts(GRAPH),
    "pairs": ENDS.tolist(),
    "columns": TABLE.to_dict("list"),
    "pandas": json.loads(TABLE.to_json()),
    "split": json.loads(TABLE.to_json(orient="split")),
    "response": {"count": 70, "ties": RECORDS},
}
ARRAYS = {
    **{
        kind: written(scipy.sparse.save_npz, MATRIX.asformat(kind))
        for kind in ("csr", "csc", "coo", "bsr")
    },
    "dense": written(np.save, MATRIX.toarray()),
    "pairs": written(np.save, ENDS),
    "edge index": written(np.savez, x=np.ones((30, 30)), edge_index=ENDS.T),
    "vectors": written(np.savez, src=ENDS[:, 0], dst=ENDS[:, 1]),
    "with places": written(
        np.savez, x=np.ones(30), y=np.ones(30), i_inds=ENDS[:, :1], j_inds=ENDS[:, 1:]
    ),
    "with features": written(
        np.savez_compressed,
        **{
            f"{name}_{part}": getattr(MATRIX, part)
            for name in ("adj", "attr")
            for part in ("data", "indices", "indptr", "shape")
        },
        names=np.array([{}], object),
    ),
}
MATLAB = written(
    scipy.io.savemat, {"Problem": {"A": MATRIX, "name": "g"}, "group": np.ones((30, 4))}
)


@pytest.mark.parametrize("name", DOCUMENTS)
@pytest.mark.parametrize("indent", [None, 1])
def test_json_documents(write, monkeypatch, name, indent):
    monkeypatch.setattr(streams, "CHUNK_BYTES", 50)
    assert found(write(json.dumps(DOCUMENTS[name], indent=indent))) == EXPECTED


def test_json_gives_names_weights_and_the_kind(write):
    assert labels(write(json.dumps(DOCUMENTS["d3"])))["7"] == "n7"
    links = [{"source": "a", "target": {"id": "b"}, "value": 2}, {"source": "b", "target": "c"}]
    reading = read(write(json.dumps({"directed": True, "links": links})), weighted=True)
    assert (reading.edges, reading.source.declared_kind) == (pairs("a b 2, b c 1"), "directed")


@pytest.mark.parametrize("name", ARRAYS)
def test_arrays(write, name):
    assert found(write(ARRAYS[name])) == EXPECTED


def test_a_rectangular_matrix_has_two_sides_and_a_pickle_is_not_loaded(write, tmp_path):
    assert opened(write(written(scipy.sparse.save_npz, MATRIX[:9]))).declared_kind == "bipartite"

    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "sprung"),)

    for content in (written(np.savez, adj=np.array([Trap()])), pickle.dumps(Trap())):
        assert "pickle" in refusal(write(content))
    assert not (tmp_path / "sprung").exists()


def test_matlab_counts_from_one(write):
    assert found(write(MATLAB), first=1) == EXPECTED


def test_workbooks(write):
    path = write(
        workbook(Notes=[["x"]], Nodes=[["Id", "Label"], [7, "seven"]], Ties=[["Title"], [], *ROWS])
    )
    assert found(path) == EXPECTED and labels(path)["7"] == "seven"
    path = write(workbook(May=ROWS, June=[["a", "b"], ["b", "c"]]))
    assert "'May', 'June'. Choose one with --inside" in refusal(path)
    assert read(path, inside="june").edges == pairs("a b, b c")


@pytest.mark.parametrize("pack", [zipped, tarred, lambda files: tarred(files, "")])
def test_an_archive_is_read_as_a_folder(write, tmp_path, pack):
    parquet = written(TABLE.to_parquet)
    for files in (
        {"g/README": "About\n", "g/ties.csv": CSV, "__MACOSX/g/._ties.csv": "\0"},
        {"part-0.parquet": parquet, "part-1.parquet": parquet, "_SUCCESS": ""},
        {"g.gml": "\n".join(nx.generate_gml(GRAPH)), "g.txt": "The graph of some cliques\n"},
        {"../../escaped.npz": ARRAYS["csr"]},
    ):
        assert found(write(pack(files))) == EXPECTED
    path = write(pack({"d/ties.csv": CSV, "d/people.csv": "source,target\n1,2\n"}))
    assert "--inside" in refusal(path) and found(path, inside="ties.csv") == EXPECTED
    assert f"{path}/a.csv, line 2" in refusal(write(pack({"a.csv": "src,dst\n1,\n", "README": ""})))
    assert "archive in an archive" in refusal(write(pack({"a.tar": tarred({"a": CSV})})))


def test_what_was_unpacked_goes_with_the_source(write):
    path = write(tarred({"a.csv": CSV}))
    source = opened(path)
    unpacked = source.files[0].location.local_path
    assert source.locations == (str(path),) and source.identity == opened(path).identity
    assert os.path.exists(unpacked)
    del source
    gc.collect()
    assert not os.path.exists(unpacked)


def test_a_tar_archive_that_was_cut_between_its_files(write):
    whole = tarred({"part-0": "1 2\n", "part-1": "2 3\n"}, "")
    assert "truncated" in refusal(write(whole[:1024]))


def test_limits_on_size_and_nesting(write, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 100_000)
    monkeypatch.setattr(limits, "MOST_MEMBERS", 5)
    bomb, many = {"a": "1 2\n" * 10**6}, {f"part-{n}": "1 2\n" for n in range(6)}
    contents = [
        pack(files)
        for pack in (zipped, tarred)
        for files in (bomb, many, {"a/" * 101 + "a": "", "b": ""})
    ]
    contents += [
        written(np.savez_compressed, a=np.zeros((999, 999))),
        "[" * 10**5,
        "<gexf>" + "<a>" * 101,
    ]
    for content in contents:
        assert "limit" in refusal(write(content))
    assert "entities" in refusal(write('<!DOCTYPE g [<!ENTITY a "b">]><gexf><graph/></gexf>'))


def test_a_sheet_with_one_far_cell_meets_the_limit_on_memory(write, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["CL1048576"] = 1
    monkeypatch.setattr(limits, "CONVERSION_BYTES", 1 << 30)
    assert "limit" in refusal(write(written(book.save)))


SAMPLES = {
    "tar": lambda: tarred({"README": "x", "a.csv": CSV}, ""),
    "zip": lambda: zipped({"README": "x", "a.csv": CSV}),
    "npy": lambda: ARRAYS["pairs"],
    "d3": lambda: json.dumps(DOCUMENTS["d3"]).encode(),
    "json lists": lambda: json.dumps(DOCUMENTS["dicts"], indent=1).encode(),
    "json pairs": lambda: json.dumps(DOCUMENTS["pairs"]).encode(),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_ends_in_a_graph_or_a_message(write, name):
    draw, sound = random.Random(name), SAMPLES[name]()
    assert "refusal" in {
        outcome(write(damaged(sound, draw), "sample"), draw) for _ in range(ROUNDS)
    }


@pytest.mark.parametrize(
    "name", ["csr", "coo", "bsr", pytest.param("xlsx", marks=pytest.mark.slow)]
)
def test_damage_inside_a_sound_zip_file(write, name):
    draw = random.Random(name)
    with zipfile.ZipFile(io.BytesIO(ARRAYS.get(name) or workbook(a=ROWS))) as archive:
        files = {member: archive.read(member) for member in archive.namelist()}
    seen = set()
    for _ in range(ROUNDS // (1 if name in ARRAYS else 3)):
        member = draw.choice(list(files))
        seen.add(
            outcome(write(zipped(files | {member: damaged(files[member], draw)}), "sample"), draw)
        )
    assert "refusal" in seen


@pytest.mark.slow
def test_damage_to_a_matlab_file(write):
    draw = random.Random(0)
    contents = (MATLAB[:128] + damaged(MATLAB[128:], draw) for _ in range(ROUNDS // 8))
    assert "refusal" in {outcome(write(content, "sample"), draw) for content in contents}
