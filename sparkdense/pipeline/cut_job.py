"""`cut`: another threshold on a stored hierarchy, without Spark or the input."""

import time

from sparkdense.methods.cosine import Cosine
from sparkdense.pipeline.extract_job import is_same_place
from sparkdense.pipeline.outputs import recut_tables
from sparkdense.results.publishing import Destination
from sparkdense.results.record import new_record, totals
from sparkdense.results.series import continue_ids
from sparkdense.results.store import Output, StoredResult
from sparkdense.storage.locations import locate

_ADVICE = "Try a lower --min-density or --min-size."


def cut_job(
    run: str, out: str, min_density: float | None, min_size: int | None, overwrite: bool
) -> Output:
    """Publish what `extract` would give with these thresholds; None keeps the stored one."""
    start = time.perf_counter()
    stored = StoredResult(locate(run))
    earlier = stored.record
    if min_density is None:
        min_density = earlier["options"].get("min_density") or 1.0
    if min_size is None:
        min_size = earlier["options"]["min_size"]
    Cosine(min_density=min_density, min_size=min_size)  # checks their bounds

    with Destination(locate(out), overwrite).claimed() as destination:
        tables = recut_tables(stored, min_size, min_density)
        record = earlier | new_record()
        record |= {
            "options": earlier["options"] | {"min_density": min_density, "min_size": min_size},
            "found": totals(tables, earlier["graph"]["kind"]),
            "advice": "" if len(tables["communities"]) else _ADVICE,
            "stages": earlier["stages"] | {"cut": round(time.perf_counter() - start, 3)},
            "cut_from": run,
        }
        record.pop("previous", None)
        record.pop("series", None)
        output = Output(tables, record)
        if is_same_place(locate(run), destination.out):
            continue_ids(output, stored, run, is_new_run=False)
        destination.write(output)
    return output
