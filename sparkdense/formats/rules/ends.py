"""The rules that doubt which two columns are the ends.

A path, a tree or a star also has a first column that is unique and rising, or one with a single
value. So no rule stops for that alone: another pair of columns must look more like edges.
"""

import itertools
import re
from collections.abc import Iterator

from sparkdense.errors import InputError
from sparkdense.formats.columns import choose_columns, find_column, usual_ends
from sparkdense.formats.options import InputOptions
from sparkdense.formats.rules.sample import Column, Pair, Reading, Sample
from sparkdense.formats.rules.vocabulary import EVENTS, IDS, MEASURES, TIMES, TWINS
from sparkdense.formats.weights import is_number

_LEAST_ROWS = 6  # with fewer, the values prove nothing
_BEYOND_CHANCE = 9  # so many coincidences are expected, and none by a chance of 1 in 8,000


def by_names(sample: Sample, options: InputOptions) -> Reading:
    """The flags, else the usual names, else the first two columns."""
    names, with_keys = sample.names, [*sample.names, *sample.partitions]
    is_asked = any(
        (find_column(with_keys, name) or 0) >= len(names)
        for name in (options.src, options.dst)
        if name
    )
    is_usual = sample.has_header and usual_ends(names) is not None
    is_completed = not is_usual and usual_ends(with_keys, letters=False) is not None
    if is_asked or is_completed:
        names = with_keys
    elif len(names) == 1 and sample.partitions:
        raise _lacks_an_end(sample, len(with_keys) - 1, 0)
    columns = choose_columns(names, options, sample.place)
    is_named = bool(options.src or options.dst or is_usual or is_completed)
    if not sample.has_header and not is_named and len(names) > 2:
        third = sample[2].values
        is_weight = 2 * sum(is_number(cell) or cell[0] == "{" for cell in third) > len(third)
        weight = 2 if is_weight and options.weight is None else columns.weight
        columns = columns._replace(weight=weight, is_guess=not is_weight)
    return Reading(columns, is_named)


def partition_as_an_end(sample: Sample, reading: Reading) -> None:
    """The files have one column of ids, and the folders' names have the other."""
    if reading.is_named or not sample.partitions:
        return
    ends, candidates = reading.ends(sample), _candidates(sample)
    for index, (key, values) in enumerate(sample.partitions.items(), len(sample.names)):
        folders = Column(index, key, list(values))
        if _nature(folders) or not candidates or re.search("bucket|part|shard|batch", key):
            continue
        is_alike = not ends.shared and Pair(folders, candidates[0]).shared >= 0.5
        if is_alike or (len(candidates) == 1 and any(map(_nature, ends))):
            raise _lacks_an_end(sample, index, candidates[0].index)


def _lacks_an_end(sample: Sample, key: int, other: int) -> InputError:
    name = list(sample.partitions)[key - len(sample.names)]
    doubt = f"the folder is partitioned by {name}, which seems to be one end of the edges"
    return sample.stop(doubt, f"If it is, give {sample.flags(key, other)}; else name the ends so")


def both_ends_in_one_cell(sample: Sample, reading: Reading) -> None:
    """Cytoscape's edge table has only names such as `a (pp) b`."""
    if reading.is_named or "interaction" not in sample.names:
        return
    for column in sample.columns:
        if column.values and all(
            re.fullmatch(r".+? \(.+\) .+", cell[:999]) for cell in column.values
        ):
            raise sample.stop(
                f"this is Cytoscape's edge table, with both ends in the column {column.name}",
                "Export the network as SIF or GraphML; or, if two columns are the ends, give --src "
                "and --dst",
            )


