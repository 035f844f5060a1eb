"""The `report` command, its budget and its fit, without a browser."""

import os
import random
import shutil
import subprocess
import sys

import numpy as np
import pytest

from sparkdense.errors import InputError
from sparkdense.report.budget import PageBudget, select
from sparkdense.report.catalogue import read_catalogue
from sparkdense.report.distribution import size_distribution
from sparkdense.report.page import build_page
from sparkdense.results.markers import write_record
from sparkdense.results.store import StoredResult
from sparkdense.storage.locations import ArrowLocation, locate
from tests.report.results import publish, villages
from tests.support.commands import stored_record
from tests.support.graphs import clique


@pytest.fixture
def run(tmp_path):
    return publish(tmp_path / "run", villages())


def test_a_report_is_repeatable_and_replaces_an_earlier_one(run, cli, tmp_path):
    out = tmp_path / "new folder" / "report.html"
    assert cli("report", run, "--out", out).out.startswith(f"Report written to {out} (")
    first = out.read_bytes()
    out.write_bytes(first[:100])
    assert cli("report", run, "--out", out).status == 0
    assert out.read_bytes() == first
    assert os.listdir(out.parent) == ["report.html"]


def test_nothing_but_a_report_is_replaced(run, cli, tmp_path):
    page, link, pipe = (tmp_path / name for name in ("index.html", "link.html", "pipe"))
    page.write_text("<!doctype html>\n<p>mine")
    link.symlink_to(page)
    os.mkfifo(pipe)
    for out in (page, link, pipe, run / "run.json", run, f"{tmp_path}/folder/", page / "in.html"):
        outcome = cli("report", run, "--out", out)
        assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert page.read_text() == "<!doctype html>\n<p>mine"
    assert sorted(os.listdir(tmp_path)) == ["index.html", "link.html", "pipe", "run"]
    assert stored_record(run)["found"]["communities"]


def test_a_failed_write_leaves_the_earlier_report(run, cli, tmp_path, monkeypatch):
    def write_half(location, content):
        with location.create() as sink:
            sink.write(content[: len(content) // 2])
        raise OSError("No space left on device")

    out = tmp_path / "report.html"
    cli("report", run, "--out", out)
    earlier = out.read_bytes()
    monkeypatch.setattr(ArrowLocation, "write_bytes", write_half)
    assert "No space left" in cli("report", run, "--out", out).err
    assert out.read_bytes() == earlier
    assert sorted(os.listdir(tmp_path)) == ["report.html", "run"]


def test_a_file_that_cannot_be_read_is_not_taken_for_absent(run, cli, tmp_path, monkeypatch):
    def fail_on_pages(location, original=ArrowLocation.open):
        if location.name.endswith(".html"):
            raise OSError("Connection reset")
        return original(location)

    (out := tmp_path / "mine.html").write_text("mine")
    monkeypatch.setattr(ArrowLocation, "open", fail_on_pages)
    assert "Cannot check" in cli("report", run, "--out", out).err
    assert out.read_text() == "mine"


def test_a_missing_or_damaged_result_is_refused(run, cli, tmp_path):
    shutil.rmtree(run / "sketch")
    for folder, remedy in ((run, "Run `extract` again"), (tmp_path / "none", "does not exist")):
        outcome = cli("report", folder, "--out", tmp_path / "report.html")
        assert outcome.status == 2
        assert remedy in outcome.err
    assert os.listdir(tmp_path) == ["run"]


def test_the_page_leaves_out_the_credentials_of_a_uri(run):
    uri, record = "s3://someone:made-up@bucket/edges", stored_record(run)
    record["input"] |= {"paths": [uri], "description": uri, "options": {"names": uri}}
    record |= {"cut_from": uri, "notes": [f"{uri} has no names"]}
    write_record(locate(run), record)
    content = build_page(StoredResult(locate(run)), uri).content
    assert b"s3://bucket/edges" in content
    assert b"made-up" not in content


@pytest.mark.slow
def test_a_report_needs_no_spark(run, tmp_path):
    script = (
        "import sys; sys.modules['pyspark'] = None; from sparkdense.cli.app import main; main()"
    )
    arguments = ["report", run, "--out", tmp_path / "report.html"]
    subprocess.run([sys.executable, "-c", script, *arguments], check=True)
    assert (tmp_path / "report.html").stat().st_size > 50_000


def test_long_names_make_the_page_hold_less(tmp_path):
    draw = random.Random(0)
    groups = [[draw.randbytes(300).hex() for _ in range(6)] for _ in range(200)]
    run = publish(tmp_path / "run", [edge for group in groups for edge in clique(group)])
    stored = StoredResult(locate(run))
    assert build_page(stored, "run").left_out == []
    page = build_page(stored, "run", PageBudget(file_bytes=300_000))
    assert 200_000 < len(page.content) < 300_000
    assert page.left_out[0].endswith("largest communities at each density are listed.")
    with pytest.raises(InputError, match="too large for one page"):
        build_page(stored, "run", PageBudget(file_bytes=1000))


@pytest.mark.parametrize("communities", [20, 40, 10_000])
def test_the_selection_has_the_largest_of_every_step_and_names_them(run, communities):
    catalogue = read_catalogue(StoredResult(locate(run)))
    selection = select(catalogue, PageBudget(communities=communities, members=130))
    assert len(selection.communities) <= communities
    assert 0 < len(selection.positions) <= 130
    tops = {c for step in range(100) for c in catalogue.at(step)[: selection.top]}
    tops |= set(catalogue.significant(catalogue.own_step)[: selection.top])
    assert tops == set(selection.communities)
    for community in tops:
        start, stop = (catalogue.communities[end][community] for end in ("start", "stop"))
        assert ((start <= selection.positions) & (selection.positions < stop)).any()


@pytest.mark.parametrize("exponent", [1.5, 2, 2.8])
def test_the_slope_of_a_power_law_is_recovered(exponent):
    size = np.arange(7, 181)
    sizes = np.repeat(size, np.round(20 * (size / 180) ** -exponent).astype(int))
    distribution = size_distribution(sizes)
    assert distribution["line"][0] == pytest.approx(-exponent, abs=0.02)
    assert sum(count for *_, count in distribution["bins"]) == len(sizes)
    for first, last, count in distribution["bins"]:
        assert count == ((first <= sizes) & (sizes <= last)).sum()


@pytest.mark.parametrize("sizes", [[], [3] * 50, [3, 10, 100, 1000]])
def test_too_few_sizes_get_no_slope(sizes):
    assert size_distribution(np.array(sizes, np.int64))["line"] is None
