"""What makes one of `grow`'s communities valid, and what makes it good.

A community is a set of nodes: vertices, or in a directed graph their roles as fan and as center.
All that is needed of it is a tally, which is passed by value so that inner loops count no
references to arrays.
"""

import math
from typing import NamedTuple

import numpy as np

from sparkdense.kernels.jit import kernel

# A member has at least one in this many of its own links inside. This keeps a hub out of small
# communities, so the rows of a community hold at most this many times its own entries.
OWN_LINKS = 50
_GAIN = 1e-9  # smaller changes of the value are rounding

NODE = np.dtype(
    [
        ("weight", np.float64),  # a whole number, so that sums do not depend on their order
        ("degree", np.int32),
        ("links", np.int32),  # to the members
        ("other_role", np.int32),  # the node that is the same vertex, or -1
        ("is_right", np.bool_),
        ("inside", np.bool_),
        ("other_inside", np.bool_),
    ],
    align=True,
)


class Rules(NamedTuple):
    """The options, as the kernels need them."""

    two_sided: bool
    resolution: float
    min_density: float
    min_share: float
    edge_count: int  # of the graph


class Tally(NamedTuple):
    """A community's sums. A one-sided community has only a left side."""

    edges: int
    left: int
    right: int
    on_both_sides: int
    left_weight: float
    right_weight: float
    left_degrees: int
    right_degrees: int


@kernel
def empty_tally() -> Tally:
    """Of a community without members."""
    return Tally(0, 0, 0, 0, 0.0, 0.0, 0, 0)


@kernel
def moved(tally: Tally, node: np.void) -> Tally:
    """The tally after a member leaves, or after any other node joins."""
    sign = -1 if node["inside"] else 1
    right = sign if node["is_right"] else 0
    left = sign - right
    return Tally(
        tally.edges + sign * node["links"],
        tally.left + left,
        tally.right + right,
        tally.on_both_sides + sign * node["other_inside"],
        tally.left_weight + left * node["weight"],
        tally.right_weight + right * node["weight"],
        tally.left_degrees + left * node["degree"],
        tally.right_degrees + right * node["degree"],
    )


@kernel
def value_of(tally: Tally, rules: Rules) -> float:
    """(edges − those that the degrees predict) / weight ** resolution; 0 without edges."""
    if rules.two_sided:
        predicted = tally.left_degrees / rules.edge_count * tally.right_degrees
        weight = math.sqrt(tally.left_weight * tally.right_weight)
    else:
        predicted = tally.left_degrees / rules.edge_count * tally.left_degrees / 4
        weight = tally.left_weight
    # The degrees predict every edge of a community that is most of the graph.
    surplus = max(tally.edges - predicted, tally.edges / 2)
    return surplus / math.pow(weight, rules.resolution) if surplus > 0 else 0.0


@kernel
def is_better(tally: Tally, value: float, rules: Rules) -> bool:
    """Whether a community is worth more than `value`."""
    return value_of(tally, rules) > value * (1 + _GAIN)


@kernel
def is_dense(tally: Tally, rules: Rules) -> bool:
    """Whether a community meets the lowest density."""
    possible = tally.left * (tally.left - 1) // 2
    if rules.two_sided:
        possible = tally.left * tally.right - tally.on_both_sides
    return tally.edges / possible >= rules.min_density


@kernel
def share_of(tally: Tally, node: np.void, rules: Rules) -> float:
    """The part of a node's possible links to the members that it has."""
    others = tally.left - node["inside"]
    if rules.two_sided:
        others = (tally.left if node["is_right"] else tally.right) - node["other_inside"]
    return node["links"] / others


@kernel
def has_enough_links(links: int, degree: int) -> bool:
    """The conditions on a member that do not depend on the community's size."""
    return links >= 2 and links * OWN_LINKS >= degree


@kernel
def belongs(tally: Tally, node: np.void, rules: Rules) -> bool:
    """Whether a node has the links that a member needs."""
    if not has_enough_links(node["links"], node["degree"]):
        return False
    return share_of(tally, node, rules) >= rules.min_share


@kernel
def should_move(tally: Tally, node: np.void, value: float, rules: Rules) -> bool:
    """Whether a member should leave, or another node join, a community of this value."""
    after = moved(tally, node)
    if node["inside"]:
        return not belongs(tally, node, rules) or is_better(after, value, rules)
    return belongs(tally, node, rules) and is_dense(after, rules) and is_better(after, value, rules)
