"""Moving nodes between disjoint groups: tasks propose moves, and the driver makes the good ones.

With e edges inside where the degrees predict p, a group is worth

    tight    e · (√(e/p) − 1)
    wide     its surprise less half its cost of choice; the full cost pulls sparse groups into one
    broad    e − resolution · p, as in modularity
"""

import math
from typing import NamedTuple

import numpy as np

from sparkdense.kernels.jit import kernel, prefetch
from sparkdense.kernels.rows import scramble
from sparkdense.methods.standout.kernels.tallies import (
    GAIN,
    SUMS,
    Adjacency,
    Chance,
    Tally,
    expected_edges,
    moved,
    store,
    surprise_of,
    tally_at,
)

TIGHT, WIDE, BROAD = range(3)


class Aim(NamedTuple):
    """What makes a group good."""

    chance: Chance
    scale: int
    resolution: float = 1.0


class Grouping(NamedTuple):
    """Nodes in groups."""

    label: np.ndarray  # each node's group
    nodes: np.ndarray  # a table of tallies
    groups: np.ndarray  # another


class Moves(NamedTuple):
    """For each node that wants to move."""

    node: np.ndarray
    guide: np.ndarray  # a neighbour in the group to join
    old_links: np.ndarray
    new_links: np.ndarray


@kernel
def _rough_worth(tally: Tally, aim: Aim) -> float:
    """Quick, for ranking a node's choices. A wide group's is the main term of its surprise."""
    expected = expected_edges(tally, aim.chance)
    if aim.scale == BROAD:
        return tally.edges - aim.resolution * expected
    if not 0 < expected < tally.edges:
        return 0.0
    if aim.scale == TIGHT:
        return tally.edges * (math.sqrt(tally.edges / expected) - 1)
    return tally.edges * (math.log(tally.edges / expected) - 1) + expected


@kernel
def _rough_cost(vertices: float, chosen: float) -> float:
    return chosen * (1 + math.log(vertices / chosen)) if chosen else 0.0


@kernel
def _worth(tally: Tally, aim: Aim) -> float:
    if aim.scale != WIDE:
        return _rough_worth(tally, aim)
    chance = aim.chance
    cost = _rough_cost(chance.left, tally.left) + _rough_cost(chance.right, tally.right)
    return surprise_of(tally, chance) - cost / 2


@kernel
def _gain(old: Tally, new: Tally, node: Tally, links: tuple[float, float], aim: Aim) -> float:
    """Of moving a node from one group to another, with these links to each."""
    left, joined = moved(old, node, links[0], -1.0), moved(new, node, links[1], 1.0)
    return _worth(left, aim) - _worth(old, aim) + _worth(joined, aim) - _worth(new, aim)


@kernel
def propose(rows: Adjacency, is_due: np.ndarray, grouping: Grouping, aim: Aim) -> Moves:
    """The best move of each node that is due, if it is a gain."""
    ids, indptr, columns, weight = rows
    label, nodes, groups = grouping
    links, met = np.zeros(len(groups)), np.empty(len(groups) + 1, np.int32)
    mover, guide = np.empty(len(ids), np.int32), np.zeros(len(ids), np.int32)
    old_links, new_links, count, sums = np.empty(len(ids)), np.empty(len(ids)), 0, groups.ravel()
    for row in range(len(ids)):
        own, met_count = ids[row], 0
        if not is_due[own]:
            continue
        for entry in range(indptr[row], indptr[row + 1]):
            group = label[columns[entry]]
            prefetch(sums, SUMS * group + 2)
            met[met_count] = group
            met_count += links[group] == 0
            links[group] += weight[entry] if len(weight) else 1.0
        node, home = tally_at(nodes, own), label[own]
        target, best, had, has = -1, -np.inf, links[home], 0.0
        for at in range(met_count):
            group = met[at]
            if group != home:
                new = tally_at(groups, group)
                gain = _rough_worth(moved(new, node, links[group], 1.0), aim)
                gain -= _rough_worth(new, aim)
                # Ties go at random, or all would crowd into the groups with the lowest numbers.
                if gain > best or (gain == best and scramble(group + own) < scramble(target + own)):
                    target, best, has = group, gain, links[group]
            links[group] = 0
        if target < 0:
            continue
        old = tally_at(groups, home)
        loss = _rough_worth(old, aim) - _rough_worth(moved(old, node, had, -1.0), aim)
        if has <= had and best <= loss:
            continue
        if _gain(old, tally_at(groups, target), node, (had, has), aim) > GAIN:
            mover[count], old_links[count], new_links[count] = own, had, has
            for entry in range(indptr[row], indptr[row + 1]):
                if label[columns[entry]] == target:
                    guide[count] = max(guide[count], columns[entry])
            count += 1
    return Moves(mover[:count], guide[:count], old_links[:count], new_links[:count])


@kernel
def make_moves(moves: Moves, grouping: Grouping, aim: Aim) -> np.ndarray:
    """Make, one by one, the moves that are still gains. Return which nodes have moved."""
    label, nodes, groups = grouping
    has_moved = np.zeros(len(label), np.bool_)
    for at in range(len(moves.node)):
        mover, guide = moves.node[at], moves.guide[at]
        if has_moved[guide]:
            continue
        home, target = label[mover], label[guide]
        node, old, new = tally_at(nodes, mover), tally_at(groups, home), tally_at(groups, target)
        links = moves.old_links[at], moves.new_links[at]
        if _gain(old, new, node, links, aim) > GAIN:
            store(groups, home, moved(old, node, links[0], -1.0))
            store(groups, target, moved(new, node, links[1], 1.0))
            label[mover], has_moved[mover] = target, True
    return has_moved


@kernel
def survey(
    rows: Adjacency, label: np.ndarray, has_moved: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each row, its links inside its group, and whether a neighbour has moved to another."""
    ids, indptr, columns, weight = rows
    inside, is_stirred = np.zeros(len(ids)), np.zeros(len(ids), np.bool_)
    for row in range(len(ids)):
        home, links, stirred = label[ids[row]], 0.0, False
        for entry in range(indptr[row], indptr[row + 1]):
            is_inside = label[columns[entry]] == home
            links += is_inside * (weight[entry] if len(weight) else 1.0)
            stirred |= has_moved[columns[entry]] & (not is_inside)
        inside[row], is_stirred[row] = links, stirred
    return inside, is_stirred
