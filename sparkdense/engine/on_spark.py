"""The engine on Spark: RDDs whose elements are whole Arrow batches.

Spark SQL is used only to read and write tables: starting it costs more than most jobs take, and it
would turn the batches into rows. On a local master, large packets are written once to a folder and
only their paths go through Spark. On a cluster they go through Spark's shuffle and block store.
"""

import contextlib
import json
import os
import pickle
import re
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import pyarrow as pa
from pyspark import RDD, Broadcast, SparkContext, StorageLevel
from pyspark.sql import DataFrame

from sparkdense.engine.launch.local_master import is_local_master
from sparkdense.engine.launch.worker import settle_worker
from sparkdense.engine.operations import (
    Engine,
    Input,
    Route,
    Shards,
    Shared,
    route_parcel,
)
from sparkdense.engine.packets import Packet, Parcel, decode, map_file, pack, unpack
from sparkdense.errors import InputError, SparkdenseError

_INPUT_ERROR_MARK = "sparkdense input error: "
_SHARED_MARK = b"sparkdense share"


class SparkShards(Shards):
    """An RDD of parcels that is already computed."""

    def __init__(
        self,
        engine: "SparkEngine",
        rdd: "RDD[Parcel] | None" = None,
        parcels: list[Parcel] | None = None,
    ) -> None:
        self.engine = engine
        self.parcels = parcels  # on a local master, where they are little more than paths
        self._rdd = rdd

    @property
    def rdd(self) -> "RDD[Parcel]":
        """The parcels, for Spark."""
        if self._rdd is None:
            parcels = self.parcels or []
            slices = max(1, min(len(parcels), 16 * self.engine.cores))
            self._rdd = self.engine.context.parallelize(parcels, slices)
        return self._rdd

    def map(self, transform: Callable[[Any], Iterable[Packet]]) -> Shards:
        return self.engine.produce(self.rdd, lambda parcel: transform(unpack(parcel)))

    def stream(self, *names: str) -> Iterator[Packet]:
        if self.parcels is not None:
            yield from map(unpack, self.parcels)
        elif names:  # in one job: the iterator below runs only one task at a time
            yield from self.scan(lambda packet: [{name: packet[name] for name in names}])
        else:
            with task_failures():
                yield from map(unpack, self.rdd.toLocalIterator(prefetchPartitions=True))

    def release(self) -> None:
        for parcel in self.parcels or []:
            if isinstance(parcel, str):
                with contextlib.suppress(FileNotFoundError):
                    os.remove(parcel)
        if self.parcels is None:
            self.rdd.unpersist()


class _SharedFile(Shared):
    def release(self) -> None:
        if isinstance(self.parcel, str):
            os.remove(self.parcel)


class _SharedBroadcast(Shared):
    """Maps the file in which Spark keeps a broadcast, so that a machine holds it only once."""

    def __init__(self, context: SparkContext, encoded: bytes) -> None:
        # Spark pickles the bytes; the padding makes the arrays aligned in the file.
        header = 7 if len(encoded) < 2**32 - 256 else 11
        padding = bytes(-(header + len(_SHARED_MARK)) % 64)
        self.broadcast: Broadcast[bytes] = context.broadcast(_SHARED_MARK + padding + encoded)
        self.start = len(_SHARED_MARK + padding)

    def get(self) -> Packet:
        with contextlib.suppress(OSError, TypeError, AttributeError, ValueError):
            memory = map_file(self.broadcast._path)  # type: ignore[arg-type]
            start = bytes(memory[:64]).index(_SHARED_MARK) + self.start
            if start % 8 == 0:
                return decode(memory[start:])
        return unpack(self.broadcast.value[self.start :])  # small, or encrypted on disk

    def release(self) -> None:
        self.broadcast.unpersist()  # a lost partition may be recomputed, so it is not destroyed


