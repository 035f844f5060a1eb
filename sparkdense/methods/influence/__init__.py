"""Clusters around the vertices that many short paths lead to, in directed and weighted graphs.

Stephan Günnemann and Thomas Seidl, "Subgraph mining on directed and weighted graphs" (GDens).
"""

import dataclasses
from collections.abc import Iterable, Iterator
from typing import Literal

import numpy as np

from sparkdense.engine.packets import Packet
from sparkdense.engine.run import Run, Saved
from sparkdense.errors import InputError
from sparkdense.graph.blocks import Graph, Neighbours
from sparkdense.kernels.rows import Rows, row_of_entries
from sparkdense.methods.base import Findings, Method, MethodOptions
from sparkdense.methods.influence import bounded_paths
from sparkdense.methods.influence import cores as components
from sparkdense.methods.influence.arc_parts import (
    Arcs,
    Parts,
    WeightMeaning,
    block_arcs,
    build_parts,
    spread,
)
from sparkdense.methods.influence.arc_samples import Survey, survey_arcs
from sparkdense.methods.influence.cores import ShortArcs
from sparkdense.methods.influence.kernels.paths import UNREACHED, Part, Reached, in_fine_units
from sparkdense.methods.influence.search import ParameterSearch, work_budget
from sparkdense.options import flag, option
from sparkdense.results.members import Members, Role
from sparkdense.steps.block_join import check_wedges
from sparkdense.steps.memberships import MemberLimit

