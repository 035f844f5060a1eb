"""The graphs of the quality table, each with its true groups, made on first use.

Planted graphs use seed 1 and backgrounds that `grow` was not tuned on.
"""

import collections
import dataclasses
import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.measuring import DATA, WORK
from sparkdense.engine.in_process import DriverEngine
from sparkdense.engine.run import Run
from sparkdense.evaluation import generators
from sparkdense.evaluation.planted import Edges, Planted, joined
from sparkdense.evaluation.truth import read_truth
from sparkdense.formats import InputOptions, open_edges
from sparkdense.graph.blocks import Graph
from sparkdense.graph.cleaning import build_graph
from sparkdense.graph.edge_source import Kind
from sparkdense.methods import web

FOLDER = WORK / "quality"
_SEED = 1


@dataclasses.dataclass
class Known:
    """A Parquet file of integer ids, and the ids of each true group."""

    path: Path
    kind: Kind
    truth: list[list[int]]


def _load(name: str, kind: Kind) -> tuple[Graph, np.ndarray, Edges]:
    run = Run(DriverEngine())
    graph = build_graph(run, open_edges([str(DATA / name)], InputOptions(), run.spark), kind)
    ids = graph.vertices.ids.cast(pa.int64()).to_numpy()
    src, dst = joined(graph.stream_edges())
    return graph, ids, (ids[src], ids[dst])


def _planted(graph: Planted) -> tuple[Edges, Kind, list]:
    return (graph.src, graph.dst), graph.kind, [sorted(group) for group in graph.truth]


def _on_cnr() -> tuple[Edges, Kind, list]:
    graph, ids, edges = _load("cnr-2000/cnr-2000.parquet", "directed")
    taken = ids[web.METHOD.find(Run(DriverEngine()), graph, web.Web()).members.vertex]
    return _planted(generators.plant_bipartite(*edges, _SEED, exclude=taken))


def _quasi_cliques(name: str) -> tuple[Edges, Kind, list]:
    return _planted(generators.plant_quasi_cliques(*_load(name, "undirected")[2], _SEED))


def _labelled(name: str, truth_name: str) -> tuple[Edges, Kind, list]:
    truth, groups = read_truth(str(DATA / truth_name)), collections.defaultdict(list)
    for vertex, label in zip(truth.vertex.to_pylist(), truth.label.to_pylist(), strict=True):
        groups[label].append(int(vertex))
    return _load(name, "undirected")[2], "undirected", list(groups.values())


GRAPHS: dict[str, Callable[[], tuple[Edges, Kind, list]]] = {
    "planted-cnr-2000": _on_cnr,
    "planted-Epinions": lambda: _quasi_cliques("papers/soc-Epinions1-wcc.txt.gz"),
    "planted-foldoc": lambda: _quasi_cliques("papers/foldoc.net.gz"),
    "planted-ca-GrQc": lambda: _quasi_cliques("formats/ca-GrQc.txt"),
    "overlapping": lambda: _planted(generators.overlapping_communities(_SEED)),
    "com-dblp": lambda: _labelled(
        "communities/com-dblp.ungraph.txt.gz", "communities/com-dblp.top5000.cmty.txt.gz"
    ),
    "amazon-1.90": lambda: _labelled(
        "communities/amazon-1.90.ungraph.txt", "communities/amazon-1.90.cmty.txt"
    ),
    "email-Eu-core": lambda: _labelled(
        "communities/email-Eu-core.txt.gz", "communities/email-Eu-core-department-labels.txt"
    ),
    "football": lambda: _labelled("papers/football.gml", "papers/football.gml"),
    "polblogs": lambda: _labelled("papers/polblogs.gml", "papers/polblogs.gml"),
}


def known_graph(name: str) -> Known:
    """One of `GRAPHS`."""
    path, about = FOLDER / f"{name}.parquet", FOLDER / f"{name}.json"
    if not about.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        (src, dst), kind, truth = GRAPHS[name]()
        pq.write_table(pa.table({"src": src, "dst": dst}), path)
        about.write_text(json.dumps({"kind": kind, "truth": truth}))
    return Known(path, **json.loads(about.read_text()))
