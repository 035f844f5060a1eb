"""What makes a task in a PySpark worker cost milliseconds rather than half a second."""

import functools
import gc
import os
import sys
import zipimport


def is_spark_archive(path: str) -> bool:
    """Whether this is one of the zips or the jar that Spark puts on a worker's path."""
    return os.path.basename(path).startswith(("pyspark.zip", "py4j-", "spark-core_"))


@functools.cache
def settle_worker() -> None:
    """Between tasks a worker re-reads every archive on its path, and collects all its garbage."""
    for importer in sys.path_importer_cache.values():
        if isinstance(importer, zipimport.zipimporter) and is_spark_archive(importer.archive):
            vars(importer)["invalidate_caches"] = lambda: None  # Spark's own never change
    gc.freeze()
