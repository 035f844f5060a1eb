"""Finished stages, kept in a scratch folder so that `--resume` need not do them again.

A stage is one file with its values, written last. On a local master its shards are already files
in that folder, and only their paths are recorded. On a cluster the executors write them there.
"""

import os
import uuid
from typing import Any

import pyarrow as pa

from sparkdense.engine.on_spark import SparkEngine, SparkShards, task_failures
from sparkdense.engine.operations import Shards
from sparkdense.engine.packets import unpack, write_packet
from sparkdense.engine.run import Saved
from sparkdense.storage.locations import Location


class StageFiles:
    """Implements `run.Checkpoints`."""

    def __init__(self, folder: Location, engine: SparkEngine) -> None:
        self._folder, self._engine = folder, engine

    def load(self, stage: str) -> Saved | None:
        """A stage's values, if an earlier attempt finished it."""
        file = self._folder / f"{stage}.stage"
        if not file.exists():
            return None
        values = unpack(file.local_path or file.read_bytes())
        for name, place in values.pop("shards").items():
            values[name] = self._restore(place, values.pop(f"{name}.inline", None))
        return values

    def save(self, stage: str, values: Saved) -> None:
        """Keep a stage's values."""
        stored: dict[str, Any] = {"shards": {}}
        for name, value in values.items():
            if not isinstance(value, SparkShards):
                stored[name] = value
            elif value.parcels is not None:
                paths = [os.path.basename(p) for p in value.parcels if isinstance(p, str)]
                inline = [parcel for parcel in value.parcels if isinstance(parcel, bytes)]
                stored["shards"][name] = paths
                stored[f"{name}.inline"] = pa.array(inline, pa.large_binary())
            else:
                place = stored["shards"][name] = f"{stage}-{uuid.uuid4().hex}"
                with task_failures():  # without a batch size, the bytes stay in the JVM
                    value.rdd.saveAsPickleFile(self._spark_uri(place), batchSize=None)  # type: ignore[arg-type]
        unfinished = self._folder / f"{stage}-{uuid.uuid4().hex}.unfinished"
        with unfinished.create() as sink:
            write_packet(stored, sink)
        unfinished.rename(self._folder / f"{stage}.stage")

    def _restore(self, place: str | list[str], inline: pa.Array | None) -> Shards:
        if isinstance(place, str):
            return SparkShards(
                self._engine, self._engine.context.pickleFile(self._spark_uri(place))
            )
        paths = [os.path.join(self._folder.uri, name) for name in place]
        return SparkShards(self._engine, parcels=[*paths, *(inline.to_pylist() if inline else [])])

    def _spark_uri(self, name: str) -> str:
        return (self._folder / name).spark_uri
