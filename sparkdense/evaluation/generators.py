"""Seeded benchmark graphs that fit in memory. docs/evaluation.md describes each."""

import itertools
from collections.abc import Collection, Sequence

import numpy as np

from sparkdense.errors import InputError
from sparkdense.evaluation.planted import (
    Edges,
    Group,
    Planted,
    draw_group,
    draw_inside,
    joined,
    pair_count,
)
from sparkdense.graph.edge_source import Kind

DENSITY_RANGES = ((0.25, 0.5), (0.5, 0.75), (0.75, 1.0))
SIDE_SIZES = (10, 20, 40, 80)
CLIQUE_SIZES = (10, 20, 30, 40)
_INNER_LENGTHS, _OUTER_LENGTHS = (1, 2), (2, 4)

# The vertices on the left and on the right (None if one-sided), and the density.
Shape = tuple[int, int | None, float]


def chen_saad_undirected(seed: int) -> Planted:
    """Chen and Saad's Table I: 100 vertices, 1,000 edges and three groups."""
    random = np.random.default_rng(seed)
    ids = random.permutation(100)
    groups, parts, label, start = [], [], np.arange(100) + 3, 0
    for number, (size, count) in enumerate([(25, 210), (30, 275), (20, 145)]):
        members = ids[start : start + size]
        groups.append(Group(members, None, count / pair_count(size)))
        parts.append(draw_inside(random, members, None, count))
        label[members], start = number, start + size
    noise = _draw_between(random, np.triu_indices(100, 1), label, 370)
    return Planted("undirected", *joined([*parts, noise]), groups)


def chen_saad_bipartite(seed: int) -> Planted:
    """Chen and Saad's Table I: ids 0 to 99 and 100 to 269, 1,940 edges and four groups."""
    random = np.random.default_rng(seed)
    lefts, rights = random.permutation(100), 100 + random.permutation(170)
    groups, parts, label = [], [], np.arange(270) + 4
    shapes = [(20, 40, 370), (20, 35, 280), (17, 30, 260), (15, 45, 340)]
    for number, (left_size, right_size, count) in enumerate(shapes):
        left, lefts = np.split(lefts, [left_size])
        right, rights = np.split(rights, [right_size])
        groups.append(Group(left, right, count / (left_size * right_size)))
        parts.append(draw_inside(random, left, right, count))
        label[left] = label[right] = number
    row, column = np.divmod(np.arange(100 * 170), 170)
    noise = _draw_between(random, (row, 100 + column), label, 690)
    return Planted("bipartite", *joined([*parts, noise]), groups)


def _draw_between(
    random: np.random.Generator, pairs: Sequence[np.ndarray], label: np.ndarray, count: int
) -> Edges:
    allowed = np.flatnonzero(label[pairs[0]] != label[pairs[1]])
    chosen = random.choice(allowed, count, replace=False)
    return pairs[0][chosen], pairs[1][chosen]


def random_graph(vertex_count: int, mean_degree: float, seed: int) -> Planted:
    """Distinct edges drawn uniformly, with nothing planted."""
    count = round(vertex_count * mean_degree / 2)
    if count > pair_count(vertex_count):
        raise InputError(f"{vertex_count:,} vertices cannot have mean degree {mean_degree:g}.")
    edges = draw_inside(np.random.default_rng(seed), np.arange(vertex_count), None, count)
    return Planted("undirected", *edges, [])


def plant_bipartite(
    src: np.ndarray,
    dst: np.ndarray,
    seed: int,
    *,
    exclude: Collection[int] = (),
    copies: int = 10,
    sizes: Sequence[int] = SIDE_SIZES,
    density_ranges: Sequence[tuple[float, float]] = DENSITY_RANGES,
) -> Planted:
    """The arcs given, and Dourisboure, Geraci and Pellegrini's communities of fans and centers.

    There are `copies` for each number of fans, number of centers and range of density, in that
    order, on distinct vertices that are not in `exclude`.
    """
    random = np.random.default_rng(seed)
    shapes = bipartite_shapes(random, copies, sizes, density_ranges)
    groups, edges = plant(random, np.setdiff1d(np.union1d(src, dst), list(exclude)), shapes)
    return Planted("directed", *joined([(src, dst), edges]), groups)


def plant_quasi_cliques(
    src: np.ndarray,
    dst: np.ndarray,
    seed: int,
    *,
    exclude: Collection[int] = (),
    copies: int = 10,
    sizes: Sequence[int] = CLIQUE_SIZES,
    density_ranges: Sequence[tuple[float, float]] = DENSITY_RANGES,
) -> Planted:
    """The edges given, and `copies` quasi-cliques for each size and range of density, in order."""
    random = np.random.default_rng(seed)
    shapes = quasi_clique_shapes(random, copies, sizes, density_ranges)
    groups, edges = plant(random, np.setdiff1d(np.union1d(src, dst), list(exclude)), shapes)
    return Planted("undirected", *joined([(src, dst), edges]), groups)


