import os

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from sparkdense.cli.progress import LogProgress
from sparkdense.methods.registry import METHODS
from sparkdense.steps.writing import write_shards
from tests.support.commands import stored_record, stored_tables, write_parquet
from tests.support.graphs import awkward_graph
from tests.support.mounts import mounted

STAGES = ["read", "clean", "similarity", "hierarchy", "write"]


class Crash(Exception):
    pass


@pytest.fixture
def edges(tmp_path):
    return write_parquet(tmp_path / "edges.parquet", awkward_graph(3, size=40))


@pytest.fixture
def crashing(cli, monkeypatch):
    """Runs a command that dies as `stage` begins."""

    def call(stage, *arguments):
        def begin(_, name):
            if name == stage:
                raise Crash

        with monkeypatch.context() as patch, pytest.raises(Crash):
            patch.setattr(LogProgress, "begin", begin)
            cli(*arguments)

    return call


@pytest.fixture
def viewfs(spark, tmp_path):
    """A URI, on a file system of Hadoop's own, for the folder `tmp_path / "mounted"`."""
    (tmp_path / "mounted").mkdir()
    return mounted(spark, tmp_path / "mounted")


@pytest.mark.parametrize("where", ["threads", "local", "uri"])
def test_resume_after_a_crash_in_each_stage(
    cli, crashing, edges, tmp_path, viewfs, where, monkeypatch
):
    cli("extract", edges, "--out", tmp_path / "expected")
    folder = tmp_path / "mounted/run"
    out = f"{viewfs}/run" if where == "uri" else folder
    cli("extract", edges, "--out", folder, "--min-size", 1000)
    command = "extract", edges, "--out", out, "--overwrite", "--keep", 0, "--resume"
    command += () if where == "threads" else ("--master", "local[2]")
    monkeypatch.setattr("sparkdense.pipeline.engine_choice.SMALL_RECORDS", 0)
    for stage in STAGES:
        crashing(stage, *command)
        assert stored_tables(folder)["communities"] == []
    assert cli(*command).status == 0
    assert stored_record(folder)["resumed"] == STAGES[:-1]
    assert stored_tables(folder) == stored_tables(tmp_path / "expected")
    assert os.listdir(folder.parent) == ["run"]


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_every_method_resumes_from_each_of_its_stages(cli, crashing, tmp_path, method):
    cli("generate", "web", "--edges", 20_000, "--out", tmp_path / "graph")
    size = 10**6 if method == "grow" else 25_000  # in small blocks `grow` takes hundreds of jobs
    command = "extract", tmp_path / "graph", "--method", method, "--block-size", size, "--out"
    cli(*command, tmp_path / "expected")
    stages = list(stored_record(tmp_path / "expected")["stages"])
    command += tmp_path / "run", "--master", "local[2]", "--resume"
    for stage in stages:
        crashing(stage, *command)
    assert cli(*command).status == 0
    redone = set(stages) - set(stored_record(tmp_path / "run")["resumed"])
    assert redone <= {"prepare", "check", "write"}  # single passes, which keep nothing
    assert stored_tables(tmp_path / "run") == stored_tables(tmp_path / "expected")


def test_a_retry_by_yarn_resumes_only_its_own_job(cli, crashing, edges, tmp_path, monkeypatch):
    monkeypatch.setattr("sparkdense.pipeline.engine_choice.SMALL_RECORDS", 0)
    command = "extract", edges, "--out", tmp_path / "run", "--overwrite"
    for attempt, flags, resumed in [(1, [], []), (2, [], ["read"]), (2, ["--min-size", 4], [])]:
        monkeypatch.setenv("CONTAINER_ID", "container_17_0001_01_000001")
        crashing("clean", *command)
        monkeypatch.setenv("CONTAINER_ID", f"container_17_0001_0{attempt}_000001")
        assert cli(*command, *flags).status == 0
        assert stored_record(tmp_path / "run")["resumed"] == resumed


def test_stages_of_other_options_or_input_are_refused_and_kept(cli, crashing, edges, tmp_path):
    command = "extract", edges, "--out", tmp_path / "run", "--master", "local[2]"
    command += "--scratch", tmp_path / "scratch"
    crashing("clean", *command)
    assert "differed in kind" in cli(*command, "--resume", "--kind", "directed").err
    write_parquet(edges, awkward_graph(4))
    assert "differed in input" in cli(*command, "--resume").err
    assert cli(*command).status == 0
    assert stored_record(tmp_path / "run")["resumed"] == []
    assert os.listdir(tmp_path / "scratch") == []


@pytest.mark.parametrize("where", ["local", "uri"])
def test_tasks_write_a_large_table(spark_run, spark, viewfs, tmp_path, where):
    run, schema = spark_run(), pa.schema([("word", pa.string())])
    words = [[f"{part}-{n}" for n in range(3000)] for part in range(3)]
    shards = run.engine.upload({"word": pa.array(part)} for part in words)
    folder = tmp_path / "mounted/table"
    write_shards(
        run, shards, spark.locate(folder if where == "local" else f"{viewfs}/table"), schema
    )
    assert sorted(pq.read_table(folder)["word"].to_pylist()) == sorted(w for p in words for w in p)
