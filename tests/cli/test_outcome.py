import errno
import json

import pytest

from sparkdense.cli import spark_job
from sparkdense.errors import GuardError, SparkdenseError
from tests.support.commands import stored_record, write_parquet
from tests.support.graphs import clique
from tests.support.mounts import mounted

EARLIER = '{"status": 0, "message": "last night"}'


@pytest.fixture
def job(cli, tmp_path, monkeypatch):
    """Runs `extract` where last night left an outcome; returns what it printed, and the file."""
    monkeypatch.chdir(tmp_path)
    write_parquet(tmp_path / "edges.parquet", clique(range(4)))
    (tmp_path / "outcome.json").write_text(EARLIER)

    def run(*flags, told=("--json", "--outcome", "outcome.json")):
        ended = cli("extract", "edges.parquet", "--out", "run", *told, *flags)
        return ended, json.loads((tmp_path / "outcome.json").read_text())

    return run


def fail_with(monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr("sparkdense.cli.commands.extract.extract_job", fail)


def test_success_is_one_object_and_quiet_says_nothing_else(job, tmp_path):
    ended, left = job("--quiet")
    assert (ended.status, ended.err, json.loads(ended.out)) == (0, "", left)
    assert (left["status"], left["command"], left["out"]) == (0, "extract", "run")
    assert left["result"]["found"] == stored_record(tmp_path / "run")["found"]
    assert left["started"] <= left["result"]["created"] <= left["finished"]


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--no-such-flag"], "--no-such-flag"),
        (["--min-size", "many"], "--min-size"),
        (["--min-density", "7"], "--min-density"),
        (["--block-size", "0"], "--block-size"),
        (["--conf", "x"], "KEY=VALUE"),
        (["--config", "absent.toml"], "absent.toml"),
        (["absent.csv"], "absent.csv"),
        (["--previous"], "--previous"),
    ],
)
def test_bad_arguments_have_an_outcome(job, flags, said):
    ended, left = job(*flags)
    assert json.loads(ended.out) == left
    assert (ended.status, left["status"], left["result"]) == (2, 2, None)
    assert said in left["message"]


@pytest.mark.parametrize(("more", "status"), [("", 0), ("min-sise = 3", 2)])
def test_a_job_file_may_ask_for_the_outcome(job, tmp_path, more, status):
    (tmp_path / "job.toml").write_text(f'json = true\noutcome = "outcome.json"\n{more}')
    ended, left = job("--config", "job.toml", told=())
    assert json.loads(ended.out) == left
    assert ended.status == left["status"] == status


@pytest.mark.parametrize(
    ("error", "status"),
    [
        (GuardError("no"), 3),
        (SparkdenseError("no"), 1),
        (OSError(errno.EIO, "no"), 1),
        (OSError(errno.ENOSPC, "no"), 1),
        (TimeoutError("no"), 1),
    ],
)
def test_a_foreseen_failure_is_one_line(job, monkeypatch, error, status):
    fail_with(monkeypatch, error)
    ended, left = job()
    assert ended.status == left["status"] == status
    assert ended.err == f"sparkdense: {left['message']}\n"


def test_a_fault_of_ours_keeps_its_traceback_and_has_an_outcome(job, monkeypatch, capsys, tmp_path):
    fail_with(monkeypatch, KeyError("x"))
    with pytest.raises(KeyError):
        job()
    printed = capsys.readouterr().out
    assert printed == (tmp_path / "outcome.json").read_text()
    assert json.loads(printed)["status"] == 1


def test_last_nights_outcome_is_gone_before_the_work(job, monkeypatch, tmp_path):
    def look(*_):
        raise GuardError((tmp_path / "outcome.json").read_text())

    monkeypatch.setattr("sparkdense.cli.commands.extract.extract_job", look)
    assert json.loads(job()[1]["message"])["status"] is None


@pytest.mark.parametrize("mistake", [[], ["--no-such-flag"]])
@pytest.mark.parametrize(
    "path", ["run/run.json", "run/members/x", "run", "edges.parquet", "notes.txt", "notes.txt/x"]
)
def test_an_outcome_replaces_nothing_else(job, tmp_path, path, mistake):
    job()
    (tmp_path / "notes.txt").write_text("mine")

    def files():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    before = files()
    ended, _ = job("--overwrite", *mistake, told=("--outcome", path))
    assert (ended.status, files()) == (2, before)
    assert f"{path} " in ended.err


def test_estimate_takes_the_flags_and_leaves_the_outcome(cli, job):
    ended = cli("estimate", "edges.parquet", "--json", "--quiet", "--outcome", "outcome.json")
    assert json.loads(ended.out)["graph"]["edges"] == 6
    assert job(told=())[1] == json.loads(EARLIER)


@pytest.mark.parametrize(("flags", "status"), [([], 0), (["--no-such-flag"], 2)])
def test_the_outcome_goes_through_sparks_file_systems(
    job, spark, tmp_path, monkeypatch, flags, status
):
    monkeypatch.setattr("sparkdense.cli.early_failure.Spark", spark_job.Spark)
    _, left = job(*flags, told=("--outcome", mounted(spark, tmp_path / "outcome.json")))
    assert (left["status"], left["application_id"]) == (status, spark.context.applicationId)
