"""Disjoint groups of a high total worth, by moving nodes and then whole groups, as Louvain does.

The nodes of one turn choose at the same time, from the same figures. So the groups depend on the
graph alone, and not on which task holds a row.
"""

import functools
from typing import TypedDict

import numpy as np

from sparkdense.engine.packets import concatenate
from sparkdense.kernels.rows import compact, stable_order
from sparkdense.methods.standout.kernels.moving import (
    BROAD,
    TIGHT,
    WIDE,
    Aim,
    Grouping,
    Moves,
    make_moves,
    propose,
    survey,
)
from sparkdense.methods.standout.kernels.tallies import EDGES, SUMS, Adjacency, sum_tallies
from sparkdense.methods.standout.links import Links, turns_of

_TURNS = 4
_SWEEPS = 6
_STILL = 100  # nodes have settled once fewer than one in so many moves in a sweep
_LEVELS = 12


class _Turn(TypedDict):
    is_due: np.ndarray
    label: np.ndarray
    groups: np.ndarray  # their table, flat


class _Proposals(TypedDict):
    node: np.ndarray
    guide: np.ndarray
    old_links: np.ndarray
    new_links: np.ndarray


class _Swept(TypedDict):
    label: np.ndarray
    has_moved: np.ndarray


class _Surveyed(TypedDict):
    ids: np.ndarray
    inside: np.ndarray
    is_stirred: np.ndarray


def tight_groups(links: Links) -> np.ndarray:
    """A label for each node. Groups err on the side of being small and dense."""
    return _settle(links, np.arange(len(links.nodes), dtype=np.int32), Aim(links.chance, TIGHT))


def wide_groups(links: Links, tight: np.ndarray) -> np.ndarray:
    """A label for each node, from merging the tight groups while that makes them stand out more."""
    aim = Aim(links.chance, WIDE)
    return _settle(links, _merged(links, tight, aim, _LEVELS), aim)


def broad_groups(links: Links, label: np.ndarray, resolution: float) -> np.ndarray:
    """A label for each node, from merging the groups that have more links than chance gives them.

    A sparse group that holds much of the graph stands out only when it is nearly whole, so the
    wide groups stop short of it.
    """
    return _merged(links, label, Aim(links.chance, BROAD, resolution), _LEVELS)


def _merged(links: Links, label: np.ndarray, aim: Aim, levels: int) -> np.ndarray:
    """Group the groups, and theirs in turn. Then let them move between what came of that."""
    label, groups, _ = _recount(links, label, np.zeros(len(label), bool))
    coarse = links.contracted(label, groups)
    merged = _settle(coarse, np.arange(len(groups), dtype=np.int32), aim)
    if levels > 1 and (len(groups) - 1 - merged.max()) * _STILL > len(groups):
        merged = _settle(coarse, _merged(coarse, merged, aim, levels - 1), aim)
    coarse.release()
    return merged[label]


def _settle(links: Links, label: np.ndarray, aim: Aim) -> np.ndarray:
    """Sweep until few nodes move. Return the labels, numbered without gaps."""
    count = len(label)
    label, groups, _ = _recount(links, label, np.zeros(count, bool))
    is_awake = np.ones(count, bool)
    for sweep in range(_SWEEPS):
        has_moved, has_asked = np.zeros((2, count), bool)
        for is_due in turns_of(count, sweep, _TURNS):
            turn = _Turn(is_due=is_due & is_awake, label=label, groups=groups.ravel())
            found = links.scan(functools.partial(_proposals, aim), turn)
            parts = concatenate(
                found, node=np.int32, guide=np.int32, old_links=float, new_links=float
            )
            order = stable_order(parts[0])
            moves = Moves(*(part[order] for part in parts))
            has_moved |= make_moves(moves, Grouping(label, links.nodes, groups), aim)
            has_asked[moves.node] = True
        label, groups, is_stirred = _recount(links, label, has_moved)
        is_awake = is_stirred | has_asked
        if has_asked.sum() * _STILL < count:
            break
    return label


def _proposals(aim: Aim, rows: Adjacency, nodes: np.ndarray, turn: _Turn) -> _Proposals:
    grouping = Grouping(turn["label"], nodes, turn["groups"].reshape(-1, SUMS))
    node, guide, old_links, new_links = propose(rows, turn["is_due"], grouping, aim)
    return {"node": node, "guide": guide, "old_links": old_links, "new_links": new_links}


def _recount(
    links: Links, label: np.ndarray, has_moved: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The labels without gaps, exact tallies, and the nodes that have reason to choose again.

    Within a sweep the tallies miss the links between nodes that moved in the same turn.
    """
    used, label = compact(label)
    inside, is_stirred = np.zeros(len(label)), np.zeros(len(label), bool)
    for found in links.scan(_surveyed, _Swept(label=label, has_moved=has_moved)):
        inside[found["ids"]], is_stirred[found["ids"]] = found["inside"], found["is_stirred"]
    groups = sum_tallies(links.nodes, np.arange(len(label), dtype=np.int32), label, len(used))
    groups[:, EDGES] += np.bincount(label, inside, len(groups)) / 2
    return label, groups, is_stirred


def _surveyed(rows: Adjacency, nodes: np.ndarray, swept: _Swept) -> _Surveyed:
    inside, is_stirred = survey(rows, swept["label"], swept["has_moved"])
    return {"ids": rows.ids, "inside": inside, "is_stirred": is_stirred}
