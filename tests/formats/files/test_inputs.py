"""Folders, globs, manifests, compression, typed tables, and names."""

import bz2
import gzip
import json
import os
import zipfile

import pyarrow as pa
import pyarrow.orc
import pyarrow.parquet as pq
import pytest

from sparkdense.errors import InputError
from sparkdense.formats import InputOptions
from sparkdense.formats.files import streams
from sparkdense.formats.files.paths import list_files
from sparkdense.formats.files.text import text_lines
from sparkdense.formats.tables import names
from sparkdense.formats.tables.strings import open_table
from tests.formats.reading import graph_of, labels, opened, pairs, read, refusal
from tests.support.commands import write_parquet


def test_folders_globs_and_manifests(write, tmp_path):
    folder = tmp_path / "my data [v2]"
    files = [write("1 2\n", folder / name) for name in ("a.txt", "day=1/b.txt", "day=1/c.csv")]
    for hidden in ("_SUCCESS", ".a.txt.crc", "_logs/x"):
        write("", folder / hidden)
    listing = f"# shards\r\na.txt\r\n\r\nbucket/set/day=1/b.txt\r\n{files[2]}\r\n"
    manifest = write(gzip.compress(listing.encode()), folder / "_all.paths.gz")

    def expanded(*inputs):
        return list(map(str, list_files(list(map(str, inputs)))))

    assert expanded(folder) == expanded(manifest) == list(map(str, files))
    assert expanded(folder / "*") == expanded(folder, files[1]) == list(map(str, files))
    assert expanded(folder / "**/*.txt") == list(map(str, files[:2]))
    assert expanded(folder / "*/?.{csv,tsv}") == [str(files[2])]


def test_paths_that_lead_nowhere(write, tmp_path):
    (tmp_path / "empty").mkdir()
    os.mkfifo(tmp_path / "pipe")
    assert "does not exist" in refusal(tmp_path / "gone.csv")
    assert "matches no file" in refusal(tmp_path / "*.csv")
    assert "no files" in refusal(tmp_path / "empty")
    assert "is a pipe" in refusal(tmp_path / "pipe")
    assert "a.paths, line 2: " in refusal(write("\ngone.txt\n", "a.paths"))


def test_shards_may_differ_in_header_order_and_compression(write, tmp_path):
    write("", "in/part-0")
    write("src,dst,weight\na,b,1\n", "in/part-1")
    write(gzip.compress(b"b,c,2\n") + gzip.compress(b"c,d,3\n"), "in/part-2")
    write(bz2.compress(b"weight,dst,src\n4,e,d\n"), "in/part-3.gz")
    write("src,dst,weight\n", "in/part-4")
    write("About these files, and more\n", "in/README.txt")
    reading = read(tmp_path / "in", weighted=True)
    assert reading.edges == pairs("a b 1, b c 2, c d 3, d e 4")
    assert "README.txt" in reading.notes


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ("1,2,3,4\n", "same columns"),
        ("from,to\n1,2\n", "same columns"),
        ("graph [ ]", "one format"),
    ],
)
def test_unlike_files_are_not_joined(write, other, cause):
    assert cause in refusal([write("src,dst\n1,2\n", "a"), write(other, "b")])


def test_a_graph_that_sparkdense_wrote_is_an_input_and_a_result_is_not(write, tmp_path):
    write(json.dumps({"graph": {"kind": "bipartite"}}), "g/run.json")
    write("1 2\n", "g/truth.txt")
    assert "is a result" in refusal(tmp_path / "g")
    write_parquet(write("", "g/edges/part-0.parquet"), [(1, 1)])
    reading = read(tmp_path / "g")
    assert (reading.source.declared_kind, reading.edges) == ("bipartite", [("1", "1")])


def test_a_result_inside_the_input_folder_is_not_read(write, tmp_path):
    write("1 2\n", "in/a.txt")
    write("{}", "in/out/run.json")
    write_parquet(write("", "in/out/members/part-0.parquet"), [(7, 8)])
    assert read(tmp_path / "in").edges == pairs("1 2")


def test_tables_whose_files_are_not_their_rows(write, tmp_path):
    write_parquet(write("", "delta/a.parquet"), [(1, 2)])
    write("{}", "delta/_delta_log/0.json")
    pq.write_table(pa.table({"dst": [1], "year": [2]}), write("", "parts/src=5/a.parquet"))
    assert "Delta" in refusal(tmp_path / "delta")
    assert read(tmp_path / "parts").edges == pairs("5 1")


@pytest.mark.parametrize("codec", ["gzip", "bz2", "zstd"])
def test_a_truncated_compressed_file(tmp_path, codec):
    with pa.output_stream(tmp_path / "g", codec) as sink:
        sink.write("".join(f"{i} {i * i}\n" for i in range(2, 999)).encode())
    assert len(read(tmp_path / "g").edges) == 997
    (tmp_path / "g").write_bytes((tmp_path / "g").read_bytes()[:-20])
    assert "truncated" in refusal(tmp_path / "g", skip_bad_rows=True)


