"""The five sums from which a set's significance follows, and the graph as the kernels read it.

Weights are multiples of a power of two, so that every sum is exact and the same in any order.
Tallies are kept as the rows of a table, and passed by value.
"""

from typing import NamedTuple

import numpy as np

from sparkdense.kernels.jit import inline_kernel, kernel
from sparkdense.kernels.significance import choice_cost, surprise, undirected_surprise

EDGES, LEFT_VOLUME, RIGHT_VOLUME, LEFT, RIGHT, SUMS = range(6)
GAIN = 1e-6  # smaller changes of a significance are rounding


class Tally(NamedTuple):
    """A one-sided set has only a left side."""

    edges: float
    left_volume: float
    right_volume: float
    left: float
    right: float


class Chance(NamedTuple):
    """What the significance needs of the whole graph."""

    edges: float
    left: float  # the vertices to choose from
    right: float  # 0 if sets are one-sided


class Adjacency(NamedTuple):
    """The rows of the nodes `ids`. Without any `weight`, each entry weighs 1."""

    ids: np.ndarray
    indptr: np.ndarray
    columns: np.ndarray
    weight: np.ndarray


@inline_kernel
def tally_at(table: np.ndarray, row: int) -> Tally:
    """One row of a table."""
    return Tally(table[row, 0], table[row, 1], table[row, 2], table[row, 3], table[row, 4])


@inline_kernel
def store(table: np.ndarray, row: int, tally: Tally) -> None:
    """Replace one row of a table."""
    table[row, 0], table[row, 1], table[row, 2], table[row, 3], table[row, 4] = tally


@kernel
def moved(whole: Tally, part: Tally, links: float, sign: float) -> Tally:
    """`whole` with (1) or without (-1) a part that has these links to the other members."""
    return Tally(
        whole.edges + sign * (part.edges + links),
        whole.left_volume + sign * part.left_volume,
        whole.right_volume + sign * part.right_volume,
        whole.left + sign * part.left,
        whole.right + sign * part.right,
    )


@kernel
def surprise_of(tally: Tally, chance: Chance) -> float:
    """A count of edges that is out of date is first brought within what the volumes allow."""
    if chance.right:
        edges = min(tally.edges, tally.left_volume, tally.right_volume)
        return surprise(edges, tally.left_volume, tally.right_volume, chance.edges)
    edges = min(tally.edges, tally.left_volume / 2)
    return undirected_surprise(edges, tally.left_volume, chance.edges)


@kernel
def significance(tally: Tally, chance: Chance) -> float:
    """As in the result's column."""
    cost = choice_cost(chance.left, tally.left)
    if chance.right:
        cost += choice_cost(chance.right, tally.right)
    return surprise_of(tally, chance) - cost


@kernel
def expected_edges(tally: Tally, chance: Chance) -> float:
    """By the members' degrees."""
    other = tally.right_volume if chance.right else tally.left_volume / 4
    return tally.left_volume / chance.edges * other


@kernel
def sum_tallies(parts: np.ndarray, part: np.ndarray, whole: np.ndarray, count: int) -> np.ndarray:
    """A table of `count` rows, to whose row `whole[i]` the row `part[i]` was added."""
    table = np.zeros((count, SUMS))
    for at in range(len(part)):
        for column in range(SUMS):
            table[whole[at], column] += parts[part[at], column]
    return table


@kernel
def appraise(table: np.ndarray, chance: Chance) -> tuple[np.ndarray, np.ndarray]:
    """The significance and the surprise of each row of a table."""
    value, surprises = np.empty(len(table)), np.empty(len(table))
    for row in range(len(table)):
        value[row] = significance(tally_at(table, row), chance)
        surprises[row] = surprise_of(tally_at(table, row), chance)
    return value, surprises
