"""The splitting kernel and the number parser, against Python's own."""

import csv
import io
import math

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparkdense.formats.delimited.kernels.fields import MANY_LINES
from sparkdense.formats.delimited.rows import Rows, split_blocks
from sparkdense.formats.weights import decimal_mark, parse_weights

cells = st.text('ab,;" \n\\é', min_size=1, max_size=6).filter(lambda cell: cell == cell.strip(" "))
tables = st.lists(st.lists(cells, min_size=1, max_size=4), min_size=1, max_size=6)


@given(tables, st.sampled_from(",;"), st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]))
def test_what_the_csv_module_writes_is_read_back_across_any_block_border(table, delimiter, quoting):
    # `\"` before a delimiter on a field's first line is also how Spark escapes a quote.
    table = [[cell.replace('\\"', "\\") if "\n" in cell else cell for cell in row] for row in table]
    written = io.StringIO()
    csv.writer(written, delimiter=delimiter, quoting=quoting, lineterminator="\n").writerows(table)
    content = written.getvalue().encode()
    for blocks in ([content], content.splitlines(keepends=True)):
        split = split_blocks(blocks, delimiter, MANY_LINES)
        assert [row for block in split for row in block.cells()] == table


@given(st.text("ab1 \t\n", max_size=40))
def test_spaces_split_as_str_split_does(text):
    assert Rows(f"{text}\n".encode()).cells() == [line.split() for line in text.split("\n")]


@given(st.lists(st.text("0123456789-x", min_size=1, max_size=20), min_size=1))
def test_only_numbers_that_print_back_the_same_become_integers(words):
    block = Rows(" ".join(words).encode() + b"\n")
    plain = [w.isdigit() and len(w) <= 18 and str(int(w)) == w for w in words]
    expected = [int(word) if is_plain else -1 for word, is_plain in zip(words, plain, strict=True)]
    assert block.numbers(np.arange(len(words)), zero_padded=False).tolist() == expected


@pytest.mark.parametrize(
    ("text", "mark", "value"),
    [
        ("-.25", None, -0.25),
        ("1,5", None, 1.5),
        ("0,125", None, 0.125),
        ("1,234", ",", 1.234),
        ("1,234", ".", 1234),
        ("1,234", None, math.nan),
        ("1.234", None, 1.234),
        ("1.234", ",", 1234),
        ("1.234,5", ".", 1234.5),
        ("1,234,567", ",", 1234567),
        ("1 234,5", ",", 1234.5),
        ("2.5D+01", ".", 25),
        ("{'weight': 3, 'colour': 'red'}", ".", 3),
        ("{}", ".", 1),
        ("n/a", ".", math.nan),
    ],
)
def test_a_weight_has_the_same_value_whatever_its_neighbours(text, mark, value):
    for others in ([], ["junk"]):
        assert parse_weights(pa.array([text, *others]), mark)[0] == pytest.approx(
            value, nan_ok=True
        )


def test_the_decimal_mark_is_learnt_from_unambiguous_values():
    assert decimal_mark(["1,234", "0,5"], "\t") == ","
    assert decimal_mark(["1,234", "2.5"], ",") == "."
    assert decimal_mark(["1,234", "7"], ";") == ","
    assert decimal_mark(["1,234", "7"], ",") is None