# Arcs that the searches may follow. Between several parts each of them is also shuffled and stored.
_WORK_FOR_A_CORE, _WORK_FOR_A_CORE_IN_PARTS = 1e10, 5e8
_READINGS = {
    "strength": "Weights are strengths: an arc's length is 1/weight, and of repeated arcs the "
    "strongest counts. If they are lengths, give --weight-is distance.",
    "distance": "Weights are distances, and of repeated arcs the shortest counts.",
}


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
    cores: Literal["weak", "strong", "semi-strong"] = option(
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
    saved = run.stage("densities", lambda: _densities(run, graph, options))
    density, lowest, survey = saved["density"], saved["core_density"], Survey(*saved["survey"])
    short, is_core = ShortArcs(options.weight_is, saved["radius"]), density >= lowest
    kind = "weak" if survey.symmetric else options.cores  # without directions all three are one
    cores = Rows(**run.stage("cores", lambda: _cores(run, graph, short, is_core, kind)._asdict()))

    def surroundings() -> Saved:
        found = {Role.CORE: (row_of_entries(cores), cores.columns)}
        if options.partition:
            found[Role.MEMBER] = _nearest_cores(run, graph, options.weight_is, survey, cores)
        else:
            found[Role.PRE] = found[Role.POST] = _within(run, graph, short, "in", cores, saved)
            if not survey.symmetric:
                found[Role.POST] = _within(run, graph, short, "out", cores, saved)
        community, vertex = map(np.concatenate, zip(*found.values(), strict=True))
        role = np.repeat(np.array(list(found), np.int8), [len(part) for _, part in found.values()])
        return vars(Members(community, vertex, role, density[vertex]))

    details = {name: saved[name] for name in ("radius", "core_density")}
    details |= {"cores": len(cores.indptr) - 1, "core_vertices": int(is_core.sum())}
    return Findings(
        Members(**run.stage("surroundings", surroundings)),
        details=details,
        notes=_notes(options, saved, survey),
        advice=_advice(short.radius, survey, density, is_core),
    )


def _densities(run: Run, graph: Graph, options: Influence) -> Saved:
    survey = survey_arcs(graph, options.weight_is)
    search = ParameterSearch(run, graph, options.weight_is, survey)
    radii = search.radii() if options.radius is None else [options.radius]
    scores = search.score_radii(radii, options.core_density) if len(radii) > 1 else {}
    scores = scores or {radii[0]: 0}
    while True:
        # The sample may hide how costly a radius is; the smallest is held only to the usual limit.
        radius = max(scores, key=scores.__getitem__)
        parts = _short_parts(run, graph, ShortArcs(options.weight_is, radius), "in")
        for_a_core = _WORK_FOR_A_CORE if parts.count == 1 else _WORK_FOR_A_CORE_IN_PARTS
        limit = run.sizing.max_wedges or for_a_core * run.engine.cores
        limit = limit if radius == radii[0] else work_budget(survey.arcs)
        work = bounded_paths.estimate_work(run, parts, graph.vertex_count, limit)
        if radius == radii[0] or work.sum() <= limit:
            break
        parts.shards.release()
        scores = {smaller: score for smaller, score in scores.items() if smaller < radius}
    remedy = f"Give a --radius under {radius:g}"
    check_wedges(run, graph, work, "Following the paths within the radius", remedy, for_a_core)
    density = bounded_paths.densities(run, parts, graph.vertex_count, work.sum())

    return {
        "density": density,
        "radius": radius,
        "core_density": options.core_density or search.core_density(radius, density),
        "costly_radius": min((each for each in radii if each not in scores), default=None),
        "sampled": len(search.sample.vertices) if _chosen(options) else 0,
        "survey": list(survey),
        "work": work.sum(),
        "hub": work.argmax(),
        "parts": parts.shards,
        "part_count": parts.count,
    }


def _short_parts(run: Run, graph: Graph, short: ShortArcs, side: Neighbours) -> Parts:
    return build_parts(run, graph, lambda block: short(block, side))


def _cores(run: Run, graph: Graph, short: ShortArcs, is_core: np.ndarray, kind: str) -> Rows:
    connect = components.weak_components if kind == "weak" else components.strong_components
    cores = components.cores_of(connect(run, graph, short, is_core), is_core)
    if kind == "semi-strong" and is_core.any():
        return components.semi_strong_cores(run, graph, short, cores)
    return cores


def _within(
    run: Run, graph: Graph, short: ShortArcs, side: Neighbours, cores: Rows, saved: Saved
) -> tuple[np.ndarray, np.ndarray]:
    """(core, vertex) for the vertices outside each core and less than the radius from it."""
    remedy = "Use --partition, --cores weak, a smaller --radius or a higher --core-density"
    limit = MemberLimit(graph, int(saved["hub"]), remedy)

    def outside(part: Part, batches: Iterable[Reached]) -> Iterator[Packet]:
        for origin, vertex, distance in batches:
            yield {"community": origin[distance > 0], "vertex": part.ids[vertex[distance > 0]]}

    parts = Parts(saved["parts"], saved["part_count"], graph.placement)
    if side == "out":
        parts = _short_parts(run, graph, short, side)
    work = saved["work"] * max(1, len(cores.columns) / graph.vertex_count)
    reached = bounded_paths.search(
        run, parts, row_of_entries(cores), cores.columns, work,
        lambda part, batches: limit.counted(outside(part, batches)),
    )  # fmt: skip
    if side == "out":
        parts.shards.release()
    core, vertex = limit.collect(reached, community=np.int32, vertex=np.int32)
    return core, vertex


def _nearest_cores(
    run: Run, graph: Graph, weight_is: WeightMeaning, survey: Survey, cores: Rows
) -> tuple[np.ndarray, np.ndarray]:
    """(core, vertex) for the other vertices that any path joins to a core. The first wins a tie."""
    count = graph.vertex_count

    def edges(block: Packet) -> Arcs:
        arcs = block_arcs(block, "both", weight_is)
        return arcs._replace(length=in_fine_units(arcs.length, survey.longest, count))

    distance, core = np.full(count, UNREACHED), np.zeros(count, np.int32)
    distance[cores.columns], core[cores.columns] = 0, row_of_entries(cores)
    spread(run, build_parts(run, graph, edges), distance, core)
    vertex = np.flatnonzero((distance > 0) & (distance < UNREACHED))
    return core[vertex], vertex


def _chosen(options: Influence) -> list[str]:
    return [name for name in ("radius", "core_density") if getattr(options, name) is None]


def _notes(options: Influence, saved: Saved, survey: Survey) -> list[str]:
    notes = [_READINGS[options.weight_is]]
    if survey.shortest == survey.longest == 1:
        notes = [f"Every arc has length 1, so --weight-is {options.weight_is} changes nothing."]
    if chosen := _chosen(options):
        flags = " ".join(f"{flag(name)} {saved[name]!r}" for name in chosen)
        is_sample = saved["sampled"] < len(saved["density"])
        sample = f" on a sample of {saved['sampled']:,} vertices" * is_sample
        notes.append(f"Chose {flags} by modularity{sample}.")
    if saved["costly_radius"] is not None:
        notes.append(f"Radii from {saved['costly_radius']:g} up were left out as too costly.")
    return notes


def _advice(radius: float, survey: Survey, density: np.ndarray, is_core: np.ndarray) -> str:
    if radius <= survey.shortest:
        return (
            f"No arc is shorter than the radius: lengths run from {survey.shortest:g} to "
            f"{survey.longest:g}. Raise --radius, or check --weight-is."
        )
    if not is_core.any():
        return f"The highest density is {density.max():g}. Lower --core-density, or raise --radius."
    return "Try a larger --radius or a lower --min-size."


METHOD = Method(
    "influence",
    Influence,
    find,
    ("directed", "undirected"),
    weights=lambda options: "largest" if options.weight_is == "strength" else "smallest",
)
