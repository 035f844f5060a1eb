"""Splitting UTF-8 text into rows and fields. The text is whole lines, each ending in LF."""

import numpy as np

from sparkdense.kernels.jit import inline_kernel, kernel

SPACES = 32  # as a delimiter: any run of spaces and tabs
_LF, _TAB, _QUOTE, _BACKSLASH, _HASH, _PERCENT, _OPEN, _CLOSE = b'\n\t"\\#%{}'

# What a quote that is not closed on its line means.
LITERAL, ONE_LINE, MANY_LINES = 0, 1, 2
# A row's state.
SOUND, UNCLOSED, MISQUOTED = 0, 1, 2


@inline_kernel
def _after_padding(data: np.ndarray, at: int, delimiter: int) -> int:
    """Padding is spaces, no-break spaces, and tabs that are not delimiters."""
    while True:
        if data[at] == SPACES or (data[at] == _TAB and delimiter != _TAB):
            at += 1
        elif data[at] == 0xC2 and data[at + 1] == 0xA0:
            at += 2
        else:
            return at


@kernel
def _closing_quote(data: np.ndarray, at: int, escape: int, many_lines: bool) -> int:
    """Or, if there is none, the line end at which the search stopped."""
    while at < len(data) - 1 and (many_lines or data[at] != _LF):
        if data[at] == escape and (data[at + 1] == _QUOTE or data[at + 1] == escape):
            at += 1
        elif data[at] == _QUOTE:
            break
        at += 1
    return at


@kernel
def _ends_field(data: np.ndarray, quote: int, delimiter: int) -> bool:
    if data[quote] != _QUOTE:
        return False
    after = _after_padding(data, quote + 1, delimiter)
    return (
        data[after] == _LF
        or data[after] == delimiter
        or (delimiter == SPACES and after > quote + 1)
    )


@kernel
def _quoted(data: np.ndarray, at: int, delimiter: int, quoting: int) -> tuple[int, int, int]:
    """The closing quote, the escape character (0 if the field is not quoted), and the state."""
    end = _closing_quote(data, at + 1, _QUOTE, np.bool_(False))
    if _ends_field(data, end, delimiter):
        return end, _QUOTE, SOUND
    escaped_end = _closing_quote(data, at + 1, _BACKSLASH, np.bool_(False))  # as Spark writes CSV
    if _ends_field(data, escaped_end, delimiter):
        return escaped_end, _BACKSLASH, SOUND
    if quoting == LITERAL:
        return end, 0, SOUND
    if data[end] == _QUOTE:  # as in `"Weird Al" Yankovic`
        for position in range(at, end):
            if data[position] == delimiter:
                return end, 0, MISQUOTED
        return end, 0, SOUND
    if quoting == MANY_LINES:
        end = _closing_quote(data, at + 1, _QUOTE, np.bool_(True))
        if _ends_field(data, end, delimiter):
            return end, _QUOTE, SOUND
    return end, 0, MISQUOTED if data[end] == _QUOTE else UNCLOSED


@kernel
def _dictionary_end(data: np.ndarray, at: int) -> int:
    """Where the line's text ends, if it does with `}`; else 0. NetworkX writes attributes so."""
    while data[at] != _LF:
        at += 1
    while data[at - 1] == SPACES:
        at -= 1
    return at if data[at - 1] == _CLOSE else 0


