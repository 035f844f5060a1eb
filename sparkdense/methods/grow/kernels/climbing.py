"""Hill climbing for one community, within a pool of its members and their likely companions.

`pool` is an array of `NODE`, and `edges` has a row for each. A community is valid if it is
connected, dense enough, and every member `belongs`.
"""

import numpy as np

from sparkdense.kernels.jit import kernel
from sparkdense.kernels.rows import Rows
from sparkdense.methods.grow.kernels.community_value import (
    Rules,
    Tally,
    belongs,
    is_better,
    is_dense,
    moved,
    should_move,
    value_of,
)

_SWEEPS = 8  # joining and leaving may undo each other for ever
_THINNING = 16  # a sparse community loses one member in this many before they are ranked again


@kernel
def move(pool: np.ndarray, edges: Rows, tally: Tally, index: int) -> Tally:
    """Take a node in if it is outside, and out if it is inside."""
    node = pool[index]
    tally, sign = moved(tally, node), -1 if node["inside"] else 1
    node["inside"] = sign > 0
    if node["other_role"] >= 0:
        pool[node["other_role"]]["other_inside"] = sign > 0
    for entry in range(edges.indptr[index], edges.indptr[index + 1]):
        pool[edges.columns[entry]]["links"] += sign
    return tally


@kernel
def _in_turn(pool: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """By links for their weight: members from the weakest, other nodes from the strongest."""
    key = np.empty(len(chosen))
    for place in range(len(chosen)):
        node = pool[chosen[place]]
        key[place] = node["links"] / node["weight"] * (1 if node["inside"] else -1)
    order = np.argsort(key, kind="mergesort")
    for place in range(len(chosen)):
        order[place] = chosen[order[place]]
    return order


@kernel
def _sweep(pool: np.ndarray, edges: Rows, tally: Tally, rules: Rules, inside: bool) -> Tally:
    """Move the members that should leave, or the other nodes that should join."""
    value, chosen, count = value_of(tally, rules), np.empty(len(pool), np.int64), 0
    for index in range(len(pool)):
        if pool[index]["inside"] == inside and should_move(tally, pool[index], value, rules):
            chosen[count] = index
            count += 1
    if count:
        for index in _in_turn(pool, chosen[:count]):
            if should_move(tally, pool[index], value, rules):
                tally = move(pool, edges, tally, index)
                value = value_of(tally, rules)
    return tally


@kernel
def _keep_main_component(pool: np.ndarray, edges: Rows, tally: Tally) -> Tally:
    """Drop the members that are not in the component with the most edges."""
    indptr, columns = edges
    component, queue = np.zeros(len(pool), np.int64), np.empty(len(pool), np.int64)
    main, most = 0, 0
    for start in range(len(pool)):
        if pool[start]["inside"] and not component[start]:
            component[start], queue[0], done, seen, links = start + 1, start, 0, 1, 0
            while done < seen:
                index = queue[done]
                done, links = done + 1, links + pool[index]["links"]
                for entry in range(indptr[index], indptr[index + 1]):
                    other = columns[entry]
                    if not component[other] and pool[other]["inside"]:
                        component[other], queue[seen] = start + 1, other
                        seen += 1
                if seen == tally.left + tally.right:
                    return tally
            if links > most:
                main, most = start + 1, links
    for index in range(len(pool)):
        if pool[index]["inside"] and component[index] != main:
            tally = move(pool, edges, tally, index)
    return tally


@kernel
def _thin(pool: np.ndarray, edges: Rows, tally: Tally, rules: Rules) -> Tally:
    """Drop some of the weakest members of a community that is too sparse."""
    members, count = np.empty(len(pool), np.int64), 0
    for index in range(len(pool)):
        if pool[index]["inside"]:
            members[count] = index
            count += 1
    for index in _in_turn(pool, members[:count])[: 1 + count // _THINNING]:
        if not is_dense(tally, rules):
            tally = move(pool, edges, tally, index)
    return tally


@kernel
def _make_valid(pool: np.ndarray, edges: Rows, tally: Tally, rules: Rules) -> Tally:
    """Drop members until the community is valid or empty."""
    while True:
        before = tally
        for index in range(len(pool)):
            if pool[index]["inside"] and not belongs(tally, pool[index], rules):
                tally = move(pool, edges, tally, index)
        if tally == before and tally.edges:
            tally = _keep_main_component(pool, edges, tally)
            if tally == before and not is_dense(tally, rules):
                tally = _thin(pool, edges, tally, rules)
        if tally == before:
            return tally


@kernel
def prune(pool: np.ndarray, edges: Rows, tally: Tally, rules: Rules) -> Tally:
    """Make any set of nodes a good valid community, or empty, by dropping some."""
    for _ in range(_SWEEPS):
        before, tally = tally, _sweep(pool, edges, tally, rules, np.bool_(True))
        if tally == before:
            break
    return _make_valid(pool, edges, tally, rules)


@kernel
def _restore(pool: np.ndarray, edges: Rows, tally: Tally, inside: np.ndarray) -> Tally:
    for index in range(len(pool)):
        if pool[index]["inside"] != inside[index]:
            tally = move(pool, edges, tally, index)
    return tally


@kernel
def improve(pool: np.ndarray, edges: Rows, tally: Tally, rules: Rules) -> Tally:
    """Make a valid community a better valid one. It stays as it is only if no one move does so."""
    value, inside, has_moved = value_of(tally, rules), np.empty(len(pool), np.bool_), False
    for index in range(len(pool)):
        inside[index] = pool[index]["inside"]
    for sweep in range(2 * _SWEEPS):
        before, tally = tally, _sweep(pool, edges, tally, rules, sweep % 2 == 1)
        if tally != before:
            has_moved = True
        elif sweep:
            break
    if not has_moved:
        return tally
    tally = _make_valid(pool, edges, tally, rules)
    if is_better(tally, value, rules):
        return tally

    # Together the moves made members fall out, so try each alone.
    tally = _restore(pool, edges, tally, inside)
    for index in range(len(pool)):
        if should_move(tally, pool[index], value, rules):
            tally = _make_valid(pool, edges, move(pool, edges, tally, index), rules)
            if is_better(tally, value, rules):
                break
            tally = _restore(pool, edges, tally, inside)
    return tally
