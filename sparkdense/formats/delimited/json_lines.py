"""JSON Lines: an object, or an array, for each edge. A number as an id is kept as written."""

import contextlib
import dataclasses
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sparkdense.errors import InputError
from sparkdense.formats.columns import choose_columns, on_columns
from sparkdense.formats.conditions import ALWAYS, Condition, in_partition, matches
from sparkdense.formats.delimited.line_source import LineFile, LineParser, LineSource
from sparkdense.formats.delimited.rows import BadRows, excerpt
from sparkdense.formats.files.paths import InputFile
from sparkdense.formats.files.text import TextFile
from sparkdense.formats.options import InputOptions
from sparkdense.formats.weights import BAD_WEIGHT, parse_weights
from sparkdense.graph.edge_source import ChunkEncoder, EdgeBatch

_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)
_SAMPLE_LINES = 1000
_NEGATIVE_ZERO = re.compile(rb"-0[\s,}]")  # which Arrow would not keep as written
_NOT_A_RECORD = re.compile(r"\s*(#|//|$)")


def parse_record(line: str) -> dict[str, Any] | None:
    """The line's values by name, with numbers as text; None if it is not an object or array."""
    try:
        record = _DECODER.decode(line)
    except (ValueError, RecursionError):
        return None
    if isinstance(record, list):
        return {f"column {index}": value for index, value in enumerate(record, 1)}
    return record if isinstance(record, dict) else None


def _is_id(value: object) -> bool:
    if not isinstance(value, str) or not value:
        return False
    # JSON can spell half a surrogate pair, which UTF-8 cannot.
    return value.isascii() or value.encode(errors="replace").decode() == value


@dataclasses.dataclass
class JsonParser(LineParser):
    """`keys` are the source's, the target's and perhaps the weight's."""

    file: str
    keys: list[str]
    skip_bad_rows: bool
    where: Condition

    def batches(
        self, blocks: Iterable[bytes], encode: ChunkEncoder, is_start: bool, is_part: bool
    ) -> Iterator[EdgeBatch]:
        bad_rows, line = BadRows(self.file, self.skip_bad_rows), 1
        for block in blocks:
            lines = block.count(b"\n")
            batch = (
                _uniform_batch(block, self.keys, lines, encode) if self.where == ALWAYS else None
            )
            yield batch or _any_batch(block, self, line, bad_rows, encode)
            line += lines


def _uniform_batch(
    block: bytes, keys: list[str], lines: int, encode: ChunkEncoder
) -> EdgeBatch | None:
    """Arrow's parser is many times faster, but only for sound rows whose types are alike."""
    import pyarrow.json

    if block.count(b"}\n") != lines or (b"-0" in block and _NEGATIVE_ZERO.search(block)):
        return None
    with contextlib.suppress(ValueError, KeyError, TypeError, RecursionError, pa.ArrowException):
        first = json.loads(block[: block.index(b"\n")])
        types = [{int: pa.int64(), str: pa.string()}[type(first[key])] for key in keys[:2]]
        schema = pa.schema(zip(keys, [*types, pa.float64()], strict=False))
        table = pyarrow.json.read_json(
            pa.BufferReader(block),
            pyarrow.json.ReadOptions(use_threads=False, block_size=len(block) + 1),
            pyarrow.json.ParseOptions(schema, unexpected_field_behavior="ignore"),
        )
        table.validate(full=True)
        src, dst, *weights = (table[key].combine_chunks() for key in keys)
        weight = np.asarray(weights[0].fill_null(np.nan)) if weights else None
        has_gaps = any(
            ids.null_count or (ids.type == pa.string() and pc.any(pc.equal(ids, "")).as_py())
            for ids in (src, dst)
        )
        if (
            len(table) == lines
            and not has_gaps
            and (weight is None or not encode.bad_weights(weight).any())
        ):
            return EdgeBatch(src, dst, weight)
    return None


def _values(records: Iterable[dict[str, Any] | None], key: str) -> pa.Array:
    values = ((record or {}).get(key) for record in records)
    texts = (str(value).lower() if isinstance(value, bool) else value for value in values)
    return pa.array([text if _is_id(text) else "" for text in texts], pa.string())


def _any_batch(
    block: bytes, parser: JsonParser, first_line: int, bad_rows: BadRows, encode: ChunkEncoder
) -> EdgeBatch:
    lines, keys = block.decode().split("\n"), parser.keys
    records = {
        index: parse_record(line)
        for index, line in enumerate(lines)
        if not _NOT_A_RECORD.match(line)
    }
    chosen = matches(parser.where, lambda key: _values(records.values(), key), len(records))
    records = {
        index: record
        for (index, record), is_chosen in zip(records.items(), chosen, strict=True)
        if is_chosen or record is None
    }
    weights = np.ones(len(records))
    if len(keys) > 2:
        weights = parse_weights(_values(records.values(), keys[2]))
    is_sound = ~encode.bad_weights(weights)
    src, dst = [], []
    for position, (index, record) in enumerate(records.items()):
        if record is None:
            problem = "is not a JSON object on one line. Correct it"
        elif lacking := [key for key in keys[:2] if not _is_id(record.get(key))]:
            problem = f"has a null, empty or nested id, or none, as {lacking[0]}. Fill it in"
        elif not is_sound[position]:
            problem = BAD_WEIGHT
        else:
            src.append(record[keys[0]])
            dst.append(record[keys[1]])
            continue
        is_sound[position] = False
        bad_rows.reject(first_line + index, f"{excerpt(lines[index])} {problem}")
    ids = pa.array(src, pa.string()), pa.array(dst, pa.string())
    return EdgeBatch(*ids, weights[is_sound], skipped=bad_rows.take_count())


class JsonLinesSource(LineSource):
    """The keys are those of the first file's first records."""

    def __init__(self, texts: Iterable[tuple[InputFile, TextFile]], options: InputOptions) -> None:
        super().__init__([], options)
        self.parts, self.expected_records = [], 0
        keys: list[str] = []
        for file, text in texts:
            keys = keys or self._choose_keys(file, text)
            self.files.append(file)
            where = on_columns(in_partition(self.where, file.partition), self._names, file)
            parser = JsonParser(str(file), keys, options.skip_bad_rows, where)
            self.parts.append(LineFile.of(file, text, parser))
            self.expected_records += text.scaled(text.start.count(b"\n"), file.size)
            if len(self.notes) < 5:
                self.note(*text.decoder.notes())
        self.depend_on(self.files)

    def _choose_keys(self, file: InputFile, text: TextFile) -> list[str]:
        lines = text.first_lines.decode().split("\n")[:_SAMPLE_LINES]
        records = [record for record in map(parse_record, lines) if record]
        names = [key for key in dict.fromkeys(key for r in records for key in r) if _is_id(key)]
        if not any(sum(map(_is_id, record.values())) >= 2 for record in records) or (
            sum(line.strip() in ("[", "{", "},") or line.endswith("},") for line in lines[:3])
        ):
            raise InputError(
                f"{file} is not JSON Lines of edges. Write one object on each line, such as "
                '{"src": "a", "dst": "b"}.'
            )
        columns = choose_columns(names, self.options, file)
        if columns.names[:3] == ("column 1", "column 2", "column 3") and not self.options.weight:
            columns = columns._replace(weight=2 if 2 not in (columns.src, columns.dst) else None)
        self.description = f"JSON Lines, {columns}"
        self.note(*columns.notes())
        self.check_min_weight(columns.weight is not None)
        self._names = names
        return columns.wanted(True)
