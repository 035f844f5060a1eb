"""Which candidates become communities, and making each of them meet the guarantee."""

import numpy as np

from sparkdense.kernels.near_duplicates import MAX_JACCARD, distinct_sets
from sparkdense.kernels.rows import rows_from_pairs, take_rows
from sparkdense.methods.standout.cover import Cover, Memberships, side_by_side
from sparkdense.methods.standout.kernels.tallies import (
    EDGES,
    GAIN,
    LEFT_VOLUME,
    RIGHT_VOLUME,
)

_MARGIN = 1.25  # a larger group must be worth so many times the communities in it
_LARGEST = 0.75  # a set with more of the nodes is only the rest of the graph


def overlapping(groups: Cover) -> Cover:
    """The groups that stand out once their members have chosen freely."""
    cover = _promising(groups).swept(2)
    return cover.only(cover.value > 0)


def with_wide(cover: Cover, wide: Cover) -> Cover:
    """Each wide group that clearly says more than the communities in it takes their place."""
    wide = _promising(wide).trimmed().trimmed()
    # The margin guards against a ragged union of neighbours, and a whole component has none.
    sums = wide.tallies
    is_component = 2 * sums[:, EDGES] == sums[:, LEFT_VOLUME] + sums[:, RIGHT_VOLUME]
    bar = np.where(is_component, 1, _MARGIN) * _worth_in(wide, cover, cover.value)
    winners = wide.members((wide.value > bar)[wide.community])
    is_taken = np.zeros(len(cover.links.nodes), bool)
    is_taken[winners["node"]] = True
    stays = 2 * cover.total(is_taken[cover.node]) <= cover.size
    return cover.replaced(side_by_side([winners, cover.members(stays[cover.community])]))


def with_broad(cover: Cover, broad: Cover) -> Cover:
    """Each broad group that clearly says more than the communities in it is added to them."""
    could_win = broad.surprise > _MARGIN * _worth_in(broad, cover, cover.surprise)
    broad = overlapping(broad.only(could_win))
    wins = broad.value > _MARGIN * _worth_in(broad, cover, cover.value)
    winners = broad.members(wins[broad.community])
    if not len(winners["node"]):
        return cover
    return cover.replaced(side_by_side([cover.memberships, winners]))


def with_added(cover: Cover, groups: Cover) -> Cover:
    """Both, but for the groups that cannot come to stand out."""
    return cover.replaced(side_by_side([cover.memberships, _promising(groups).memberships]))


def _worth_in(groups: Cover, cover: Cover, worth: np.ndarray) -> np.ndarray:
    """How much of the communities' worth is in each group, if their members share it equally."""
    of_node = np.bincount(cover.node, (worth / cover.size)[cover.community], len(cover.links.nodes))
    return groups.total(of_node[groups.node])


def _promising(cover: Cover) -> Cover:
    """Those whose surprise pays half their cost, and so might pay all with other members."""
    return cover.only((cover.value + cover.surprise > 0) & ~_is_rest(cover))


def _is_rest(cover: Cover) -> np.ndarray:
    nodes = cover.links.nodes
    return cover.size > _LARGEST * np.count_nonzero(nodes[:, LEFT_VOLUME] + nodes[:, RIGHT_VOLUME])


def guaranteed(cover: Cover) -> Memberships:
    """Connected, significant parts of the communities, in which every member adds something."""
    while True:
        whole = _without_idle_members(cover)
        cover = whole.split() if len(whole) else whole
        if len(cover) == len(whole):
            return cover.memberships


def _without_idle_members(cover: Cover) -> Cover:
    """Each pass reads only the rows of the communities that have just lost a member."""
    done = []
    while True:
        is_sound = cover.total(cover.gain <= GAIN) == 0
        done.append(cover.members((is_sound & (cover.value > GAIN))[cover.community]))
        if is_sound.all():
            return cover.replaced(side_by_side(done))
        cover = cover.replaced(cover.members(~is_sound[cover.community] & (cover.gain > GAIN)))


def reportable(cover: Cover, weighted: bool) -> tuple[Cover, np.ndarray]:
    """Those that are neither the rest of the graph nor nearly a better one, and their edges."""
    weight = cover.tallies[:, EDGES]
    edges = cover.edge_counts() if weighted else weight.astype(np.int64)
    # Heavy edges are no more evidence than their number, or any chain of them would stand out.
    value = cover.value - cover.surprise * np.maximum(0, 1 - edges / weight)
    is_kept = (value > GAIN) & ~_is_rest(cover)

    order = np.flatnonzero(is_kept)[np.argsort(-value[is_kept], kind="stable")]
    sets = take_rows(rows_from_pairs(cover.community, cover.node, len(cover)), order)
    is_kept[order] = distinct_sets(sets, len(cover.links.nodes), 0, MAX_JACCARD)
    return cover.only(is_kept), edges[is_kept]
