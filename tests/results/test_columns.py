import numpy as np
import pyarrow as pa

from sparkdense.results.columns import take_for_storing, take_rows


def test_rows_are_taken_from_over_2_gb_of_text():
    chunk = pa.array(["first", "x" * (1 << 24), "last"])
    table = pa.table({"name": pa.chunked_array([chunk] * 130), "row": np.arange(390)})
    assert table.nbytes > 1 << 31  # in memory there is one chunk
    assert take_rows(table, np.array([389, 0, 5, 0])).to_pydict() == {
        "name": ["last", "first", "last", "first"],
        "row": [389, 0, 5, 0],
    }


def test_text_is_stored_in_pieces_of_bounded_bytes(monkeypatch):
    monkeypatch.setattr("sparkdense.results.columns._PIECE_BYTES", 10)
    values, rows = pa.array(["abcd", None, "", "efghi"], pa.large_string()), np.arange(40) % 4
    stored = take_for_storing(values, rows)
    assert (stored.type, stored.to_pylist()) == (pa.string(), values.to_pylist() * 10)
    assert max(len("".join(filter(None, piece.to_pylist()))) for piece in stored.chunks) < 15
    assert len(take_for_storing(values, rows[:0])) == 0
