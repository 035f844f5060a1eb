"""The tables of a result: from what a method found, or from a stored hierarchy cut anew."""

import pyarrow as pa

from sparkdense.graph.blocks import Graph
from sparkdense.methods.base import Findings
from sparkdense.results.sketch import HIERARCHY_SKETCH, SketchBudget
from sparkdense.results.store import StoredResult
from sparkdense.results.tables import members_table, rank_communities
from sparkdense.steps.inner_edges import count_inner_edges
from sparkdense.steps.sketching import sketch_communities, sketch_hierarchy


def result_tables(
    graph: Graph, findings: Findings, min_size: int, min_density: float
) -> dict[str, pa.Table]:
    """All tables of a fresh result, by folder name."""
    members = findings.members
    edges = count_inner_edges(graph, members) if findings.edges is None else findings.edges
    communities, members = rank_communities(members, edges, graph.kind, min_size, min_density)
    tables = {"communities": communities, "members": members_table(members, graph.vertices)}
    if findings.hierarchy is None:
        return tables | sketch_communities(graph, communities, members, SketchBudget())
    sketch = sketch_hierarchy(graph, findings.hierarchy, SketchBudget())
    return tables | findings.hierarchy.tables() | sketch


def recut_tables(stored: StoredResult, min_size: int, min_density: float) -> dict[str, pa.Table]:
    """The tables that a fresh run with these thresholds would give."""
    hierarchy = stored.hierarchy()
    members, edges = hierarchy.extract(min_density)
    communities, members = rank_communities(members, edges, hierarchy.kind, min_size, min_density)
    tables = {"communities": communities, "members": members_table(members, hierarchy.vertices)}
    return tables | hierarchy.tables() | {name: stored.table(name) for name in HIERARCHY_SKETCH}
