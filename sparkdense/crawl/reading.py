"""Getting each archive to a task, wherever it is stored."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from sparkdense.crawl.links import LinkReader, unreadable
from sparkdense.engine.launch.local_master import is_local_master
from sparkdense.engine.operations import Shards
from sparkdense.engine.packets import Packet
from sparkdense.engine.run import Run
from sparkdense.formats.files.paths import InputFile
from sparkdense.graph.cleaning import deal_by_work
from sparkdense.storage.locations import Location, locate

_TASK_BYTES = 256 << 20
_LARGEST_JAVA_ARRAY = 2**31 - 16


def read_archives(run: Run, files: Sequence[InputFile], reader: LinkReader) -> Shards:
    """Tasks stream the local files that they can see, and Spark hands them the files of a URI."""
    paths = [file.location.local_path for file in files]
    if all(paths) and run.engine.tasks_see(files[0].location.uri):
        return run.engine.distribute(
            _shares(files, run.engine.cores), lambda uris: reader(_opened(map(locate, uris)))
        )
    if run.spark.is_running and any(paths):
        run.progress.note(
            "The executors cannot see the local archives, so the driver reads them, one at a "
            "time. Put them on storage that the executors share."
        )
    elif run.spark.is_running:
        largest = max(files, key=lambda file: file.size)
        if largest.size <= _largest_file_for_spark(run.spark.context):
            return _through_spark(run, files, reader)
        run.progress.note(
            f"{largest} is too large to pass through Spark, so the driver reads the archives, one "
            "at a time. Keep files under 2 GB, and give Spark twice a file's size for each core."
        )
    return run.engine.upload(reader(_opened(file.location for file in files)))


def _shares(files: Sequence[InputFile], cores: int) -> list[list[str]]:
    """Small files share a task; the tasks get about the same number of bytes."""
    sizes = np.array([file.size for file in files])
    count = min(len(files), max(2 * cores, math.ceil(sizes.sum() / _TASK_BYTES)))
    shares: list[list[str]] = [[] for _ in range(count)]
    for file, task in zip(files, deal_by_work(sizes, count)[0], strict=True):
        shares[task].append(file.location.uri)
    return shares


def _opened(locations: Iterable[Location]) -> Iterator[tuple[str, pa.NativeFile]]:
    for location in locations:
        try:
            file = location.open()
        except OSError as error:
            raise unreadable(location.uri, error) from None
        with file:
            yield location.uri, file


def _largest_file_for_spark(context: Any) -> int:
    """Each running task has its whole file in the JVM's heap."""
    if is_local_master(context.master):
        heap, tasks = context._jvm.Runtime.getRuntime().maxMemory(), context.defaultParallelism
    else:
        heap = context._jsc.sc().executorMemory() << 20
        tasks = int(context.getConf().get("spark.executor.cores", "1"))
    return int(min(_LARGEST_JAVA_ARRAY, heap // (2 * tasks)))


def _through_spark(run: Run, files: Sequence[InputFile], reader: LinkReader) -> Shards:
    from sparkdense.engine.on_spark import SparkEngine

    def read(file: tuple[str, bytes]) -> Iterator[Packet]:
        return reader([(file[0], pa.BufferReader(file[1]))])

    # Spark would pass over an empty file in silence; the reader refuses it.
    list(reader((str(file), pa.BufferReader(b"")) for file in files if not file.size))
    # Hadoop reads these as a list of globs; braces keep a comma from splitting a name.
    globs = (re.sub(r"[*?\[\]{}\\]", r"\\\g<0>", str(file)).replace(",", r"{\,}") for file in files)
    assert isinstance(run.engine, SparkEngine)
    return run.engine.produce(run.engine.context.binaryFiles(",".join(globs), len(files)), read)