class SparkEngine(Engine):
    """`folder`, if given, is a local one that every task can write to."""

    def __init__(self, context: SparkContext, folder: str | None) -> None:
        self.context = context
        self.folder = folder
        self._cores = context.defaultParallelism
        self._persisted: list[RDD[Parcel]] = []
        self._broadcasts: list[Broadcast[bytes]] = []

    @property
    def cores(self) -> int:
        return self._cores

    def tasks_see(self, local_path: str) -> bool:
        def look(_: object = None) -> tuple[int, int] | None:
            status = os.stat(local_path) if os.access(local_path, os.R_OK) else None
            return (status.st_size, int(status.st_mtime)) if status else None

        if is_local_master(self.context.master):
            return True
        with task_failures():
            seen = self.context.parallelize(range(self.cores), self.cores).map(look).collect()
        return set(seen) == {look()}

    def close(self) -> None:
        """Give back all that was cached in the session."""
        for rdd in self._persisted:
            rdd.unpersist()
        for broadcast in self._broadcasts:
            broadcast.destroy()

    def keep(self, rdd: "RDD[Parcel]") -> SparkShards:
        """Compute an RDD of parcels now."""
        with task_failures():
            if self.folder is not None:
                return SparkShards(self, parcels=rdd.collect())
            self._persisted.append(rdd.persist(StorageLevel.DISK_ONLY))
            rdd._jrdd.count()  # in the JVM, so that the bytes are not sent to Python again
        return SparkShards(self, rdd)

    def produce(self, items: "RDD[Any]", produce: Callable[[Any], Iterable[Packet]]) -> Shards:
        """Run `produce` on every element of any RDD."""
        folder = self.folder

        def task(item: Any) -> Iterator[Parcel]:
            with _in_task():
                for packet in produce(item):
                    yield pack(packet, folder)

        return self.keep(items.flatMap(task))

    def distribute(
        self, items: Sequence[Any], produce: Callable[[Any], Iterable[Packet]]
    ) -> Shards:
        return self.produce(self.context.parallelize(items, max(1, len(items))), produce)

    def from_frame(
        self, frame: DataFrame, produce: Callable[[Iterator[pa.RecordBatch]], Iterable[Packet]]
    ) -> Shards:
        """Run `produce` on the Arrow batches of each partition of a DataFrame."""
        folder = self.folder

        def task(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            with _in_task():
                for packet in produce(iter(batches)):
                    parcel = pickle.dumps(pack(packet, folder))
                    yield pa.record_batch({"parcel": pa.array([parcel], pa.binary())})

        with task_failures():
            parcels = frame.mapInArrow(task, "parcel binary")
            if folder is None:
                return self.keep(parcels.rdd.map(lambda row: pickle.loads(row[0])))
            return SparkShards(self, parcels=[pickle.loads(row[0]) for row in parcels.collect()])

    def upload(self, packets: Iterable[Packet]) -> Shards:
        if self.folder is not None:
            return SparkShards(self, parcels=[pack(packet, self.folder) for packet in packets])
        # Spark keeps a broadcast on the driver's disk, but a parallelized list in its memory.
        held = [self._broadcast(packet) for packet in packets]
        return self.distribute(range(len(held)), lambda index: [held[index].get()])

    def _exchange(
        self, task_count: int, gather: Callable[..., Iterable[Packet]], inputs: Sequence[Input]
    ) -> Shards:
        folder = self.folder
        transit = tempfile.mkdtemp(prefix="transit-", dir=folder) if folder else None
        input_count = len(inputs)

        def routed(index: int, shards: Shards, route: Route) -> "RDD[tuple[int, Any]]":
            def task(parcel: Parcel) -> Iterator[tuple[int, Any]]:
                with _in_task():
                    for target, sent in route_parcel(parcel, route, transit):
                        yield target, (index, sent)

            assert isinstance(shards, SparkShards)
            return shards.rdd.flatMap(task)

        def receive(task: int, messages: Iterable[tuple[int, Any]]) -> Iterator[Parcel]:
            inboxes: list[list[Packet]] = [[] for _ in range(input_count)]
            for _, (index, parcel) in messages:
                inboxes[index].append(unpack(parcel))
            with _in_task():
                for packet in gather(task, *inboxes):
                    yield pack(packet, folder)

        parts = [routed(index, *pair) for index, pair in enumerate(inputs)]
        messages = parts[0] if len(parts) == 1 else self.context.union(parts)
        try:
            return self.keep(messages.partitionBy(task_count, int).mapPartitionsWithIndex(receive))
        finally:
            if transit:
                shutil.rmtree(transit, ignore_errors=True)

    def share(self, packet: Packet) -> Shared:
        return _SharedFile(pack(packet, self.folder)) if self.folder else self._broadcast(packet)

    def _broadcast(self, packet: Packet) -> Shared:
        encoded = pack(packet)
        assert isinstance(encoded, bytes)
        shared = _SharedBroadcast(self.context, encoded)
        self._broadcasts.append(shared.broadcast)
        return shared


@contextlib.contextmanager
def _in_task() -> Iterator[None]:
    """Around our code in a worker. Marks an input error, for `task_failures` to find."""
    settle_worker()
    try:
        yield
    except InputError as error:
        raise RuntimeError(_INPUT_ERROR_MARK + json.dumps(str(error))) from None


@contextlib.contextmanager
def task_failures() -> Iterator[None]:
    """Spark returns a task's failure as text; raise the ones that have a remedy as themselves."""
    try:
        yield
    except SparkdenseError:
        raise
    except Exception as error:
        text = str(error)
        if marked := re.search(re.escape(_INPUT_ERROR_MARK) + r'(".*")', text):
            raise InputError(json.loads(marked[1])) from None
        if "No space left on device" in text:
            raise SparkdenseError(
                "A task ran out of disk space. Free some, or point --scratch and spark.local.dir "
                "at a larger disk."
            ) from None
        if missing := re.search(r"No module named '(sparkdense|numba|pyarrow|numpy)", text):
            raise InputError(
                f"The executors' Python has no {missing[1]}. Set PYSPARK_PYTHON to a Python that "
                "has sparkdense installed, or ship one with --archives (see docs/cluster.md)."
            ) from None
        raise
