"""How well reported communities match true groups. Both may overlap and leave vertices out."""

import dataclasses
from collections.abc import Hashable, Iterable

import numpy as np
import scipy.sparse as sp

from sparkdense.evaluation.mutual_information import overlapping_nmi

Groups = Iterable[Iterable[Hashable]]


@dataclasses.dataclass(frozen=True)
class Matches:
    """For each group of one family, its best partner by F in the other; the first on ties."""

    size: np.ndarray
    partner: np.ndarray  # -1 if it meets none
    shared: np.ndarray
    partner_size: np.ndarray

    @property
    def f(self) -> np.ndarray:
        """2|T∩C| / (|T| + |C|)."""
        return 2 * self.shared / np.maximum(self.size + self.partner_size, 1)


@dataclasses.dataclass(frozen=True)
class Scores:
    """docs/evaluation.md defines each figure. A mean over nothing is 0."""

    by_group: Matches  # of the distinct true groups, in the order given
    by_community: Matches
    first_of_group: np.ndarray  # where each distinct true group stood in the truth given
    purity: float
    entropy: float
    coverage: float
    overlapping_nmi: float = 0.0

    @property
    def mean_f(self) -> float:
        """Over the true groups."""
        return _mean(self.by_group.f)

    @property
    def community_f(self) -> float:
        """Over the reported communities."""
        return _mean(self.by_community.f)

    @property
    def two_sided_f1(self) -> float:
        """Falls both with groups that are missed and with communities that are false."""
        return (self.mean_f + self.community_f) / 2

    @property
    def community_precision(self) -> float:
        """The share of a reported community that lies in its best group, on average."""
        return _mean(self.by_community.shared / np.maximum(self.by_community.size, 1))

    @property
    def precision(self) -> float:
        """The share of a true group's best community that lies in the group, on average."""
        return _mean(self.by_group.shared / np.maximum(self.by_group.partner_size, 1))

    @property
    def recall(self) -> float:
        """The share of a true group that lies in its best community, on average."""
        return _mean(self.by_group.shared / self.by_group.size)


def score(truth: Groups, found: Groups) -> Scores:
    """Score collections of any hashable vertices. Repeated or empty true groups do not count.

    >>> score([{1, 2, 3}, {4, 5}], [{1, 2, 3}]).mean_f
    0.5
    """
    number: dict[Hashable, int] = {}

    def numbered(groups: Groups) -> list[list[int]]:
        return [[number.setdefault(vertex, len(number)) for vertex in group] for group in groups]

    def matrix(groups: list[list[int]]) -> sp.csr_array:
        group = np.repeat(np.arange(len(groups)), list(map(len, groups)) or 0)
        vertex = np.fromiter((v for members in groups for v in members), np.int64)
        return membership(group, vertex, len(groups), len(number))

    return score_memberships(*map(matrix, [numbered(truth), numbered(found)]))


def membership(
    group: np.ndarray, vertex: np.ndarray, group_count: int, vertex_count: int
) -> sp.csr_array:
    """The 0/1 matrix of groups by vertices. Pairs may repeat."""
    matrix = sp.csr_array(
        (np.ones(len(group), np.int32), (group, vertex)), (group_count, vertex_count)
    )
    matrix.sum_duplicates()
    matrix.data[:] = 1
    return matrix


def score_memberships(truth: sp.csr_array, found: sp.csr_array) -> Scores:
    """Score two `membership` matrices over the same vertices."""
    first: dict[bytes, int] = {}
    for group in np.flatnonzero(np.diff(truth.indptr)):
        members = truth.indices[truth.indptr[group] : truth.indptr[group + 1]]
        first.setdefault(members.tobytes(), int(group))
    distinct = np.array(list(first.values()), np.int64)
    truth = truth[distinct]
    common = (truth @ found.T).tocoo()
    group, community, shared = common.row, common.col, common.data.astype(np.int64)
    group_size, size = np.diff(truth.indptr), np.diff(found.indptr)

    has_truth = truth.sum(axis=0) > 0
    labelled = found @ has_truth.astype(np.int64)
    largest = np.zeros(len(size), np.int64)
    np.maximum.at(largest, community, shared)
    share = shared / np.bincount(community, shared, len(size))[community]
    bits = np.bincount(community, -share * np.log2(share), len(size))
    weight = labelled / max(1, labelled.sum())
    return Scores(
        by_group=_best_matches(group, community, shared, group_size, size),
        by_community=_best_matches(community, group, shared, size, group_size),
        first_of_group=distinct,
        purity=float(largest.sum() / max(1, labelled.sum())),
        entropy=float(weight @ bits / np.log2(max(2, len(distinct)))),
        coverage=_mean(found.sum(axis=0)[has_truth] > 0),
        overlapping_nmi=overlapping_nmi(truth, found),
    )


def _best_matches(
    own: np.ndarray, other: np.ndarray, shared: np.ndarray, size: np.ndarray, other_size: np.ndarray
) -> Matches:
    order = np.lexsort((other, -shared / (size[own] + other_size[other]), own))
    best = order[np.flatnonzero(np.diff(own[order], prepend=-1))]
    partner, common, partner_size = np.zeros((3, len(size)), np.int64)
    partner -= 1
    partner[own[best]], common[own[best]] = other[best], shared[best]
    partner_size[own[best]] = other_size[other[best]]
    return Matches(size, partner, common, partner_size)


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if len(values) else 0.0
