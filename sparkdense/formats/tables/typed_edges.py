"""Edges from columns that have types: those of Parquet, ORC and DataFrames."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa

from sparkdense.errors import InputError
from sparkdense.formats.conditions import ALWAYS, Condition, matches, tests_of
from sparkdense.formats.delimited.rows import excerpt
from sparkdense.formats.weights import BAD_WEIGHT, parse_weights
from sparkdense.graph.edge_source import ChunkEncoder, EdgeBatch
from sparkdense.graph.vertex_ids import common_type, is_text


@dataclasses.dataclass(frozen=True)
class TypedParser:
    """`names` are the source's, the target's and perhaps the weight's. It is sent to tasks."""

    place: str
    names: Sequence[str]
    skip_bad_rows: bool
    where: Condition = ALWAYS
    constants: Mapping[str, pa.Scalar] = dataclasses.field(default_factory=dict)  # by partition

    @property
    def stored(self) -> list[str]:
        """The columns to read."""
        names = dict.fromkeys([*self.names, *(test.column for test in tests_of(self.where))])
        return [name for name in names if name not in self.constants]

    def batches(
        self,
        batches: Iterable[Sequence[pa.Array]],
        encode: ChunkEncoder,
        first_row: int | None = None,
    ) -> Iterator[EdgeBatch]:
        """From the `stored` columns. `first_row` is counted from 1."""
        for batch in batches:
            count = len(batch[0])
            table = {name: pa.repeat(value, count) for name, value in self.constants.items()}
            table |= zip(self.stored, map(_decoded, batch), strict=True)
            columns, rows = [table[name] for name in self.names], np.arange(count)
            if self.where != ALWAYS:
                rows = rows[matches(self.where, table.__getitem__, count)]
                columns = [column.take(rows) for column in columns]
            yield self._batch(columns, rows + first_row if first_row else None, encode)
            first_row = first_row and first_row + count

    def _batch(
        self, columns: list[pa.Array], rows: np.ndarray | None, encode: ChunkEncoder
    ) -> EdgeBatch:
        src, dst, *rest = columns
        common_type([src.type, dst.type])
        weight = self._weights(rest[0], encode) if rest else None
        is_null = _are_null(src) | _are_null(dst)
        is_bad = is_null if weight is None else is_null | encode.bad_weights(weight)
        if not is_bad.any():
            return EdgeBatch(src, dst, weight)
        if self.skip_bad_rows:
            weight = None if weight is None else weight[~is_bad]
            ends = src.filter(~is_bad), dst.filter(~is_bad)
            return EdgeBatch(*ends, weight, None, int(is_bad.sum()))
        row = int(is_bad.argmax())
        where = self.place if rows is None else f"{self.place}, row {rows[row]}"
        values = ", ".join(str(column[row]) for column in columns)
        problem = "has a null id. Filter such rows out" if is_null[row] else BAD_WEIGHT
        raise InputError(f"{where}: {excerpt(values)} {problem}, or use --skip-bad-rows.")

    def _weights(self, column: pa.Array, encode: ChunkEncoder) -> np.ndarray | None:
        if is_text(column.type):
            return parse_weights(column.cast(pa.large_string()), None)
        try:
            return np.asarray(column.cast(pa.float64(), safe=False), np.float64)
        except pa.ArrowException:
            if not encode.needs_weights:
                return None
        raise InputError(
            f"{self.place}: weights cannot be of type {column.type}. Choose others with --weight."
        )


def _decoded(column: pa.Array) -> pa.Array:
    return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column


def _are_null(ids: pa.Array) -> np.ndarray:
    if ids.null_count == 0 and not pa.types.is_floating(ids.type):
        return np.zeros(len(ids), bool)
    return np.asarray(ids.is_null(nan_is_null=True))
