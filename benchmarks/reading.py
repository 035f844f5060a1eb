"""Time and memory to read and clean 3M and 30M rows of text.

Usage: python -m benchmarks.reading [ROWS]    (the smaller size; the larger is ten times that)
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from benchmarks.measuring import WORK, measure, print_table
from sparkdense.engine.run import Sizing
from sparkdense.engine.session import Spark
from sparkdense.formats import InputOptions, open_edges
from sparkdense.graph.cleaning import build_graph
from sparkdense.pipeline.running import temporary_run

FORMS = {
    "numbers, TSV": "numbers.tsv",
    "numbers, gzip": "numbers.tsv.gz",
    "hosts, CSV": "hosts.csv",
}
LOT = 1_000_000


def write_rows(path: Path, rows: int) -> None:
    """Random edges among a tenth as many vertices."""
    draw = np.random.default_rng(0)
    options = pyarrow.csv.WriteOptions(
        include_header=False, delimiter="," if "csv" in path.name else "\t", quoting_style="none"
    )
    with pa.OSFile(str(path), "wb") as sink:
        for start in range(0, rows, LOT):
            ends = [
                pa.array(end) for end in draw.integers(0, rows // 10, (2, min(LOT, rows - start)))
            ]
            if "hosts" in path.name:
                ends = [
                    pc.binary_join_element_wise("www.site", end.cast(pa.string()), ".org", "")
                    for end in ends
                ]
            text = pa.BufferOutputStream()
            pyarrow.csv.write_csv(pa.table(ends, names=["src", "dst"]), text, options)
            lines = text.getvalue()
            sink.write(pa.Codec("gzip", 1).compress(lines) if path.suffix == ".gz" else lines)


def load(path: str) -> None:
    """What `extract` does before its method starts. Prints the rows and the seconds."""
    spark = Spark("local[*]")
    start = time.perf_counter()
    source = open_edges([path], InputOptions(), spark)
    detection = time.perf_counter() - start
    with temporary_run(spark, Sizing(), None, source.expected_records) as run:
        graph = build_graph(run, source, "undirected")
        print(graph.input_counts["records"], detection + run.seconds["read"], run.seconds["clean"])
    spark.stop()


def measured(name: str, rows: int) -> list[float]:
    """Seconds to read, seconds to clean, and megabytes of the driver and of all processes."""
    path = WORK / name
    write_rows(path, rows)
    result = measure([sys.executable, "-m", "benchmarks.reading", "--load", path])
    path.unlink()
    records, read, clean = map(float, result.output.split())
    assert records == rows
    return [read, clean, result.driver_peak / 1e6, result.total_peak / 1e6]


def table_rows(rows: int) -> Iterator[list[str]]:
    for form, name in FORMS.items():
        if name != "numbers.tsv.gz":
            measured(name, 1000)  # compiles the kernels
        small, large = measured(name, rows), measured(name, 10 * rows)
        for count, figures in ((rows, small), (10 * rows, large)):
            yield [form, f"{count:,}", *(f"{figure:,.1f}" for figure in figures)]
        yield [form, "ratio", *(f"{b / a:.1f}×" for a, b in zip(small, large, strict=True))]


if __name__ == "__main__":
    if sys.argv[1:2] == ["--load"]:
        load(sys.argv[2])
    else:
        WORK.mkdir(parents=True, exist_ok=True)
        header = ["input", "rows", "read (s)", "clean (s)", "driver (MB)", "all processes (MB)"]
        print_table(header, table_rows(int(sys.argv[1]) if len(sys.argv) > 1 else 3_000_000))
