"""Files with a record on each line, which tasks can read in parts.

A task that meets a fault in a part does not know its line, and cannot follow a quoted field into
another part. So it gives up, and the file is read again from its start.
"""

import abc
import dataclasses
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import pyarrow as pa

from sparkdense.engine.operations import Shards
from sparkdense.engine.run import Run
from sparkdense.errors import InputError
from sparkdense.formats.conditions import ALWAYS
from sparkdense.formats.files import spark_files
from sparkdense.formats.files.paths import InputFile
from sparkdense.formats.files.streams import NOT_FOUND, content_chunks, range_chunks
from sparkdense.formats.files.text import Decoder, TextFile
from sparkdense.formats.source import FileSource, with_text_ids
from sparkdense.graph.edge_source import Chunk, ChunkEncoder, EdgeBatch

_GAVE_UP = "A part of this file could not be read on its own: "
_LEAST_PART, _GREATEST_PART = 1 << 20, 96 << 20


class LineParser(abc.ABC):
    """Finds the records in one file's lines. It is sent to tasks."""

    top_lines = 0  # those that a file's first part must hold
    spans_lines = False  # whether a record is known to

    @abc.abstractmethod
    def batches(
        self, blocks: Iterable[bytes], encode: ChunkEncoder, is_start: bool, is_part: bool
    ) -> Iterator[EdgeBatch]:
        """The records. In a part, any doubt about where one ends is an `InputError`."""


@dataclasses.dataclass
class LineFile:
    """One file, and how to read it."""

    file: InputFile
    parser: LineParser
    decoder: Decoder
    compression: str | None
    content_size: int
    top_size: int  # at least the bytes of the parser's `top_lines`

    @classmethod
    def of(cls, file: InputFile, text: TextFile, parser: LineParser) -> "LineFile":
        """Without the sample, which would be too much to keep for thousands of files."""
        top = len(text.start) - len(text.start.split(b"\n", parser.top_lines)[-1])
        size = text.scaled(len(text.start), file.size)
        return cls(file, parser, text.decoder, text.compression, size, 2 * top + 4)

    @property
    def has_parts(self) -> bool:
        """Whether a record begins wherever a line does, as far as is known."""
        return not (self.decoder.is_wide or self.parser.spans_lines)


class _Piece(NamedTuple):
    """Lines of a file, from wherever they come."""

    parser: LineParser
    decoder: Decoder
    chunks: Iterable[bytes]
    is_start: bool = True
    is_part: bool = False

    def batches(self, encode: ChunkEncoder) -> Iterator[EdgeBatch]:
        blocks = self.decoder.blocks(self.chunks)
        try:
            yield from self.parser.batches(blocks, encode, self.is_start, self.is_part)
        except InputError as error:
            if not self.is_part or str(error).endswith(NOT_FOUND):
                raise
            raise InputError(_GAVE_UP + self.decoder.file) from None


class _Range(NamedTuple):
    """Bytes of a file; all of it if `end` is None."""

    source: LineFile
    start: int = 0
    end: int | None = None

    def piece(self) -> _Piece:
        source, location = self.source, self.source.file.location
        if self.end is None:
            return _Piece(source.parser, source.decoder, content_chunks(location))
        chunks = range_chunks(location, self.start, self.end)
        return _Piece(source.parser, source.decoder, chunks, self.start == 0, True)


def _chunks(pieces: Iterable[_Piece], encode: ChunkEncoder) -> Iterator[Chunk]:
    met_stray_bytes = False

    def batches() -> Iterator[EdgeBatch]:
        nonlocal met_stray_bytes
        for piece in pieces:
            yield from piece.batches(encode)
            met_stray_bytes |= piece.decoder.met_stray_bytes

    chunks = with_text_ids(encode(_settled(batches())))
    return (chunk | {"stray": int(met_stray_bytes)} for chunk in chunks)


def _settled(batches: Iterable[EdgeBatch]) -> Iterator[EdgeBatch]:
    """Once ids are text they stay text, since every change of type ends a chunk."""
    has_text = False
    for batch in batches:
        has_text |= batch.src.type != pa.int64() or batch.dst.type != pa.int64()
        if has_text:
            batch.src, batch.dst = (ids.cast(pa.large_string()) for ids in (batch.src, batch.dst))
        yield batch


