"""`sparkdense rollback`."""

from sparkdense.cli.flags import fields_of, job_command
from sparkdense.cli.outcome import CURRENT, OutcomeOptions
from sparkdense.cli.settings import Settings
from sparkdense.cli.spark_job import StorageOptions, one_result, spark_job, stored_at
from sparkdense.cli.text import counted, printable
from sparkdense.pipeline.rollback_job import rollback_job


@job_command(fields_of(OutcomeOptions, StorageOptions), "The --out of a run.", takes_run=True)
def command(settings: Settings) -> None:
    """Put back the result that the last run replaced."""
    run, outcome = one_result(settings), CURRENT.get()
    with spark_job(settings) as job:
        record = rollback_job(stored_at(job, run))
        message = f"{run} is again the result of {record['created']}"
        if "found" in record:
            message += (
                f", with {counted(record['found']['communities'], 'community', 'communities')}"
            )
        outcome.succeed(f"{message}.", run, record)
    if not outcome.as_json:
        print(printable(outcome.message))
