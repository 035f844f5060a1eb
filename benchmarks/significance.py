"""Whether significance ranks planted rings first and rewired graphs below zero, and its cost.

Arguments choose among `rings`, `rewired` and `cost`; the default is all three.
"""

import cProfile
import pstats
import random
import sys
import time
from collections.abc import Iterator

import igraph
import numpy as np

from benchmarks.known_graphs import ATTACKS, attacked
from benchmarks.measuring import DATA, print_table
from sparkdense.formats import InputOptions, open_edges
from sparkdense.graph.cleaning import build_graph
from sparkdense.graph.edge_source import EdgeSource, Kind
from sparkdense.methods.grow import Grow
from sparkdense.methods.registry import METHODS
from tests.support.graphs import driver_run, find, groups

REWIRED: dict[str, Kind] = {
    "proteins/Collins.txt": "undirected",
    "proteins/KroganCore.txt": "undirected",
    "papers/football.gml": "undirected",
    "formats/ca-GrQc.txt": "undirected",
    "communities/email-Eu-core.txt.gz": "undirected",
    "papers/polblogs.gml": "directed",
    "bipartite/out.opsahl-collaboration": "bipartite",
}


def _source(name: str) -> EdgeSource:
    return open_edges([str(DATA / name)], InputOptions(), driver_run().spark)


def _edges(name: str, kind: Kind) -> np.ndarray:
    """A row for each edge. The two sides of a bipartite graph have different numbers."""
    graph = build_graph(driver_run(), _source(name), kind)
    return np.vstack([np.column_stack(ends) for ends in graph.stream_edges()]).astype(np.int64)


def _sample(edges: np.ndarray, draw: np.random.Generator) -> np.ndarray:
    """The edges among 2,000 accounts and 2,000 products."""
    kept = [np.isin(ends, draw.choice(np.unique(ends), 2000, replace=False)) for ends in edges.T]
    return edges[kept[0] & kept[1]]


def ring_rows() -> Iterator[list[object]]:
    """For each attack, the F of `grow`'s best match, and that community's rank by significance."""
    whole = _edges("bipartite/amazon-video-games.txt.gz", "bipartite")
    draw = np.random.default_rng(2)
    for name, edges, densities in (
        ("2,000 × 2,000", _sample(whole, draw), (0.04, 0.1, 0.2, 0.5)),
        ("whole", whole, (0.04, 0.2)),
    ):
        for density in densities:
            row: list[object] = [f"{name}, {len(edges):,} edges", density]
            for attack in ATTACKS:
                with_ring, ring = attacked(edges, attack, density, draw)
                output = find(with_ring.tolist(), Grow(min_density=0.02), "bipartite")
                scores = [2 * len(ring & own) / (len(ring) + len(own)) for own in groups(output)]
                values = output.tables["communities"]["significance"].to_numpy()
                best = int(np.argmax(scores))
                rank = f"{(values >= values[best]).sum()} of {len(values):,}"
                row.append(f"F {scores[best]:.2f}, {values[best]:,.0f}, {rank}")
            yield row


def _rewired(edges: np.ndarray, kind: Kind) -> list[tuple[int, int]]:
    """Swapping the ends of arcs keeps both degrees, and so the sides of a bipartite graph."""
    random.seed(1)  # igraph draws from it
    graph = igraph.Graph(edges.tolist(), directed=kind != "undirected")
    graph.rewire(20 * len(edges))
    return list(graph.get_edgelist())


def rewired_rows() -> Iterator[list[object]]:
    """The communities above zero, on real graphs and on copies with only their degrees."""
    for name, kind in REWIRED.items():
        edges = _edges(name, kind)
        copies = edges.tolist(), _rewired(edges, kind)
        for method in METHODS.values():
            if kind in method.kinds:
                row: list[object] = [name.split("/")[1], method.name]
                for copy in copies:
                    values = find(copy, method.options(), kind).tables["communities"]
                    values = values["significance"].to_numpy()
                    row.append(f"{(values > 0).sum():,} of {len(values):,}")
                yield [*row, f"{values.max():.1f}" if len(values) else ""]


def cost_rows() -> Iterator[list[object]]:
    """On cnr-2000. The ranking also sorts and numbers, so its share is an upper bound."""
    for name in ("cosine", "web", "grow"):
        options = METHODS[name].options()
        find(_source("papers/polblogs.gml"), options)  # loads the kernels
        start = time.process_time()
        with cProfile.Profile(time.process_time) as profile:
            find(_source("cnr-2000/cnr-2000.parquet"), options)
        whole = time.process_time() - start
        ranking = pstats.Stats(profile).get_stats_profile().func_profiles["rank_communities"]
        yield [name, f"{whole:.2f}", f"{ranking.cumtime:.3f}", f"{ranking.cumtime / whole:.1%}"]


def main() -> None:
    """Print the chosen tables."""
    tables = {
        "rings": (["graph", "density", *ATTACKS], ring_rows),
        "rewired": (["graph", "method", "real", "rewired", "highest rewired"], rewired_rows),
        "cost": (["method", "CPU s", "measuring and ranking", "share"], cost_rows),
    }
    for name in sys.argv[1:] or tables:
        header, rows = tables[name]
        print_table(header, rows())


if __name__ == "__main__":
    main()
