"""Overlapping communities of any size and density that stand out from chance.

This method is our own. docs/standout.md defines it.
"""

import dataclasses
from collections.abc import Callable
from typing import TypedDict

import numpy as np

from sparkdense.engine.run import Run
from sparkdense.graph.blocks import Graph
from sparkdense.methods.base import Findings, Method, MethodOptions
from sparkdense.methods.standout import selection
from sparkdense.methods.standout.cover import Cover, Memberships
from sparkdense.methods.standout.partition import broad_groups, tight_groups, wide_groups
from sparkdense.methods.standout.weights import prepare_links
from sparkdense.steps.node_rows import node_members


@dataclasses.dataclass(frozen=True, kw_only=True)
class Standout(MethodOptions):
    """Our own method: communities that stand out from chance, with no threshold to choose."""


class _Groups(TypedDict):
    label: np.ndarray  # of each node


def find(run: Run, graph: Graph, options: Standout) -> Findings:
    """Group the nodes at three scales, take the best in each place, and let them overlap."""
    with run.timed("prepare"):
        links, chance, mean_weight = prepare_links(run, graph)

    def groups(stage: str, compute: Callable[[], np.ndarray]) -> np.ndarray:
        return run.stage(stage, lambda: _Groups(label=compute()))["label"]

    tight = groups("tight groups", lambda: tight_groups(links, chance))
    wide = groups("wide groups", lambda: wide_groups(links, chance, tight))
    broad = groups("broad groups", lambda: broad_groups(links, chance, wide, 1.0))
    broader = groups("broader groups", lambda: broad_groups(links, chance, broad, 0.5))

    def as_cover(label: np.ndarray) -> Cover:
        node = np.arange(len(label), dtype=np.int32)
        return Cover(links, chance, {"node": node, "community": label})

    def communities() -> Memberships:
        cover = selection.with_wide(selection.overlapping(as_cover(tight)), as_cover(wide))
        for label in (broad, broader):
            cover = selection.with_broad(cover, as_cover(label))
        return selection.guaranteed(cover.swept(2))

    members = run.stage("overlap", communities)
    with run.timed("check"):
        found, edges = selection.reportable(Cover(links, chance, members), mean_weight is not None)
        score = found.gain
    links.release()

    findings = Findings(node_members(graph, found.community, found.node, score), edges)
    findings.advice = (
        "No group stands out from chance. `--method grow` also lists those that do not."
    )
    if mean_weight is not None:
        findings.details["mean_weight"] = mean_weight
        findings.notes.append(
            "The communities stand out by their weights. The column `significance` counts only "
            "edges, so it may be below 0."
        )
    return findings


METHOD = Method(
    "standout",
    Standout,
    find,
    ("undirected", "directed", "bipartite"),
    weights=lambda options: "largest",
    weights_on_request=True,
)
