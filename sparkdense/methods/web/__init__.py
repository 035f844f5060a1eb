"""Communities of fans and the centers that they link to, found by counting degrees.

Yon Dourisboure, Filippo Geraci and Marco Pellegrini, "Extraction and classification of dense
implicit communities in the Web graph", ACM TWEB 3(2), 2009: Figures 2 and 3. docs/web.md says
what the paper leaves open and where this departs from it.
"""

import dataclasses
from collections.abc import Iterator

import numpy as np

from sparkdense.engine.in_process import DriverEngine
from sparkdense.engine.operations import Shards
from sparkdense.engine.packets import Packet
from sparkdense.engine.run import Run, Saved
from sparkdense.graph.blocks import Graph
from sparkdense.kernels.rows import compact
from sparkdense.methods.base import Findings, Method, MethodOptions, min_density_option
from sparkdense.methods.web.arc_sets import ArcSet, arcs_between
from sparkdense.methods.web.fan_search import filter_sums, fits_one_task, search_core
from sparkdense.methods.web.kernels.seed_filter import SeedFilter
from sparkdense.methods.web.peeling import peel
from sparkdense.options import option
from sparkdense.results.members import Members, Role


@dataclasses.dataclass(frozen=True, kw_only=True)
class Web(MethodOptions):
    """Dourisboure, Geraci and Pellegrini's method: fans that link to the same centers."""

    min_degree: int = option(
        8,
        "The links that each fan and each center must have inside its community.",
        at_least=1,
        at_most=2**31 - 1,
    )
    epsilon: float = option(
        0.2,
        "How far a seed's out-degree may be from that of the fans around it, as a share.",
        at_least=0,
    )
    min_density: float | None = min_density_option(None)


def find(run: Run, graph: Graph, options: Web) -> Findings:
    """Filter the fans by counting degrees, peel the graph, and extract around each seed."""
    if fits_one_task(run, int(graph.degree.sum(dtype=np.int64))):
        found = run.stage("search", lambda: _search_in_one_task(run, graph, options))
    else:
        found = _search(run, graph.blocks, graph.out_degree, graph.in_degree, options)

    seeds, community = compact(np.concatenate([found["fan_seed"], found["center_seed"]]))
    vertex, fan_count = np.concatenate([found["fan"], found["center"]]), len(found["fan"])
    roles = (Role.LEFT, Role.RIGHT) if graph.kind == "bipartite" else (Role.FAN, Role.CENTER)
    role = np.repeat(np.array(roles, np.int8), [fan_count, len(vertex) - fan_count])
    edges = np.bincount(community[fan_count:], found["links"], len(seeds)).astype(np.int64)
    tried = len(seeds) + len(found["failed"])
    findings = Findings(Members(community, vertex, role), edges)
    findings.details = {"core": found["core"], "seeds_tried": tried, "extracted": len(seeds)}
    findings.advice = _advice(found["core"]["arcs"], tried, len(seeds), options)
    if graph.kind == "undirected":
        findings.notes.append("Each edge was read, and is counted in a community, as two arcs.")
    return findings


def _search(
    run: Run, blocks: Shards, out_degree: np.ndarray, in_degree: np.ndarray, options: Web
) -> Saved:
    least = options.min_degree

    def peel_graph() -> Saved:
        arcs = arcs_between(run, blocks, out_degree >= least, in_degree >= least)
        return vars(peel(run, arcs, least))

    def extract() -> Saved:
        walks, degree_sum = sums["walks"].copy(), sums["degree_sum"].copy()
        known = SeedFilter(out_degree, walks, degree_sum, np.ones(len(walks), bool))
        return search_core(run, core, known, least, options.epsilon)._asdict()

    sums = run.stage("filter", lambda: filter_sums(run, blocks, out_degree, in_degree))
    core = ArcSet(**run.stage("peel", peel_graph))
    found = run.stage("search", extract)
    core.pieces.release()
    fans, centers = (int(np.count_nonzero(side)) for side in (core.out_degree, core.in_degree))
    return found | {"core": {"fans": fans, "centers": centers, "arcs": core.count}}


def _search_in_one_task(run: Run, graph: Graph, options: Web) -> Saved:
    """The same steps in one Spark job instead of ten, whose overhead would outweigh their work."""
    sizing = run.sizing
    degrees = run.engine.share({"out_degree": graph.out_degree, "in_degree": graph.in_degree})

    def search(_: int, blocks: list[Packet]) -> Iterator[Packet]:
        inner = Run(DriverEngine(), sizing)
        yield _search(inner, inner.engine.upload(blocks), **degrees.get(), options=options)

    results = run.engine.exchange(1, search, (graph.blocks, lambda block: [(0, block)]))
    (found,) = results.stream()
    results.release()
    degrees.release()
    return found


def _advice(core_arcs: int, tried: int, extracted: int, options: Web) -> str:
    if extracted:
        return "Communities were extracted but left out. Try a lower --min-density or --min-size."
    if not core_arcs:
        return (
            f"No set of fans and centers has {options.min_degree} links at each of them. "
            "Try a lower --min-degree, or --kind undirected if the file lists each edge one way."
        )
    if not tried:
        return "No fan passed the degree filter. Try a larger --epsilon."
    return "No seed had enough fans like it. Try a lower --min-degree or a larger --epsilon."


METHOD = Method("web", Web, find, ("directed", "bipartite", "undirected"))
