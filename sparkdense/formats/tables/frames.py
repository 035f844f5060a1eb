"""Edges from a Spark DataFrame, a GraphFrame or a catalog table."""

import uuid
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from sparkdense.engine.operations import Shards
from sparkdense.engine.run import Run
from sparkdense.engine.session import Spark
from sparkdense.errors import InputError
from sparkdense.formats.columns import choose_columns
from sparkdense.formats.files import spark_files
from sparkdense.formats.options import InputOptions
from sparkdense.formats.source import FileSource
from sparkdense.formats.tables.typed_edges import edge_batches
from sparkdense.graph.edge_source import Chunk, ChunkEncoder, names_by_id

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


def renamed(frame: "DataFrame", columns: list[str]) -> "DataFrame":
    """The source, target and perhaps weight columns, as `src`, `dst` and `weight`."""
    return frame.select(*map(_quoted, columns)).toDF(*["src", "dst", "weight"][: len(columns)])


def read_frame(
    run: Run, edges: "DataFrame", place: str, skip: bool, encode: ChunkEncoder
) -> Shards[Chunk]:
    """Read a DataFrame that has been `renamed`."""
    from sparkdense.engine.on_spark import SparkEngine

    assert isinstance(run.engine, SparkEngine)
    return run.engine.from_frame(
        edges, lambda batches: encode(edge_batches((b.columns for b in batches), place, skip))
    )


def _quoted(column: str) -> str:
    return "`" + column.replace("`", "``") + "`"


class FrameSource(FileSource):
    """`labels` has ids in its first column and names in its second."""

    def __init__(
        self,
        frame: "DataFrame",
        options: InputOptions,
        labels: "DataFrame | None" = None,
        title: str = "DataFrame",
    ) -> None:
        super().__init__([], options)
        self.frame, self._labels, self._title = frame, labels, title
        self._columns = choose_columns(frame.columns, options, title)
        self.description = f"{title}, {self._columns}"
        self.note(*self._columns.notes())

    def read(self, run: Run, encode: ChunkEncoder) -> Shards[Chunk]:
        edges = renamed(self.frame, self._columns.wanted(encode.weighted))
        with spark_files.read_failures():
            return read_frame(run, edges, self._title, self.options.skip_bad_rows, encode)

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
    source = FrameSource(frame, options, title=f"Table {names[0]}")
    # Spark names each file that it writes anew. Without files, a change cannot be ruled out.
    source.identity = (names[0], *(files or [uuid.uuid4().hex]))
    source.locations = tuple(dict.fromkeys(file.rpartition("/")[0] for file in files))
    return source
