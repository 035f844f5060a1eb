"""A file's format, from its content first and its name second."""

import re
from typing import NamedTuple

from sparkdense.errors import InputError
from sparkdense.formats.delimited.json_lines import parse_record
from sparkdense.formats.files.paths import InputFile
from sparkdense.formats.files.streams import read_head
from sparkdense.formats.files.text import HEAD_BYTES, TextFile
from sparkdense.formats.graphs.metis import looks_like_metis
from sparkdense.formats.options import InputOptions
from sparkdense.formats.tables.columnar_files import columnar_format

_REMARKS = rb"(?:[ \t]*(?:[#%][^\n]*)?\n)*+[ \t]*"
_GML_PAIR = rb'[a-z]\w*[ \t]+(?:"[^"]*"|[\w.+-]+)\s++|#[^\n]*+\s++'
_SIGNS = {
    "mtx": rb"(?:[ \t]*(?:[#%][^\n]*)?\n){0,99}?[ \t]*%+ ?matrixmarket",
    "pajek": _REMARKS + rb"\*(network|vertices|partition|vector)(?![^\s])",
    "graphml": rb"\s*<[\s\S]*?(?<=[<:])graphml[\s>]",
    "gml": _REMARKS + rb"(?:%s){0,20}?graph\s*\[\s*(\w+\s|[#\]]|$)" % _GML_PAIR,
}
# Text that would otherwise be taken for a table.
_FOREIGN = {
    rb"WARC/[01]\.[0-9]+\n": "a web archive. Make a graph of it with `sparkdense crawl`",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with `git lfs pull`",
    rb"\s*<(!doctype html|html)": "a web page, as a failed download leaves. Fetch the file itself",
    rb"\s*<(\?xml|gexf|!--)": "XML but not GraphML. Export it as GraphML, GML or CSV",
    rb'\s*(strict\s+)?(di)?graph\s+("[^"\n]*"|\w*)\s*\{': "Graphviz DOT. Export it as GML or CSV",
    rb"\s*dl[\s,]+n\w*\s*=": "UCINET DL. Export it as Pajek or CSV",
    rb"\s*nodedef>": "GDF. Export it as GraphML, GML or CSV",
    rb"(c[^\n]*\n)*+p (sp|edges?|col|max) \d+ \d+": "DIMACS. Export it as an edge list",
}
# A damaged file of these gets its own reader's message, and is not tried as a table.
_TEXT_SUFFIXES = {"gml": "gml", "graphml": "graphml", "paj": "pajek", "mtx": "mtx"}
_TEXT_SUFFIXES |= dict.fromkeys(("jsonl", "ndjson", "json"), "jsonl")
_BINARY_SUFFIXES = {"parquet": "parquet", "orc": "orc", "graph": "webgraph"}
_TEXT_FORMATS = ("text", "csv", "tsv", "snap", "konect")


class Detected(NamedTuple):
    """`format` is None for a file with no content. `text` is None for that and a binary format."""

    format: str | None
    text: TextFile | None = None


def suffix_of(name: str) -> str:
    """The extension, under that of any compression."""
    _, dot, suffix = re.sub(r"\.(gz|bz2|xz|zst|zip)$", "", name.lower()).rpartition(".")
    return suffix if dot else ""


def detect(file: InputFile, options: InputOptions, head_bytes: int = HEAD_BYTES) -> Detected:
    """The format that the options give, or else the file's own."""
    given = "text" if options.format in _TEXT_FORMATS else options.format
    suffix = suffix_of(file.location.name)
    if file.size == 0:
        return Detected(None)
    if given in ("parquet", "orc", "webgraph"):
        return Detected(given)
    if given is None and suffix in ("graph", "properties") and _has_properties(file):
        return Detected("webgraph")
    head = read_head(file.location, head_bytes)
    if given is None and (columnar := columnar_format(head)):
        return Detected(columnar)
    try:
        text = TextFile(file.location, options.encoding, head)
    except InputError:
        if given is None and not head.compression and suffix in _BINARY_SUFFIXES:
            return Detected(_BINARY_SUFFIXES[suffix])  # whose reader says what is wrong
        raise
    if text.is_whole and not text.start.strip():
        return Detected(None)
    return Detected(given or _text_format(file, text, suffix), text)


def _has_properties(file: InputFile) -> bool:
    stem = file.location.name.rpartition(".")[0]
    properties = file.location.parent / f"{stem}.properties"
    return properties.exists() and b"graphclass" in read_head(properties, 1 << 16).content


def _text_format(file: InputFile, text: TextFile, suffix: str) -> str:
    start = text.start[: 1 << 18]
    for name, sign in _SIGNS.items():
        if re.match(sign, start, re.IGNORECASE):
            return name
    for sign, verdict in _FOREIGN.items():
        if re.match(sign, start, re.IGNORECASE):
            raise InputError(f"{file} is {verdict}.")
    first = start.lstrip().split(b"\n", 1)[0].decode(errors="ignore")
    if parse_record(first) is not None or re.match(r'\[?\s*(\{\s*("[^"]*"\s*:|$)|$)', first):
        return "jsonl"
    if suffix not in ("csv", "tsv") and looks_like_metis(text, suffix in ("graph", "metis")):
        return "metis"
    if re.search(rb"^[ \t]*\*vertices[ \t]+[0-9]", start[:4096], re.IGNORECASE | re.MULTILINE):
        return "pajek"
    return _TEXT_SUFFIXES.get(suffix, "text")
