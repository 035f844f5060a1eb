"""From a caller's columns to Arrow's, without changing any id's type."""

import contextlib

import numpy as np
import pyarrow as pa

from sparkdense.api.ids import PythonIds
from sparkdense.api.inputs.tables import Column
from sparkdense.graph.vertex_ids import common_type, is_text


def id_columns(*columns: Column) -> tuple[list[pa.ChunkedArray], PythonIds | None]:
    """In Arrow's own types where one type suits all, and otherwise encoded as text."""
    plain = [_plain_ids(column) for column in columns]
    typed = [column for column in plain if column is not None]
    if len(typed) == len(columns):
        types = [common_type([column.type]) for column in typed if column.type != pa.null()]
        if all(map(is_text, types)) or not is_text(common_type(types)):
            return typed, None
    ids = PythonIds()
    return [encoded(column, ids) for column in columns], ids


def encoded(column: Column, ids: PythonIds) -> pa.ChunkedArray:
    """The ids as text."""
    if isinstance(column, list):
        return pa.chunked_array([ids.encode(column)])
    coded = (chunk.dictionary_encode() for chunk in column.chunks)
    texts = [ids.encode(chunk.dictionary.to_pylist()).take(chunk.indices) for chunk in coded]
    return pa.chunked_array(texts, pa.large_string())


def _plain_ids(column: Column) -> pa.ChunkedArray | None:
    if not isinstance(column, list):
        return column
    types = set(map(type, column)) - {type(None)}
    with contextlib.suppress(pa.ArrowException, OverflowError, UnicodeError):
        if all(kind is int or issubclass(kind, np.integer) for kind in types):
            return pa.chunked_array([pa.array(column, pa.int64())])
        if types <= {str, np.str_}:
            return pa.chunked_array([pa.array(column, pa.large_string())])
    return None


def as_values(column: Column) -> pa.ChunkedArray:
    """Weights and other attributes. Those of mixed types become text."""
    if not isinstance(column, list):
        return column
    try:
        return pa.chunked_array([pa.array(column, from_pandas=True)])
    except (pa.ArrowException, OverflowError, UnicodeError, TypeError):
        return pa.chunked_array([as_texts(column)])


def as_texts(values: list[object]) -> pa.Array:
    """Anything as `str` shows it, but None and NaN, which are null."""
    texts = (
        None if value is None or (isinstance(value, float) and value != value) else str(value)
        for value in values
    )
    return pa.array([t and t.encode(errors="backslashreplace") for t in texts], pa.large_string())
