"""Scaling with executors and blocks, from the event log: `python -m benchmarks.executors`."""

import argparse
import collections
import json
import math
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.checking import check_answer
from benchmarks.inputs import graph_file, warm_up
from benchmarks.measuring import WORK, extract, print_table

DISTRIBUTED = ("read", "clean", "similarity")
BLOCK_SIZES = {"web-10M": 5_000_000, "web-100M": 16_000_000}
VOLUME_BLOCK_SIZE = 2_000_000


def on_cluster(graph: str, executors: int, block_size: int) -> tuple[dict, list[list[dict]]]:
    """The stage times, and the finished tasks of each of Spark's stages."""
    with tempfile.TemporaryDirectory() as folder:
        settings = {
            "eventLog.enabled": "true",
            "eventLog.dir": folder,
            "eventLog.compress": "false",
            "eventLog.rolling.enabled": "false",
            "driver.host": "127.0.0.1",
            "driver.bindAddress": "127.0.0.1",
            "ui.enabled": "false",
            "executor.memory": "2g",
            "driver.memory": "3g",
        }
        flags = [
            word for key, value in settings.items() for word in ("--conf", f"spark.{key}={value}")
        ]
        flags += ["--master", f"local-cluster[{executors},1,2048]", "--block-size", block_size]
        stages = extract(graph_file(graph), *flags).record["stages"]
        (log,) = Path(folder).glob("app-*")
        tasks = collections.defaultdict(list)
        for event in map(json.loads, log.read_text().splitlines()):
            if event["Event"] == "SparkListenerTaskEnd":
                tasks[event["Stage ID"]].append(event["Task Metrics"])
    check_answer(graph, WORK / "run")
    return stages, list(tasks.values())


def _bytes_read(tasks: list[dict]) -> int:
    reads = (task["Shuffle Read Metrics"] for task in tasks)
    return sum(read["Remote Bytes Read"] + read["Local Bytes Read"] for read in reads)


def executor_rows(graph: str) -> Iterator[list[object]]:
    alone = None
    for executors in (1, 2):
        stages, tasks = on_cluster(graph, executors, BLOCK_SIZES[graph])
        seconds = sum(stages[stage] for stage in DISTRIBUTED)
        alone = alone or seconds
        times = [[task["Executor Run Time"] for task in stage] for stage in tasks]
        skew = max(max(stage) / statistics.median(stage) for stage in times if max(stage) > 1000)
        shown = (f"{stages[stage]:.1f}" for stage in DISTRIBUTED)
        yield [graph, executors, *shown, f"{alone / seconds:.2f}", f"{skew:.1f}"]


def volume_rows() -> Iterator[list[object]]:
    """One block size, so that the blocks grow in number with the graph."""
    for graph in ("web-4M", "web-8M", "web-16M", "web-32M", "ten-copies"):
        _, tasks = on_cluster(graph, 2, VOLUME_BLOCK_SIZE)
        records = json.loads((WORK / "run/run.json").read_text())["input"]["records"]
        volume = sum(map(_bytes_read, tasks))
        blocks = math.ceil(2 * records / VOLUME_BLOCK_SIZE)
        yield [graph, blocks, f"{volume / 1e6:.0f}", f"{volume / records:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = [*BLOCK_SIZES, "volume"]
    parser.add_argument("parts", nargs="*", default=parts, help=f"of {', '.join(parts)}")
    chosen = parser.parse_args().parts
    warm_up()
    times = [f"{stage}, s" for stage in DISTRIBUTED]
    rows = (row for graph in chosen if graph != "volume" for row in executor_rows(graph))
    print_table(["graph", "executors", *times, "speed-up", "longest / median"], rows)
    if "volume" in chosen:
        print_table(["graph", "blocks", "all shuffles, MB", "bytes for each arc"], volume_rows())


if __name__ == "__main__":
    main()
