"""`sparkdense cut`."""

from sparkdense.cli.flags import fields_of, job_command
from sparkdense.cli.outcome import CURRENT, OutcomeOptions
from sparkdense.cli.settings import Settings
from sparkdense.cli.spark_job import StorageOptions, one_result, spark_job, stored_at
from sparkdense.cli.summary import print_result
from sparkdense.errors import InputError
from sparkdense.pipeline.cut_job import CutOptions, cut_job
from sparkdense.pipeline.running import OutputOptions
from sparkdense.results.publishing import Destination

_FIELDS = [
    *(field for field in fields_of(OutputOptions) if field.name in ("out", "overwrite", "keep")),
    *fields_of(CutOptions, OutcomeOptions, StorageOptions),
]


@job_command(_FIELDS, "A result of `cosine` or `transition`.", takes_run=True)
def command(settings: Settings) -> None:
    """Extract again at another density, without Spark."""
    run, options, outcome = one_result(settings), settings.build(CutOptions), CURRENT.get()
    with spark_job(settings) as job:
        if not (out := job.output.out):
            raise InputError("Give --out, the folder to write.")
        destination = Destination(stored_at(job, out), job.output.overwrite, keep=job.output.keep)
        output = cut_job(stored_at(job, run), run, destination, options)
        outcome.succeed(f"Written to {out}", out, output.record)
    if not outcome.as_json:
        print_result(output)
        print(f"\n{outcome.message}")
