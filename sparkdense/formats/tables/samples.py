"""The first rows of a table whose columns have types, as the rules want them."""

import contextlib
import re
from collections.abc import Callable, Collection, Mapping, Sequence

import pyarrow as pa

from sparkdense.errors import InputError
from sparkdense.formats.columns import find_column, usual_ends
from sparkdense.formats.options import InputOptions
from sparkdense.formats.rules import Sample
from sparkdense.formats.rules.sample import MOST_COLUMNS, SAMPLE_ROWS
from sparkdense.formats.tables.typed_edges import is_list
from sparkdense.graph.vertex_ids import id_text, is_number_type


def typed_sample(
    place: str,
    schema: pa.Schema,
    fetch: Callable[[list[str]], Sequence[pa.Array]] | None,
    options: InputOptions,
    partitions: Mapping[str, Collection[str]] | None = None,
) -> Sample:
    """`fetch` gives the named columns of `SAMPLE_ROWS` + 1 rows, or of all if there are fewer."""
    names = schema.names
    wanted = [i for i in _wanted(names, options) if names.count(names[i]) == 1]
    wanted = [
        i for i in wanted if not pa.types.is_nested(schema.types[i]) or is_list(schema.types[i])
    ]
    arrays = fetch([names[index] for index in wanted]) if fetch and wanted else []
    texts = {
        index: _as_text(array[:SAMPLE_ROWS]) for index, array in zip(wanted, arrays, strict=False)
    }
    count = len(arrays[0]) if arrays else 0
    columns = [
        texts.get(index, [""] * min(count, SAMPLE_ROWS))
        for index in range(max(texts, default=0) + 1)
    ]
    sample = Sample(
        place,
        names,
        has_header=not all(re.fullmatch(r"column \d+|_c\d+", name) for name in names),
        rows=list(zip(*columns, strict=True)),
        is_whole=bool(fetch) and count <= SAMPLE_ROWS,
        partitions=partitions or {},
        list_columns=[index for index, kind in enumerate(schema.types) if is_list(kind)],
        number_columns=[index for index, kind in enumerate(schema.types) if is_number_type(kind)],
    )
    if not (options.src or options.dst or options.shape):
        _refuse_matrix(sample)
    return sample


def _wanted(names: list[str], options: InputOptions) -> list[int]:
    """Other columns than the ends may be large, and matter only if the ends are in doubt."""
    ends = usual_ends(names) or ()
    if options.src and options.dst:
        return [
            i
            for i in (find_column(names, options.src), find_column(names, options.dst))
            if i is not None
        ]
    if ends and all(names[end].isalpha() for end in ends) and not (options.src or options.dst):
        return list(ends)
    return sorted({*range(min(len(names), MOST_COLUMNS)), *ends, len(names) - 1} - {-1})


def _as_text(values: pa.Array) -> list[str]:
    with contextlib.suppress(pa.ArrowException):  # lists, and bytes that are not text
        values = id_text(values)
    return ["" if value is None else str(value) for value in values.to_pylist()]


def _refuse_matrix(sample: Sample) -> None:
    """A data frame of a matrix, whose labels are also the names of its columns."""
    names = set(sample.names)
    if len(sample.rows) > 3 and len(names) > 3 and len(sample.number_columns) >= len(names) - 1:
        labels = (sample[index].distinct for index in (0, len(sample.names) - 1))
        are_flags = all(column.distinct <= {"0", "1"} for column in sample.columns[1:-1])
        if (are_flags and not usual_ends(sample.names, letters=False) and len(names) > 4) or any(
            len(each) == len(sample.rows) and each <= names for each in labels
        ):
            raise InputError(
                f"{sample.place} seems to be a matrix, with a column for each vertex. Save it as "
                "CSV; or, if two columns are the ends, give --src and --dst."
            )
