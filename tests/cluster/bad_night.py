"""For spark-submit: good and bad nights under the URI given, in a Spark that is already running."""

import sys

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark import SparkContext

from sparkdense.cli.app import run
from sparkdense.engine.session import Spark
from sparkdense.results.store import StoredResult

context = SparkContext()
top = Spark().locate(sys.argv[1])
out = top / "run"


def night(cliques, *flags):
    edges = [(9 * n + a, 9 * n + b) for n in cliques for a in range(4 + n % 3) for b in range(a)]
    columns = [pa.array([edge[end] for edge in edges], pa.int64()) for end in (0, 1)]
    top.make_folder()
    with (top / "edges.parquet").create() as sink:
        pq.write_table(pa.table(columns, ["src", "dst"]), sink)
    series = "--out", out.uri, "--previous", out.uri, "--overwrite"
    return run(["extract", (top / "edges.parquet").uri, *series, *flags])


def ids():
    members = StoredResult(out).table("members").to_pydict()
    return dict(zip(members["vertex"], members["community"], strict=True))


assert night(range(30)) == 0
first = ids()
assert (night([]), ids()) == (3, first)
assert (night(range(3), "--max-loss", "0.2"), ids()) == (3, first)
assert (night([1, 2, 40]), len(set(ids().values()))) == (0, 3)
stranger = ids()[9 * 40]
assert (run(["rollback", out.uri]), ids()) == (0, first)
assert night([1, 2]) == 0
assert night([*range(30), 50]) == 0
last = ids()
assert {vertex: last[vertex] for vertex in first} == first
assert last[9 * 50] not in {stranger, *first.values()}
assert context.range(3).count() == 3
print("The series is whole.")
