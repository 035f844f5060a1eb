"""The mixed method straight from its definition: all pairs, sets and fractions."""

import itertools
import statistics
from fractions import Fraction

import networkx as nx


def _low(values):
    values = list(values) or [0]
    return statistics.fmean(values) - (statistics.stdev(values) if len(values) > 1 else 0)


def two_rounds(rows, objects, similarity, cutoff=None):
    """The seeds among `objects`. A Hamming distance is a negative similarity."""
    is_hamming = similarity == "hamming"
    objects = sorted(objects, key=lambda name: (len(rows[name]) * is_hamming, name))
    level = {}
    for first, second in itertools.combinations(objects, 2):
        one, other = rows[first], rows[second]
        if is_hamming:
            level[first, second] = -len(one ^ other)
        elif one & other:
            level[first, second] = len(one & other) / (similarity == "shared" or len(one | other))
    joined, tree = nx.utils.UnionFind(), []
    for pair in sorted(level, key=lambda pair: -level[pair]):
        if joined[pair[0]] != joined[pair[1]]:
            joined.union(*pair)
            tree.append(pair)
    lowest = _low(level.values() if is_hamming else map(level.get, tree))
    if cutoff is not None:
        lowest = -cutoff if is_hamming else cutoff
    withheld = {pair for pair in tree if level[pair] >= lowest - 1e-9}
    if cutoff is None:
        lowest = max(lowest, _low(map(level.get, withheld)))
    linked = nx.Graph(pair for pair in level.keys() - withheld if level[pair] >= lowest - 1e-9)
    return list(nx.connected_components(linked))


def _holders(rows, objects, column):
    return sum(column in rows[name] for name in objects)


def _major(rows, seed):
    columns = set().union(*map(rows.get, seed))
    return {column for column in columns if 2 * _holders(rows, seed, column) >= len(seed)}


def seeds(rows, objects, similarity, cutoff=None):
    for seed in two_rounds(rows, objects, similarity, cutoff):
        major = _major(rows, seed)
        surplus = sum(2 * len(rows[name] & major) - len(rows[name]) for name in seed)
        if similarity != "jaccard" or (len(seed) >= 3 and len(major) >= 2 and surplus >= 0):
            yield seed
        elif 3 <= len(seed) < len(objects):
            yield from seeds(rows, seed, similarity)


def dense_bip(rows, objects, columns, share):
    while True:
        before = len(objects) + len(columns)
        objects = {name for name in objects if len(rows[name] & columns) >= share * len(columns)}
        columns = {k for k in columns if _holders(rows, objects, k) >= share * len(objects)}
        if len(objects) + len(columns) == before:
            return objects, columns


def rows_of(edges, max_degree=None):
    edges, rows = set(edges), {}
    for name, column in edges:
        if sum(dst == column for _, dst in edges) <= (max_degree or len(edges)):
            rows.setdefault(name, set()).add(column)
    return rows


def clusters(edges, options):
    """A set of clusters, each a frozenset of (role, id, score)."""
    rows, found = rows_of(edges, options.max_degree), []
    for seed in sorted(seeds(rows, rows, options.similarity, options.cutoff), key=min):
        objects, columns = dense_bip(rows, seed, _major(rows, seed), 0.5)
        if len(objects) >= 2 and len(columns) >= 2:
            mean = {k: Fraction(_holders(rows, objects, k), len(objects)) for k in columns}
            membership = {
                name: 1 - sum(abs((k in row) - mean[k]) for k in columns) / len(columns)
                for name, row in rows.items()
                if row & columns
            }
            lowest = min(map(membership.get, objects))
            found.append(({name: mu for name, mu in membership.items() if mu >= lowest}, mean))

    kept = []
    for cluster in sorted(found, key=lambda sides: -len(sides[0]) * len(sides[1])):
        cells = set(itertools.product(*cluster))
        if all(2 * len(cells & set(itertools.product(*other))) < len(cells) for other in kept):
            kept.append(cluster)
    return {
        frozenset(
            (role, name, float(score))
            for role, side in zip(("left", "right"), cluster, strict=True)
            for name, score in side.items()
        )
        for cluster in kept
    }
