"""Parquet and ORC. Tasks read local files directly, which spares Spark SQL's start."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import pyarrow as pa

from sparkdense.engine.operations import Shards
from sparkdense.engine.run import Run
from sparkdense.formats.columns import choose_columns, on_columns
from sparkdense.formats.conditions import Condition, in_partition
from sparkdense.formats.files import spark_files
from sparkdense.formats.files.paths import InputFile
from sparkdense.formats.options import InputOptions
from sparkdense.formats.source import FileSource
from sparkdense.formats.tables.columnar_files import TITLES, ColumnarFile
from sparkdense.formats.tables.frames import read_frame, renamed
from sparkdense.formats.tables.typed_edges import TypedParser
from sparkdense.graph.edge_source import Chunk, ChunkEncoder, EdgeBatch
from sparkdense.graph.vertex_ids import common_type, is_text

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

_TASK_RECORDS = 8_000_000
_MOST_REMOTE_FOOTERS = 200  # each costs the driver a round trip; Spark checks the others


class _Group(NamedTuple):
    """A row group or a stripe."""

    file: ColumnarFile
    parser: TypedParser
    number: int


def _batches(groups: Sequence[_Group], encode: ChunkEncoder) -> Iterator[EdgeBatch]:
    """A file's groups are consecutive, so that its footer, which may be large, is read once."""
    for (file, parser), own in itertools.groupby(groups, lambda group: group[:2]):
        numbers = [group.number for group in own]
        columns = file.batches(parser.stored, numbers, encode.chunk_records)
        yield from parser.batches(columns, encode, file.first_row(numbers[0]))


class ColumnarSource(FileSource):
    """Files that all have the chosen columns, in any order."""

    def __init__(self, files: Sequence[InputFile], format: str, options: InputOptions) -> None:
        super().__init__(files, options)
        self._format = format
        is_local = all(file.location.local_path for file in files)
        opened = files if is_local else files[:_MOST_REMOTE_FOOTERS]
        self._footers = [ColumnarFile(file.location, format) for file in opened]
        self._columns = choose_columns(self._footers[0].schema.names, options, files[0])
        for footer in self._footers:
            common_type(footer.types(self._columns.wanted(False)))
        first, ends = self._footers[0], self._columns.wanted(False)
        if not options.skip_bad_rows and (group := first.group_with_nulls(ends)) is not None:
            encode = ChunkEncoder("directed", False, False, 1 << 20)
            for _ in _batches([_Group(first, self._parser(files[0], ends), group)], encode):
                pass  # to refuse the row before Spark starts
        self.description = f"{TITLES[format]}, {self._columns}"
        self.note(*self._columns.notes())
        self.check_min_weight(self._columns.weight is not None)
        self._parser(files[0], ends)  # to refuse a wrong --where now
        share = sum(file.size for file in opened) / sum(file.size for file in files)
        self.expected_records = round(sum(footer.rows for footer in self._footers) / share)

    def _parser(self, file: InputFile, names: list[str]) -> TypedParser:
        return TypedParser(str(file), names, self.options.skip_bad_rows, self._where(file))

    def _where(self, file: InputFile) -> Condition:
        return on_columns(in_partition(self.where, file.partition), self._columns.names, file)

    def _names(self, encode: ChunkEncoder) -> list[str]:
        """Weights that are only counted are left out unless every file has them alike."""
        names = self._columns.wanted(True)
        schemas = [footer.schema for footer in self._footers]
        types = {
            s.field(names[-1]).type if s.names.count(names[-1]) == 1 else None for s in schemas
        }
        return (
            names if encode.needs_weights or (len(types) == 1 and None not in types) else names[:2]
        )

    def read_chunks(self, run: Run, encode: ChunkEncoder, in_tasks: bool) -> Shards[Chunk]:
        names, skip = self._names(encode), self.options.skip_bad_rows
        reader = spark_files.choose_reader(run, self.files, True, in_tasks)
        if reader == "spark":
            with spark_files.read_failures():
                return read_frame(run, self._frame(run, names), str(self.files[0]), skip, encode)

        batches = functools.partial(_batches, encode=encode)
        unopened = self.files[len(self._footers) :]
        footers = [*self._footers, *(ColumnarFile(f.location, self._format) for f in unopened)]
        parsers = [self._parser(file, names) for file in self.files]
        groups = [
            _Group(footer, parser, number)
            for footer, parser in zip(footers, parsers, strict=True)
            for number in range(footer.groups)
        ]
        if reader == "driver":
            return run.engine.upload(encode(batches(groups)))
        wanted = max(run.engine.cores, (self.expected_records or 0) // _TASK_RECORDS)
        borders = sorted({len(groups) * task // wanted for task in range(wanted + 1)})
        tasks = [groups[start:end] for start, end in itertools.pairwise(borders)]
        return run.engine.distribute(tasks, lambda task: encode(batches(task)))

    def _frame(self, run: Run, names: list[str]) -> "DataFrame":
        """Spark reads files of one schema at a time."""
        alike: dict[tuple[tuple[pa.DataType, ...], Condition], list[str]] = {}
        for file, footer in itertools.zip_longest(self.files, self._footers):
            types = tuple((footer or self._footers[0]).types(names))
            alike.setdefault((types, self._where(file)), []).append(
                spark_files.literal_uri(file.location)
            )
        reader = run.spark.session.read.format(self._format).option("recursiveFileLookup", "true")
        frames = [renamed(reader.load(uris), names, where) for (_, where), uris in alike.items()]
        if len(frames) > 1 and is_text(common_type([t for types, _ in alike for t in types[:2]])):
            ends = ["cast(src as string)", "cast(dst as string)"]
            frames = [frame.selectExpr(*ends, *frame.columns[2:]) for frame in frames]
        return functools.reduce(lambda first, second: first.union(second), frames)
