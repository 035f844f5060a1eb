"""Delimited text: SNAP, KONECT, CSV, TSV, and fields between spaces."""

import dataclasses
import re
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sparkdense.errors import InputError
from sparkdense.formats.columns import Columns, choose_columns, on_columns
from sparkdense.formats.conditions import ALWAYS, Condition, in_partition, matches
from sparkdense.formats.delimited.kernels.fields import MANY_LINES, UNCLOSED
from sparkdense.formats.delimited.layout import Layout, Survey, survey_table
from sparkdense.formats.delimited.line_source import LineFile, LineParser, LineSource
from sparkdense.formats.delimited.rows import BadRows, Check, Rows, excerpt
from sparkdense.formats.files.paths import InputFile
from sparkdense.formats.files.text import TextFile
from sparkdense.formats.options import InputOptions
from sparkdense.formats.weights import BAD_WEIGHT, decimal_mark, is_number, parse_weights
from sparkdense.graph.edge_source import ChunkEncoder, EdgeBatch, Kind

_KONECT_KINDS: dict[str, Kind] = {"sym": "undirected", "asym": "directed", "bip": "bipartite"}
_DECLARED_EDGES = r"^# Nodes: \d+ Edges: (\d{1,18})\b|^% (\d{1,18}) \d+ \d+ *$"


@dataclasses.dataclass
class DelimitedParser(LineParser):
    """`direction` is the column in which Gephi says `Directed` or `Undirected`."""

    file: str
    layout: Layout
    columns: Columns
    direction: int | None
    decimal_mark: str | None
    skip_bad_rows: bool
    spans_lines: bool = False
    where: Condition = ALWAYS

    def __post_init__(self) -> None:
        self.top_lines = self.layout.top_lines

    def batches(
        self, blocks: Iterable[bytes], encode: ChunkEncoder, is_start: bool, is_part: bool
    ) -> Iterator[EdgeBatch]:
        bad_rows = BadRows(self.file, self.skip_bad_rows)
        for block in self.layout.split(blocks, is_start, is_part):
            rows, checks = self.layout.records(block)
            may_span = is_part and self.layout.quoting == MANY_LINES
            if may_span and (block.state[rows] == UNCLOSED).any():
                raise InputError(f"{self.file} may have a field that spans lines.")
            yield self._batch(block, rows, checks, encode, bad_rows)

    def check_start(self, text: TextFile, count: int) -> None:
        """Refuse a fault in the first `count` records now, rather than once Spark has started."""
        lines = text.first_lines.split(b"\n", self.top_lines + count)[:-1]
        start = b"".join(line + b"\n" for line in lines)
        if start.count(b'"') % 2 == 0:  # or else it may end inside a field
            for _ in self.batches([start], ChunkEncoder("directed", False, False, 1), True, False):
                pass

    def _batch(
        self,
        block: Rows,
        rows: np.ndarray,
        checks: list[Check],
        encode: ChunkEncoder,
        bad_rows: BadRows,
    ) -> EdgeBatch:
        if self.where != ALWAYS:
            rows, checks = self._chosen(block, rows, checks)
        src, dst = block.column(rows, self.columns.src), block.column(rows, self.columns.dst)
        lacks_id = block.is_empty(src) | block.is_empty(dst)
        checks.append((lacks_id, lambda row: self._explain_lack(block.text(row))))
        weight = mutual = None
        if self.columns.weight is not None:
            written = block.strings(block.column(rows, self.columns.weight))
            weight = parse_weights(written, self.decimal_mark)
            if (
                self.layout.header is None and self.layout.delimiter in " \t"
            ):  # where a weight is optional
                weight = np.where(block.width[rows] <= self.columns.weight, 1, weight)
            checks.append((encode.bad_weights(weight), BAD_WEIGHT))
        sound = bad_rows.keep_sound(block, rows, *checks)
        if self.direction is not None and encode.kind == "directed":
            said = pc.utf8_lower(block.strings(block.column(rows[sound], self.direction)))
            mutual = np.asarray(pc.is_in(said, pa.array(["undirected", "mutual"], said.type)))
        weight = None if weight is None else weight[sound]
        ids = _ids(block, src[sound]), _ids(block, dst[sound])
        return EdgeBatch(*ids, weight, mutual, bad_rows.take_count())

    def _chosen(
        self, block: Rows, rows: np.ndarray, checks: list[Check]
    ) -> tuple[np.ndarray, list[Check]]:
        """A row that is misshapen stays, since its values cannot be trusted to rule it out."""

        def column(name: str) -> pa.Array:
            return block.strings(block.column(rows, self.columns.names.index(name)))

        kept = np.logical_or.reduce(
            [matches(self.where, column, len(rows)), *(c[0] for c in checks)]
        )
        return rows[kept], [(marks[kept], problem) for marks, problem in checks]

    def _explain_lack(self, text: str) -> str:
        delimiter = self.layout.delimiter
        if delimiter != " " and text.count(delimiter) >= max(self.columns.src, self.columns.dst):
            return "has an empty (null) id. Fill it in"
        return "has too few fields to be an edge. Correct it, give --delimiter or --skip-lines"


