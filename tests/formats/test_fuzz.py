"""Damaged files end in a graph or an `InputError`, and in nothing else."""

import collections
import os
import random

import pytest

from sparkdense.errors import InputError
from tests.formats import forms
from tests.formats.graphs.bv_writer import write_bv
from tests.formats.graphs.test_graph_formats import GML, GRAPHML, PAJEK_PROJECT
from tests.formats.reading import read
from tests.formats.rules.test_rules import NEW_FORMATS, SHAPES
from tests.support.graphs import driver_run

ROUNDS = int(os.environ.get("SPARKDENSE_FUZZ_ROUNDS", 50))
SAMPLES = {name: text.encode() for name, text in (forms.FORMATS | forms.TABLES).items()} | {
    "pajek project": PAJEK_PROJECT.encode(),
    "pajek matrix": b"*Vertices 5 2\n*Matrix\n1 0 1\n0 2 0\n*Edgeslist\n1 3 4\n",
    "dense mtx": b"%%MatrixMarket matrix array real symmetric\n3 3\n0\n1\n2\n0\n3\n0\n",
    "rich gml": GML.encode(),
    "rich graphml": GRAPHML,
    "words": b'from\tto\n#a\t"b c"\nb c\t%d\n// e\n',
    "gexf": NEW_FORMATS["gexf"][1][:3000].encode().rpartition(b"<edge ")[0]
    + b"</edges></graph></gexf>",
    "dimacs": NEW_FORMATS["dimacs"][1].encode(),
    **{
        name: SHAPES[name][1].encode()
        for name in ("spaces", "arrow", "python", "weighted", "bare", "json lines")
    },
    "utf-16": forms.SAVINGS["UTF-16"](forms.CSV),
    "gzip": forms.SAVINGS["gzip"](forms.CSV),
}
PIECES = [bytes([byte]) for byte in b'\0\n\r\t ,;"\\#%*[]{}<>&-:.0\xff\xc2'] + [
    b"9" * 25, b"\xef\xbb\xbf", b"\xc2\xa0", b"1e999", b"*Vertices 2\n",
    b"null", b"\n\n", "²".encode(),
]  # fmt: skip


def damaged(content, draw):
    for _ in range(draw.choice([1, 1, 2, 5])):
        # Most of a format's structure is at its start.
        at = draw.randrange(1 + min(len(content), draw.choice([20, 120, 10**6])))
        end = at + draw.choice([0, 0, 1, 1, 3, 30, 10**6])
        other = draw.randrange(1 + len(content))
        piece = draw.choice(
            [b"", draw.choice(PIECES), draw.randbytes(1), content[other : other + 20]]
        )
        content = content[:at] + piece + content[end:]
    return content


def outcome(path, draw):
    options = {"weighted": draw.random() < 0.5, "skip_bad_rows": draw.random() < 0.3}
    try:
        reading = read(path, run=driver_run(block_size=draw.choice([9, 999])), **options)
        reading.source.own_labels()
    except InputError as error:
        assert path.stem in str(error) and "\n" not in str(error)
        return "refusal"
    assert all(edge[0] and edge[1] for edge in reading.edges)
    return "graph"


@pytest.mark.parametrize("name", SAMPLES)
def test_text(write, name):
    draw = random.Random(name)
    seen = {outcome(write(damaged(SAMPLES[name], draw), "sample"), draw) for _ in range(ROUNDS)}
    assert seen == {"graph", "refusal"}


@pytest.mark.parametrize("suffix", [".graph", ".properties"])
def test_webgraph(tmp_path, suffix):
    draw, seen = random.Random(suffix), collections.Counter()
    graph = write_bv(tmp_path / "sample", [edge[:2] for edge in forms.EDGES])
    sound = graph.with_suffix(suffix).read_bytes()
    for _ in range(3 * ROUNDS):
        graph.with_suffix(suffix).write_bytes(damaged(sound, draw))
        seen[outcome(graph, draw)] += 1
    assert set(seen) == {"graph", "refusal"}
