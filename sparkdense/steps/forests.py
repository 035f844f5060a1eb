"""From the forests of many tasks to one hierarchy with its edge counts, on the driver."""

from collections.abc import Iterable, Iterator
from typing import TypedDict

import numpy as np

from sparkdense.engine.run import Run
from sparkdense.graph.blocks import Graph
from sparkdense.kernels.forest import Links, join_all, new_forest
from sparkdense.kernels.hierarchy import Tree, build_tree, count_at_ancestors, subtree_sums
from sparkdense.results.hierarchy import Hierarchy

PART_LINKS = 1 << 23


class ForestPart(TypedDict):
    """`Links` as a packet."""

    first: np.ndarray
    second: np.ndarray
    level: np.ndarray


class _CountedTree(TypedDict):
    vertex_node: np.ndarray
    parent: np.ndarray
    level: np.ndarray
    edges: np.ndarray


def forest_part(links: Links) -> ForestPart:
    """The packet in which a task returns its forest."""
    return {"first": links.first, "second": links.second, "level": links.level}


def forest_parts(links: Links) -> Iterator[ForestPart]:
    """The same in packets of a bounded size, however many rows the task had."""
    for start in range(0, len(links.level), PART_LINKS):
        yield forest_part(Links(*(values[start : start + PART_LINKS] for values in links)))


def merge_forests(parts: Iterable[ForestPart], vertex_count: int) -> np.ndarray:
    """One forest from many, taken one at a time."""
    forest = new_forest(vertex_count)
    for part in parts:
        join_all(forest, Links(part["first"], part["second"], part["level"]))
    return forest


def hierarchy_stage(run: Run, graph: Graph, links: ForestPart) -> Hierarchy:
    """The hierarchy of a forest, with each node's edges counted from streamed blocks."""

    def build() -> _CountedTree:
        forest = merge_forests([links], graph.vertex_count)
        tree, link_node = build_tree(forest)
        counts = np.zeros(len(tree.parent), np.int64)
        for src, dst in graph.stream_edges():
            count_at_ancestors(forest, link_node, src, dst, counts)
        return {
            "vertex_node": tree.vertex_node,
            "parent": tree.parent,
            "level": tree.level,
            "edges": subtree_sums(tree.parent, counts),
        }

    saved = run.stage("hierarchy", build)
    tree = Tree(saved["vertex_node"], saved["parent"], saved["level"])
    return Hierarchy(graph.kind, graph.vertices, tree, saved["edges"])
