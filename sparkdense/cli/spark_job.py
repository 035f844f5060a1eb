"""What the commands that use Spark share: its flags, its progress, and stopping it."""

import contextlib
import dataclasses
import os
import sys
from collections.abc import Iterator

from sparkdense.cli.outcome import CURRENT, OutcomeOptions, failure
from sparkdense.cli.progress import shown_progress
from sparkdense.cli.settings import Settings
from sparkdense.cli.signals import stopped_status
from sparkdense.engine.session import NO_SPARK, Spark
from sparkdense.errors import GuardError, InputError
from sparkdense.options import Options, option
from sparkdense.pipeline.running import Job, OutputOptions, sizing_for


@dataclasses.dataclass(frozen=True, kw_only=True)
class SparkOptions(Options):
    """Where tasks run."""

    master: str | None = option(
        None,
        f"A Spark master URL, or `{NO_SPARK}` to run the tasks in this process "
        f"(default: local[*], or `{NO_SPARK}` for a small input).",
    )


def required_inputs(settings: Settings) -> list[str]:
    """The inputs, of which there must be one."""
    if not settings.inputs:
        raise InputError("Give at least one INPUT, or `inputs` in the job file. See --help.")
    return settings.inputs


@contextlib.contextmanager
def spark_job(settings: Settings) -> Iterator[Job]:
    """A job whose Spark, if it comes to need one, is stopped on the way out.

    A command tells its success inside this block, as the outcome's file may need Spark.
    """
    spark = Spark(settings.build(SparkOptions).master, settings.conf)
    output = settings.build(OutputOptions)
    sizing = sizing_for(spark, settings.values)
    told, outcome = settings.build(OutcomeOptions), CURRENT.get()
    keep_log = finished = False
    try:
        outcome.begin(told.outcome, spark, settings.folders)
        with shown_progress(told.quiet) as progress:
            yield Job(output, spark, sizing, progress)
            if spark.writes_archive:
                progress.note("Saving Spark's classes, so that later runs start sooner.")
        finished = True
    except Exception as error:
        outcome.end(*failure(error))
        is_explained = isinstance(error, InputError | GuardError) or stopped_status()
        keep_log = spark.log_path is not None and not is_explained
        if keep_log:
            print(f"Spark's log is {spark.log_path}.", file=sys.stderr)
        raise
    finally:
        had_started = spark.is_running
        spark.stop(finished)
        if spark.log_path and had_started and not keep_log:
            os.remove(spark.log_path)
