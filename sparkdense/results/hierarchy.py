"""A hierarchy with its edge counts: all that is needed to extract at any density."""

import dataclasses

import numpy as np
import pyarrow as pa

from sparkdense.kernels.hierarchy import Tree, highest_marked, subtree_sizes
from sparkdense.kernels.layout import first_vertices, highest_above, line_up, nearest_labels
from sparkdense.results.columns import widened
from sparkdense.results.members import Members, density, plain_members, possible_edges
from sparkdense.results.significance import Degrees
from sparkdense.results.vertices import Vertices


@dataclasses.dataclass
class Hierarchy:
    """`edges` counts, for each node, the input's edges with both ends in it."""

    kind: str
    vertices: Vertices
    tree: Tree
    edges: np.ndarray
    degrees: Degrees | None = None  # the pipeline adds them; format version 1 had none

    def densities(self) -> np.ndarray:
        """Each node's density."""
        size = subtree_sizes(self.tree)
        if self.vertices.left_count is None:
            return density(self.edges, possible_edges(size, self.kind))
        left = subtree_sizes(self.tree, slice(self.vertices.left_count))
        return density(self.edges, left * (size - left))

    def extract(self, min_density: float) -> tuple[Members, np.ndarray]:
        """The maximal nodes of at least this density, and the edges of each."""
        highest = highest_marked(self.tree.parent, self.densities() >= min_density)
        node = np.append(highest, -1)[self.tree.vertex_node]
        vertex = np.flatnonzero(node >= 0)
        nodes, community = np.unique(node[vertex], return_inverse=True)
        return plain_members(community, vertex, self.vertices.left_count), self.edges[nodes]

    def tables(self) -> dict[str, pa.Table]:
        """As stored: the row number is the node's or vertex's number."""
        count, left_count = len(self.vertices.ids), self.vertices.left_count
        names = self.vertices.names
        degrees = self.degrees or [pa.nulls(count, pa.int32())] * 2
        return {
            "hierarchy/nodes": pa.table(
                {"parent": self.tree.parent, "level": self.tree.level, "edges": self.edges}
            ),
            "hierarchy/vertices": pa.table(
                {
                    "vertex": self.vertices.ids,
                    "name": pa.nulls(count, pa.large_string()) if names is None else names,
                    "is_right": np.arange(count) >= (count if left_count is None else left_count),
                    "node": self.tree.vertex_node,
                }
                | dict(zip(Degrees._fields, degrees, strict=True))
            ),
        }

    @classmethod
    def from_tables(cls, kind: str, nodes: pa.Table, vertices: pa.Table) -> "Hierarchy":
        """The reverse of `tables`."""
        left_count = int((~vertices["is_right"].to_numpy()).sum()) if kind == "bipartite" else None
        ids, names = (widened(vertices[name]).combine_chunks() for name in ("vertex", "name"))
        columns = vertices["node"], nodes["parent"], nodes["level"]
        tree = Tree(*(np.array(column.to_numpy()) for column in columns))
        degrees = None
        if "out_degree" in vertices.column_names and not vertices["out_degree"].null_count:
            degrees = Degrees(*(vertices[name].to_numpy() for name in Degrees._fields))
        return cls(kind, Vertices(ids, names, left_count), tree, nodes["edges"].to_numpy(), degrees)


@dataclasses.dataclass
class Outline:
    """Every community that some density gives, as a range in one order of the vertices.

    They are the nodes that are denser than all above them, in the order of a result's rows.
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
