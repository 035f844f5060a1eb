"""One Parquet or ORC file, read through pyarrow a row group or stripe at a time."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from sparkdense.errors import InputError
from sparkdense.formats.files.streams import Head, stored_file
from sparkdense.storage.locations import Location

TITLES = {"parquet": "Parquet", "orc": "ORC"}
_ROWS_OF_TEXT = 1 << 15  # at a time, since a value may be long


def columnar_format(head: Head) -> str | None:
    """By the magic number, which a text file's first id could also begin with."""
    start = head.content[:4096]
    is_binary = len(start.translate(None, bytes([0, *range(2, 9), *range(14, 26)]))) < len(start)
    if head.compression or not is_binary:
        return None
    return "parquet" if start.startswith(b"PAR1") else "orc" if start.startswith(b"ORC") else None


class ColumnarFile:
    """A file whose footer has been read."""

    def __init__(self, file: Location, format: str) -> None:
        self.file, self.format = file, format
        self._first_rows = [1]
        with self._reader() as reader:
            if format == "orc":
                self.schema, self.rows, self.groups = reader.schema, reader.nrows, reader.nstripes
            else:
                self.schema, self.rows = reader.schema_arrow, reader.metadata.num_rows
                self.groups = reader.num_row_groups
                sizes = (reader.metadata.row_group(group).num_rows for group in range(self.groups))
                self._first_rows = list(itertools.accumulate(sizes, initial=1))

    def first_row(self, group: int) -> int | None:
        """Counted from 1. ORC's footer does not tell."""
        return self._first_rows[group] if group < len(self._first_rows) else None

    def group_with_nulls(self, names: Sequence[str]) -> int | None:
        """The first whose statistics show a null in one of the columns. Only Parquet tells."""
        if self.format != "parquet":
            return None
        with self._reader() as reader:
            paths = [reader.schema.column(index).path for index in range(len(reader.schema))]
            columns = [index for index, path in enumerate(paths) if path in names]
            for group, column in itertools.product(range(self.groups), columns):
                statistics = reader.metadata.row_group(group).column(column).statistics
                if statistics is not None and statistics.null_count:
                    return group
        return None

    def types(self, names: Sequence[str]) -> list[pa.DataType]:
        """The types of the named columns, which must be there."""
        for name in names:
            if self.schema.names.count(name) != 1:
                raise InputError(
                    f"{self.file} needs exactly one column named {name}. "
                    "Give only files that have the same columns."
                )
        return [self.schema.field(name).type for name in names]

    @contextlib.contextmanager
    def _reader(self, buffer: int = 0) -> Iterator[Any]:
        with stored_file(self.file) as source:
            try:
                if self.format == "orc":
                    from pyarrow.orc import ORCFile

                    yield ORCFile(source)
                else:
                    from pyarrow.parquet import ParquetFile

                    yield ParquetFile(source, buffer_size=buffer)
            except (OSError, UnicodeError, pa.ArrowException) as error:
                raise InputError(
                    f"{self.file} is truncated, damaged or not {TITLES[self.format]} "
                    f"({str(error).strip()}). Fetch or write it again."
                ) from None

    def first_rows(self, names: list[str], count: int) -> list[pa.Array]:
        """The named columns of at most so many rows. Of Parquet, only the first pages are read."""
        distinct = list(dict.fromkeys(names))
        with self._reader(buffer=1 << 16) as reader:
            if self.format == "orc":
                batches = (reader.read_stripe(group, distinct) for group in range(self.groups))
            else:
                batches = reader.iter_batches(count, columns=distinct, use_threads=False)
            first = next((batch for batch in batches if len(batch)), None)
            return [] if first is None else [first[name][:count] for name in names]

    def batches(
        self, names: Sequence[str], groups: Sequence[int] | None = None, size: int = 1 << 20
    ) -> Iterator[list[pa.Array]]:
        """The named columns, in that order."""
        if not all(map(pa.types.is_primitive, self.types(names))):
            size = min(size, _ROWS_OF_TEXT)
        distinct = list(dict.fromkeys(names))
        with self._reader() as reader:
            for group in range(self.groups) if groups is None else groups:
                if self.format == "orc":
                    batches = [reader.read_stripe(group, distinct)]
                else:
                    batches = reader.iter_batches(size, [group], distinct, use_threads=False)
                for batch in batches:
                    yield [batch[name] for name in names]
