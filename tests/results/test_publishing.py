import contextlib
import errno
import json
import os
import socket

import pytest

from sparkdense import InputError
from sparkdense.results import publishing, switching
from sparkdense.results.publishing import Destination, claims
from sparkdense.storage.locations import locate
from tests.support.commands import stored_tables, write_parquet
from tests.support.graphs import clique


@pytest.fixture
def edges(tmp_path):
    return write_parquet(tmp_path / "edges.parquet", clique(range(4)) + clique(range(10, 13)))


@pytest.fixture
def out(cli, edges, tmp_path):
    cli("extract", edges, "--out", tmp_path / "run")
    return tmp_path / "run"


def count(folder):
    return len(stored_tables(folder)["communities"])


@pytest.mark.parametrize("can_swap", [True, False])
def test_a_result_is_replaced_only_with_overwrite(cli, edges, out, monkeypatch, can_swap):
    if not can_swap:
        monkeypatch.setattr(switching, "_exchange", lambda *folders: False)
    refused = cli("extract", edges, "--out", out, "--min-size", 4)
    assert (refused.status, "--overwrite" in refused.err, count(out)) == (2, True, 2)
    assert cli("extract", edges, "--out", out, "--min-size", 4, "--overwrite").status == 0
    assert (count(out), count(out.parent / ".run.sparkdense/kept/000001")) == (1, 2)
    assert cli("extract", edges, "--out", out, "--overwrite", "--keep", 0).status == 0
    assert sorted(os.listdir(out.parent)) == ["edges.parquet", "run"]


def test_nothing_but_a_result_is_ever_deleted(cli, edges, out, tmp_path):
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis/run.json").write_text('{"format_version": 1}')
    (out / "notes.txt").write_text("mine")
    before = sorted(tmp_path.rglob("*"))
    for source, target, message in [
        (edges, tmp_path / "thesis", "not a sparkdense result"),
        (edges, out, "holds notes.txt"),
        (edges, edges, "holds the input"),
        (edges, tmp_path, "holds the input"),
        (out / "members", out, "holds the input"),
    ]:
        flags = ["--src", "community", "--dst", "vertex"] * (source != edges)
        outcome = cli("extract", source, "--out", target, "--overwrite", *flags)
        assert (outcome.status, message in outcome.err) == (2, True), outcome.err
    assert sorted(tmp_path.rglob("*")) == before


def test_an_unwritable_output_is_found_before_the_work(cli, edges):
    outcome = cli("extract", edges, "--out", edges / "under-a-file" / "run")
    assert outcome.status == 2
    assert "Cannot write" in outcome.err
    assert "read ..." not in outcome.err


def test_a_failed_write_leaves_the_old_result(cli, edges, out, monkeypatch):
    def full(path, *_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(publishing, "write_record", full)
    outcome = cli("extract", edges, "--out", out, "--min-size", 4, "--overwrite")
    assert (outcome.status, "No space left" in outcome.err, count(out)) == (1, True, 2)
    assert sorted(os.listdir(out.parent)) == ["edges.parquet", "run"]


def test_a_death_of_the_first_release_between_its_two_renames_loses_nothing(cli, edges, out):
    (out.parent / ".run.sparkdense").mkdir()
    out.rename(out.parent / ".run.sparkdense/replaced")
    assert "Found 2 communities" in cli("show", out).out
    assert "--overwrite" in cli("extract", edges, "--out", out).err
    assert count(out) == 2


def test_two_runs_cannot_write_to_one_place(cli, edges, out):
    with Destination(locate(out), overwrite=True).claimed():
        outcome = cli("extract", edges, "--out", out, "--overwrite")
        assert (outcome.status, f"process {os.getpid()}" in outcome.err) == (2, True)
    assert cli("extract", edges, "--out", out, "--overwrite").status == 0


def test_the_claim_of_a_dead_run_lapses(tmp_path):
    claim = tmp_path / ".run.sparkdense/claims/other"
    claim.parent.mkdir(parents=True)
    claim.write_text(json.dumps({"host": f"not-{socket.gethostname()}", "pid": 1}))
    with (
        pytest.raises(InputError, match="Another run"),
        Destination(locate(tmp_path / "run"), False).claimed(),
    ):
        pass
    os.utime(claim, (0, 0))
    with Destination(locate(tmp_path / "run"), False).claimed():
        assert not claim.exists()


@pytest.mark.parametrize(
    ("rival", "container", "lapses"),
    [
        ({"pid": 2**22 + 1}, "", True),
        ({"pid": 2**22 + 1, "process_table": "another container"}, "", False),
        ({"process_table": "", "yarn_attempt": ["17_0003", 1]}, "container_e2_17_0003_02_01", True),
        ({"process_table": "", "yarn_attempt": ["17_0002", 1]}, "container_17_0003_02_01", False),
    ],
)
def test_only_a_run_known_to_be_dead_loses_its_claim(
    tmp_path, monkeypatch, rival, container, lapses
):
    claim = tmp_path / ".run.sparkdense/claims/other"
    claim.parent.mkdir(parents=True)
    claim.write_text(json.dumps(claims._this_process() | rival))
    monkeypatch.setenv("CONTAINER_ID", container)
    monkeypatch.setattr("time.time", lambda: 4e9)  # our clock is far from the store's
    with contextlib.suppress(InputError), Destination(locate(tmp_path / "run"), False).claimed():
        pass
    assert claim.exists() != lapses


def test_a_root_is_no_output():
    with pytest.raises(InputError, match="is a root"), Destination(locate("/"), True).claimed():
        pass
