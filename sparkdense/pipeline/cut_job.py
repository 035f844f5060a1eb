"""`cut`: another threshold on a stored hierarchy, without Spark or the input."""

import time

from sparkdense.pipeline.outputs import recut
from sparkdense.results.publishing import Destination
from sparkdense.results.series import continue_ids, is_same_place
from sparkdense.results.store import Output, StoredResult
from sparkdense.storage.locations import locate


def cut_job(
    run: str,
    out: str,
    min_density: float | None,
    min_size: int | None,
    overwrite: bool,
    min_significance: float | None = None,
) -> Output:
    """Publish what `extract` would give with these thresholds; None keeps the stored one.

    A cut that replaces its own run keeps that run's ids. Any other starts a new series.
    """
    start = time.perf_counter()
    StoredResult(locate(run))  # refuses what is not a result, before anything is written
    with Destination(locate(out), overwrite).claimed() as destination:
        stored = StoredResult(locate(run))
        output = recut(stored, min_density, min_size, min_significance)
        record = output.record
        record.pop("previous", None)
        record.pop("series", None)
        if is_same_place(locate(run), destination.out):
            continue_ids(output, stored, run, is_new_run=False)
        record["stages"] = record["stages"] | {"cut": round(time.perf_counter() - start, 3)}
        record["cut_from"] = run
        destination.write(output)
    return output
