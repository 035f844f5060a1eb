"""Delimiters, headers, comments, columns and ids in text."""

import pytest

from sparkdense.formats import limits
from sparkdense.formats.files import streams
from sparkdense.formats.files.text import HEAD_BYTES
from tests.formats.reading import graph_of, pairs, read, refusal
from tests.support.graphs import driver_run

NUMBERS, WORDS = pairs("1 2, 2 3, 3 1"), pairs("ann bob, bob cy, cy ann")


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("1 2\n2\t3\n  3   1  \n", NUMBERS),
        ("1\t\t2\n2\t\t3\n3\t\t1\n", NUMBERS),
        ("1 2\t5\n2 3\t5\n3 1\t6\n", NUMBERS),
        ("1 2 0,5\n2 3 1,5\n3 1 2,5\n", NUMBERS),
        ("1::2::5\n2::3::4\n3::1::4\n", NUMBERS),
        ("1|2\n2|3\n3|1\n\x1a", NUMBERS),
        ("1,2,\n2,3,\n3,1,\n", NUMBERS),
        ("1 2 # the first\n2 3\n3 1\n", NUMBERS),
        ("% one\n// two\n1 2\n#7 8\n  # three\n#four words\n2 3\n3 1\n", NUMBERS),
        ("1 2 {}\n2 3 {'weight': 2, 'a': 1}\n3 1 {'weight': 1}\n", NUMBERS),
        ("sep=;\n1;2\n2;3\n3;1\n", NUMBERS),
        ("# to from\n2 1\n3 2\n1 3\n", NUMBERS),
        ("#target,source\n2,1\n3,2\n1,3\n", NUMBERS),
        ("id1 id2\n1 2\n2 3\n3 1\n", NUMBERS),
        ("u,v\n1,2\n2,3\n3,1\n", NUMBERS),
        (",0,1\n0,1,2\n1,2,3\n2,3,1\n", NUMBERS),
        ("Id,TO_NODE,Label,FromNode\n0,2,x,1\n1,3,y,2\n2,1,z,3\n", NUMBERS),
        ("target_url,source_url\nbob,ann\ncy,bob\nann,cy\n", WORDS),
        ('"from" "to"\n"1" "ann" "bob"\n"2" "bob" "cy"\n"3" "cy" "ann"\n', WORDS),
        ("src,dst\nann,bob\nsrc,dst\nbob,cy\n\ufeffsrc,dst\ncy,ann\n", WORDS),
        ("src,dst,note\nann,bob\nbob,cy,\ncy,ann,\"two\nlines, 1\"\n", WORDS),
        ("giver,taker,weight\nann,bob,1\nbob,cy,x\ncy,ann,2\n", WORDS),
        ("ann , bob\n\u00a0bob,\t\"cy\" \ncy,ann", WORDS),
        ("# who, whom\nann,bob\n#no comma\nbob,cy\ncy,ann\n", WORDS),
        ("fe80::1 fe80::2\nfe80::2 fe80::3\n", pairs("fe80::1 fe80::2, fe80::2 fe80::3")),
        ("(0,1) (1,1)\n(1,1) (1,2)\n", [("(0,1)", "(1,1)"), ("(1,1)", "(1,2)")]),
        ('1 "Doe, J."\n2 "Roe, R."\n', [("1", "Doe, J."), ("2", "Roe, R.")]),
        ("item15,item16\nnode21,node30\n", pairs("item15 item16, node21 node30")),
        ("user1,item1\nuser2,item2\n", pairs("user1 item1, user2 item2")),
        ("a.org/from,a.org/to\nb.org/,c.org/\n", pairs("a.org/from a.org/to, b.org/ c.org/")),
        ("New York\tRome\nRome\tA, B\n", [("New York", "Rome"), ("Rome", "A, B")]),
        ("a/1,2 b/\nb/ c/\nc/ a/1,2\n", [("a/1,2", "b/"), ("b/", "c/"), ("c/", "a/1,2")]),
        ('"Al" Y\t5" x\n5" x\t"open\n', [('"Al" Y', '5" x'), ('5" x', '"open')]),
        ('src,dst\n"say \\"hi\\", b","a ""b"""\n', [('say "hi", b', 'a "b"')]),
    ],
)  # fmt: skip
def test_a_clear_file_is_read_with_no_flags_and_no_doubts(write, text, edges):
    reading = read(write(text))
    assert (reading.edges, reading.notes) == (edges, "")


