"""Clusters around the vertices that many short paths lead to, in directed and weighted graphs.

Stephan Günnemann and Thomas Seidl, "Subgraph mining on directed and weighted graphs" (GDens).
"""

import dataclasses

from sparkdense.engine.run import Run
from sparkdense.errors import InputError
from sparkdense.graph.blocks import Graph
from sparkdense.kernels.rows import Rows
from sparkdense.methods.base import Findings, Method, MethodOptions
from sparkdense.methods.influence import messages
from sparkdense.methods.influence.arc_parts import WeightMeaning
from sparkdense.methods.influence.cores import CoreKind, ShortArcs, find_cores
from sparkdense.methods.influence.densities import measure_densities
from sparkdense.methods.influence.surroundings import nearest_cores, within_radius
from sparkdense.options import option
from sparkdense.results.members import Members


@dataclasses.dataclass(frozen=True, kw_only=True)
class Influence(MethodOptions):
    """Günnemann and Seidl's method: dense cores, with the vertices that lead to and from them."""

    radius: float | None = option(
        None, "Influence travels along paths shorter than this (default: chosen).", above=0
    )
    core_density: float | None = option(
        None,
        "The density that makes a core vertex; a lone one has 0.75 (default: chosen).",
        above=0,
    )
    cores: CoreKind = option(
        "weak", "How the arcs must connect a core: in any way, both ways, or one way."
    )
    weight_is: WeightMeaning = option("strength", "Whether a larger weight is nearer or farther.")
    partition: bool = option(False, "Give every vertex to its nearest core, at any distance.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.partition and self.cores == "semi-strong":
            raise InputError("--partition needs cores that do not overlap: --cores weak or strong.")


def find(run: Run, graph: Graph, options: Influence) -> Findings:
    """Measure the densities, connect the core vertices, and add what lies around each core."""
    given = options.weight_is, options.radius, options.core_density, options.partition
    measured = run.stage("densities", lambda: measure_densities(run, graph, *given))
    is_core = measured["density"] >= measured["core_density"]

    short = ShortArcs(options.weight_is, measured["radius"])
    kind = "weak" if measured["symmetric"] else options.cores  # without directions all are one
    cores = Rows(**run.stage("cores", lambda: find_cores(run, graph, short, is_core, kind)))

    surround = nearest_cores if options.partition else within_radius
    found = run.stage("surroundings", lambda: surround(run, graph, short, cores, measured))

    used = {"radius": measured["radius"], "core_density": measured["core_density"]}
    chosen = {name: value for name, value in used.items() if getattr(options, name) is None}
    return Findings(
        Members(**found, score=measured["density"][found["vertex"]]),
        details=used | {"cores": len(cores.indptr) - 1, "core_vertices": int(is_core.sum())},
        notes=messages.notes(measured, options.weight_is, chosen),
        advice=messages.advice(measured),
    )


METHOD = Method(
    "influence",
    Influence,
    find,
    ("directed", "undirected"),
    weights=lambda options: "largest" if options.weight_is == "strength" else "smallest",
)
