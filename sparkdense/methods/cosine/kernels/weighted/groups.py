"""The pairs of weighted rows that share only hubs. Each belongs to the rarest hub that it shares.

Only the holders' heads count there (see `hubs`). Holders whose heads are too slight to change the
forest are left out. Of those with equal heads the shortest row is compared with the others, and
its equals follow with one link each, to its best partner.
"""

from typing import NamedTuple

import numpy as np

from sparkdense.kernels.forest import LINK, append_vertex, join
from sparkdense.kernels.jit import inline_kernel, kernel
from sparkdense.methods.cosine.kernels.anchors import meeting_level
from sparkdense.methods.cosine.kernels.weighted.entries import ENTRY, ROUNDING, dot_with, term
from sparkdense.methods.cosine.kernels.weighted.hubs import Hubs


class _Scratch(NamedTuple):
    """An item for each hub."""

    spread: np.ndarray  # all 0 between uses
    holding: np.ndarray  # likewise
    start: np.ndarray
    end: np.ndarray


def join_groups(forest: np.ndarray, hubs: Hubs, chosen: np.ndarray) -> None:
    """Join the pairs of the `chosen` hubs, which rise."""
    count = int(chosen.max(initial=0)) + 1
    scratch = _Scratch(np.zeros(count, ENTRY), *np.zeros((3, count), np.uint64))
    for hub in chosen:
        members = _needed_holders(forest, hubs, hub, scratch.spread)
        if len(members) > 1:
            _join_members(forest, hubs, members, scratch)


@inline_kernel
def _head(hubs: Hubs, position: int) -> tuple[int, int, int]:
    """A holder's row, and where its head starts and stops."""
    row = int(hubs.holders.entries[position]["index"])
    return row, hubs.rows.indptr[row], hubs.rows.indptr[row] + hubs.heads[position]["length"]


@kernel
def _needed_holders(forest: np.ndarray, hubs: Hubs, hub: int, spread: np.ndarray) -> np.ndarray:
    """Their positions. A pair's level is at most the product of its heads' shares."""
    start, stop = hubs.holders.indptr[hub], hubs.holders.indptr[hub + 1]
    heads, entries, largest = hubs.heads, hubs.rows.entries, start
    for position in range(start, stop):
        largest = position if heads[position]["share"] > heads[largest]["share"] else largest
    anchor, anchor_start, anchor_stop = _head(hubs, largest)
    for entry in range(anchor_start, anchor_stop):
        spread[entries[entry]["index"]] = entries[entry]

    may_gain, least_share = np.zeros(stop - start, np.bool_), np.inf
    for position in range(start, stop):
        (row, first, last), share = _head(hubs, position), heads[position]["share"] * ROUNDING
        level = meeting_level(forest, row, anchor)
        if level < share * heads[largest]["share"]:
            dot = np.float64(dot_with(spread, entries, first, last))
            direct = dot**2 / (hubs.norm[row] * hubs.norm[anchor])
            if direct > level:
                join(forest, row, anchor, direct)
            may_gain[position - start] = True
            least_share = min(least_share, max(level, direct) / share)
    for entry in range(anchor_start, anchor_stop):
        spread[entries[entry]["index"]]["weight"] = 0

    needed, count = np.empty(stop - start, np.int64), 0
    for position in range(start, stop):
        needed[count] = position
        count += may_gain[position - start] or heads[position]["share"] > least_share
    return needed[:count]


@kernel
def _join_members(forest: np.ndarray, hubs: Hubs, members: np.ndarray, scratch: _Scratch) -> None:
    heads, most_kinds = hubs.heads, 0
    for position in members:
        most_kinds = max(most_kinds, heads[position]["kind"] + 1)
    number, kinds, count = np.zeros(most_kinds, np.int64), np.empty(len(members), np.int64), 0
    for position in members:
        if number[heads[position]["kind"]] == 0:
            kinds[count] = position
            count += 1
            number[heads[position]["kind"]] = count
    partner, partner_dot = _join_kinds(forest, hubs, kinds[:count], scratch)
    for position in members:
        kind = number[heads[position]["kind"]] - 1
        if position != kinds[kind]:
            row, other = _head(hubs, position)[0], _head(hubs, kinds[partner[kind]])[0]
            level = np.float64(partner_dot[kind]) ** 2 / (hubs.norm[row] * hubs.norm[other])
            join(forest, row, other, level)


@kernel
def _join_kinds(
    forest: np.ndarray, hubs: Hubs, kinds: np.ndarray, scratch: _Scratch
) -> tuple[np.ndarray, np.ndarray]:
    """Join all pairs. Return each kind's best partner, perhaps itself, and their dot product."""
    entries, start, end = hubs.rows.entries, scratch.start, scratch.end
    holders = np.empty(_make_room(hubs, kinds, scratch), ENTRY)
    partner, partner_dot, dots = np.zeros((3, len(kinds)), np.int64)
    norm, best, levels = np.zeros((3, len(kinds)))
    own_forest = np.zeros(len(kinds), LINK)
    for kind, position in enumerate(kinds):
        row, first, last = _head(hubs, position)
        own_norm, own_partner, own_dot = hubs.norm[row], kind, 0
        for entry in range(first, last):
            own, hub = entries[entry], entries[entry]["index"]
            for place in range(start[hub], end[hub]):
                dots[holders[place]["index"]] += term(own, holders[place])
            holders[end[hub]] = own
            holders[end[hub]]["index"] = kind
            end[hub] += np.uint64(1)
            own_dot += term(own, own)
        own_best = np.float64(own_dot) ** 2 / (own_norm * own_norm)
        for earlier in range(kind):
            levels[earlier] = np.float64(dots[earlier]) ** 2 / (own_norm * norm[earlier])
        for earlier in range(kind):
            if levels[earlier] > best[earlier]:
                best[earlier], partner[earlier] = levels[earlier], kind
                partner_dot[earlier] = dots[earlier]
            if levels[earlier] > own_best:
                own_best, own_partner, own_dot = levels[earlier], earlier, dots[earlier]
            dots[earlier] = 0
        norm[kind], best[kind] = own_norm, own_best
        partner[kind], partner_dot[kind] = own_partner, own_dot
        append_vertex(own_forest, kind, levels)
    for kind, link in enumerate(own_forest):
        row, other = _head(hubs, kinds[kind])[0], _head(hubs, kinds[link["parent"]])[0]
        join(forest, row, other, link["level"])
    return partner, partner_dot


@kernel
def _make_room(hubs: Hubs, kinds: np.ndarray, scratch: _Scratch) -> np.int64:
    """Give each hub of these heads an empty list; return the lists' total size."""
    (_, holding, start, end), entries, total = scratch, hubs.rows.entries, np.uint64(0)
    for position in kinds:
        _, first, last = _head(hubs, position)
        for entry in range(first, last):
            holding[entries[entry]["index"]] += np.uint64(1)
    for position in kinds:
        _, first, last = _head(hubs, position)
        for entry in range(first, last):
            hub = entries[entry]["index"]
            if holding[hub]:
                start[hub] = end[hub] = total
                total += holding[hub]
                holding[hub] = 0
    return np.int64(total)
