"""All that the Python interface asks of Spark. Nothing here imports it for a caller without one."""

from typing import TYPE_CHECKING, Any

import pyarrow as pa

from sparkdense.api.inputs.libraries import comes_from
from sparkdense.engine.session import NO_SPARK, Spark
from sparkdense.formats import InputOptions
from sparkdense.formats.tables.frames import FrameSource, open_frame

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession


def is_on_spark(edges: Any) -> bool:
    """Whether this is a Spark DataFrame or a GraphFrame."""
    return comes_from(edges, "pyspark") or comes_from(getattr(edges, "edges", None), "pyspark")


def open_on_spark(
    edges: Any, reading: InputOptions, names: Any
) -> tuple[FrameSource, "SparkSession"]:
    """The source, and the session that it belongs to. Names not on Spark are left to the caller."""
    if names is not None and not comes_from(edges, "pyspark"):
        edges = edges.edges  # a GraphFrame's own names give way
    if comes_from(edges, "pyspark.pandas"):
        edges = edges.to_spark()
    source = open_frame(edges, reading, names if is_on_spark(names) else None)
    return source, source.frame.sparkSession


def spark_of(session: "SparkSession | None") -> Spark:
    """Where tasks run and URIs are opened: in the caller's session, or else in this process."""
    if session is None:
        return Spark(NO_SPARK)
    if not (comes_from(session, "pyspark") and hasattr(session, "createDataFrame")):
        raise TypeError(f"`spark` must be a SparkSession, not {type(session).__name__}.")
    return Spark(session=session)


def master_of(spark: Spark) -> str:
    """As `run.json` records it."""
    return str(spark.context.master) if spark.is_running else NO_SPARK


def to_spark(table: pa.Table, session: "SparkSession") -> "DataFrame":
    """A result's table in the caller's session."""
    return session.createDataFrame(table)


def from_spark(frame: "DataFrame") -> pa.Table:
    """A small table, such as the names."""
    return frame.toArrow()
