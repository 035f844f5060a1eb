"""Every community that some density gives, as a range in one order of the vertices."""

import dataclasses

import numpy as np

from sparkdense.kernels.hierarchy import subtree_sizes
from sparkdense.kernels.layout import first_vertices, highest_above, line_up, nearest_labels
from sparkdense.results.hierarchy import Hierarchy


@dataclasses.dataclass
class Outline:
    """The nodes that are denser than all above them, in the order in which results number them.

    A node is a community at the densities `d` with `above < d <= density`. Nothing here depends on
    a threshold, or on how the hierarchy's nodes are numbered.
    """

    position: np.ndarray  # of each vertex
    home: np.ndarray  # each vertex's smallest community, or -1
    parent: np.ndarray  # the next larger community, or -1
    start: np.ndarray
    size: np.ndarray
    edges: np.ndarray
    density: np.ndarray
    above: np.ndarray

    @classmethod
    def of(cls, hierarchy: Hierarchy) -> "Outline":
        """Under each node the children with more edges come first."""
        vertex_node, parent, _ = hierarchy.tree
        size, first = subtree_sizes(hierarchy.tree), first_vertices(vertex_node, parent)
        density, edges = hierarchy.densities(), hierarchy.edges
        order = np.argsort((-np.minimum(edges, 1 << 31) << 31) + first)
        position, start = line_up(vertex_node, parent, size, order)

        above = highest_above(parent, density)
        nodes = np.flatnonzero(density > above)
        nodes = nodes[np.lexsort((first[nodes], -edges[nodes], -size[nodes]))]
        number = np.full(len(parent), -1, np.int32)
        number[nodes] = np.arange(len(nodes))
        nearest = nearest_labels(parent, number)
        of_nodes = (values[nodes] for values in (start, size, edges, density, above))
        return cls(position, nearest[vertex_node], nearest[parent[nodes]], *of_nodes)
