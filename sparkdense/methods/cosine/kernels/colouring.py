"""Whether a graph given as a stream of edges is two-colourable: union-find with parities."""

import numpy as np

from sparkdense.kernels.jit import kernel


@kernel
def stays_two_colourable(
    parent: np.ndarray, differs: np.ndarray, src: np.ndarray, dst: np.ndarray
) -> bool:
    """Add edges. Start with `parent` as the identity and `differs` (from the parent) as zeros."""
    for edge in range(len(src)):
        first, first_differs = _root(parent, differs, src[edge])
        second, second_differs = _root(parent, differs, dst[edge])
        if first != second:
            parent[max(first, second)] = min(first, second)
            differs[max(first, second)] = first_differs ^ second_differs ^ 1
        elif first_differs == second_differs:
            return False
    return True


@kernel
def _root(parent: np.ndarray, differs: np.ndarray, vertex: int) -> tuple[int, int]:
    parity = 0
    while parent[vertex] != vertex:
        differs[vertex] ^= differs[parent[vertex]]
        parent[vertex] = parent[parent[vertex]]
        parity ^= differs[vertex]
        vertex = parent[vertex]
    return vertex, parity