def bipartite_shapes(
    random: np.random.Generator,
    copies: int,
    sizes: Sequence[int] = SIDE_SIZES,
    density_ranges: Sequence[tuple[float, float]] = DENSITY_RANGES,
) -> list[Shape]:
    """The shapes of `plant_bipartite`."""
    grid = itertools.product(sizes, sizes, density_ranges, range(copies))
    return [(fans, centers, random.uniform(*bounds)) for fans, centers, bounds, _ in grid]


def quasi_clique_shapes(
    random: np.random.Generator,
    copies: int,
    sizes: Sequence[int] = CLIQUE_SIZES,
    density_ranges: Sequence[tuple[float, float]] = DENSITY_RANGES,
) -> list[Shape]:
    """The shapes of `plant_quasi_cliques`."""
    grid = itertools.product(sizes, density_ranges, range(copies))
    return [(size, None, random.uniform(*bounds)) for size, bounds, _ in grid]


def plant(
    random: np.random.Generator,
    hosts: np.ndarray,
    shapes: Sequence[Shape],
    right_hosts: np.ndarray | None = None,
) -> tuple[list[Group], Edges]:
    """A group of each shape on distinct random hosts, and the edges to add."""

    def choose(hosts: np.ndarray, sizes: list[int]) -> list[np.ndarray]:
        if sum(sizes) > len(hosts):
            raise InputError(
                f"{len(shapes):,} communities need {sum(sizes):,} vertices, and the background has "
                f"{len(hosts):,} to give. Lower --copies, or take a larger background."
            )
        return np.split(
            random.choice(hosts, sum(sizes), replace=False), np.cumsum(sizes, dtype=int)
        )[:-1]

    left_sizes = [left for left, _, _ in shapes]
    right_sizes = [right or 0 for _, right, _ in shapes]
    if right_hosts is None:
        sides = choose(hosts, left_sizes + right_sizes)
    else:
        sides = choose(hosts, left_sizes) + choose(right_hosts, right_sizes)
    drawn = [
        draw_group(random, left, right if len(right) else None, density)
        for left, right, (_, _, density) in zip(sides, sides[len(shapes) :], shapes, strict=False)
    ]
    return [group for group, _ in drawn], joined(edges for _, edges in drawn)


def weighted_clusters(
    seed: int,
    *,
    clusters: int = 20,
    size: int = 500,
    inner_edges: int = 27_000,
    outer_edges: int = 3_000,
    directed: bool = False,
) -> Planted:
    """After Günnemann and Seidl: sparse clusters whose edges are shorter than those between them.

    The weights are lengths. No pair has two edges; if `directed`, each points a random way.
    """
    random = np.random.default_rng(seed)
    ids = random.permutation(clusters * size).reshape(clusters, size)
    if inner_edges > clusters * pair_count(size) or outer_edges > pair_count(clusters) * size**2:
        raise InputError(f"{clusters:,} clusters of {size:,} vertices cannot hold so many edges.")
    counts = random.multivariate_hypergeometric([pair_count(size)] * clusters, inner_edges)
    inside = [draw_inside(random, ids[c], None, count) for c, count in enumerate(counts)]
    pairs = list(itertools.combinations(range(clusters), 2))
    index = random.choice(len(pairs) * size**2, outer_edges, replace=False)
    pair, first, second = np.unravel_index(index, (max(1, len(pairs)), size, size))
    ends = np.array(pairs, np.int64).reshape(-1, 2)[pair]
    src, dst = joined([*inside, (ids[ends[:, 0], first], ids[ends[:, 1], second])])
    lengths = (
        random.uniform(*_INNER_LENGTHS, inner_edges),
        random.uniform(*_OUTER_LENGTHS, outer_edges),
    )
    turned = random.random(len(src)) < 0.5
    src, dst = np.where(turned, dst, src), np.where(turned, src, dst)
    groups = [Group(ids[c], None, count / pair_count(size)) for c, count in enumerate(counts)]
    kind: Kind = "directed" if directed else "undirected"
    return Planted(kind, src, dst, groups, np.concatenate(lengths))


def overlapping_communities(
    seed: int,
    *,
    communities: int = 100,
    shared: float = 0.25,
    sizes: tuple[int, int] = (20, 40),
    densities: tuple[float, float] = (0.4, 0.8),
    noise_degree: float = 5,
) -> Planted:
    """A ring of communities, each sharing a `shared` part of its vertices with the one before.

    As many vertices again are in no community, and all get `noise_degree` random edges on average.
    """
    random = np.random.default_rng(seed)
    size = random.integers(sizes[0], sizes[1] + 1, communities)
    own = size - np.round(shared * size).astype(np.int64)
    if own.sum() < size.max():
        raise InputError("So few communities cannot share so much. Lower --shared.")
    ids = random.permutation(2 * int(own.sum()))
    drawn = [
        draw_group(
            random, ids[np.arange(end - count, end) % own.sum()], None, random.uniform(*densities)
        )
        for end, count in zip(np.cumsum(own), size, strict=True)
    ]
    noise = draw_inside(random, ids, None, round(len(ids) * noise_degree / 2))
    src, dst = joined([noise, *(edges for _, edges in drawn)])
    src, dst = np.unique([np.minimum(src, dst), np.maximum(src, dst)], axis=1)
    return Planted("undirected", src, dst, [group for group, _ in drawn])
