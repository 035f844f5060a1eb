"""The three columns that compare a community with chance. docs/significance.md defines them."""

from typing import NamedTuple

import numpy as np

from sparkdense.kernels.significance import choice_costs, surprises

CHANCE_TYPES = {"outside_edges": "int64", "expected_edges": "float64", "significance": "float64"}


class Degrees(NamedTuple):
    """Of each vertex. An undirected edge counts as two arcs; a bipartite one goes left to right."""

    out_degree: np.ndarray
    in_degree: np.ndarray


class Counts(NamedTuple):
    """Of each community. Both sides are 0 unless it is two-sided."""

    size: np.ndarray
    left_size: np.ndarray
    right_size: np.ndarray
    edges: np.ndarray
    out_volume: np.ndarray  # the out-degrees of the members at which an inner arc may begin
    in_volume: np.ndarray  # the in-degrees of those at which it may end


def chance_columns(
    counts: Counts, kind: str, degrees: Degrees, left_count: int | None
) -> dict[str, np.ndarray]:
    """`outside_edges`, `expected_edges` and `significance`."""
    size, left, right, edges, out_volume, in_volume = (part.astype(np.float64) for part in counts)
    vertices = float(len(degrees.out_degree))
    arcs = max(1.0, float(degrees.out_degree.sum(dtype=np.int64)))
    two_sided = left + right > 0
    arcs_per_edge = np.where(two_sided | (kind != "undirected"), 1, 2)
    inner = edges * arcs_per_edge

    pools = (vertices,) * 2 if left_count is None else (float(left_count), vertices - left_count)
    cost = choice_costs(pools[0], np.where(two_sided, left, size)) + choice_costs(pools[1], right)
    return {
        "outside_edges": (out_volume + in_volume - 2 * inner).astype(np.int64) // arcs_per_edge,
        "expected_edges": out_volume * in_volume / arcs / arcs_per_edge,
        "significance": surprises(inner, out_volume, in_volume, arcs) / arcs_per_edge - cost,
    }
