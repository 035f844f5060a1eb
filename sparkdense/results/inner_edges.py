"""`inner_edges/`: the edges inside each community, with the input's own ids."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sparkdense.results.columns import take_for_storing, widened
from sparkdense.results.members import Members
from sparkdense.results.vertices import Vertices


class InnerEdges(NamedTuple):
    """By vertex number, in any order."""

    community: np.ndarray
    src: np.ndarray
    dst: np.ndarray


def inner_edges_table(edges: InnerEdges, vertices: Vertices) -> pa.Table:
    """By community, then source, then target."""
    order = np.argsort(edges.src.astype(np.int64) << 32 | edges.dst)
    order = order[np.argsort(edges.community[order], kind="stable")]
    return pa.table(
        {
            "community": edges.community[order].astype(np.int64),
            "src": take_for_storing(vertices.ids, edges.src[order]),
            "dst": take_for_storing(vertices.ids, edges.dst[order]),
        }
    )


def still_inner(stored: pa.Table, members: Members, vertices: Vertices) -> InnerEdges:
    """Those of a stored table's edges that lie inside other, disjoint communities."""
    first_right = vertices.left_count or 0
    src, dst = (
        pc.index_in(widened(stored[end]), side).to_numpy()
        for end, side in (
            ("src", vertices.ids[: vertices.left_count]),
            ("dst", vertices.ids[first_right:]),
        )
    )
    dst = dst + first_right
    community = np.full(len(vertices.ids), -1, np.int64)
    community[members.vertex] = members.community
    inside = (community[src] >= 0) & (community[src] == community[dst])
    return InnerEdges(community[src[inside]], src[inside], dst[inside])
