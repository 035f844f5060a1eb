"""From the forests of many tasks to one hierarchy with its edge counts, on the driver."""

from collections.abc import Iterable

import numpy as np

from sparkdense.engine.packets import Packet
from sparkdense.engine.run import Run, Saved
from sparkdense.graph.blocks import Graph
from sparkdense.kernels.forest import Links, join_all, new_forest
from sparkdense.kernels.hierarchy import Tree, build_tree, count_at_ancestors, subtree_sums
from sparkdense.results.hierarchy import Hierarchy


def merge_forests(parts: Iterable[Packet], vertex_count: int) -> np.ndarray:
    """One forest from packets of `Links`, taken one at a time."""
    forest = new_forest(vertex_count)
    for part in parts:
        join_all(forest, Links(part["first"], part["second"], part["level"]))
    return forest


def hierarchy_stage(run: Run, graph: Graph, links: Packet) -> Hierarchy:
    """The hierarchy of a packet of `Links`, with each node's edges counted from streamed blocks."""

    def build() -> Saved:
        forest = merge_forests([links], graph.vertex_count)
        tree, link_node = build_tree(forest)
        counts = np.zeros(len(tree.parent), np.int64)
        for src, dst in graph.stream_edges():
            count_at_ancestors(forest, link_node, src, dst, counts)
        return tree._asdict() | {"edges": subtree_sums(tree.parent, counts)}

    saved = run.stage("hierarchy", build)
    tree = Tree(*(saved[name] for name in Tree._fields))
    return Hierarchy(graph.kind, graph.vertices, tree, saved["edges"])
