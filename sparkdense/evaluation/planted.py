"""A graph with its true communities, and the draws that the generators share."""

import dataclasses
from collections.abc import Iterable

import numpy as np

from sparkdense.graph.edge_source import Kind

Edges = tuple[np.ndarray, np.ndarray]


@dataclasses.dataclass(frozen=True)
class Group:
    """A true community. A two-sided one has its fans in `left` and its centers in `right`."""

    left: np.ndarray
    right: np.ndarray | None
    density: float  # of the edges drawn for it; a background may add more

    @property
    def vertices(self) -> frozenset[int]:
        """Both sides."""
        return frozenset(self.left.tolist() + ([] if self.right is None else self.right.tolist()))


@dataclasses.dataclass(frozen=True)
class Planted:
    """Ids are integers. The two sides of a bipartite graph have no id in common."""

    kind: Kind
    src: np.ndarray
    dst: np.ndarray
    groups: list[Group]
    weight: np.ndarray | None = None

    @property
    def truth(self) -> list[frozenset[int]]:
        """Each group's vertices, as `scores.score` takes them."""
        return [group.vertices for group in self.groups]

    @property
    def edges(self) -> list[tuple]:
        """(src, dst) or (src, dst, weight) for each edge."""
        columns = [self.src, self.dst] + ([] if self.weight is None else [self.weight])
        return list(zip(*(column.tolist() for column in columns), strict=True))


def pair_count(size: int) -> int:
    """The unordered pairs among `size` vertices."""
    return size * (size - 1) // 2


def nth_pairs(index: np.ndarray) -> Edges:
    """The pairs (low, high) at these places in the order (0, 1), (0, 2), (1, 2), (0, 3), ..."""
    high = ((1 + np.sqrt(1 + 8.0 * index)) / 2).astype(np.int64)
    high -= high * (high - 1) // 2 > index  # the root may have been rounded up
    return index - high * (high - 1) // 2, high


def draw_inside(
    random: np.random.Generator, left: np.ndarray, right: np.ndarray | None, count: int
) -> Edges:
    """`count` distinct edges, uniform among those within `left`, or from `left` to `right`."""
    if right is None:
        low, high = nth_pairs(random.choice(pair_count(len(left)), count, replace=False))
        return left[low], left[high]
    row, column = np.divmod(random.choice(len(left) * len(right), count, replace=False), len(right))
    return left[row], right[column]


def draw_group(
    random: np.random.Generator, left: np.ndarray, right: np.ndarray | None, density: float
) -> tuple[Group, Edges]:
    """A group with the fewest edges that reach this density."""
    possible = pair_count(len(left)) if right is None else len(left) * len(right)
    count = int(np.ceil(round(density * possible, 6)))
    return Group(left, right, count / possible), draw_inside(random, left, right, count)


def joined(parts: Iterable[Edges]) -> Edges:
    """The edges of all the parts."""
    parts, none = list(parts), np.empty(0, np.int64)
    src, dst = (np.concatenate([none, *(part[end] for part in parts)]) for end in (0, 1))
    return src, dst
