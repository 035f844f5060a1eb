"""Whole-process time and memory of our methods and their peers: `python -m benchmarks.speed`.

Run it on an idle machine. Every answer of ours is checked after its timer has stopped.
"""

import argparse
import sys
from collections.abc import Iterator

from benchmarks.checking import check_answer
from benchmarks.inputs import graph_file, warm_up
from benchmarks.measuring import (
    WORK,
    Failed,
    Measurement,
    extract,
    measure,
    print_table,
)

OURS = ("cosine", "web", "grow")
BASELINES = ("kernel", "self_join", "column_similarities", "arrow_task")
PEER_SETTINGS = {"leiden-cpm": [0.05], "label-propagation": [], "gdmp2": []}

# For each part, what is run on which graph.
PARTS = {
    "small": {
        "football": ["cosine", "arrow_task"],
        "hep-th-new": ["cosine", "self_join", "column_similarities", "gdmp2"],
        "com-dblp": [*OURS, "kernel", "leiden-cpm", "label-propagation"],
        "NDwww": [*OURS, "kernel", "leiden-cpm"],
    },
    "hubs": {
        "cnr-2000": [*OURS, "kernel", "leiden-cpm"],
        "hub": ["cosine"],
        "hub-in-order": ["cosine"],
        "no-hub": ["cosine"],
    },
    "medium": {
        "cnr-2000": ["cosine"],
        "ten-copies": ["cosine"],
        "web-10M": [*OURS, "leiden-cpm"],
    },
    "large": {"web-10M": ["cosine"], "web-100M": ["cosine", "leiden-cpm"]},
}
# Its ratios are close to 1, so this part is run in rounds, and each run's median is taken.
ROUNDS = {"hubs": 3}


def run(graph: str, name: str, limit: float) -> Measurement:
    """One contestant on one graph. Ours always start Spark, however small the graph."""
    path = graph_file(graph)
    if name in OURS:
        result = extract(path, "--method", name, "--master", "local[*]")
        check_answer(graph, WORK / "run")
        return result
    if name in BASELINES:
        return measure([sys.executable, "-m", "benchmarks.baselines", name, path], limit)
    peer = [name, path, *PEER_SETTINGS[name], "--out", WORK / "peer.parquet"]
    return measure([sys.executable, "-m", "benchmarks.peers", *peer], limit)


def similarity_seconds(result: Measurement) -> float | None:
    """Without start-up, reading and writing: what the baselines time themselves."""
    if result.record:
        stages = result.record["stages"]
        return stages["similarity"] + stages["hierarchy"] if "hierarchy" in stages else None
    return None if result.timed_out else float(result.output.split()[-1])


def stage_seconds(result: Measurement) -> float:
    """All stages but Spark's start."""
    return sum(seconds for stage, seconds in result.record["stages"].items() if stage != "start")


def ratios(results: dict[tuple[str, str], Measurement]) -> Iterator[tuple[str, str, str]]:
    """Those whose two runs were both made. A peer that was stopped gives a bound."""
    whole, inner = (lambda result: result.seconds), similarity_seconds
    cnr = "cnr-2000", "cosine"
    hep = "hep-th-new", "cosine"
    largest = "web-100M", "cosine"
    for first, second, what, figure, target in [
        (cnr, ("cnr-2000", "kernel"), "similarity and hierarchy", (inner, inner), "≤ 0.25"),
        (cnr, ("cnr-2000", "kernel"), "whole command / kernel alone", (whole, inner), "≤ 1"),
        (("hub", "cosine"), cnr, "whole", (whole, whole), "≤ 1"),
        (("hub-in-order", "cosine"), cnr, "whole", (whole, whole), "≤ 1"),
        (("hub", "cosine"), ("no-hub", "cosine"), "whole", (whole, whole), ""),
        (("cnr-2000", "web"), cnr, "whole", (whole, whole), "≤ 1"),
        (("cnr-2000", "grow"), cnr, "whole", (whole, whole), "≤ 2"),
        (("ten-copies", "cosine"), cnr, "all stages", (stage_seconds, stage_seconds), "≤ 12"),
        (largest, ("web-10M", "cosine"), "whole", (whole, whole), "≤ 12"),
        (largest, ("web-100M", "leiden-cpm"), "whole", (whole, whole), "≤ 1"),
        (("hep-th-new", "self_join"), hep, "similarity", (inner, inner), "≥ 30"),
        (("hep-th-new", "column_similarities"), hep, "similarity", (inner, inner), "≥ 30"),
        (("com-dblp", "label-propagation"), ("com-dblp", "cosine"), "whole", (whole, whole), "> 1"),
        (("football", "cosine"), ("football", "arrow_task"), "whole", (whole, whole), "≤ 1.3"),
    ]:
        if first in results and second in results:
            pair = results[first], results[second]
            top, bottom = (
                f(result) or result.seconds for f, result in zip(figure, pair, strict=True)
            )
            if pair[0].timed_out and figure[0] is inner:
                continue  # how much of its time was start-up is not known
            bound = "over " if pair[0].timed_out else "under " if pair[1].timed_out else ""
            label = f"{first[1]} on {first[0]} / {second[1]} on {second[0]}: {what}"
            yield label, f"{bound}{top / bottom:.2f}", target


def _cells(name: str, result: Measurement | None) -> list[str]:
    if result is None:
        return ["failed", "", "", ""]
    inner = similarity_seconds(result) if name in ("cosine", *BASELINES[:3]) else None
    return [
        f"stopped at {result.seconds:.0f}" if result.timed_out else f"{result.seconds:.1f}",
        f"{inner:.2f}" if inner else "",
        *(f"{peak / 1e9:.2f}" for peak in (result.driver_peak, result.total_peak)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS, help=f"of {', '.join(PARTS)}")
    parser.add_argument("--limit", type=float, default=600, help="seconds for each peer")
    arguments = parser.parse_args()
    warm_up()
    for name in OURS:
        run("cnr-2000", name, arguments.limit)  # compiles the kernels

    results: dict[tuple[str, str], Measurement] = {}
    rows = []
    for part in arguments.parts:
        wanted = [(graph, name) for graph, names in PARTS[part].items() for name in names]
        taken = {key: [] for key in wanted if key not in results}
        for graph, name in list(taken) * ROUNDS.get(part, 1):
            try:
                result = run(graph, name, arguments.limit)
            except Failed as failure:
                if name in OURS:
                    raise
                print(failure, file=sys.stderr)
                continue
            print(
                graph,
                name,
                f"{result.seconds:.1f}",
                result.record.get("stages", ""),
                file=sys.stderr,
            )
            taken[graph, name].append(result)
        for key, rounds in taken.items():
            if rounds:
                results[key] = sorted(rounds, key=lambda result: result.seconds)[len(rounds) // 2]
            rows.append([*key, *_cells(key[1], results.get(key))])

    print_table(["graph", "run", "whole, s", "similarity, s", "driver, GB", "all, GB"], rows)
    print_table(["ratio", "measured", "target"], ratios(results))


if __name__ == "__main__":
    main()
