"""Edges from a Spark DataFrame, a GraphFrame or a catalog table."""

import dataclasses
import functools
import operator
import re
import uuid
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from sparkdense.engine.operations import Shards
from sparkdense.engine.run import Run
from sparkdense.engine.session import Spark
from sparkdense.errors import InputError
from sparkdense.formats.columns import on_columns
from sparkdense.formats.conditions import ALWAYS, NEVER, Condition, Test, in_partition
from sparkdense.formats.files import spark_files
from sparkdense.formats.files.partitions import partition_above
from sparkdense.formats.options import InputOptions
from sparkdense.formats.rules import interpret
from sparkdense.formats.rules.sample import SAMPLE_ROWS
from sparkdense.formats.source import FileSource
from sparkdense.formats.tables.samples import typed_sample
from sparkdense.formats.tables.typed_edges import TypedParser
from sparkdense.graph.edge_source import Chunk, ChunkEncoder, names_by_id

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame


_OPERATORS = {
    "equal": operator.eq, "not_equal": operator.ne, "less": operator.lt, "less_equal": operator.le,
    "greater": operator.gt, "greater_equal": operator.ge,
}  # fmt: skip


def renamed(frame: "DataFrame", columns: Sequence[str], where: Condition) -> "DataFrame":
    """The chosen rows' source, target and perhaps weight, as `src`, `dst` and `weight`."""
    chosen = _chosen(frame, where).select(*map(_quoted, columns))
    return chosen.toDF(*["src", "dst", "weight"][: len(columns)])


def _chosen(frame: "DataFrame", where: Condition) -> "DataFrame":
    from pyspark.errors import AnalysisException

    try:
        return frame if where == ALWAYS else frame.filter(_expression(where, dict(frame.dtypes)))
    except AnalysisException as error:
        raise InputError(f"--where: {str(error).splitlines()[0]} Correct the condition.") from None


def _plain_schema(frame: "DataFrame") -> pa.Schema:
    """Which columns are numbers, lists, otherwise nested, or can be had as text."""

    def plain(kind: str) -> pa.DataType:
        if re.fullmatch(r"(tiny|small|big)?int|float|double|decimal.*", kind):
            return pa.float64()
        if re.fullmatch(r"(var)?char.*|string|date|timestamp.*|boolean|binary", kind):
            return pa.string()
        return pa.list_(pa.string()) if kind.startswith("array<") else pa.struct([])

    return pa.schema([(name, plain(kind)) for name, kind in frame.dtypes])


def _expression(condition: Condition, types: dict[str, str]) -> "Column":
    """Built of objects, so that nothing of the user's is parsed as SQL, and Spark can prune."""
    from pyspark.sql import functions

    if not isinstance(condition, Test):
        parts = [_expression(part, types) for part in condition.parts]
        join = operator.and_ if condition.needs_all else operator.or_
        return functools.reduce(join, parts or [functions.lit(condition.needs_all)])
    column, value = functions.col(_quoted(condition.column)), condition.value
    kind = types[condition.column]
    if condition.operator == "null":
        found = column.isNull()
    elif condition.operator == "like":
        found = column.cast("string").like(str(value))
    elif isinstance(value, str):
        found = _OPERATORS[condition.operator](column, functions.lit(value).try_cast(kind))
    else:
        wanted = "boolean" if isinstance(value, bool) else "decimal(38, 12)"
        column = column.try_cast(wanted) if kind == "string" else column
        found = _OPERATORS[condition.operator](column, functions.lit(value))
    return ~found if condition.is_negated else found


def read_frame(
    run: Run, edges: "DataFrame", parser: TypedParser, encode: ChunkEncoder
) -> Shards[Chunk]:
    """Read a DataFrame that has been `renamed`."""
    from sparkdense.engine.on_spark import SparkEngine

    assert isinstance(run.engine, SparkEngine)
    parser = dataclasses.replace(parser, names=edges.columns)
    return run.engine.from_frame(
        edges, lambda batches: encode(parser.batches((batch.columns for batch in batches), encode))
    )


def _quoted(column: str) -> str:
    return "`" + column.replace("`", "``") + "`"