class LineSource(FileSource):
    """Read by tasks directly, by Spark's reader or through the driver: the first that can."""

    parts: list[LineFile]

    def look_at_start(self, parser: LineParser, text: TextFile, count: int) -> None:
        """Find the first edge, and refuse a fault in the first `count` rows before Spark starts."""
        lines = text.first_lines.split(b"\n", parser.top_lines + count)[:-1]
        start = b"".join(line + b"\n" for line in lines)
        encode = ChunkEncoder("directed", False, False, 1)
        try:
            self.tell_first_edge(list(parser.batches([start], encode, True, False)))
        except InputError:
            if start.count(b'"') % 2 == 0:  # or else the lines may end inside a field
                raise

    def read_chunks(self, run: Run, encode: ChunkEncoder, in_tasks: bool) -> Shards[Chunk]:
        self.require_two_sides(encode)
        try:
            chunks = self._read(run, encode, in_tasks, in_parts=True)
        except InputError as error:
            if not str(error).startswith(_GAVE_UP):
                raise
            uri = str(error).removeprefix(_GAVE_UP)
            run.progress.note(f"Reading {uri} again from its start, to follow its lines.")
            for source in self.parts:
                if source.decoder.file == uri and not self.options.skip_bad_rows:
                    for _ in _Range(source).piece().batches(encode):
                        pass
            chunks = self._read(run, encode, in_tasks, in_parts=False)
        self._tally(chunks)
        return chunks

    def _read(
        self, run: Run, encode: ChunkEncoder, in_tasks: bool, in_parts: bool
    ) -> Shards[Chunk]:
        suits_spark = in_parts and all(map(_suits_spark, self.parts))
        reader = spark_files.choose_reader(run, self.files, suits_spark, in_tasks)
        if reader == "tasks":
            tasks = _plan(self.parts, run, in_parts)
            return run.engine.distribute(
                tasks, lambda ranges: _chunks(map(_Range.piece, ranges), encode)
            )
        if reader == "spark":
            return self._read_with_spark(run, encode)
        return run.engine.upload(_chunks((_Range(part).piece() for part in self.parts), encode))

    def _read_with_spark(self, run: Run, encode: ChunkEncoder) -> Shards[Chunk]:
        readers = [(part.parser, part.decoder) for part in self.parts]

        def produce(splits: Iterator[spark_files.Split]) -> Iterator[Chunk]:
            def pieces() -> Iterator[_Piece]:
                for index, is_start, chunks in splits:
                    parser, decoder = readers[index]
                    if is_start:
                        chunks = _holding_lines(chunks, parser.top_lines, decoder.file)
                    yield _Piece(parser, decoder, chunks, is_start, True)

            return _chunks(pieces(), encode)

        return spark_files.read_lines(run, self.files, produce)

    def _tally(self, chunks: Shards[Chunk]) -> None:
        records = stray = 0
        for chunk in chunks.stream("records", "skipped", "light", "stray"):
            records += chunk["records"] + chunk["skipped"] + chunk["light"]
            stray += chunk["stray"]
        if stray:
            self.note(Decoder("The input", "utf-8", False, True).notes()[0])
        if self.where == ALWAYS:
            self.review(records)

    def review(self, records: int) -> None:
        """Note anything that the number of rows shows to be amiss."""


def _holding_lines(chunks: Iterable[bytes], count: int, file: str) -> Iterator[bytes]:
    for chunk in chunks:
        count -= chunk.count(b"\n") if count > 0 else 0
        yield chunk
    if count > 0:
        raise InputError(f"{file} has a title or header longer than one of Spark's splits.")


def _suits_spark(source: LineFile) -> bool:
    """Spark goes by a file's name, and passes over names that look hidden."""
    name = source.file.location.name
    suffix = re.search(r"[.](gz|bz2|zst|zstd|gzip|lz4|snappy|deflate)$", name)
    expected = {"gzip": "gz", "bzip2": "bz2", None: None}.get(source.compression, "")
    return source.has_parts and (suffix and suffix[1]) == expected


def _plan(files: Sequence[LineFile], run: Run, in_parts: bool) -> list[list[_Range]]:
    """Tasks of about equal size: large files are cut, and small ones put together."""
    total = sum(source.content_size for source in files)
    rounds = -(-total // (run.engine.cores * _GREATEST_PART)) or 1
    size = max(_LEAST_PART, total // (rounds * run.engine.cores) + 1)
    size = min(size, 64 * run.chunk_records)
    tasks: list[list[_Range]] = []
    room = 0
    for source in files:
        stored = source.file.size
        if in_parts and source.has_parts and not source.compression and stored > size:
            first = max(size, source.top_size)
            borders = [0, *range(first, stored - size // 8, size), stored]
            tasks += [[_Range(source, *pair)] for pair in itertools.pairwise(borders)]
            room = 0
            continue
        if room <= source.content_size // 2:
            tasks.append([])
            room = size
        tasks[-1].append(_Range(source))
        room -= source.content_size
    return tasks