def zeros_and_ones(sample: Sample, reading: Reading) -> None:
    """A matrix with a stray cell or column, which the rule for matrices has passed over."""
    flags = [
        column
        for column in sample.columns
        if 4 * sum(value in ("0", "1") for value in column.values) > 3 * len(column.values)
    ]
    is_mostly = sum(len(column.distinct) > 1 for column in flags) > max(3, len(sample.columns) / 2)
    if is_mostly and not reading.is_named and reading.ends(sample).dst in flags:
        raise sample.stop(
            "most of its columns hold only 0 and 1, as those of a matrix do",
            "If it is one, give --shape matrix, with any labels in the first column and only "
            "numbers after it; else give --src and --dst",
        )


def twin_columns(sample: Sample, reading: Reading) -> None:
    """Names such as `id_l` and `id_r` mark the ends, if the columns so far chosen cannot be."""
    ends, twins = reading.ends(sample), list(twins_in(sample))
    usable = [pair for pair in twins if not any(map(_nature, pair)) and _variety(pair) > 2]
    if not usable or (ends in twins and _is_plain(ends)):
        return
    best = max(usable, key=lambda pair: (bool(IDS & set(pair.src.words)), _variety(pair)))
    is_half = not reading.is_named and any(ends.src in p and ends.dst not in p for p in twins)
    is_constant = _variety(ends) <= 2 and ends in twins and len(sample.rows) >= _LEAST_ROWS
    if best == ends:
        return
    if _are_no_ends(ends) or is_constant or (is_half and not _looks_like_edges(ends, sample)):
        reading.choose(best)
    elif ends in twins and _variety(best) >= 1.5 * _variety(ends):
        reading.notes.append(
            f"{ends.src.name} and {ends.dst.name} were taken for the ends, but {best.src.name} and "
            f"{best.dst.name} tell more things apart. If those are the ends, give "
            f"{sample.flags(best.src.index, best.dst.index)}."
        )


def twins_in(sample: Sample) -> Iterator[Pair]:
    """The columns whose names are the same, or differ only as those of two ends do."""
    for first, second in itertools.combinations(sample.columns if sample.has_header else [], 2):
        if first.words and len(first.words) == len(second.words):
            other = [
                pair for pair in zip(first.words, second.words, strict=True) if len(set(pair)) > 1
            ]
            if not other or (len(other) == 1 and other[0] in TWINS):
                yield Pair(first, second)
            elif len(other) == 1 and other[0][::-1] in TWINS:
                yield Pair(second, first)
        elif second.words == [*first.words, "1"]:  # as pandas renames a second `Account`
            yield Pair(first, second)


def _is_plain(ends: Pair) -> bool:
    """Such as `source` and `target`, which no other names can better."""
    return all(len(set(end.words) - IDS) == 1 for end in ends) and not any(map(_nature, ends))


def _variety(pair: Pair) -> int:
    return len(pair.src.distinct | pair.dst.distinct)


def time_or_measure(sample: Sample, reading: Reading) -> None:
    """A date, a number with decimals, or a column named as a time or a transaction, is no end."""
    ends, candidates = reading.ends(sample), _candidates(sample)
    if reading.is_named or len(candidates) < 2 or not _are_no_ends(ends):
        return
    wrong = next(filter(_nature, ends))
    is_told = all(_named_nature(end) for end in ends if _nature(end))
    if is_told and len(candidates) == 2:
        reading.choose(Pair(*candidates))
    else:
        raise _no_end(sample, ends, wrong, _nature(wrong), _best_pair(sample, candidates))


def _are_no_ends(ends: Pair) -> bool:
    if all(end.is_fraction for end in ends) and not any(map(_named_nature, ends)):
        return False  # ids such as 0704.0001
    if set(ends.dst.words) & {"parent", "reply", "prev", "previous", "next", *ends.src.words} - IDS:
        return all(map(_nature, ends))  # `message` and `parent_message`
    return any(map(_nature, ends))


def _named_nature(column: Column) -> str:
    named = {word.removesuffix("s") for word in column.words} | set(column.words)
    is_id = bool(named & {"id", "key"})
    if named & TIMES and not is_id and (column.is_numeric or column.is_date):
        return "a time"
    if named & MEASURES - {"w"} and not is_id and column.is_numeric:
        return "a measure"
    is_serial = named & EVENTS and set(column.words) <= EVENTS | IDS | {"hash"}
    return "a row's own id" if is_serial and column.is_unique and len(column.values) > 2 else ""


