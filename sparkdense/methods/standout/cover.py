"""Overlapping communities with their exact figures, and the passes that change them.

The driver holds the memberships. Tasks hold the rows, and answer for the nodes of their own.
"""

import functools
from typing import TypedDict

import numpy as np

from sparkdense.engine.packets import concatenate
from sparkdense.kernels.components import smallest_connected, spanning_stars
from sparkdense.kernels.rows import Rows, compact, count_values, offsets_of
from sparkdense.methods.standout.kernels.contracting import outside_communities
from sparkdense.methods.standout.kernels.joining import (
    Standing,
    choose,
    count_links,
    member_gains,
    spanning_links,
)
from sparkdense.methods.standout.kernels.tallies import (
    EDGES,
    GAIN,
    SUMS,
    Adjacency,
    Chance,
    appraise,
    sum_tallies,
)
from sparkdense.methods.standout.links import Links, turns_of

_TURNS = 2


class Memberships(TypedDict):
    """Pairs of a node and a community, in any order."""

    node: np.ndarray
    community: np.ndarray


class _Held(TypedDict):
    """A row of communities for each node. A membership is known by its place in `columns`."""

    indptr: np.ndarray
    columns: np.ndarray
    count: int  # of communities


class _Turn(_Held):
    is_due: np.ndarray
    communities: np.ndarray  # their table, flat
    value: np.ndarray


class _Inside(TypedDict):
    place: np.ndarray
    links: np.ndarray


class _Joined(TypedDict):
    """Places of memberships that are connected."""

    src: np.ndarray
    dst: np.ndarray


def side_by_side(parts: list[Memberships]) -> Memberships:
    """The communities of all parts, which are numbered on."""
    counts = [int(part["community"].max(initial=-1)) + 1 for part in parts]
    node, community = concatenate(parts, node=np.int32, community=np.int32)
    community += np.repeat(offsets_of(np.array(counts))[:-1], [len(part["node"]) for part in parts])
    return {"node": node, "community": community}


class Cover:
    """`node` and `community` have an item for each membership, by node and then by community.

    Communities are numbered without gaps, in the order of the numbers that they were given.
    """

    def __init__(self, links: Links, members: Memberships) -> None:
        self.links, self.chance = links, links.chance
        used, community = compact(members["community"])
        keys = np.sort(members["node"].astype(np.int64) << 32 | community, kind="stable")
        self.node, self.community = (keys >> 32).astype(np.int32), keys.astype(np.int32)
        indptr = offsets_of(count_values(self.node, len(links.nodes)))
        self._held = _Held(indptr=indptr, columns=self.community, count=len(used))

    def __len__(self) -> int:
        return self._held["count"]

    @functools.cached_property
    def inside(self) -> np.ndarray:
        """The weight of each member's links to the others."""
        return self._count_links(weighted=True)

    @functools.cached_property
    def tallies(self) -> np.ndarray:
        """A row for each community."""
        table = sum_tallies(self.links.nodes, self.node, self.community, len(self))
        table[:, EDGES] = self.total(self.inside) / 2
        return table

    @functools.cached_property
    def _appraised(self) -> tuple[np.ndarray, np.ndarray]:
        return appraise(self.tallies, self.chance)

    @property
    def value(self) -> np.ndarray:
        """The significance of each community."""
        return self._appraised[0]

    @property
    def surprise(self) -> np.ndarray:
        """The same without the cost of choosing the members."""
        return self._appraised[1]

    @property
    def memberships(self) -> Memberships:
        """All of them."""
        return {"node": self.node, "community": self.community}

    @functools.cached_property
    def gain(self) -> np.ndarray:
        """For each member, by how much the significance would fall without it."""
        standing = Standing(_rows(self._held), self.links.nodes, self.tallies, self.value)
        return member_gains(standing, self.inside, self.chance)

    @property
    def size(self) -> np.ndarray:
        """The nodes of each community."""
        return count_values(self.community, len(self))

    def total(self, values: np.ndarray) -> np.ndarray:
        """For each community, the sum of `values`, which has an item for each member."""
        return np.bincount(self.community, values, len(self))

    def edge_counts(self) -> np.ndarray:
        """The edges inside each community, whatever they weigh."""
        return (self.total(self._count_links(weighted=False)) / 2).astype(np.int64)

    def members(self, chosen: np.ndarray) -> Memberships:
        """The marked memberships."""
        return {"node": self.node[chosen], "community": self.community[chosen]}

    def replaced(self, members: Memberships) -> "Cover":
        """Other communities of the same graph."""
        return Cover(self.links, members)

    def only(self, is_kept: np.ndarray) -> "Cover":
        """The marked communities."""
        chosen = is_kept[self.community]
        kept = self.replaced(self.members(chosen))
        kept.inside = self.inside[chosen]
        return kept

    def swept(self, sweeps: int) -> "Cover":
        """After every node has chosen its communities anew, so many times."""
        cover = self
        for sweep in range(sweeps):
            for is_due in turns_of(len(self.links.nodes), sweep, _TURNS):
                cover = cover._after_turn(is_due) if len(cover) else cover
        return cover

    def trimmed(self) -> "Cover":
        """Without the members that add nothing now. Others may add nothing afterwards."""
        return self.replaced(self.members(self.gain > GAIN))

    def unexplained(self) -> Links:
        """The graph of the edges that are in no community."""
        return self.links.thinned(_is_outside, self._held)

    def split(self) -> "Cover":
        """Each connected part as a community, numbered in the order of their first members."""
        src = dst = np.empty(0, np.int32)
        for found in self.links.scan(_spanning, self._held):
            src, dst = np.concatenate([src, found["src"]]), np.concatenate([dst, found["dst"]])
            if len(src) > 2 * len(self.node):
                src, dst = spanning_stars(src, dst)
        first = smallest_connected(src, dst, len(self.node))
        return self.replaced({"node": self.node, "community": first})

    def _count_links(self, weighted: bool) -> np.ndarray:
        inside = np.zeros(len(self.node))
        if len(self):
            for found in self.links.scan(functools.partial(_inside, weighted), self._held):
                inside[found["place"]] = found["links"]
        return inside

    def _after_turn(self, is_due: np.ndarray) -> "Cover":
        table = self.tallies.ravel()
        turn: _Turn = {**self._held, "is_due": is_due, "communities": table, "value": self.value}
        found = self.links.scan(functools.partial(_choices, self.chance), turn)
        parts = [self.members(~is_due[self.node]), *found]
        node, community = concatenate(parts, node=np.int32, community=np.int32)
        return self.replaced({"node": node, "community": community})


def _rows(held: _Held) -> Rows:
    return Rows(held["indptr"], held["columns"])


def _is_outside(rows: Adjacency, held: _Held) -> np.ndarray:
    return outside_communities(rows, _rows(held), held["count"])


def _inside(weighted: bool, rows: Adjacency, nodes: np.ndarray, held: _Held) -> _Inside:
    rows = rows if weighted else rows._replace(weight=np.empty(0))
    place, links = count_links(rows, _rows(held), held["count"])
    return {"place": place, "links": links}


def _choices(chance: Chance, rows: Adjacency, nodes: np.ndarray, turn: _Turn) -> Memberships:
    standing = Standing(_rows(turn), nodes, turn["communities"].reshape(-1, SUMS), turn["value"])
    node, community = choose(rows, turn["is_due"], standing, chance)
    return {"node": node, "community": community}


def _spanning(rows: Adjacency, nodes: np.ndarray, held: _Held) -> _Joined:
    src, dst = spanning_links(rows, _rows(held), held["count"])
    return {"src": src, "dst": dst}
