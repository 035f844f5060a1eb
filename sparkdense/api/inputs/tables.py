"""Data frames, arrays and lists of pairs, as columns that are converted only when needed."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from sparkdense.api.inputs.libraries import comes_from
from sparkdense.errors import InputError
from sparkdense.graph.edge_source import Kind

Column: TypeAlias = pa.ChunkedArray | list[Any]
ENDS = ["src", "dst"]


@dataclasses.dataclass
class Table:
    """A row for each edge. Columns of numpy and pandas are copied, as they may be edited later."""

    title: str
    names: list[str]
    column: Callable[[int], Column]
    has_ends_first: bool = False  # else the ends are found by their names
    kind: Kind | None = None  # as the object itself says
    runs_right_to_left: np.ndarray | None = None  # for each edge, if the vertices have sides
    labels: dict[Any, Any] = dataclasses.field(default_factory=dict)  # names by id
    notes: list[str] = dataclasses.field(default_factory=list)


def frame_table(frame: Any) -> Table | None:
    """None unless it is a data frame of pandas or Polars, or can be read as a stream of Arrow."""
    if comes_from(frame, "pandas"):
        return _pandas_table(frame) if frame.ndim == 2 else None
    if comes_from(frame, "polars"):
        frame = frame.collect() if hasattr(frame, "collect") else frame
        if not hasattr(frame, "columns"):
            return None
        return Table("Polars DataFrame", frame.columns, lambda at: _polars(frame.to_series(at)))
    if hasattr(frame, "__arrow_c_stream__") or isinstance(frame, pa.RecordBatch):
        table = pa.table(frame)
        return Table("Arrow table", table.column_names, lambda at: _arrow(table.column(at)))
    return None


def _arrow(column: pa.ChunkedArray | pa.Array) -> pa.ChunkedArray:
    """Without views of strings, which few of Arrow's functions take."""
    kind = column.type
    if pa.types.is_dictionary(kind) and str(kind.value_type) == "string_view":
        column = column.cast(pa.dictionary(kind.index_type, pa.large_string()))
    elif str(kind) == "string_view":
        column = column.cast(pa.large_string())
    return column if isinstance(column, pa.ChunkedArray) else pa.chunked_array([column])


def _pandas_table(frame: Any) -> Table:
    if len(frame) > 3 and frame.index.equals(frame.columns):
        raise _adjacency_matrix("scipy.sparse.csr_array(frame), names=dict(enumerate(frame))")
    names = list(map(str, frame.columns))
    return Table("pandas DataFrame", names, lambda at: _pandas(frame.iloc[:, at]))


def _pandas(series: Any) -> Column:
    import pandas as pd

    values = series.cat.categories if series.dtype == "category" else series
    is_plain = values.dtype != object or pd.api.types.infer_dtype(values) in ("string", "integer")
    try:
        column = pa.array(series.copy(), from_pandas=True) if is_plain else None
    except (pa.ArrowException, OverflowError, UnicodeError, TypeError):
        column = None
    if column is None or isinstance(column.type, pa.BaseExtensionType):
        return list(series)
    return _arrow(column)


def _polars(series: Any) -> Column:
    return series.to_list() if series.dtype.is_object() else _arrow(series.to_arrow())


def array_table(array: np.ndarray) -> Table:
    """A row for each edge, or two rows that are the sources and the targets."""
    if array.dtype.names and array.ndim == 1:
        names = list(array.dtype.names)
        return Table("Array", names, lambda at: numpy_column(array[names[at]]))
    if array.ndim == 1 and (array.dtype == object or not len(array)):
        return pairs_table(array)
    if array.ndim == 2 and array.shape[1] in (2, 3):
        columns = array.T
    elif array.ndim == 2 and len(array) == 2:
        columns = array
    else:
        raise _adjacency_matrix("scipy.sparse.csr_array(array)", array.shape)
    names = [*ENDS, "weight"][: len(columns)]
    return Table("Array", names, lambda at: numpy_column(columns[at]), has_ends_first=True)


def numpy_column(values: np.ndarray) -> Column:
    """A copy."""
    if values.dtype.kind in "iufM":
        return pa.chunked_array([np.array(values, values.dtype.newbyteorder("="))])
    return list(values.tolist())


def _adjacency_matrix(remedy: str, shape: tuple[int, ...] | None = None) -> InputError:
    what = f"An array of shape {shape}" if shape else "A frame with the same rows as columns"
    return InputError(
        f"{what} is no list of edges, which has a row of two ends for each. "
        f"If it is an adjacency matrix, give {remedy}."
    )


def pairs_table(edges: Iterable[Any]) -> Table:
    """Each edge is (src, dst), perhaps with a weight or a dict of attributes; or it is a dict."""
    rows = list(edges)
    if rows and all(isinstance(row, Mapping) for row in rows):
        keys = list(dict.fromkeys(key for row in rows for key in row))
        return Table("Records", list(map(str, keys)), lambda at: [r.get(keys[at]) for r in rows])
    if not set(map(type, rows)) <= {tuple, list} or not set(map(len, rows)) <= {2, 3}:
        rows = [_pair(number, row) for number, row in enumerate(rows, 1)]
    attributes: list[Mapping[Any, Any]] = []
    if 3 in map(len, rows):
        thirds: Iterable[Any] = (row[2] if len(row) == 3 else {} for row in rows)
        attributes = [each if isinstance(each, Mapping) else {"weight": each} for each in thirds]
    return attributed_table("Pairs", [[row[end] for row in rows] for end in (0, 1)], attributes)


def _pair(number: int, row: Any) -> tuple[Any, ...]:
    is_row = isinstance(row, Iterable) and not isinstance(row, str | bytes | Mapping)
    if not is_row or len(items := tuple(row)) not in (2, 3):
        raise InputError(
            f"Edge {number:,} is {repr(row)[:60]}. An edge is (src, dst) or (src, dst, weight)."
        )
    return items


def attributed_table(
    title: str, ends: Sequence[Column], attributes: Sequence[Mapping[Any, Any]]
) -> Table:
    """The ends, and a column for each attribute that some edge has."""
    keys = [key for key in dict.fromkeys(k for own in attributes for k in own) if key not in ENDS]
    return graph_table(title, ends, keys, lambda key: [own.get(key) for own in attributes])


def graph_table(
    title: str, ends: Sequence[Column], keys: Sequence[Any], attribute: Callable[[Any], Column]
) -> Table:
    """The ends, and the edges' attributes under these keys."""
    return Table(
        title,
        [*ENDS, *map(str, keys)],
        lambda at: ends[at] if at < 2 else attribute(keys[at - 2]),
        has_ends_first=True,
    )