class FrameSource(FileSource):
    """`labels` has ids in its first column and names in its second.

    The first rows are looked at only if it `is_stored`, since a query could take long to give them.
    """

    def __init__(
        self,
        frame: "DataFrame",
        options: InputOptions,
        labels: "DataFrame | None" = None,
        title: str = "DataFrame",
        is_stored: bool = False,
    ) -> None:
        super().__init__([], options)
        self.frame, self._labels, self._title = frame, labels, title
        fetch = self._first_rows if is_stored else None
        reading = interpret(typed_sample(title, _plain_schema(frame), fetch, options), options)
        self._columns = reading.columns
        self._parser = TypedParser(title, (), options.skip_bad_rows, separator=reading.separator)
        self.adopt(reading, title)
        if not is_stored:  # the caller will join the result to these very ids
            self.spelling = "exact"
        self.where = on_columns(self.where, frame.columns, title)
        if is_stored:
            first = renamed(frame, self._columns.wanted(False), self.where).limit(1).toArrow()
            parser = dataclasses.replace(self._parser, names=first.column_names)
            encode = ChunkEncoder("directed", False, False, 1)
            self.tell_first_edge(parser.batches((b.columns for b in first.to_batches()), encode))

    def _first_rows(self, names: list[str]) -> list[pa.Array]:
        where = on_columns(self.where, self.frame.columns, self._title)
        chosen = _chosen(self.frame, where).select(*map(_quoted, names))
        with spark_files.read_failures():
            table = chosen.limit(SAMPLE_ROWS + 1).toArrow()
        return [column.combine_chunks() for column in table.columns]

    def read_chunks(self, run: Run, encode: ChunkEncoder, in_tasks: bool) -> Shards[Chunk]:
        edges = renamed(self.frame, self._columns.wanted(True), self.where)
        with spark_files.read_failures():
            return read_frame(run, edges, self._parser, encode)

    def names(self, run: Run, ids: pa.Array, side: int) -> pa.Array | None:
        if self._labels is None:
            return super().names(run, ids, side)
        table = self._labels.select(*map(_quoted, self._labels.columns[:2])).toArrow()
        table = table.rename_columns(["id", "name"]).sort_by("name")  # whatever the row order
        return names_by_id(ids, table["id"].combine_chunks(), table["name"].combine_chunks())


def open_frame(edges: Any, options: InputOptions, labels: "DataFrame | None" = None) -> FrameSource:
    """A GraphFrame's vertices give the labels if they have a `name` column."""
    from pyspark.sql import DataFrame

    if not isinstance(edges, DataFrame) and isinstance(getattr(edges, "edges", None), DataFrame):
        if labels is None and "name" in edges.vertices.columns:
            labels = edges.vertices.select("id", "name")
        edges = edges.edges
    if not isinstance(edges, DataFrame):
        raise TypeError(f"Expected a Spark DataFrame or a GraphFrame, not {type(edges).__name__}.")
    if "connect" in type(edges).__module__:
        raise InputError("Spark Connect is not supported: use a classic session or spark-submit.")
    if labels is not None and len(labels.columns) < 2:
        raise InputError("`names` needs two columns: the id and the name.")
    return FrameSource(edges, options, labels)


def open_catalog_table(names: Sequence[str], options: InputOptions, spark: Spark) -> FrameSource:
    """A table or view of the session's catalog."""
    from pyspark.errors import AnalysisException

    if len(names) != 1:
        raise InputError("--format table reads one table. Make a view that joins them.")
    try:
        frame = spark.session.table(names[0])
        files = sorted(frame.inputFiles())
    except AnalysisException as error:
        raise InputError(
            f"The table {names[0]} cannot be read ({str(error).strip().splitlines()[0]}) Check its "
            "name, and the catalog's settings such as --conf spark.sql.catalogImplementation=hive."
        ) from None
    source = FrameSource(frame, options, title=f"Table {names[0]}", is_stored=True)
    # Spark names each file that it writes anew. Without files, a change cannot be ruled out.
    source.identity = (names[0], *(files or [uuid.uuid4().hex]))
    folders = dict.fromkeys(file.rpartition("/")[0] for file in files)
    source.locations = tuple(folders)
    partitions = [partition_above(spark.locate(folder)) for folder in folders]
    source.tell_partitions([p for p in partitions if in_partition(source.where, p) != NEVER])
    if options.require_success:
        source.note("--require-success was not applied: a table's catalog says what is in it.")
    return source