@pytest.mark.parametrize("delimiter", [",", "\t", " ", ";"])
@pytest.mark.parametrize("header", [True, False])
def test_ids_are_data(write, delimiter, header):
    ids = ["007", "7", "NA", "null", "nan", "None", "\\N", "-1", "+7", "7.0", "1e3", "0x7", "東京"]
    ids += [
        str(2**64),
        str(2**64 + 1),
        "http://a.org/#top",
        "http://a.org/%20",
        "#tag",
        "%41",
        "O'N",
    ]
    edges = list(zip(ids, ids[1:] + ids[:1], strict=True))
    rows = [("src", "dst")] * header + edges
    path = write("".join(delimiter.join(row) + "\n" for row in rows))
    assert read(path).edges == edges
    assert sorted(graph_of(path).vertices.ids.to_pylist()) == sorted(ids)


@pytest.mark.parametrize(
    ("text", "count", "flag"),
    [
        ("Von,Nach\nann,bob\nbob,cy\n", 3, "--header"),
        ("Von,Nach\n1,2\n2,3\n", 2, "--no-header"),
        ("node1,node2\nann,bob\nbob,cy\n", 2, "--no-header"),
        ("node1,node2\nnode3,node4\nnode4,node5\n", 3, "--header"),
        ("u v\nann bob\nbob cy\n", 2, "--no-header"),
        ("0,1\nann,bob\nbob,cy\n", 2, "--no-header"),
        ("source target\nsource a\na target\n", 3, "--header"),
        ("Von,Nach,2020\n1,2,5\n2,3,6\n", 2, "--no-header"),
    ],
)
def test_a_doubtful_first_row_is_reported_and_the_flag_turns_the_guess(write, text, count, flag):
    reading = read(write(text))
    assert len(reading.edges) == count
    assert "line 1" in reading.notes and f"give {flag}" in reading.notes
    turned = read(write(text), header=flag == "--header")
    assert (len(turned.edges), turned.notes) == (5 - count, "")


@pytest.mark.parametrize(
    "text",
    ["a,b\nb,c\nc,d\n", "NA,1\n1,2\n2,3\n", "P1,P2\nP3,P4\nP5,P6\n", "ann,bob,1\ncy,di,2\ne,f,3\n"],
)
def test_a_first_edge_is_not_taken_for_a_header(write, text):
    assert len(read(write(text)).edges) == 3


def test_a_row_like_a_header_that_the_user_asked_for_is_still_an_edge(write):
    assert read(write("1 2\n2 3\n1 2\n"), header=True).edges == pairs("2 3, 1 2")


@pytest.mark.parametrize(
    "title",
    ["Friends\n\n", "Friends,,\nof 2024,,\n,,\n", "Friends, and more, 2024\n", "A, b, c, d\n"],
)
def test_a_title_is_passed_over_and_reported(write, title):
    reading = read(write(title + "Source,Target,Weight\nann,bob,1\nbob,cy,1\ncy,ann,1\n"))
    assert reading.edges == WORDS
    assert "--skip-lines" in reading.notes


def test_flags_override_each_guess(write):
    path = write("two lines\nof title\n!a note\n#1 x;ann 1;0,5\n#2 y;bob 2;2\n")
    options = {"skip_lines": 2, "comment": "!", "delimiter": ";", "header": False}
    reading = read(path, weighted=True, src="2", dst="1", weight="3", **options)
    assert reading.edges == [("ann 1", "#1 x", 0.5), ("bob 2", "#2 y", 2)]


def test_hashtags_are_ids_unless_they_are_said_to_be_comments(write):
    path = write("src,dst,note\n#a,#b,x\nc,#a,y\n#b,c,\n")
    reading = read(path)
    assert reading.edges == pairs("#a #b, c #a, #b c") and "--comment" in reading.notes
    assert read(path, comment="#").edges == pairs("c #a")


