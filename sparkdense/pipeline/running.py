"""The frame around every job: claim the output, choose an engine, keep stages, and clean up."""

import contextlib
import dataclasses
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sparkdense import __version__
from sparkdense.engine.in_process import DriverEngine
from sparkdense.engine.launch.java import require_java
from sparkdense.engine.launch.local_master import is_local_master, local_block_size, local_cores
from sparkdense.engine.run import Progress, Run, Sizing
from sparkdense.engine.session import NO_SPARK, Spark, under_spark_submit
from sparkdense.errors import InputError
from sparkdense.machine import available_memory
from sparkdense.options import Options, option
from sparkdense.pipeline.scratch import FINGERPRINT_FILE, prepare_scratch, scratch_folder
from sparkdense.results.publishing import Destination
from sparkdense.storage.locations import Location

# Under this many records the whole job takes less time than starting a JVM.
DRIVER_RECORDS = 250_000


@dataclasses.dataclass(frozen=True, kw_only=True)
class OutputOptions(Options):
    """Where a job's result and its stages go."""

    out: str | None = option(None, "The folder or URI to write. Required.")
    overwrite: bool = option(False, "Replace an earlier result, once the new one is complete.")
    keep: int = option(1, "How many replaced results to keep, for `rollback`.", at_least=0)
    resume: bool = option(False, "Continue a run that died, from its last finished stage.")
    scratch: str | None = option(None, "A folder or URI for the stages (default: beside --out).")


@dataclasses.dataclass
class Job:
    """What every Spark job is given."""

    output: OutputOptions
    spark: Spark
    sizing: Sizing = dataclasses.field(default_factory=Sizing)
    progress: Progress = dataclasses.field(default_factory=Progress)


def sizing_for(spark: Spark, chosen: Mapping[str, Any]) -> Sizing:
    """The sizes among the user's options. A local master's blocks follow from the memory."""
    sizes = {f.name: chosen[f.name] for f in dataclasses.fields(Sizing) if f.name in chosen}
    master = spark.master or "local[*]"
    if is_local_master(master) and not under_spark_submit():
        sizes.setdefault("block_size", local_block_size(local_cores(master), available_memory()))
    return Sizing(**sizes)


def needs_spark(spark: Spark, sizing: Sizing, expected_records: int | None) -> bool:
    """False if the tasks had better run in this process."""
    if spark.master == NO_SPARK:
        return False
    most = min(DRIVER_RECORDS, sizing.driver_edges)
    if spark.was_asked_for or expected_records is None or expected_records > most:
        return True
    require_java()  # so that a trial on a sample fails as the full job would
    return False


@contextlib.contextmanager
def temporary_run(
    spark: Spark,
    sizing: Sizing,
    progress: Progress | None = None,
    expected_records: int | None = None,
) -> Iterator[Run]:
    """A run that keeps no stages."""
    spark.expected_records = expected_records or 0
    run = Run(DriverEngine(), sizing, spark, progress or Progress())
    if not needs_spark(spark, sizing, expected_records):
        yield run
        return
    from sparkdense.engine.on_spark import SparkEngine

    with tempfile.TemporaryDirectory(prefix="sparkdense-") as folder:
        is_local = is_local_master(spark.context.master)
        run.engine = engine = SparkEngine(spark.context, folder if is_local else None)
        with contextlib.closing(engine):
            yield run


@contextlib.contextmanager
def publishing_run(
    job: Job, inputs: Sequence[str], fingerprint: dict[str, Any], expected_records: int | None
) -> Iterator[tuple[Run, Destination]]:
    """A run that can be resumed. `fingerprint` holds all that its stages depend on."""
    spark, options = job.spark, job.output
    if not options.out:
        raise InputError("Give --out, the folder to write.")
    spark.expected_records = expected_records or 0
    destination = Destination(spark.locate(options.out), options.overwrite, inputs, options.keep)
    with destination.claimed():
        run = Run(DriverEngine(), job.sizing, spark, job.progress)
        parent = spark.locate(options.scratch) if options.scratch else None
        scratch = scratch_folder(destination, parent)
        was_resumed = options.resume and scratch.exists()
        try:
            if needs_spark(spark, job.sizing, expected_records):
                _attach_spark(run, scratch, fingerprint, options.resume)
            yield run, destination
        except InputError:
            if not was_resumed:  # the same job would be refused again, so its stages are of no use
                scratch.delete()
            raise
        scratch.delete()


def _attach_spark(run: Run, scratch: Location, fingerprint: dict[str, Any], resume: bool) -> None:
    from sparkdense.engine.checkpoints import StageFiles
    from sparkdense.engine.on_spark import SparkEngine

    with run.timed("start"):
        context = run.spark.context
    folder = scratch.local_path if is_local_master(context.master) else None
    fingerprint = fingerprint | {"version": __version__, "local master": folder is not None}
    if not prepare_scratch(scratch, fingerprint, resume) and resume:
        run.progress.note("No stages of an earlier attempt were found; starting afresh.")
    run.engine = engine = SparkEngine(context, folder)
    if scratch.local_path and not engine.tasks_see((scratch / FINGERPRINT_FILE).uri):
        run.progress.note(
            f"The executors cannot see {scratch}, so this run cannot be resumed. "
            "Give --scratch a URI that they share."
        )
    else:
        run.checkpoints, run.scratch = StageFiles(scratch, engine), scratch
