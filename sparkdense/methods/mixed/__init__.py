"""Overlapping clusters of objects, each with the properties that they agree on.

Anita Keszler, Tamás Szirányi and Zsolt Tuza, "Dense subgraph mining with a mixed graph model",
Pattern Recognition Letters, 2013. docs/mixed.md says where the default departs from the paper.
"""

import dataclasses
from typing import Literal

import numpy as np

from sparkdense.engine.run import Run, Saved
from sparkdense.errors import InputError
from sparkdense.graph.blocks import Graph
from sparkdense.kernels.rows import rows_from_pairs, transpose
from sparkdense.methods.base import (
    Findings,
    Method,
    MethodOptions,
    ignored_hubs,
    max_degree_option,
)
from sparkdense.methods.mixed.kernels.biclusters import distinct_clusters
from sparkdense.methods.mixed.kernels.two_forests import HAMMING, JACCARD, SHARED
from sparkdense.methods.mixed.object_seeds import Table, find_seeds, label_sizes, table_of
from sparkdense.methods.mixed.seed_clusters import cluster_members, seed_members, trimmed_profiles
from sparkdense.options import option
from sparkdense.results.members import Members, plain_members
from sparkdense.steps.block_join import check_wedges, wedges_through
from sparkdense.steps.memberships import MemberLimit

_MEASURES = {"jaccard": JACCARD, "shared": SHARED, "hamming": HAMMING}
_WEDGES_FOR_A_CORE = 5e9  # each is a search in two forests, and loose seeds are searched again
_REMEDY = "Ignore the commonest properties with --max-degree"
_LISTED_SEEDS = 20


@dataclasses.dataclass(frozen=True, kw_only=True)
class Mixed(MethodOptions):
    """Keszler, Szirányi and Tuza's method: overlapping clusters of objects and their properties."""

    similarity: Literal["jaccard", "shared", "hamming"] = option(
        "jaccard", "How objects are compared; the paper's tables use shared, its text hamming."
    )
    cutoff: float | None = option(
        None, "The similarity that links a seed (default: from the spanning forest).", at_least=0
    )
    seeds_only: bool = option(False, "Report the seeds, untrimmed, as the paper's tables do.")
    max_degree: int | None = max_degree_option()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.similarity == "jaccard" and (self.cutoff or 0) > 1:
            raise InputError(
                f"--cutoff {self.cutoff:g} is above 1, the highest Jaccard similarity. "
                "For a number of properties, add --similarity shared."
            )


def find(run: Run, graph: Graph, options: Mixed) -> Findings:
    """Find seeds of objects, trim them, let like objects join, and drop repeated clusters."""
    table = table_of(run, graph, options.max_degree)
    wedges = np.concatenate([np.zeros(len(table.size)), wedges_through(table.holders)])
    check_wedges(run, graph, wedges, "Comparing the objects", _REMEDY, _WEDGES_FOR_A_CORE)
    seeds = run.stage("seeds", lambda: _seeds(table, options))

    def clusters() -> Saved:
        limit = MemberLimit(graph, int(wedges.argmax()), _REMEDY)
        if options.seeds_only:
            seed, vertex, score = seed_members(table, seeds["seed"], limit)
        else:
            profiles = trimmed_profiles(table, seeds["seed"])
            seed, vertex, score = cluster_members(table, profiles, limit)
            profiles.release()
        community = np.unique(seed, return_inverse=True)[1]
        members = plain_members(community, vertex, len(table.size), score)
        return vars(_without_repeats(members, len(table.size), graph.vertex_count))

    members = Members(**run.stage("clusters", clusters))
    sizes = label_sizes(seeds["seed"])
    sizes = np.sort(sizes[sizes > 0])[::-1]
    listed = sizes[:_LISTED_SEEDS].tolist()
    return Findings(
        members,
        details={"seeds": len(sizes), "largest_seeds": listed, "cutoffs": seeds["cutoffs"]},
        notes=[_seeds_note(options, seeds["cutoffs"], len(sizes), listed)] if listed else [],
        approximations=ignored_hubs(graph.degree[len(table.size) :], options.max_degree),
        advice=_advice(options, len(sizes), members),
    )


def _seeds(table: Table, options: Mixed) -> Saved:
    seed, cutoffs = find_seeds(table, _MEASURES[options.similarity], options.cutoff)
    return {"seed": seed, "cutoffs": cutoffs}


def _without_repeats(members: Members, left_count: int, vertex_count: int) -> Members:
    """By falling area, drop each cluster that has half its cells in one that was kept."""
    rows = rows_from_pairs(members.community, members.vertex, members.community_count)
    size = np.diff(rows.indptr)
    left = np.bincount(members.community[members.vertex < left_count], minlength=len(size))
    order = np.argsort(-left * (size - left), kind="stable")
    kept = distinct_clusters(order, rows, transpose(rows, vertex_count), left_count)
    return members.take(kept[members.community])


def _seeds_note(options: Mixed, cutoffs: list[float], count: int, listed: list[int]) -> str:
    sizes = ", ".join(f"{size:,}" for size in listed) + ", …" * (count > len(listed))
    return (
        f"Similarity {options.similarity} with cut-offs {cutoffs[0]:.4g} and {cutoffs[1]:.4g} gave "
        f"{count:,} seed{'s' * (count != 1)} (objects: {sizes})."
    )


def _advice(options: Mixed, seed_count: int, members: Members) -> str:
    if len(members.vertex):
        return "Try a lower --min-size."
    if seed_count and options.similarity != "jaccard":
        return "No seed agrees on two properties. Try --seeds-only, or leave out --similarity."
    return (
        "No three objects agree on two properties closely enough. Try another --cutoff, or swap "
        "--src and --dst: the objects are the sources."
    )


METHOD = Method("mixed", Mixed, find, ("bipartite",), mirrors_bipartite=True)
