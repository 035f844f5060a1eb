"""Decoding WebGraph's BV format (Boldi and Vigna, "The WebGraph framework I", WWW 2004).

Each vertex's sorted list is its length, a reference to an earlier list with the runs to copy from
it, intervals of consecutive targets, and the gaps between the rest. Bits come highest first.
"""

from typing import NamedTuple

import numpy as np

from sparkdense.kernels.jit import kernel

UNARY, GAMMA, DELTA, ZETA, NIBBLE, GOLOMB = range(6)
# Why `decode_lists` stopped.
FINISHED, NEEDS_BITS, NEEDS_ROOM, DAMAGED = range(4)
_HUGE = 1 << 40  # more than any sound value, and small enough to add up


class Coding(NamedTuple):
    """A graph's parameters, and the code of each part of a list."""

    vertices: int
    window: int
    least_interval: int
    zeta_k: int
    outdegrees: int
    references: int
    block_count: int
    blocks: int
    residuals: int


@kernel
def _bits(data: np.ndarray, at: int, count: int) -> int:
    """At most 48 bits. Past the end they are 0."""
    last = (at + count + 7) >> 3
    value = 0
    for index in range(at >> 3, last):
        value = value << 8 | (np.int64(data[index]) if index < len(data) else 0)
    return value >> (8 * last - at - count) & ((1 << count) - 1)


@kernel
def _unary(data: np.ndarray, at: int) -> tuple[int, int]:
    start = at
    while at >> 3 < len(data) and not data[at >> 3] >> (7 - (at & 7)) & 1:
        at += 1
    return at - start, at + 1


@kernel
def _below(data: np.ndarray, at: int, bound: int) -> tuple[int, int]:
    """A number under `bound` in the minimal binary code."""
    length = 0
    while bound >> (length + 1):
        length += 1
    value, short = _bits(data, at, length), (2 << length) - bound
    if value < short:
        return value, at + length
    return _bits(data, at, length + 1) - short, at + length + 1


@kernel
def _read(data: np.ndarray, at: int, code: int, k: int) -> tuple[int, int]:
    """A natural number, and the position after it."""
    if code == NIBBLE:
        value = 0
        while value < _HUGE and at >> 3 < len(data):
            nibble, at = _bits(data, at, 4), at + 4
            value = value << 3 | nibble & 7
            if nibble & 8:
                return value, at
        return _HUGE, at + 1
    length, at = _unary(data, at)
    if code == UNARY:
        return length, at
    if code == GOLOMB:
        rest, at = _below(data, at, k)
        return length * k + rest, at
    if code == ZETA:
        if (length + 1) * k > 47:
            return _HUGE, at
        least = 1 << length * k
        rest, at = _below(data, at, (least << k) - least)
        return least + rest - 1, at
    if code == DELTA and length <= 6:
        length, at = (1 << length | _bits(data, at, length)) - 1, at + length
    elif code == DELTA:
        return _HUGE, at
    if length > 40:
        return _HUGE, at
    return (1 << length | _bits(data, at, length)) - 1, at + length


@kernel
def _signed(natural: int) -> int:
    return (natural >> 1) ^ -(natural & 1)


@kernel
def _copy_runs(
    data: np.ndarray, at: int, coding: Coding, model: np.ndarray, out: np.ndarray
) -> tuple[int, int]:
    """Copy and skip runs of `model` in turn. The count is -1 if they do not fit."""
    runs, at = _read(data, at, coding.block_count, coding.zeta_k)
    if runs > len(model) + 1:
        return -1, at
    taken = count = 0
    for run in range(runs + 1):
        length = len(model) - taken
        if run < runs:
            length, at = _read(data, at, coding.blocks, coding.zeta_k)
            length += run > 0
        if taken + length > len(model) or (run % 2 == 0 and count + length > len(out)):
            return -1, at
        if run % 2 == 0:
            for index in range(length):
                out[count + index] = model[taken + index]
            count += length
        taken += length
    return count, at


@kernel
def _fill_list(
    data: np.ndarray, at: int, coding: Coding, vertex: int, out: np.ndarray, count: int
) -> tuple[bool, int]:
    """Add the intervals and residuals to the `count` targets that were copied."""
    gamma = np.int64(GAMMA)
    if count < len(out) and coding.least_interval:
        intervals, at = _read(data, at, gamma, coding.zeta_k)
        end = vertex
        for interval in range(intervals):
            gap, at = _read(data, at, gamma, coding.zeta_k)
            length, at = _read(data, at, gamma, coding.zeta_k)
            start = end + gap + 1 if interval else vertex + _signed(gap)
            end = start + length + coding.least_interval
            if start < 0 or end > coding.vertices or count + end - start > len(out):
                return False, at
            for target in range(start, end):
                out[count] = target
                count += 1
    target = vertex
    for index in range(count, len(out)):
        gap, at = _read(data, at, coding.residuals, coding.zeta_k)
        target += gap + 1 if index > count else _signed(gap)
        if not 0 <= target < coding.vertices or at > 8 * len(data):
            return False, at
        out[index] = target
    return True, at


@kernel
def _merge_sorted_runs(values: np.ndarray, spare: np.ndarray) -> bool:
    """Sort a list that is at most three sorted runs. False if a value repeats."""
    end = 1
    while end < len(values):
        if values[end] > values[end - 1]:
            end += 1
            continue
        middle, end = end, end + 1
        while end < len(values) and values[end] > values[end - 1]:
            end += 1
        for index in range(middle):
            spare[index] = values[index]
        left, right = 0, middle
        while left < middle:
            if right < end and values[right] == spare[left]:
                return False
            if right < end and values[right] < spare[left]:
                values[left + right - middle] = values[right]
                right += 1
            else:
                values[left + right - middle] = spare[left]
                left += 1
    return True


@kernel
def decode_lists(
    data: np.ndarray, at: int, coding: Coding, vertex: int, indptr: np.ndarray, targets: np.ndarray,
    lists: int,
) -> tuple[int, int, int, int]:  # fmt: skip
    """Append lists to the `lists` that `indptr` and `targets` hold, from that of `vertex` on.

    Those held are the ones before `vertex`, as far back as the window. Returns why it stopped, the
    position of the next list, how many are now held, and the length of the next if it did not fit.
    """
    spare = np.empty(len(targets), targets.dtype)
    while vertex < coding.vertices:
        degree, after = _read(data, at, coding.outdegrees, coding.zeta_k)
        is_sound, start, count = degree <= coding.vertices, indptr[lists], np.int64(0)
        if is_sound and after <= 8 * len(data):
            if lists + 1 == len(indptr) or start + degree > len(targets):
                return NEEDS_ROOM, at, lists, degree
            out = targets[start : start + degree]
            if degree and coding.window:
                back, after = _read(data, after, coding.references, coding.zeta_k)
                if back > min(coding.window, lists):
                    count = -1
                elif back:
                    model = targets[indptr[lists - back] : indptr[lists - back + 1]]
                    count, after = _copy_runs(data, after, coding, model, out)
            is_sound = count >= 0
            if is_sound:
                is_sound, after = _fill_list(data, after, coding, vertex, out, count)
            is_sound = is_sound and _merge_sorted_runs(out, spare)
        if after > 8 * len(data):
            return NEEDS_BITS, at, lists, 0
        if not is_sound:
            return DAMAGED, at, lists, 0
        at, vertex, lists = after, vertex + 1, lists + 1
        indptr[lists] = start + degree
    return FINISHED, at, lists, 0
