"""The edges inside communities, found on the driver from streamed blocks."""

from collections.abc import Iterator

import numpy as np

from sparkdense.graph.blocks import Graph
from sparkdense.kernels.inner_edges import inner_edges
from sparkdense.kernels.rows import Rows, rows_from_pairs
from sparkdense.results.members import Members, Role


def stream_inner_edges(
    graph: Graph, members: Members
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Batches of (community, src, dst). In a directed two-sided community, fan to center only."""

    def communities_of(excluded: Role) -> Rows:
        rows = members.role != excluded
        pairs = np.unique(members.community[rows].astype(np.int64) << 32 | members.vertex[rows])
        return rows_from_pairs(pairs & 0xFFFFFFFF, pairs >> 32, graph.vertex_count)

    as_src, as_dst = communities_of(Role.CENTER), communities_of(Role.FAN)
    for src, dst in graph.stream_edges():
        edge, community = inner_edges(src, dst, as_src, as_dst)
        yield community, src[edge], dst[edge]


def count_inner_edges(graph: Graph, members: Members) -> np.ndarray:
    """The number of edges in each community."""
    counts = np.zeros(members.community_count, np.int64)
    for community, _, _ in stream_inner_edges(graph, members):
        counts += np.bincount(community, minlength=len(counts))
    return counts