@pytest.mark.parametrize("text", ["#a b\n##ing b\nb c\n", "from,to,n\n#a,b\n##ing,b,1\nb,c,1\n"])
def test_a_marked_row_that_could_be_an_edge_is_not_dropped(write, text):
    assert read(write(text)).edges == pairs("#a b, ##ing b, b c")


@pytest.mark.parametrize("text", ["# giver taker\n1 2\n", "#giver\ttaker\n1\t2\nx\ty\ny\tx\n"])
def test_flags_find_their_columns_in_a_header_that_is_a_comment(write, text):
    assert read(write(text), src="taker", dst="giver").edges[0] == ("2", "1")


def test_the_detection_is_stated(write):
    source = read(write("Source,Target,Weight\na,b,1\n")).source
    assert source.description == "CSV, header, Source → Target, weight Weight, first edge 'a' → 'b'"


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("person,friend,since\n1,2,2001\n2,3,2002\n", "give --src and --dst"),
        ("ann likes bob\nbob likes cy\n", "give --src and --dst"),
        ("Ann,A Bob,B\nBob,B Cy,C\n", "give --delimiter"),
        ("1,2.0\n2,3.0\n", "2.0 were read as 2"),
        ("# Nodes: 5 Edges: 4\n1 2\n2 3\n", "may be truncated"),
        ("30 20\n" + "".join(f"{i} {i + 1}\n" for i in range(20)), "--skip-lines"),
    ],
)
def test_other_doubts_are_reported(write, text, note):
    assert note in read(write(text)).notes


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("% bip unweighted\n1 1\n", "bipartite"),
        ("% sym unweighted\n1 2\n", "undirected"),
        ("% asym positive\n1 2 3 1100000000\n", "directed"),
        ("# Undirected graph\n1\t2\n", "undirected"),
        ("Source,Target,Type\na,b,Undirected\n", "undirected"),
        ("1 2\n", None),
    ],
)
def test_the_declared_kind(write, text, kind):
    assert read(write(text)).source.declared_kind == kind


def test_gephi_mixes_arcs_and_edges(write):
    graph = graph_of(write("Source,Target,Type\na,b,Undirected\nb,c,Directed\n"))
    assert (graph.kind, graph.edge_count) == ("directed", 3)


def test_two_numberings_are_not_merged(write):
    assert "--kind bipartite" in refusal(write("% bip unweighted\n1 1\n"), kind="undirected")


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("von;nach;Weight\n1;2;0,5\n2;3;1.250\n", "1 2 0.5, 2 3 1250"),
        ("1 2 2.5\n2 3\n3 1 4\n", "1 2 2.5, 2 3 1, 3 1 4"),
        ("1 2 {'weight': 2}\n2 3 {}\n", "1 2 2, 2 3 1"),
        ("src,dst,year\n1,2,2001\n", "1 2 1"),
    ],
)
def test_weights(write, text, edges):
    assert read(write(text), weighted=True).edges == pairs(edges)


@pytest.mark.parametrize("weight", ["x", "", "0", "-1", "nan", "inf", '"1,234"'])
def test_a_bad_weight_matters_only_if_weights_are_read(write, weight):
    path = write(f"src,dst,weight\na,b,1\nb,c,{weight}\n")
    assert f"{path}, line 3" in refusal(path, weighted=True)
    assert read(path).edges == pairs("a b, b c")
    assert read(path, weighted=True, weight="none").edges == pairs("a b 1, b c 1")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("7", "too few fields"),
        ("7,", "empty (null) id"),
        (",7", "empty (null) id"),
        ("Smith, J,7", "has 3 fields"),
        ('"open,7', "quote"),
        ("#DIV/0!,7", "--comment"),
    ],
)
@pytest.mark.parametrize("block_size", [3, 1000])
def test_a_malformed_row_is_named_or_counted(write, row, cause, block_size):
    rows = [f"{number},{number + 1}" for number in range(100)]
    path = write("\r\n".join(["# about", "src,dst", *rows[:80], "", row, *rows[80:]]))
    message = refusal(path, run=driver_run(block_size=block_size))
    assert message.startswith(f"{path}, line 84: ") and cause in message
    assert "--skip-bad-rows" in message
    reading = read(path, run=driver_run(block_size=block_size), skip_bad_rows=True)
    assert (len(reading.edges), reading.skipped) == (100, 1)


