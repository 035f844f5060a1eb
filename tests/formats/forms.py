"""One weighted graph, written in every format and in every way that people save text."""

import bz2
import gzip
import json
import lzma

import networkx as nx
import pyarrow as pa
import pyarrow.orc
import pyarrow.parquet as pq

from tests.formats.graphs.bv_writer import write_bv

GRAPH = nx.convert_node_labels_to_integers(nx.ring_of_cliques(6, 5), 1)
GRAPH.add_edges_from((v, 7 * v % 30 + 1) for v in range(1, 30, 3) if v != 7 * v % 30 + 1)
GRAPH.add_weighted_edges_from([(u, v, (u + v) / 4) for u, v in GRAPH.edges])
EDGES = list(GRAPH.edges(data="weight"))
COUNT = len(GRAPH)


def rows(template, top=""):
    return top + "".join(template.format(*edge) + "\n" for edge in EDGES)


def _metis():
    lists = (" ".join(f"{v} {data['weight']}" for v, data in GRAPH[u].items()) for u in GRAPH)
    return f"{COUNT} {len(EDGES)} 1\n" + "\n".join(lists) + "\n"


CSV = rows("{0},{1},{2},café", "Source,Target,Weight,Note\n")
FORMATS = {
    "csv": CSV,
    "tsv": rows("{0}\t{1}\t{2}"),
    "spaces": rows("{0} {1} {2}"),
    "snap": rows("{0}\t{1}\t{2}", "# Undirected graph\n# FromNodeId\tToNodeId\tWeight\n"),
    "konect": rows("{0} {1}  {2} ", "% sym posweighted\n"),
    "jsonl": "".join(json.dumps({"dst": v, "src": u, "weight": w}) + "\n" for u, v, w in EDGES),
    "mtx": rows(
        "{1} {0} {2}",
        f"%%MatrixMarket matrix coordinate real symmetric\n{COUNT} {COUNT} {len(EDGES)}\n",
    ),
    "pajek": rows("{0} {1} {2}", f'*Vertices {COUNT}\n1 "café"\n*Edges\n'),
    "metis": _metis(),
    "gml": rows("edge [ source {0} target {1} value {2} ]", 'graph [ name "café"\n') + "]\n",
    "graphml": rows(
        '<edge source="{0}" target="{1}"><data key="w">{2}</data></edge>',
        '<graphml><!-- café --><key id="w" attr.name="weight"/><graph edgedefault="undirected">\n',
    )
    + "</graph></graphml>\n",
}
SAVINGS = {
    "plain": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "Latin-1": lambda text: text.encode("latin-1"),
    "Windows-1250": lambda text: text.encode("cp1250"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "bare CR": lambda text: text.replace("\n", "\r").encode(),
    "no final newline": lambda text: text.rstrip("\n").encode(),
    "padded": lambda text: ("\n" + text.replace("\n", "  \n") + "\n\n").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}
TABLES = {
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "quoted": rows('"x, ""y""","{2}","{1}","{0}"', '"note","WEIGHT","TO","FROM"\n'),
    "padded fields": CSV.replace(",", " , "),
    "blank rows": CSV.replace("\n", "\n\n,,,\n"),
    "comments": "# made, by, hand, today\n" + CSV.replace("\n", "\n% so, far, so, good\n"),
    "title": "Six cliques,,,\nin a ring\n\n" + CSV,
}


def write_all(folder):
    """Yields a name and an input for each form."""
    texts = {
        f"{name}, {how}": save(text)
        for name, text in FORMATS.items()
        for how, save in SAVINGS.items()
    }
    for name, content in (texts | {name: text.encode() for name, text in TABLES.items()}).items():
        (folder / name).write_bytes(content)
        yield name, folder / name
    table = pa.table(list(zip(*EDGES, strict=True)), names=["src", "dst", "weight"])
    pq.write_table(table, folder / "parquet", row_group_size=20)
    pyarrow.orc.write_table(table, folder / "orc")
    shards = folder / "my shards [1]"
    shards.mkdir()
    for index, line in enumerate(FORMATS["tsv"].splitlines()):
        with gzip.open(shards / f"part-{index % 3}.txt.gz", "at") as shard:
            print(line, file=shard)
    (folder / "all.paths").write_text("".join(f"{shards.name}/part-{i}.txt.gz\n" for i in range(3)))
    yield from ((name, folder / name) for name in ("parquet", "orc", "all.paths", shards.name))
    yield "glob", shards / "part-*"
    yield "webgraph", write_bv(folder / "bv", [edge[:2] for edge in EDGES])
