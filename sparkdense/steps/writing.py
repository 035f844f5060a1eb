"""Writing a table that is too large for the driver, from the tasks that hold it."""

import hashlib
import os
import uuid
from collections.abc import Iterable, Iterator

import pyarrow as pa
import pyarrow.parquet as pq

from sparkdense.engine.operations import Shards
from sparkdense.engine.packets import Packet, unpack
from sparkdense.engine.run import Run
from sparkdense.results.store import write_table
from sparkdense.storage.locations import Location


def write_shards(run: Run, shards: Shards[Packet], folder: Location, schema: pa.Schema) -> None:
    """Write the arrays that `schema` names as a folder of Parquet parts.

    No two packets may have the same rows: a part is named after its content, so that a task that
    runs twice writes it once.
    """
    folder.make_folder()
    if run.spark.is_running and not folder.local_path and hasattr(shards, "rdd"):
        _write_with_spark(run, shards, folder, schema)
    elif not _written_by_tasks(run, shards, folder, schema):
        for number, packet in enumerate(shards.stream(*schema.names)):
            with (folder / f"part-{number:05}.parquet").create() as sink:
                pq.write_table(_as_table(packet, schema), sink, compression="zstd")
    if not any(entry.name.endswith(".parquet") for entry in folder.entries()):
        write_table(folder, schema.empty_table())


def _written_by_tasks(
    run: Run, shards: Shards[Packet], folder: Location, schema: pa.Schema
) -> bool:
    path = folder.local_path
    if path is None or not run.engine.tasks_open(folder):
        return False
    try:
        shards.map(lambda packet: _write_part(_as_table(packet, schema), path)).release()
    except FileNotFoundError:  # an executor that came later does not see the folder
        folder.delete()
        folder.make_folder()
        return False
    return True


def _as_table(packet: Packet, schema: pa.Schema) -> pa.Table:
    return pa.table({name: packet[name] for name in schema.names}).cast(schema)


def _write_part(table: pa.Table, folder: str) -> list[Packet]:
    if len(table):
        sink = pa.BufferOutputStream()
        pq.write_table(table, sink, compression="zstd")
        content = sink.getvalue()
        unfinished = os.path.join(folder, f".{uuid.uuid4().hex}")
        with open(unfinished, "wb") as file:
            file.write(content)
        name = f"part-{hashlib.sha256(content).hexdigest()[:24]}.parquet"
        os.replace(unfinished, os.path.join(folder, name))
    return []


def _write_with_spark(
    run: Run, shards: Shards[Packet], folder: Location, schema: pa.Schema
) -> None:
    from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_schema

    from sparkdense.engine.on_spark import SparkShards
    from sparkdense.engine.task_errors import task_failures

    assert isinstance(shards, SparkShards)
    spark_schema = from_arrow_schema(schema)
    plain_schema = to_arrow_schema(spark_schema)

    def expand(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            for path, content in zip(batch[0].to_pylist(), batch[1].to_pylist(), strict=True):
                yield from _as_table(unpack(path or content), plain_schema).to_batches(1 << 16)

    rows = shards.rdd.map(
        lambda parcel: (parcel, None) if isinstance(parcel, str) else (None, parcel)
    )
    parcels = run.spark.session.createDataFrame(rows, "path string, content binary")
    with task_failures():
        parcels.mapInArrow(expand, spark_schema).write.mode("overwrite").parquet(folder.spark_uri)
