"""Some communities as one graph, whose nodes have ids that every format can hold."""

import dataclasses
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyarrow as pa

# XML 1.0 cannot hold these, even as references.
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclasses.dataclass
class Node:
    """One vertex, in however many of the communities it is."""

    id: str  # unique in the file
    vertex: Any
    name: str | None
    roles: dict[int, list[str]] = dataclasses.field(default_factory=dict)  # by community
    score: float | None = None  # in its first community


class Edge(NamedTuple):
    """An edge that lies in two communities is two of these."""

    community: int
    src: Node
    dst: Node


@dataclasses.dataclass
class Subgraph:
    """The nodes are keyed by whether they are on the right side, and by their vertex."""

    nodes: dict[tuple[bool, Any], Node]
    inner_edges: pa.Table
    is_directed: bool
    is_bipartite: bool

    def edges(self) -> Iterator[Edge]:
        """In the stored order."""
        for community, src, dst in _rows(self.inner_edges):
            yield Edge(community, self.nodes[False, src], self.nodes[self.is_bipartite, dst])

    def distinct_edges(self) -> Iterator[Edge]:
        """Each once, with the first community that has it."""
        seen: set[tuple[str, str]] = set()
        for edge in self.edges():
            if len(edge.src.roles) > 1 and len(edge.dst.roles) > 1:
                if (edge.src.id, edge.dst.id) in seen:
                    continue
                seen.add((edge.src.id, edge.dst.id))
            yield edge


def subgraph_of(members: pa.Table, inner_edges: pa.Table, kind: str) -> Subgraph:
    """From rows of the two tables."""
    nodes: dict[tuple[bool, Any], Node] = {}
    has_fans = False
    columns = ["community", "vertex", "name", "role", "score"]
    for community, vertex, name, role, score in _rows(members.select(columns)):
        key = role == "right", vertex
        node = nodes.get(key) or nodes.setdefault(key, Node("", vertex, name, score=score))
        node.roles.setdefault(community, []).append(role)
        has_fans |= role == "fan"
    _give_ids(nodes)
    edges = inner_edges.select(["community", "src", "dst"])
    return Subgraph(nodes, edges, kind == "directed" or has_fans, kind == "bipartite")


def _give_ids(nodes: dict[tuple[bool, Any], Node]) -> None:
    """The vertex as text, after its side if the sides share an id."""
    sides_clash = any(is_right and (False, vertex) in nodes for is_right, vertex in nodes)
    texts = [
        (("right:" if is_right else "left:") if sides_clash else "") + str(vertex)
        for is_right, vertex in nodes
    ]
    taken = {*texts, ""}
    for node, text in zip(nodes.values(), texts, strict=True):
        node.id = for_xml(text)
        if node.id != text or not text:
            while node.id in taken:
                node.id += "_"
            taken.add(node.id)


def for_xml(text: str) -> str:
    """With escapes for the characters that XML forbids."""
    return _NOT_IN_XML.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def _rows(table: pa.Table) -> Iterator[tuple[Any, ...]]:
    for batch in table.to_batches(1 << 16):
        yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)
