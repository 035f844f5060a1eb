"""`sparkdense.extract` from Python: a first small run, and a large frame beside igraph's Leiden.

python -m benchmarks.python_api [start|frame] [--edges EDGES.parquet]
"""

import argparse
import functools
import statistics
import sys
import time
from collections.abc import Callable, Iterator

import networkx as nx
import pandas as pd

import sparkdense
from benchmarks.measuring import DATA, compile_package, measure, print_table
from benchmarks.peers import PEERS, read_edges

REPEATS = 3
_FIRST_RUN = """
import time
{before}
start = time.perf_counter()
import sparkdense
sparkdense.extract({graph}).communities
print(time.perf_counter() - start)
"""


def start_rows() -> Iterator[list[str]]:
    """In a new process each time, after one that warms the kernels' cache."""
    compile_package()
    pairs = list(nx.karate_club_graph().edges)
    for title, before, graph in (
        ("nothing", "", pairs),
        ("networkx", "import networkx", "networkx.karate_club_graph()"),
        ("pandas", "import pandas", f"pandas.DataFrame({pairs})"),
    ):
        command = [sys.executable, "-c", _FIRST_RUN.format(before=before, graph=graph)]
        seconds = [float(measure(command).output) for _ in range(REPEATS + 1)]
        yield [title, f"{statistics.median(seconds[1:]):.2f} s"]


def frame_rows(path: str) -> Iterator[list[str]]:
    """In turns, in this process. Leiden's graph is built beforehand."""
    frame, (ids, edges) = pd.read_parquet(path), read_edges(path)
    sparkdense.extract(frame[:100_000])
    contestants: dict[str, Callable[[], object]] = {
        "`extract(frame).members`": lambda: sparkdense.extract(frame).members
    }
    for name in ("leiden-cpm", "leiden-modularity"):
        prepare, setting = PEERS[name]
        contestants[name] = functools.partial(prepare(len(ids), edges), setting)
    seconds: dict[str, list[float]] = {name: [] for name in contestants}
    for _ in range(REPEATS):
        for name, run in contestants.items():
            start = time.perf_counter()
            run()
            seconds[name].append(time.perf_counter() - start)
    medians = {name: statistics.median(own) for name, own in seconds.items()}
    ours = next(iter(medians.values()))
    return ([name, f"{own:.2f} s", f"{ours / own:.2f}"] for name, own in medians.items())


def main() -> None:
    """Medians of three."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["start", "frame"])
    parser.add_argument("--edges", default=str(DATA / "cnr-2000" / "cnr-2000.parquet"))
    arguments = parser.parse_args()
    if arguments.part != "frame":
        print_table(["already imported", "import and a run on the karate club"], start_rows())
    if arguments.part != "start":
        print_table(["", "time", "ours / this"], frame_rows(arguments.edges))


if __name__ == "__main__":
    main()
