"""Other ways to the similarities: `python -m benchmarks.baselines NAME EDGES.parquet`.

Each prints the seconds that it took after starting up, loading and cleaning.
"""

import os
import sys
import time

import numba
import numpy as np
import pyarrow.parquet as pq

from sparkdense.machine import available_cores


@numba.njit(cache=True)
def _all_similarities(indptr, columns):
    """Row by row with a dense accumulator. Each pair is met once, and none is stored."""
    count = np.zeros(len(indptr) - 1, np.int32)
    met = np.empty(len(count), np.int32)
    total = 0.0
    for row in range(len(count)):
        met_count = 0
        for shared in columns[indptr[row] : indptr[row + 1]]:
            for other in columns[indptr[shared] : indptr[shared + 1]]:
                if other >= row:
                    break
                if count[other] == 0:
                    met[met_count] = other
                    met_count += 1
                count[other] += 1
        degree = indptr[row + 1] - indptr[row]
        for other in met[:met_count]:
            total += count[other] ** 2 / (degree * (indptr[other + 1] - indptr[other]))
            count[other] = 0
    return total


def kernel(path):
    from scipy import sparse

    src, dst = (column.to_numpy() for column in pq.read_table(path, columns=["src", "dst"]))
    ends = np.stack([src, dst])[:, src != dst]
    matrix = sparse.csr_array((np.ones(ends.size, bool), (ends.ravel(), ends[::-1].ravel())))
    matrix.sum_duplicates()
    _all_similarities(matrix.indptr[:2], matrix.indices)
    start = time.perf_counter()
    _all_similarities(matrix.indptr, matrix.indices)
    return time.perf_counter() - start


def _session():
    from pyspark.sql import SparkSession

    os.environ |= {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
    settings = {
        "spark.driver.memory": "8g",
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.sql.shuffle.partitions": 4 * available_cores(),
    }
    return SparkSession.builder.master("local[*]").config(map=settings).getOrCreate()


def _entries(path):
    """Each edge in both directions, cached, with the degree of `src`."""
    arcs = _session().read.parquet(path).select("src", "dst").where("src != dst")
    entries = arcs.union(arcs.select("dst", "src")).distinct()
    entries = entries.join(entries.groupBy("src").count(), "src").cache()
    return entries, entries.count()


def self_join(path):
    from pyspark.sql import functions

    entries, count = _entries(path)
    start = time.perf_counter()
    first, second = (entries.toDF(name, "dst", f"{name}_degree") for name in "ab")
    pairs = first.join(second, "dst").where("a < b").groupBy("a", "b", "a_degree", "b_degree")
    levels = pairs.count().selectExpr("a", "b", "count * count / (a_degree * b_degree) AS level")
    levels.orderBy(functions.desc("level")).limit(count).toArrow()
    return time.perf_counter() - start


def column_similarities(path):
    from pyspark.mllib.linalg.distributed import CoordinateMatrix

    entries, _ = _entries(path)
    rows = CoordinateMatrix(entries.rdd.map(lambda row: (row[0], row[1], 1.0))).toRowMatrix()
    rows._java_matrix_wrapper._java_model.rows().cache().count()
    start = time.perf_counter()
    # Counted in the JVM: bringing the pairs to Python would be the larger cost.
    rows.columnSimilarities()._java_matrix_wrapper._java_model.entries().count()
    return time.perf_counter() - start


def arrow_task(_):
    start = time.perf_counter()
    _session().range(1, numPartitions=1).mapInArrow(lambda batches: batches, "id long").collect()
    return time.perf_counter() - start


if __name__ == "__main__":
    ways = {way.__name__: way for way in (kernel, self_join, column_similarities, arrow_task)}
    print(ways[sys.argv[1]](sys.argv[2]))
