"""Mean F of our methods and their peers against known groups: `python -m benchmarks.quality`.

Each method gets its best of at most six settings. Times are CPU seconds without reading the graph,
so the machine need not be quiet. Ours run their tasks in one process.
"""

import argparse
import functools
import json
import multiprocessing
import resource
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks import peers
from benchmarks.known_graphs import FOLDER, GRAPHS, Known, known_graph
from benchmarks.measuring import print_table
from sparkdense.engine.in_process import DriverEngine
from sparkdense.engine.run import Run
from sparkdense.errors import InputError
from sparkdense.evaluation import generators
from sparkdense.evaluation.scores import score
from sparkdense.formats import InputOptions, open_edges
from sparkdense.methods.registry import METHODS
from sparkdense.options import flag
from sparkdense.pipeline.extraction import GraphOptions, load_graph

_DENSITIES = [{"min_density": value} for value in (0.05, 0.1, 0.2, 0.3, 0.5, 0.7)]
_GROW = [(1.1, 0.25), (0.9, 0.25), (1.2, 0.65), (1.4, 0.5)]
GRIDS: dict[str, list[Any]] = {
    "grow": [{"resolution": resolution, "degree_power": power} for resolution, power in _GROW],
    "cosine": _DENSITIES,
    "transition": _DENSITIES,
    "web": [{"min_degree": value} for value in (8, 5, 3)],
    "mixed": [{"similarity": value} for value in ("jaccard", "shared")],
    "influence": [{"partition": value} for value in (False, True)],
    "leiden-cpm": [0.05, 0.1, 0.2, 0.4, 0.02, 0.01],
    "leiden-modularity": [1, 4, 16, 100, 1000, 10_000],
    "plm": [1, 4, 16, 100, 1000, 10_000],
    "gdmp2": [0.5, 0.3, 0.1],
    "label-propagation": [5],
}
_GDMP2_EDGES = 20_000  # it keeps a dense matrix of all pairs of vertices

# Takes a setting, and gives the community and the id of each member.
Contestant = Callable[[Any], tuple[np.ndarray, np.ndarray]]


def _peer(name: str, known: Known) -> Contestant:
    ids, edges = peers.read_edges(str(known.path))
    if name == "gdmp2" and len(edges) > _GDMP2_EDGES:
        raise InputError(f"not tried over {_GDMP2_EDGES:,} edges")
    cluster = peers.PEERS[name][0](len(ids), edges)

    def find(setting: float) -> tuple[np.ndarray, np.ndarray]:
        label = cluster(setting)
        return label[label >= 0], ids[label >= 0]

    return find


