"""Which of some overlapping communities each node belongs to."""

from typing import NamedTuple

import numpy as np

from sparkdense.kernels.components import root_of
from sparkdense.kernels.jit import kernel
from sparkdense.kernels.rows import Rows
from sparkdense.methods.standout.kernels.tallies import (
    GAIN,
    Adjacency,
    Chance,
    Tally,
    moved,
    significance,
    tally_at,
)


class Standing(NamedTuple):
    """The communities, as the nodes see them."""

    held: Rows  # each node's communities, rising
    nodes: np.ndarray  # a table of tallies
    communities: np.ndarray  # another
    value: np.ndarray  # each community's significance


@kernel
def _gain(
    now: Tally,
    value: float,
    node: Tally,
    is_member: bool,
    links: tuple[float, float],
    chance: Chance,
) -> float:
    """What a node adds to a community, given its links there and how many of those are spent."""
    has, spent = links
    # One link among many says nothing, and most pairs of a node and a community are such.
    is_stray = has <= 1 and 3 * has <= node.left_volume + node.right_volume
    if has <= spent or (is_stray and not is_member):
        return 0.0
    if not is_member:
        return significance(moved(now, node, has - spent, 1.0), chance) - value
    rest = moved(now, node, has, -1.0)
    if spent:
        value = significance(moved(rest, node, has - spent, 1.0), chance)
    return value - significance(rest, chance)


@kernel
def choose(
    rows: Adjacency, is_due: np.ndarray, standing: Standing, chance: Chance
) -> tuple[np.ndarray, np.ndarray]:
    """The new pairs (node, community) of the nodes that are due.

    A node takes the community whose significance it raises most, and so spends its links to the
    members. With the links that are left it takes the next, as long as it raises any.
    """
    ids, indptr, columns, weight = rows
    (starts, held), nodes, communities, value = standing
    links, spent = np.zeros(len(value)), np.zeros(len(value))
    met, last_member = np.empty(len(value) + 1, np.int32), np.full(len(value), -1, np.int32)
    spent_by = np.full(len(nodes), -1, np.int32)
    chooser, chosen = [np.int32(0)][:0], [np.int32(0)][:0]
    for row in range(len(ids)):
        own = ids[row]
        if not is_due[own]:
            continue
        for at in range(starts[own], starts[own + 1]):
            last_member[held[at]] = own
        node, count = tally_at(nodes, own), 0
        for entry in range(indptr[row], indptr[row + 1]):
            for at in range(starts[columns[entry]], starts[columns[entry] + 1]):
                met[count], spent[held[at]] = held[at], 0
                count += links[held[at]] == 0
                links[held[at]] += weight[entry] if len(weight) else 1.0
        while count:
            best, most, candidates, count = -1, 0.0, count, 0
            for place in range(candidates):
                one = met[place]
                now, has = tally_at(communities, one), (links[one], spent[one])
                gain = _gain(now, value[one], node, last_member[one] == own, has, chance)
                if gain <= GAIN:
                    links[one] = 0
                    continue
                met[count] = one
                count += 1
                if gain > most or (gain == most and one < best):
                    best, most = one, gain
            if count:
                chooser.append(own)
                chosen.append(np.int32(best))
                links[best] = 0
            if count < 2:
                break
            for entry in range(indptr[row], indptr[row + 1]):
                other, is_inside = columns[entry], False
                for at in range(starts[other], starts[other + 1]):
                    is_inside |= held[at] == best
                if is_inside and spent_by[other] != own:
                    spent_by[other] = own
                    for at in range(starts[other], starts[other + 1]):
                        spent[held[at]] += weight[entry] if len(weight) else 1.0
    return np.array(chooser), np.array(chosen)


@kernel
def count_links(rows: Adjacency, held: Rows, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The places in `held` of the rows' memberships, and the links that each has inside."""
    ids, indptr, columns, weight = rows
    starts, communities = held
    size = 0
    for own in ids:
        size += starts[own + 1] - starts[own]
    places, found, links, size = np.empty(size, np.int64), np.empty(size), np.zeros(count), 0
    for row in range(len(ids)):
        first, stop = starts[ids[row]], starts[ids[row] + 1]
        if first == stop:
            continue
        for at in range(first, stop):
            links[communities[at]] = 0
        for entry in range(indptr[row], indptr[row + 1]):
            for at in range(starts[columns[entry]], starts[columns[entry] + 1]):
                links[communities[at]] += weight[entry] if len(weight) else 1.0
        for at in range(first, stop):
            places[size], found[size] = at, links[communities[at]]
            size += 1
    return places, found


@kernel
def spanning_links(rows: Adjacency, held: Rows, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of places in `held` that connect all memberships that the rows' edges connect."""
    ids, indptr, columns, _ = rows
    starts, communities = held
    parent, place = np.arange(len(communities)).astype(np.int32), np.full(count, -1, np.int64)
    for row in range(len(ids)):
        first, stop = starts[ids[row]], starts[ids[row] + 1]
        if first == stop:
            continue
        for at in range(first, stop):
            place[communities[at]] = at
        for entry in range(indptr[row], indptr[row + 1]):
            for at in range(starts[columns[entry]], starts[columns[entry] + 1]):
                if first <= place[communities[at]] < stop:
                    one, other = root_of(parent, at), root_of(parent, place[communities[at]])
                    parent[max(one, other)] = min(one, other)
    child = np.flatnonzero(parent != np.arange(len(parent)))
    return child.astype(np.int32), parent[child]


@kernel
def member_gains(standing: Standing, links: np.ndarray, chance: Chance) -> np.ndarray:
    """For each membership, by how much the significance would fall without it."""
    (starts, held), nodes, communities, value = standing
    gains = np.empty(len(held))
    for node in range(len(nodes)):
        for at in range(starts[node], starts[node + 1]):
            rest = moved(tally_at(communities, held[at]), tally_at(nodes, node), links[at], -1.0)
            gains[at] = value[held[at]] - significance(rest, chance)
    return gains