def _nature(column: Column) -> str:
    """What the column is, if it is evidently no end."""
    by_values = "a time" if column.is_date else "a measure" if column.is_fraction else ""
    return _named_nature(column) or by_values


def _candidates(sample: Sample) -> list[Column]:
    """The columns that could hold ids."""
    return [
        column
        for column in sample.columns
        if not _nature(column)
        and (len(column.distinct) > 1 or column.index == 0 or column.index in sample.list_columns)
        and not (column.is_epoch and column.index > 1 and not IDS & set(column.words))
    ]


def _best_pair(sample: Sample, candidates: list[Column]) -> Pair:
    pairs = list(itertools.starmap(Pair, itertools.combinations(candidates[:6], 2)))
    return next((pair for pair in pairs if _looks_like_edges(pair, sample)), pairs[0])


def _looks_like_edges(pair: Pair, sample: Sample, overlap: float = 0.5) -> bool:
    """Whether the columns draw on the same ids, and yet differ within a row."""
    fewer, more = sorted(len(column.distinct) for column in pair)
    if fewer < 3 or pair.loops > len(sample.rows) / (100 if pair.src.is_numeric else 5):
        return False
    if not (pair.src.is_numeric or pair.dst.is_numeric):
        lengths = {len(value) for column in pair for value in column.distinct}
        are_hashes = not sample.is_whole and len(lengths) == 1 and min(lengths) >= 8
        return are_hashes or pair.shared >= (0.2 if sample.is_whole else 0.05)
    is_counter = pair.dst.is_rising and pair.dst.is_unique
    is_alike = pair.overlap >= overlap and (pair.shared >= 0.5 or not sample.is_whole)
    return is_alike and 3 * fewer >= more and not is_counter


def _first_three(sample: Sample, reading: Reading) -> tuple[Column, Column, Column] | None:
    """The two columns that were taken by their position, and the next that could be an end."""
    if reading.is_named or len(sample.rows) < _LEAST_ROWS:
        return None
    ends = reading.ends(sample)
    third = next((c for c in _candidates(sample) if c.index > ends.dst.index), None)
    return (*ends, third) if third else None


def row_number(sample: Sample, reading: Reading) -> None:
    """A first column with a new value in each row, before two that look like edges."""
    columns = _first_three(sample, reading)
    if columns is None or not columns[0].is_unique or len(columns[1].distinct) < 2:
        return
    first, second, third = columns
    taken, other = Pair(first, second), Pair(second, third)
    if second.is_unique and (sample.is_whole or second.is_rising):  # a path or a matching
        return
    counts = first.is_rising and first.step == 1
    are_alike = _looks_like_edges(other, sample, 0.5 if sample.is_whole else 0.8)
    are_edges = are_alike or _begins_a_sorted_list(other, sample)
    if not taken.shared:
        is_unlike = first.is_rising or first.is_numeric != second.is_numeric
        has_ids = (not third.is_numeric or IDS & set(third.words)) and len(third.distinct) > 2
        is_sure = (
            (are_edges and is_unlike)
            or (are_alike and (sample.has_header or not third.is_numeric))
            or (has_ids and (counts or first.words == ["id"]))
        )
    elif counts and taken.loops and IDS & set(second.words) & set(third.words):
        is_sure = True
    elif first.is_rising and are_edges:
        is_far = not sample.is_whole and taken.overlap < 0.2
        is_sure = not _is_forest(taken) or (are_alike and (is_far or _lacks_loops(other)))
        if not is_sure:
            reading.notes.append(
                f"The first column of {sample.place} was taken for an end, as in a tree. If it "
                f"only numbers the rows, give {sample.flags(second.index, third.index)}."
            )
    else:
        is_sure = False
    if is_sure:
        raise _no_end(sample, taken, first, "a row's own id", other)