def _ids(block: Rows, fields: np.ndarray) -> pa.Array:
    numbers = block.numbers(fields, zero_padded=False)
    return pa.array(numbers) if numbers.min(initial=0) >= 0 else block.strings(fields)


class DelimitedSource(LineSource):
    """The first file with a record decides the layout; another may have a header of its own."""

    def __init__(self, texts: Iterable[tuple[InputFile, TextFile]], options: InputOptions) -> None:
        super().__init__([], options)
        self.parts, self.expected_records = [], 0
        self._first: DelimitedParser | None = None
        seen = []
        for file, text in texts:
            seen.append(file)
            survey = survey_table(text, options, self._first and self._first.layout)
            if not survey.records and not survey.layout.header:
                continue
            parser = self._like_first(file, survey) if self._first else self._begin(file, survey)
            where = in_partition(self.where, file.partition)
            parser.where = on_columns(where, parser.columns.names, file)
            parser.spans_lines = any("\n" in cell for cells in survey.records for cell in cells)
            if not self.files and not options.skip_bad_rows:
                parser.check_start(text, len(survey.records))
            self.files.append(file)
            self.parts.append(LineFile.of(file, text, parser))
            if survey.records:
                lines = text.scaled(text.start.count(b"\n"), file.size)
                self.expected_records += max(1, lines - survey.layout.top_lines)
            if len(self.notes) < 5:
                self.note(*survey.notes, *text.decoder.notes())
        self.depend_on(seen)
        if not self.expected_records:
            raise InputError(
                f"{self.locations[0]} is empty apart from a header or comments: it has no edges. "
                "If those lines are edges, give --no-header or --comment none."
            )

    def _begin(self, file: InputFile, survey: Survey) -> DelimitedParser:
        layout, options = survey.layout, self.options
        if layout.width < 2:
            field = survey.records[0][0] if survey.records else (layout.header or "-")[0]
            raise InputError(
                f"{file}, line {layout.top_lines + 1}: {excerpt(field)} is one field, and an edge "
                "needs two. Check that this is an edge list, or give --delimiter or --format."
            )
        columns = self._columns(file, survey)
        self.note(*columns.notes())
        self.check_min_weight(columns.weight is not None)
        direction = _direction_column(survey)
        title, self.declared_kind = _declaration(survey, direction)
        self._survey = dataclasses.replace(survey, records=survey.records[:1])
        self.note(*_mixed_spellings(survey, columns))
        has_header = "header" if layout.header else "no header"
        self.description = f"{title}, {has_header}, {columns}"
        weights = [] if columns.weight is None else survey.column(columns.weight)
        mark = decimal_mark(weights, layout.delimiter)
        self.description += ", decimal commas" if mark == "," else ""
        skip = options.skip_bad_rows
        self._first = DelimitedParser(str(file), layout, columns, direction, mark, skip)
        return self._first

    def review(self, records: int) -> None:
        layout, remarks = self._survey.layout, "\n".join(self._survey.remarks)
        said = re.search(_DECLARED_EDGES, remarks, re.MULTILINE)
        if said and records < (declared := int(said[1] or said[2])):
            self.note(
                f"{self.files[0]} says that it has {declared:,} edges, but has {records:,} rows. "
                "It may be truncated."
            )
        first = self._survey.records[0] if self._survey.records else []
        if records > 10 and not layout.header and str(records - 1) in first[1:3]:
            self.note(
                f"{self.files[0]}: line {layout.top_lines + 1} was taken for an edge, but holds "
                "the number of rows after it. If it gives the graph's size, use --skip-lines 1."
            )

    def _columns(self, file: InputFile, survey: Survey) -> Columns:
        header, options = survey.layout.header or (), self.options
        numbered = (f"column {index + 1}" for index in range(len(header), survey.layout.width))
        columns = choose_columns([*header, *numbered], options, file)
        if header:
            return columns
        if not options.src and not self.options.skip_bad_rows:
            _refuse_lists(file, survey)
        if options.src or options.dst or survey.layout.width < 3:
            return columns
        third = survey.column(2)
        is_weight = 2 * sum(is_number(cell) or cell.startswith("{") for cell in third) > len(third)
        if is_weight and options.weight is None:
            is_unused = any("unweighted" in remark for remark in survey.remarks[:1])
            columns = columns._replace(weight=None if is_unused else 2)
        return columns._replace(is_guess=not is_weight)

    def _like_first(self, file: InputFile, survey: Survey) -> DelimitedParser:
        first, layout = self._first, survey.layout
        assert first is not None
        if layout.header is None or layout.header == first.layout.header:
            if survey.records and not first.layout.width - 1 <= layout.width <= first.layout.width:
                raise InputError(
                    f"{file} has {layout.width} columns and {first.file} has {first.layout.width}. "
                    "Give only files of edges, with the same columns."
                )
            layout = dataclasses.replace(
                layout, width=first.layout.width, header=first.layout.header
            )
            return dataclasses.replace(first, file=str(file), layout=layout)
        columns = choose_columns(layout.header, self.options, file)
        if first.layout.header and str(columns).lower() != str(first.columns).lower():
            raise InputError(
                f"{file} has {columns} where {first.file} has {first.columns}. "
                "Give only files of edges, with the same columns."
            )
        direction = _direction_column(survey)
        return dataclasses.replace(
            first, file=str(file), layout=layout, columns=columns, direction=direction
        )


