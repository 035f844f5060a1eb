"""Trimming many bipartite seeds at once, and dropping the clusters that others repeat."""

import numpy as np

from sparkdense.kernels.jit import kernel
from sparkdense.kernels.rows import Rows, rows_from_pairs, transpose


def locally_dense(
    seed: np.ndarray, row: np.ndarray, column: np.ndarray, local_density: float
) -> np.ndarray:
    """DENSEBIP: mark the entries left when each row and column has this share of the other side.

    Entry i is a one of the matrix `seed[i]`. Short rows go first, then short columns, and so on.
    """
    seed = np.unique(seed, return_inverse=True)[1].astype(np.int64)
    lines, line_of = zip(
        *(np.unique(seed << 32 | ends, return_inverse=True) for ends in (row, column)), strict=True
    )
    seed_of = [keys >> 32 for keys in lines]
    alive = [np.ones(len(keys), bool) for keys in lines]
    entries, changed = np.arange(len(seed)), True
    while changed:
        changed = False
        for side, other in ((0, 1), (1, 0)):
            width = np.bincount(seed_of[other], alive[other])[seed_of[side]]
            ones = np.bincount(line_of[side][entries], minlength=len(width))
            short = alive[side] & (ones < local_density * width)
            alive[side] &= ~short
            entries = entries[alive[side][line_of[side][entries]]]
            changed |= bool(short.any())
    kept = np.zeros(len(seed), bool)
    kept[entries] = True
    return kept


def without_repeats(
    cluster: np.ndarray, vertex: np.ndarray, left_count: int, vertex_count: int
) -> np.ndarray:
    """By falling area, drop each cluster that has half its cells in one that was kept.

    Returns which of the members (cluster, vertex) are left.
    """
    rows = rows_from_pairs(cluster, vertex, int(cluster.max(initial=-1)) + 1)
    size = np.diff(rows.indptr)
    left = np.bincount(cluster[vertex < left_count], minlength=len(size))
    order = np.argsort(-left * (size - left), kind="stable")
    return _distinct_clusters(order, rows, transpose(rows, vertex_count), left_count)[cluster]


@kernel
def _distinct_clusters(
    order: np.ndarray, members: Rows, clusters_of: Rows, left_count: int
) -> np.ndarray:
    """Going by `order`, mark each cluster that has under half its cells in every one marked so far.

    `members` lists each cluster's vertices, and `clusters_of` is its transpose.
    """
    kept = np.zeros(len(members.indptr) - 1, np.bool_)
    # Each vertex's list of kept clusters, so that the dropped ones cost nothing later.
    kept_of, kept_end = np.empty_like(clusters_of.columns), clusters_of.indptr.copy()
    common, met = np.zeros((len(kept), 2), np.int64), np.empty(len(kept), np.int32)
    for cluster in order:
        vertices = members.columns[members.indptr[cluster] : members.indptr[cluster + 1]]
        met_count, right_size = 0, 0
        for vertex in vertices:
            side = np.int64(vertex >= left_count)
            right_size += side
            for other in kept_of[clusters_of.indptr[vertex] : kept_end[vertex]]:
                if common[other, 0] + common[other, 1] == 0:
                    met[met_count] = other
                    met_count += 1
                common[other, side] += 1
        most = 0
        for other in met[:met_count]:
            most = max(most, common[other, 0] * common[other, 1])
            common[other, 0] = common[other, 1] = 0
        if 2 * most < (len(vertices) - right_size) * right_size:
            kept[cluster] = True
            for vertex in vertices:
                kept_of[kept_end[vertex]] = cluster
                kept_end[vertex] += 1
    return kept
