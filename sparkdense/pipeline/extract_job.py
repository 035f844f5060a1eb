"""`extract`: from files to a published result."""

import dataclasses
import hashlib
from collections.abc import Sequence

from sparkdense.formats import InputOptions, open_edges
from sparkdense.methods.base import MethodOptions
from sparkdense.methods.registry import method_of
from sparkdense.options import Options, option
from sparkdense.pipeline.extraction import GraphOptions, as_output, choose_kind, run_method
from sparkdense.pipeline.running import Job, publishing_run
from sparkdense.results.matching import Previous, continue_ids
from sparkdense.results.store import Output, StoredResult, read_record


@dataclasses.dataclass(frozen=True, kw_only=True)
class SeriesOptions(Options):
    """For a job that runs again and again."""

    previous: str | None = option(None, "An earlier result, whose community ids are to be kept.")


def extract_job(
    job: Job,
    inputs: Sequence[str],
    reading: InputOptions,
    graph_options: GraphOptions,
    options: MethodOptions,
    series: SeriesOptions,
) -> Output:
    """Run one method and publish what it finds."""
    method = method_of(options)
    source = open_edges(inputs, reading, job.spark)
    choose_kind(source, method, graph_options.kind)
    job.progress.note(f"Input: {source.description}")
    fingerprint = {
        "method": method.name,
        "input": hashlib.sha256(repr(source.identity).encode()).hexdigest(),
    }
    for group in (reading, graph_options, options):
        fingerprint |= dataclasses.asdict(group)
    if series.previous:
        _previous_result(job, series.previous)  # a wrong path is refused before the work

    with publishing_run(job, source.locations, fingerprint, source.expected_records) as opened:
        run, destination = opened
        graph, findings = run_method(run, source, options, graph_options)
        with run.timed("write"):
            output = as_output(run, source, graph, findings, options, graph_options)
            output.record["input"] |= {
                "paths": list(inputs),
                "uris": [job.spark.locate(path).uri for path in inputs],
                "options": dataclasses.asdict(reading),
            }
            output.record["master"] = job.spark.context.master if job.spark.is_running else "none"
            if series.previous and (stored := _previous_result(job, series.previous)):
                continue_ids(output, Previous.read(stored, series.previous), bool(reading.names))
            destination.write_tables(output)
        destination.publish(output.record, job.spark.log_path)
    return output


def _previous_result(job: Job, path: str) -> StoredResult | None:
    """None on the first night of a job whose `--previous` is its own `--out`."""
    location = job.spark.locate(path)
    is_own = job.output.out and location.uri == job.spark.locate(job.output.out).uri
    if is_own and not any(map(read_record, StoredResult.places(location))):
        return None
    return StoredResult(location)