@kernel
def split_rows(
    data: np.ndarray, delimiter: int, quoting: int, more_follows: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each field's start, end and escape; each row's first field, offset, line and state.

    Padding and quotes are outside a field, and a row's empty last fields are left out. The arrays
    of rows have one more item, which says where the next row would begin: before the end of the
    data only if `more_follows` and a quote is still open.
    """
    size = len(data)
    most_rows, most_fields = 1, 1
    for at in range(size):
        most_rows += data[at] == _LF
        most_fields += (data[at] == delimiter) | (data[at] == 0xC2) | (data[at] <= SPACES)
    start, end = np.empty(most_fields, np.int32), np.empty(most_fields, np.int32)
    escape, state = np.empty(most_fields, np.uint8), np.empty(most_rows, np.uint8)
    first, offset = np.empty(most_rows, np.int32), np.empty(most_rows, np.int32)
    line = np.empty(most_rows, np.int32)
    at = rows = fields = lines = 0
    while True:
        first[rows], offset[rows], line[rows], state[rows] = fields, at, lines, SOUND
        if at == size:
            break
        is_remark = data[at] == _HASH or data[at] == _PERCENT
        row_quoting = min(quoting, ONE_LINE) if is_remark else quoting
        filled, may_be_dictionary = fields, True
        while True:
            at = _after_padding(data, at, delimiter)
            begin, stop, escaped_by, byte = at, 0, 0, data[at]
            if byte == _QUOTE:
                stop, escaped_by, found = _quoted(data, at, delimiter, row_quoting)
                state[rows] = max(state[rows], found)
            elif fields - first[rows] >= 2:
                if byte == _OPEN and may_be_dictionary and data[at + 1] in (39, _CLOSE):
                    at, may_be_dictionary = max(at, _dictionary_end(data, at)), False
                elif byte == _HASH and delimiter == SPACES and data[at + 1] == SPACES:
                    while data[at] != _LF:
                        at += 1
                    break
            if escaped_by:
                begin += 1
                for position in range(begin, stop):
                    lines += data[position] == _LF
                at = _after_padding(data, stop + 1, delimiter)
            else:
                other = _TAB if delimiter == SPACES else delimiter
                while data[at] != delimiter and data[at] != _LF and data[at] != other:
                    at += 1
                stop = at
                while stop > begin:
                    if data[stop - 1] == SPACES or data[stop - 1] == _TAB:
                        stop -= 1
                    elif data[stop - 1] == 0xA0 and data[stop - 2] == 0xC2:
                        stop -= 2
                    else:
                        break
            start[fields], end[fields], escape[fields] = begin, stop, escaped_by
            fields += 1
            if stop > begin:
                filled = fields
            if data[at] == _LF:
                break
            if delimiter != SPACES:
                at += 1
        if state[rows] == UNCLOSED and row_quoting == MANY_LINES and more_follows:
            fields = first[rows]
            break
        at, rows, fields, lines = at + 1, rows + 1, filled, lines + 1
    rows += 1
    return (
        start[:fields], end[:fields], escape[:fields],
        first[:rows], offset[:rows], line[:rows], state[:rows],
    )  # fmt: skip


@kernel
def copy_fields(
    data: np.ndarray, start: np.ndarray, end: np.ndarray, escape: np.ndarray, chosen: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The offsets and bytes of the chosen fields, without escapes. Field -1 is empty."""
    total = 0
    for field in chosen:
        total += end[field] - start[field] if field >= 0 else 0
    offsets, text = np.zeros(len(chosen) + 1, np.int64), np.empty(total, np.uint8)
    length = 0
    for index, field in enumerate(chosen):
        at, stop = (start[field], end[field]) if field >= 0 else (0, 0)
        while at < stop:
            if data[at] == escape[field] and (data[at + 1] == _QUOTE or data[at + 1] == data[at]):
                at += 1
            text[length] = data[at]
            at, length = at + 1, length + 1
        offsets[index + 1] = length
    return offsets, text[:length]


@kernel
def whole_numbers(
    data: np.ndarray, start: np.ndarray, end: np.ndarray, chosen: np.ndarray, zero_padded: bool
) -> np.ndarray:
    """The value of each chosen field that is 1 to 18 digits, and -1 for the others."""
    values = np.full(len(chosen), -1, np.int64)
    for index, field in enumerate(chosen):
        begin, stop = (start[field], end[field]) if field >= 0 else (0, 0)
        if not 0 < stop - begin <= 18 or (
            data[begin] == 48 and stop - begin > 1 and not zero_padded
        ):
            continue
        value = 0
        for at in range(np.uint32(begin), np.uint32(stop)):
            digit = np.int64(data[at]) - 48
            if not 0 <= digit <= 9:
                value = -1
                break
            value = 10 * value + digit
        values[index] = value
    return values
