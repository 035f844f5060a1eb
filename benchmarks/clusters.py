"""cnr-2000 on YARN and through S3A beside a bare PySpark job, and files of a real crawl's size.

    make cluster && .ci/offline python -m benchmarks.clusters [yarn] [s3] [gzip] [warc]

`--beside CHECKOUT` also times another checkout, in which `make cluster` has been run.
"""

import argparse
import gzip
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.measuring import DATA, ROOT, WORK, measure, print_table
from sparkdense.results.markers import read_record
from sparkdense.storage.locations import locate
from tests.crawl.archives import response
from tests.support.hadoop import SMALL_SIZES, mini_hadoop, put
from tests.support.s3 import s3_server
from tests.support.site import Site

CNR = DATA / "cnr-2000/cnr-2000.parquet"
BARE_JOB = """import sys, pyspark.sql
print(pyspark.sql.SparkSession.builder.getOrCreate().read.parquet(sys.argv[1]).count())
"""


def fresh(name: str) -> Path:
    shutil.rmtree(WORK / name, ignore_errors=True)
    (WORK / name).mkdir(parents=True)
    return WORK / name


def timed(site: Site, script: str, **variables: object) -> float:
    (site.folder / "bare.py").write_text(BARE_JOB)
    start = time.perf_counter()
    site.start(script, **variables).finish()
    return time.perf_counter() - start


def compare(title: str, bare: float, ours: dict[str, float]) -> None:
    rows = [[name, f"{seconds:.1f}", f"{seconds / bare:.2f}"] for name, seconds in ours.items()]
    print_table([title, "seconds", "of the bare job"], [["bare count", f"{bare:.1f}", "1"], *rows])


def on_yarn(trees: list[Path]) -> None:
    """Cluster mode. All jobs get the same settings and archive, and an empty cache of kernels."""
    folder, ours = fresh("yarn"), {}
    submit = "spark-submit --load-spark-defaults --properties-file conf/yarn.conf"
    with mini_hadoop(folder) as hadoop:
        put(CNR, hadoop.locate("hdfs:///cnr.parquet"))
        for number, tree in enumerate(trees):
            roles = "executorEnv", "yarn.appMasterEnv"
            cold = {f"spark.{role}.NUMBA_CACHE_DIR": folder / f"cache-{number}" for role in roles}
            sizes = SMALL_SIZES | {"spark.driver.memoryOverhead": "2g"}
            site = hadoop.site(folder / f"site-{number}", cold, sizes, tree=tree)
            if number == 0:  # twice, since the first application also warms the cluster's JVM
                bare = min(timed(site, f"{submit} bare.py hdfs:///cnr.parquet") for _ in range(2))
            out = f"hdfs:///results/{number}"
            ours[tree.name] = timed(
                site, f"{submit} jobs/extract.py hdfs:///cnr.parquet --out {out}"
            )
            print(tree.name, read_record(hadoop.locate(out))["stages"])
    compare("YARN", bare, ours)


def through_s3a(trees: list[Path]) -> None:
    """`local[*]` under spark-submit, with the kernels compiled."""
    folder, ours, edges = fresh("s3"), {}, "s3a://crawl/cnr.parquet"
    submit = "spark-submit --load-spark-defaults --properties-file conf/laptop.conf"
    with s3_server(folder) as s3:
        os.environ.update(s3.variables)
        put(CNR, locate(edges))
        for number, tree in enumerate(trees):
            python = {"PYSPARK_PYTHON": sys.executable, "PYTHONPATH": tree}
            site = s3.site(folder / f"site-{number}", tree=tree, **python)
            if number == 0:
                bare = min(timed(site, f"{submit} bare.py {edges}") for _ in range(2))
            timed(site, f"sparkdense extract {CNR} --master none --out warm")
            out = f"s3a://results/{number}"
            ours[tree.name] = timed(site, f"{submit} jobs/extract.py {edges} --out {out}")
            print(tree.name, read_record(locate(out))["stages"])
    compare("S3A", bare, ours)


def huge_gzip(_: list[Path]) -> None:
    """130M records in one file. Each group of 26 is a clique, each of whose edges is given once."""
    folder, groups = fresh("gzip"), 400_000
    first, second = np.triu_indices(26, 1)
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t")
    with open(folder / "edges.txt.gz", "wb") as file:
        packer = subprocess.Popen(["gzip", "-1"], stdin=subprocess.PIPE, stdout=file)
        for start in range(0, groups, 10_000):
            base = 26 * np.arange(start, start + 10_000)[:, None]
            table = pa.table({"a": (base + first).ravel(), "b": (base + second).ravel()})
            pyarrow.csv.write_csv(table, packer.stdin, options)
        packer.communicate()
    command = [sys.executable, "-m", "sparkdense", "extract", folder / "edges.txt.gz"]
    took = measure([*command, "--out", folder / "run", "--master", "local-cluster[2,1,4096]"])
    record = read_record(locate(folder / "run"))
    found = record["graph"]["edges"], record["found"]["communities"]
    assert found == (groups * len(first), groups), found
    print(f"{found[0]:,} edges in {took.seconds:.0f} s, {took.total_peak / 1e9:.1f} GB in all")
    print(record["stages"])


def huge_warc(_: list[Path]) -> None:
    """One archive of 1.2 GB on HDFS, under the memory settings of conf/yarn.conf."""
    folder, pages, draw = fresh("warc"), 12_000, np.random.default_rng(0)
    with open(folder / "big.warc.gz", "wb") as file:
        for page in range(pages):
            html = f'<a href="http://site{(page + 1) % pages}.org/">next</a>'
            image = response(
                f"http://site{page}.org/i", draw.bytes(100_000), content_type="image/png"
            )
            for record in (response(f"http://site{page}.org/", html), image):
                file.write(gzip.compress(record, 0))
    with mini_hadoop(folder) as hadoop:
        put(folder / "big.warc.gz", hadoop.locate("hdfs:///big.warc.gz"))
        site = hadoop.site(folder / "site", sizes={"spark.executor.instances": 1})
        script = "spark-submit --load-spark-defaults --properties-file conf/yarn.conf"
        seconds = timed(site, f"{script} jobs/crawl.py hdfs:///big.warc.gz --out hdfs:///links")
        record = read_record(hadoop.locate("hdfs:///links"))
    assert record["graph"]["edges"] == pages, record["graph"]
    print(f"{record['input']['bytes'] / 1e9:.2f} GB in {seconds:.0f} s: {record['stages']}")


if __name__ == "__main__":
    parts = {"yarn": on_yarn, "s3": through_s3a, "gzip": huge_gzip, "warc": huge_warc}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--beside", type=Path, action="append", default=[])
    arguments = parser.parse_args()
    for part in arguments.parts:
        parts[part]([ROOT, *arguments.beside])