def _refuse_lists(file: InputFile, survey: Survey) -> None:
    widths = [len(cells) for cells in survey.records]
    if len(set(widths)) > 3 and 3 * sum(width != survey.layout.width for width in widths) > len(
        widths
    ):
        raise InputError(
            f"{file} has rows of {min(widths)} to {max(widths)} fields, so it is not an edge list. "
            "Write one edge on each line, or give --delimiter or --format."
        )


def _mixed_spellings(survey: Survey, columns: Columns) -> list[str]:
    """pandas writes a column of whole numbers as `7.0` if it had a gap."""
    ids = {*survey.column(columns.src), *survey.column(columns.dst)}
    twins = sorted(name for name in ids if name.isdigit() and f"{name}.0" in ids)
    return [f"Ids are read as written: {name} and {name}.0 are two vertices." for name in twins[:1]]


def _direction_column(survey: Survey) -> int | None:
    for index, name in enumerate(survey.layout.header or ()):
        said = {value.lower() for value in survey.column(index)} if name.lower() == "type" else None
        if said and said <= {"directed", "undirected", "mutual"}:
            return index
    return None


def _declaration(survey: Survey, direction: int | None) -> tuple[str, Kind | None]:
    """The format's name, and the kind of graph that the file says it holds."""
    for remark in survey.remarks:
        if konect := re.match(r"\s*%\s*(sym|asym|bip)\b", remark):
            return f"KONECT ({konect[1]})", _KONECT_KINDS[konect[1]]
        if snap := re.match(r"\s*#\s*(un)?directed\b", remark, re.IGNORECASE):
            kind: Kind = "undirected" if snap[1] else "directed"
            return f"SNAP ({kind})", kind
    if direction is None:
        return survey.title, None
    has_arcs = "directed" in map(str.lower, survey.column(direction))
    kind = "directed" if has_arcs else "undirected"
    return f"{survey.title} ({kind})", kind