def test_archives(tmp_path):
    for member, cause in (("a.txt", None), ("b.txt", "2 files"), ("[Content_Types].xml", "as CSV")):
        with zipfile.ZipFile(tmp_path / "g", "a") as archive:
            archive.writestr(member, "1 2\n")
        if cause:
            assert cause in refusal(tmp_path / "g")
        else:
            assert read(tmp_path / "g").edges == pairs("1 2")


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress])
def test_the_estimate_of_records_is_near(write, pack):
    lines = "".join(f"{i * 7919 % 10**6} {i * i % 999983}\n" for i in range(400_000))
    assert opened(write(pack(lines.encode()))).expected_records == pytest.approx(400_000, rel=0.3)


def test_the_identity_follows_the_edges_and_the_names(write):
    edges, table = write("1 2\n"), write("1 a\n", "names")
    seen = {opened(edges, names=str(table)).identity for _ in range(2)}
    write("1 bb\n", "names")
    seen.add(opened(edges, names=str(table)).identity)
    write("1 22\n")
    source = opened(edges, names=str(table))
    assert len(seen | {source.identity}) == 3
    assert source.locations == (str(edges), str(table))


@pytest.mark.parametrize("writer", [pq.write_table, pyarrow.orc.write_table])
def test_typed_tables(tmp_path, writer):
    columns = {
        "Weight": [1.0, 2, -1],
        "note": [[1], [], None],
        "To": [2, None, 4],
        "From": [1, 2, 3],
    }
    path = tmp_path / "t"
    writer(pa.table(columns), path)
    assert refusal(path).startswith(f"{path}, row 2: ") and "null id" in refusal(path)
    assert read(path, skip_bad_rows=True).edges == pairs("1 2, 3 4")
    reading = read(path, weighted=True, skip_bad_rows=True)
    assert (reading.edges, reading.skipped) == (pairs("1 2 1"), 2)
    assert graph_of(path, skip_bad_rows=True).vertices.ids.to_pylist() == [1, 2, 3, 4]
    assert "cannot be of type" in refusal(path, src="note")
    assert "no such column" in refusal(path, dst="target")
    path.write_bytes(path.read_bytes()[:-30])
    assert "truncated" in refusal(path)


def test_common_crawl_shards_with_reversed_hosts(write, tmp_path, monkeypatch):
    monkeypatch.setattr(names, "_LEAST_ROWS", 1)
    monkeypatch.setattr(streams, "CHUNK_BYTES", 16)
    hosts = ["aaa.x", "com.amazon", "com.google", "com.google.www", "org.unused", "uk.co.bbc"]
    rows = [f"{number}\t{host}\t1\n".encode() for number, host in enumerate(hosts)]
    write(gzip.compress(b"".join(rows[:4])), "host/vertices/part-0.txt.gz")
    write(gzip.compress(b"".join(rows[4:])), "host/vertices/part-1.txt.gz")
    write(gzip.compress(b"1\t3\n"), "host/edges/part-0.txt.gz")
    write(gzip.compress(b"5\t3\n9\t1\n"), "host/edges/part-1.txt.gz")
    expected = {"1": "amazon.com", "3": "www.google.com", "5": "bbc.co.uk", "9": None}
    edges, vertices = tmp_path / "host/edges", str(tmp_path / "host/vertices")
    assert labels(edges, names=vertices) == labels(tmp_path / "host") == expected
    assert labels(edges, names=vertices, reversed_hosts=False)["5"] == "uk.co.bbc"


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("1\tgoogle.com\n2\tamazon.de\n", ["google.com", "amazon.de"]),
        ("1\tcom.google\n2\tcom.amazon\n", ["google.com", "amazon.com"]),
        ("1 New York\n2 Rome\n3 Rio de Janeiro\n", ["New York", "Rome"]),
        ('Size;Label;Id\r\n5;"b;c";2\r\n6;é;1\r\n'.encode("utf-16"), ["é", "b;c"]),
        ("2,first\n01,other\n2,second\n", [None, "first"]),
    ],
)
def test_names_as_people_save_them(write, table, expected):
    assert list(labels(write("1 2\n"), names=str(write(table, "names"))).values()) == expected


def test_names_in_parquet_for_typed_ids(tmp_path):
    pq.write_table(pa.table({"name": ["b", "a"], "id": [2, 1]}), tmp_path / "names")
    edges = write_parquet(tmp_path / "edges", [(1, 2)])
    assert labels(edges, names=str(tmp_path / "names")) == {1: "a", 2: "b"}


def test_any_table_as_strings_and_any_text_as_lines(write):
    path = write('\ufeffnode;community\r007;"a;b"\r7;\r'.encode("utf-16-be"))
    table = open_table(path)
    assert table.read().to_pydict() == {"node": ["007", "7"], "community": ["a;b", None]}
    assert list(text_lines(path)) == ["node;community", '007;"a;b"', "7;"]
    with pytest.raises(InputError, match=r"line 3: .* has 3 fields"):
        open_table(write("1,2\n3,4\n5,6,x\n")).read()


@pytest.mark.parametrize("options", [{"delimiter": ""}, {"encoding": "rot13"}, {"comment": "§"}])
def test_bad_options(options):
    with pytest.raises(InputError, match=f"--{next(iter(options))}"):
        InputOptions(**options)


def test_a_null_id_near_the_start_is_refused_before_anything_is_read(write, tmp_path):
    parquet = write_parquet(tmp_path / "p", [(1, 2), (None, 3)])
    for path, place in ((write("src,dst\n1,2\n,3\n"), "line 3"), (parquet, "row 2")):
        with pytest.raises(InputError, match=f"{place}: .*null"):
            opened(path)
