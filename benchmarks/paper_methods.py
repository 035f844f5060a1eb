"""`transition`, `mixed` and `influence` against `cosine`, at a million edges and at ten million.

The graph is com-DBLP with drawn strengths. The larger one is ten copies of it, with a twentieth of
the edges led into another copy. Ids are shuffled in both. `mixed` reads the edges as bipartite, and
so does the `cosine` that it is compared with. The last table has a graph that is one hub.

    python -m benchmarks.paper_methods [--edges N] [METHOD...]
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import DATA, WORK, Measurement, extract, print_table

KINDS = {"transition": "undirected", "mixed": "bipartite", "influence": "undirected"}
SPARK = ("--master", "local[*]")


def write_copies(edges: np.ndarray, copies: int) -> Path:
    """Write so many linked copies of the edges."""
    random = np.random.default_rng(0)
    vertices, ends = np.unique(edges, return_inverse=True)
    src, dst = np.tile(ends.reshape(-1, 2), (copies, 1)).T
    own = np.repeat(np.arange(copies), len(edges))
    other = np.where(random.random(len(own)) < 0.05, random.integers(copies, size=len(own)), own)
    ids = random.permutation(copies * len(vertices)).reshape(copies, -1)
    strength = np.tile(random.lognormal(size=len(edges)), copies)
    path = WORK / f"paper-methods-{len(edges)}-{copies}.parquet"
    pd.DataFrame({"src": ids[own, src], "dst": ids[other, dst], "weight": strength}).to_parquet(
        path
    )
    return path


def run(path: Path, method: str, kind: str) -> Measurement:
    """One whole command."""
    return extract(path, "--method", method, "--kind", kind, *SPARK, name="paper-methods")


def timings(edges: np.ndarray, methods: list[str]) -> Iterator[list[str]]:
    """A row for each method."""
    warm_up, small, large = (
        write_copies(edges[:20_000], 1),
        *(write_copies(edges, n) for n in (1, 10)),
    )
    cosine: dict[str, float] = {}
    for method in methods:
        kind = KINDS[method]
        if kind not in cosine:
            run(warm_up, "cosine", kind)
            cosine[kind] = run(small, "cosine", kind).seconds
        run(warm_up, method, kind)
        once, tenfold = run(small, method, kind), run(large, method, kind)
        yield [
            method,
            f"{cosine[kind]:.1f}",
            f"{once.seconds:.1f}",
            f"{once.seconds / cosine[kind]:.1f}",
            f"{tenfold.seconds:.1f}",
            f"{tenfold.seconds / once.seconds:.1f}",
            f"{tenfold.driver_peak / 2**30:.1f}",
        ]


def on_a_star(methods: list[str]) -> Iterator[list[str]]:
    """A row for each method, on a star of a million edges."""
    path = WORK / "paper-methods-star.parquet"
    pd.DataFrame({"src": np.arange(1, 1_000_001), "dst": 0}).to_parquet(path)
    for method in methods:
        flags = ["--radius", 2.5] if method == "influence" else []
        start = time.perf_counter()
        try:
            extract(path, "--method", method, "--kind", KINDS[method], *flags, *SPARK, limit=120)
            outcome = "finished"
        except RuntimeError as error:
            outcome = str(error).strip().splitlines()[-1]
        yield [method, f"{time.perf_counter() - start:.1f}", outcome]


def main() -> None:
    """Print both tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(KINDS))
    parser.add_argument("--edges", type=int, help="use only so many edges of com-DBLP")
    arguments = parser.parse_args()
    WORK.mkdir(parents=True, exist_ok=True)
    source = DATA / "communities" / "com-dblp.ungraph.txt.gz"
    edges = pd.read_csv(
        source, sep="\t", comment="#", header=None, nrows=arguments.edges
    ).to_numpy()
    header = ["method", "cosine (s)", f"{len(edges):,} edges (s)", "× cosine"]
    header += ["ten times the edges (s)", "× its own", "driver (GiB)"]
    print_table(header, timings(edges, arguments.methods))
    print_table(["method", "on a star (s)", "outcome"], on_a_star(arguments.methods))


if __name__ == "__main__":
    main()
