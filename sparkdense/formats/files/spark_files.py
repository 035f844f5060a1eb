"""Files on the file systems that only Spark reaches, read by its own readers."""

import contextlib
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sparkdense.engine.in_process import DriverEngine
from sparkdense.engine.operations import Shards
from sparkdense.engine.run import Run
from sparkdense.errors import InputError, SparkdenseError
from sparkdense.formats.files.paths import InputFile
from sparkdense.graph.edge_source import Chunk
from sparkdense.storage.locations import Location


class Split(NamedTuple):
    """Consecutive lines of one file."""

    file_index: int
    is_start: bool
    chunks: Iterable[bytes]


def tasks_can_open(run: Run, files: Sequence[InputFile]) -> bool:
    """Whether tasks can read the files themselves."""
    if isinstance(run.engine, DriverEngine):
        return True
    paths = [file.location.local_path for file in files]
    one_per_folder = {path.rpartition("/")[0]: path for path in paths if path}
    return all(paths) and all(map(run.engine.tasks_see, list(one_per_folder.values())[:8]))


def spark_can_open(files: Sequence[InputFile]) -> bool:
    """Spark passes over a name that looks hidden even when it is given that very file."""
    return not any(
        file.location.local_path or file.location.name.startswith(("_", ".")) for file in files
    )


def literal_uri(location: Location) -> str:
    """Spark takes every path for a glob."""
    scheme_and_host = re.match(r"[^/]*(//[^/]*)?", location.spark_uri)
    assert scheme_and_host is not None
    path = location.spark_uri[scheme_and_host.end() :]
    return scheme_and_host[0] + re.sub(r"([\\\[\]{}*?])", r"\\\1", path)


@contextlib.contextmanager
def read_failures() -> Iterator[None]:
    """Tell a file that Spark could not read as bad input."""
    try:
        yield
    except SparkdenseError:
        raise
    except Exception as error:
        failed = re.search(r"FAILED_READ_FILE.*? reading file (\S+?)\.?\s", str(error))
        if failed is None:
            raise
        cause = re.findall(r"Caused by: \S+ ([^\n]*)", str(error))[-1:]
        raise InputError(
            f"{unquote(failed[1])} is truncated, damaged or unlike the other files"
            f"{''.join(f' ({text})' for text in cause)}. Fetch or write it again."
        ) from None


def read_lines(
    run: Run, files: Sequence[InputFile], produce: Callable[[Iterator[Split]], Iterable[Chunk]]
) -> Shards[Chunk]:
    """Run `produce` in each task on the lines that Spark gives it, as the bytes that they are."""
    from sparkdense.engine.on_spark import SparkEngine

    assert isinstance(run.engine, SparkEngine)
    keys = [file.location.name for file in files]
    column = "file_name"  # which costs less to send with every line than the path
    if len(set(keys)) < len(keys):
        keys, column = [_path(file.location.uri) for file in files], "file_path"
    index = {key: position for position, key in enumerate(keys)}

    def file_index(key: str) -> int:
        return index[_path(unquote(key)) if column == "file_path" else unquote(key)]

    def splits(batches: Iterator[pa.RecordBatch]) -> Iterator[Split]:
        stretches = itertools.chain.from_iterable(map(_stretches, batches))
        for (key, start), group in itertools.groupby(stretches, lambda stretch: stretch[0]):
            yield Split(file_index(key), start == 0, (lines for _, lines in group))

    with read_failures():
        reader = run.spark.session.read.option("recursiveFileLookup", "true")
        frame = reader.text([literal_uri(file.location) for file in files]).selectExpr(
            "cast(value as binary)", f"_metadata.{column}", "_metadata.file_block_start"
        )
        return run.engine.from_frame(frame, lambda batches: produce(splits(batches)))


def _path(uri: str) -> str:
    return re.sub("/+", "/", re.sub(r"^[^/]*(//[^/]*)?", "", uri))


def _stretches(batch: pa.RecordBatch) -> Iterator[tuple[tuple[str, int], bytes]]:
    if len(batch) == 0:
        return
    lines, key, start = batch.columns
    is_new = pc.or_(pc.not_equal(key[1:], key[:-1]), pc.not_equal(start[1:], start[:-1]))
    borders = [0, *(np.flatnonzero(np.asarray(is_new)) + 1).tolist(), len(batch)]
    for begin, end in itertools.pairwise(borders):
        stretch = pa.ListArray.from_arrays([begin, end], lines)
        joined = pc.binary_join(stretch, pa.scalar(b"\n", lines.type))[0].as_py()
        yield (key[begin].as_py(), start[begin].as_py()), joined + b"\n"
