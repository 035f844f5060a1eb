"""`estimate` beside what `extract` then takes: `python -m benchmarks.estimates [GRAPH...]`."""

import json
import sys

from benchmarks.inputs import graph_file, kind_flags, warm_up
from benchmarks.measuring import extract, print_table, sparkdense

GRAPHS = ["cnr-2000", "cnr-2000:web", "com-dblp:grow", "kronecker-19", "hosts-10M", "shop-1M"]


def row(graph: str) -> list[str]:
    """`graph` may end in a colon and a method."""
    name, _, method = graph.partition(":")
    job = [graph_file(name), *kind_flags(name), "--method", method or "cosine"]
    expected = json.loads(sparkdense("estimate", *job, "--json").output)
    measured = extract(*job)
    peaks = expected["driver_bytes"], measured.driver_peak
    times = expected["seconds"], measured.seconds
    shown = [f"{peak / 1e9:.2f}" for peak in peaks] + [f"{peaks[0] / peaks[1]:.2f}"]
    return [graph, *shown, *(f"{seconds:.1f}" for seconds in times)]


if __name__ == "__main__":
    warm_up()
    header = [
        "graph",
        "driver, GB: estimated",
        "measured",
        "ratio",
        "time, s: estimated",
        "measured",
    ]
    print_table(header, map(row, sys.argv[1:] or GRAPHS))