def _begins_a_sorted_list(pair: Pair, sample: Sample) -> bool:
    """In the first rows of a large sorted list, the sources are few and the targets are many."""
    is_wide = bool(pair.dst.integers) and 3 * len(pair.dst.distinct) > len(sample.rows)
    return not sample.is_whole and pair.src.is_rising and is_wide and not pair.dst.is_rising


def _lacks_loops(pair: Pair) -> bool:
    """Whether the two columns differ in every row, which unrelated ones would not."""
    return not pair.loops and pair.chance_loops >= _BEYOND_CHANCE


def _is_forest(pair: Pair) -> bool:
    """Whether following each source to its one target never leads back."""
    parent = dict(zip(pair.src.ids, pair.dst.ids, strict=True))
    while parent:
        vertex, path = next(iter(parent)), set()
        while vertex in parent:
            path.add(vertex)
            vertex = parent.pop(vertex)
        if vertex in path:
            return False
    return True


def leading_time_or_layer(sample: Sample, reading: Reading) -> None:
    """A first column that rises in steps, or has few values, before two that look like edges."""
    columns = _first_three(sample, reading)
    if columns is None:
        return
    first, second, third = columns
    taken, other = Pair(first, second), Pair(second, third)
    is_time = first.is_epoch and not second.is_epoch
    if first.is_rising and second.integers:
        is_time |= first.integers[0] > 2 * max(second.integers) or first.step >= 5 > second.step
    is_label = not (taken.shared or (first.is_numeric and second.is_numeric))
    is_few = 3 * len(first.distinct) <= len(second.distinct)
    is_crowded = 3 * taken.repeats > len(first.ids) or (
        taken.loops and taken.repeats > 1 + other.repeats
    )
    is_layer = (is_few and is_crowded) or (taken.loops and _lacks_loops(other))
    if _looks_like_edges(other, sample):
        is_sure = is_time or is_label or is_layer
    else:
        is_sure = _begins_a_sorted_list(other, sample) and (is_time or (is_label and is_few))
    if is_sure:
        nature = "a time" if is_time or first.is_rising else "a label"
        raise _no_end(sample, taken, first, nature, other)


def relation(sample: Sample, reading: Reading) -> None:
    """A second column with few values or with times, between two that look like edges."""
    columns = _first_three(sample, reading)
    if columns is None:
        return
    first, second, third = columns
    taken, other = Pair(first, second), Pair(first, third)
    if second.is_epoch and not first.is_epoch:
        better = _best_pair(sample, [column for column in _candidates(sample) if column != second])
        if _looks_like_edges(better, sample):
            raise _no_end(sample, taken, second, "a time", better)
    if second.is_numeric and first.is_numeric:
        is_few = 1 < len(second.distinct) <= min(len(first.distinct), len(third.distinct)) / 3
        is_code = min(second.integers, default=-1) >= 0 and max(second.integers) <= 3 * len(
            second.distinct
        )
        is_relation = is_few and is_code and not (first.is_unique or second.is_rising)
        overlap = 0.7
    else:
        is_star = first.is_numeric and first.is_unique and len(second.distinct) == 1
        is_few = 2 * len(second.distinct) <= _variety(other) or not first.is_numeric
        is_relation = is_few and not taken.shared and not is_star
        overlap = 0.5
    if is_relation and _looks_like_edges(other, sample, overlap):
        raise _no_end(sample, taken, second, "the kind of relation", other)


def _no_end(sample: Sample, taken: Pair, wrong: Column, nature: str, better: Pair) -> InputError:
    name = wrong.name or f"column {wrong.index + 1}"
    flags = (sample.flags(pair.src.index, pair.dst.index) for pair in (better, taken))
    return sample.stop(
        f"{name!r} seems to be {nature}, and not an end of the edges",
        "Name the ends: probably {}, or {} to read it as it stands".format(*flags),
    )
