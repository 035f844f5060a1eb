"""From the paths on the command line to a source of edges."""

import contextlib
import functools
from collections.abc import Iterator, Sequence

from sparkdense.engine.session import Spark
from sparkdense.errors import InputError
from sparkdense.formats.columns import usual_ends
from sparkdense.formats.conditions import parse_condition
from sparkdense.formats.delimited.edges import DelimitedSource
from sparkdense.formats.delimited.json_lines import JsonLinesSource
from sparkdense.formats.detection import Detected, detect
from sparkdense.formats.files.folders import Contents, sort_files
from sparkdense.formats.files.paths import InputFile, list_files
from sparkdense.formats.files.text import TextFile
from sparkdense.formats.files.unfinished import refuse_empty, require_success
from sparkdense.formats.graphs.gml import GmlSource
from sparkdense.formats.graphs.graphml import GraphMlSource
from sparkdense.formats.graphs.matrix_market import MatrixMarketSource
from sparkdense.formats.graphs.metis import MetisSource
from sparkdense.formats.graphs.pajek import PajekSource
from sparkdense.formats.options import InputOptions
from sparkdense.formats.source import FileSource
from sparkdense.formats.tables.columnar import ColumnarSource
from sparkdense.formats.tables.frames import open_catalog_table
from sparkdense.formats.tables.names import NameTable
from sparkdense.graph.edge_source import EdgeSource

_STREAMED_TEXT = {
    "gml": GmlSource,
    "graphml": GraphMlSource,
    "metis": MetisSource,
    "mtx": MatrixMarketSource,
    "pajek": PajekSource,
}
_SHARD_HEAD_BYTES = 1 << 18  # of each file after the first, of which there may be thousands


def open_edges(inputs: Sequence[str], options: InputOptions, spark: Spark) -> EdgeSource:
    """Recognise the input. Spark is started only for a table or a URI that needs it."""
    source: FileSource
    if options.format == "table":
        source, contents = open_catalog_table(inputs, options, spark), Contents()
    else:
        where = parse_condition(options.where)
        contents = sort_files(list_files(inputs, spark, where))
        if options.require_success and not contents.records:  # our own folders appear whole
            require_success((file.location, file.folder) for file in contents.edges)
        source = _open_files(contents.edges, options)
        source.watch(contents.files, lambda: sort_files(list_files(inputs, spark, where)).files)
        if len(source.files) > 1:
            source.description += f", {len(source.files):,} files"
        source.tell_partitions([file.partition for file in source.files])
    source.declared_kind = contents.kind or source.declared_kind
    source.depend_on(contents.records)
    source.note(*contents.notes)
    if options.names is not None:
        find_names = functools.partial(list_files, [options.names], spark)
        files = find_names()
        source.use_names(NameTable(files, options))
        source.watch(files, find_names)
    elif contents.names:
        _try_names(source, contents.names, options)
    return source


def _try_names(source: FileSource, files: list[InputFile], options: InputOptions) -> None:
    """A table of vertices that lies beside the edges need not hold names."""
    with contextlib.suppress(InputError):
        table = NameTable(files, options)
        if table.has_names:
            source.use_names(table)
            return
    source.note(f"{files[0]} was not read: it seems to list vertices, and to have no names.")


def _open_files(files: list[InputFile], options: InputOptions) -> FileSource:
    start, first = 0, detect(files[0], options)
    while first.format is None:  # Spark writes empty parts
        start += 1
        if start == len(files):
            raise InputError(f"{files[0]} is empty. Check that it was written or fetched in full.")
        first = detect(files[start], options)
    for file in files:
        if not file.size:
            refuse_empty(file.location, first.format)
    files = [file for file in files[start:] if file.size]
    _refuse_partitioned_ends(files[0], options)
    if first.format in ("parquet", "orc"):
        return ColumnarSource(files, first.format, options)
    if first.format == "text":
        return DelimitedSource(_texts(files, first, options), options)
    if first.format == "jsonl":
        return JsonLinesSource(_texts(files, first, options), options)
    if first.format == "webgraph":
        from sparkdense.formats.graphs.webgraph import open_webgraph

        return open_webgraph(files, options)
    if len(files) > 1:
        raise InputError(
            f"{files[0]} is a whole graph ({first.format}), and cannot be joined with {files[1]}. "
            "Give one file."
        )
    assert first.text is not None
    return _STREAMED_TEXT[first.format](files[0], first.text, options)  # type: ignore[abstract]


def _texts(
    files: list[InputFile], first: Detected, options: InputOptions
) -> Iterator[tuple[InputFile, TextFile]]:
    for file in files:
        found = first if file is files[0] else detect(file, options, _SHARD_HEAD_BYTES)
        if found.format not in (None, first.format):
            raise InputError(
                f"{files[0]} is {first.format} but {file} is {found.format}. "
                "Give files of one format, or a glob that chooses them."
            )
        if found.text:
            yield file, found.text


def _refuse_partitioned_ends(file: InputFile, options: InputOptions) -> None:
    """The files of a table that is partitioned by an end lack that column."""
    for key in file.partition if file.folder else ():
        is_usual = any(usual_ends([key, end], letters=False) for end in ("src", "dst"))
        if key in (options.src, options.dst) or (is_usual and not (options.src and options.dst)):
            raise InputError(
                f"{file.folder} is partitioned by {key}, so its files lack that column. Read it as "
                "a table, as in --format table 'parquet.`PATH`', or give --src and --dst."
            )
