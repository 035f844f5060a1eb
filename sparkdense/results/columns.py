"""Arrow columns of any size. One array of plain strings holds at most 2 GB, and a column more."""

import itertools

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_PIECE_BYTES = 1 << 26
_WIDE = {pa.string(): pa.large_string(), pa.binary(): pa.large_binary()}


def widened(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """In a type whose chunks can be joined, as `take`, `unique` and sorting do."""
    return column.cast(_WIDE.get(column.type, column.type))


def take_rows(table: pa.Table, rows: np.ndarray) -> pa.Table:
    """`table.take(rows)`, which would first join the chunks of all rows."""
    is_taken = np.zeros(len(table), bool)
    is_taken[rows] = True
    taken = pa.table(list(map(widened, table.filter(is_taken).columns)), table.column_names)
    return taken.take(np.searchsorted(np.flatnonzero(is_taken), rows))


def take_for_storing(values: pa.Array, rows: np.ndarray) -> pa.ChunkedArray:
    """`values.take(rows)`, with text as pieces of plain strings, which every reader knows."""
    if values.type != pa.large_string():
        return pa.chunked_array([values.take(rows)])
    taken = values.take(rows)
    piece = np.cumsum(pc.binary_length(taken).fill_null(0).to_numpy()) // _PIECE_BYTES
    bounds = np.flatnonzero(np.diff(piece, prepend=-1, append=-1))
    pieces = (pa.concat_arrays([taken[start:stop]]) for start, stop in itertools.pairwise(bounds))
    return pa.chunked_array([piece.cast(pa.string()) for piece in pieces], pa.string())
