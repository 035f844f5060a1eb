"""Edges from columns that have types: those of Parquet, ORC and DataFrames."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa

from sparkdense.errors import InputError
from sparkdense.formats.delimited.rows import excerpt
from sparkdense.formats.weights import BAD_WEIGHT, are_bad, parse_weights
from sparkdense.graph.edge_source import EdgeBatch
from sparkdense.graph.vertex_ids import common_type, is_text


def edge_batches(
    batches: Iterable[Sequence[pa.Array]], place: str, skip: bool, first_row: int | None = None
) -> Iterator[EdgeBatch]:
    """From the source, the target and perhaps the weight. `first_row` is counted from 1."""
    for batch in batches:
        src, dst, *rest = (
            column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
            for column in batch
        )
        common_type([src.type, dst.type])
        weight = _weights(rest[0], place) if rest else None
        is_null = _are_null(src) | _are_null(dst)
        is_bad = is_null if weight is None else is_null | are_bad(weight)
        if not is_bad.any():
            yield EdgeBatch(src, dst, weight)
        elif skip:
            weight = None if weight is None else weight[~is_bad]
            yield EdgeBatch(
                src.filter(~is_bad), dst.filter(~is_bad), weight, None, int(is_bad.sum())
            )
        else:
            row = int(is_bad.argmax())
            where = place if first_row is None else f"{place}, row {first_row + row}"
            values = ", ".join(str(column[row]) for column in batch)
            problem = "has a null id. Filter such rows out" if is_null[row] else BAD_WEIGHT
            raise InputError(f"{where}: {excerpt(values)} {problem}, or use --skip-bad-rows.")
        first_row = first_row and first_row + len(src)


def _are_null(ids: pa.Array) -> np.ndarray:
    if ids.null_count == 0 and not pa.types.is_floating(ids.type):
        return np.zeros(len(ids), bool)
    return np.asarray(ids.is_null(nan_is_null=True))


def _weights(column: pa.Array, place: str) -> np.ndarray:
    if is_text(column.type):
        return parse_weights(column.cast(pa.large_string()), None)
    try:
        return np.asarray(column.cast(pa.float64(), safe=False), np.float64)
    except pa.ArrowException:
        raise InputError(
            f"{place}: weights cannot be of type {column.type}. Choose others with --weight."
        ) from None