@pytest.mark.parametrize("text", ["7\n1 2\n2 3\n", "ann\nann,bob\nbob,cy\n", "1 2 3 4\n1 2\n2 3\n"])
def test_a_malformed_first_row_is_not_a_title(write, text):
    assert "line 1" in refusal(write(text))


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", {}, "is empty"),
        ("\n \n", {}, "is empty"),
        ("src,dst\n", {}, "no edges"),
        ("# nothing\n", {}, "no edges"),
        ("a\nb\n", {}, "one field"),
        ("src,dst\n1,2\n", {"src": "from"}, "no such column. Choose one of: src, dst"),
        ("1,2\n", {"weight": "3"}, "no such column"),
        ("Source,Weight\na,1\n", {}, "--src and --dst"),
        ("gene,symbol,disease,source\n1,a,b,c\n", {}, "--src and --dst"),
        ("1 2 3\n2 1\n3 1 4 5 6\n4 3 7 8\n5 9 8 7 6 5\n", {}, "not an edge list"),
        (bytes(range(256)) * 9, {}, "is binary"),
        ("<!DOCTYPE html><p>Not found, sorry", {}, "web page"),
        ("version https://git-lfs.example/spec/v1\noid sha256:0\n", {}, "Git LFS"),
        ("digraph g {\na -> b\n}\n", {}, "Graphviz"),
        ("é,b\n".encode("latin-1"), {"encoding": "utf-8"}, "--encoding"),
        ("a,b\n".encode("utf-16")[:-1], {}, "truncated"),
    ],
)
def test_each_unusable_file_gets_its_own_message(write, content, options, cause):
    path = write(content)
    message = refusal(path, **options)
    assert str(path) in message and cause in message


def test_a_line_past_the_limit_is_refused(write, monkeypatch):
    assert "the limit" in refusal(write("x" * (HEAD_BYTES + 10)))
    monkeypatch.setattr(limits, "LONGEST_LINE", 100)
    monkeypatch.setattr(streams, "CHUNK_BYTES", 64)
    assert "longer than the limit" in refusal(write("1 2\n2 " + "x" * 300 + "\n"))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("block_size", [1, 2, 5])
def test_parts_and_chunks_may_end_anywhere(write, monkeypatch, end, block_size):
    monkeypatch.setattr(streams, "CHUNK_BYTES", 7 * block_size)
    edges = [(f"é{number}", "x" * (1 + number % 70)) for number in range(150)]
    lines = ["A title", *["# a long remark"] * 9, "src,dst", *map(",".join, edges)]
    assert read(write(end.join(lines)), run=driver_run(block_size=block_size)).edges == edges


@pytest.mark.parametrize("skip", [False, True])
def test_a_field_of_several_lines_far_into_a_file_is_not_read_as_edges(write, skip):
    rows = [f"{number},{number + 1},x" for number in range(1100)]
    rows[1050] = '1050,1051,"' + "8,9,y\n" * 900 + '"'
    reading = read(write("\n".join(rows)), run=driver_run(block_size=50), skip_bad_rows=skip)
    assert reading.edges == [(str(number), str(number + 1)) for number in range(1100)]


def test_a_code_page_that_shows_only_far_into_a_file_is_read_and_reported(write):
    filler = f"{'a' * 500},b\n".encode() * (HEAD_BYTES // 500)
    reading = read(write(b"src,dst\n" + filler + "José,Josè\n".encode("cp1252")))
    assert reading.edges[-1] == ("José", "Josè") and "--encoding" in reading.notes


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", "Zoë François Bjørn œuvre"),
        ("cp1251", "Александр Екатерина Владимир Наталья Москва Петербург"),
        ("cp932", "東京都 大阪府 ソフトウェア 表示する さくら"),
    ],
)
def test_code_pages(write, encoding, names):
    edges = [(name, "x") for name in names.split()]
    path = write("".join(f"{src}|{dst}\n" for src, dst in edges).encode(encoding))
    guessed, told = read(path, header=False), read(path, header=False, encoding=encoding)
    assert guessed.edges == told.edges == edges
    assert "--encoding" in guessed.notes and not told.notes