def _ours(name: str, known: Known) -> Contestant:
    method, run = METHODS[name], Run(DriverEngine())
    source = open_edges([str(known.path)], InputOptions(), run.spark)
    source.declared_kind = known.kind
    # The cosine methods find fans and centers only in a bipartite graph.
    as_bipartite = name == "mixed" or (
        known.kind == "directed" and name in ("cosine", "transition")
    )
    kind = GraphOptions(kind="bipartite" if as_bipartite else known.kind)
    graph = load_graph(run, source, method.options(), kind)
    ids, hierarchy = graph.vertices.ids.cast(pa.int64()).to_numpy(), None

    def find(setting: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
        nonlocal hierarchy
        if hierarchy is None:
            findings = method.find(run, graph, method.options(**setting))
            members, hierarchy = findings.members, findings.hierarchy
        else:
            members, _ = hierarchy.extract(setting["min_density"])
        return members.community, ids[members.vertex]

    return find


def _cpu_seconds() -> float:
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def _communities(community: np.ndarray, vertex: np.ndarray) -> list[set[int]]:
    """Those of three or more vertices."""
    order = np.argsort(community, kind="stable")
    parts = np.split(vertex[order], np.flatnonzero(np.diff(community[order])) + 1)
    return [members for members in (set(part.tolist()) for part in parts) if len(members) >= 3]


def _trials_file(graph: str, name: str) -> Path:
    return FOLDER / f"{graph}.{name}.jsonl"


def try_grid(graph: str, name: str, limit: int | None) -> None:
    """Write a line for each setting as it finishes. Past `limit` CPU seconds this process ends."""
    if limit:
        resource.setrlimit(resource.RLIMIT_CPU, (limit, limit))
    known, first_seconds = known_graph(graph), None
    with _trials_file(graph, name).open("w", buffering=1) as trials:
        try:
            find = (_ours if name in METHODS else _peer)(name, known)
            for setting in GRIDS[name]:
                start = _cpu_seconds()
                members = find(setting)
                seconds, found = _cpu_seconds() - start, _communities(*members)
                if GRIDS[name] is _DENSITIES:  # the later ones only cut the first's hierarchy
                    seconds = first_seconds = first_seconds or seconds
                trial = {"f": score(known.truth, found).mean_f, "communities": len(found)}
                print(json.dumps(trial | {"setting": setting, "seconds": seconds}), file=trials)
        except InputError as error:
            print(json.dumps({"refusal": str(error).split(". ")[0]}), file=trials)


def _run(graph: str, name: str, limit: int) -> None:
    if name == "label-propagation":  # its runs share one Spark, and so come last
        try_grid(graph, name, None)
        return
    process = multiprocessing.get_context("fork").Process(None, try_grid, args=(graph, name, limit))
    process.start()
    process.join()
    if process.exitcode and process.exitcode > 0:
        _trials_file(graph, name).unlink(missing_ok=True)
        raise RuntimeError(f"{name} failed on {graph}.")


def _warm_up(name: str) -> None:
    """Load the kernels, or start Spark, before any clock starts. Forked processes inherit them."""
    small = known_graph("football")
    if name in METHODS:
        for kind in ("undirected", "directed"):
            _ours(name, Known(small.path, kind, []))(GRIDS[name][0])
    elif name == "label-propagation":
        _peer(name, small)(1)


def _described(setting: Any) -> str:
    if isinstance(setting, dict):
        given = {flag(key): value for key, value in setting.items() if value is not False}
        words = [name if value is True else f"{name} {value}" for name, value in given.items()]
        return " ".join(words) or "defaults"
    return f"{setting:g}"


def _rows(graph: str, names: Iterable[str]) -> Iterator[list[object]]:
    for name in names:
        lines = list(map(json.loads, _trials_file(graph, name).read_text().splitlines()))
        trials = [line for line in lines if "f" in line]
        if not trials:
            yield [name, "", "", "", lines[0]["refusal"] if lines else "over the time limit"]
            continue
        best = max(trials, key=lambda trial: trial["f"])
        shown = {"grow, defaults": trials[0], name: best} if name == "grow" else {name: best}
        for title, trial in shown.items():
            setting = _described(trial["setting"])
            if len(trials) < len(GRIDS[name]):
                setting += f" ({len(trials)} of {len(GRIDS[name])} finished)"
            figures = f"{trial['f']:.3f}", f"{trial['communities']:,}", f"{trial['seconds']:.1f}"
            yield [title, *figures, setting]


def _random_graph_rows() -> Iterator[list[object]]:
    for vertices in (1_000, 10_000, 100_000):
        graph, path = generators.random_graph(vertices, 10, 1), FOLDER / "random.parquet"
        pq.write_table(pa.table({"src": graph.src, "dst": graph.dst}), path)
        found = _communities(*_ours("grow", Known(path, "undirected", []))({}))
        yield [f"{vertices:,}", len(found), max(map(len, found), default=0)]


def main() -> None:
    """Run what is asked for, and print a table for each graph."""
    parser = argparse.ArgumentParser(description=__doc__)
    add_list = functools.partial(parser.add_argument, nargs="+", metavar="NAME")
    add_list("--graphs", choices=GRAPHS, default=list(GRAPHS))
    add_list("--methods", choices=GRIDS, default=list(GRIDS))
    parser.add_argument("--limit", type=int, default=300, help="CPU seconds for each grid")
    parser.add_argument("--reuse", action="store_true", help="keep the scores of an earlier call")
    given = parser.parse_args()
    names = [name for name in GRIDS if name in given.methods]
    for name in names:
        graphs = [g for g in given.graphs if not (given.reuse and _trials_file(g, name).exists())]
        if graphs:
            _warm_up(name)
        for graph in graphs:
            known_graph(graph)
            _run(graph, name, given.limit)
    for graph in given.graphs:
        print(f"\n### {graph}")
        print_table(["method", "F", "communities", "CPU s", "setting"], _rows(graph, names))
    if "grow" in names:
        print("\n### grow on random graphs of mean degree 10")
        print_table(["vertices", "communities", "largest"], _random_graph_rows())


if __name__ == "__main__":
    main()
