"""S3A and pyarrow against a real S3 server."""

import contextlib
import itertools

import pytest

from sparkdense import SparkdenseError
from sparkdense.results import publishing
from sparkdense.results.markers import work_folder
from sparkdense.results.publishing import Destination
from sparkdense.results.store import StoredResult
from sparkdense.storage.hadoop import HadoopLocation
from sparkdense.storage.hadoop_client import HadoopClient
from sparkdense.storage.locations import locate
from sparkdense.storage.uris import Uri
from tests.support.cluster import ROOT
from tests.support.hadoop import hadoop_jvm, put
from tests.support.jars import S3A
from tests.support.s3 import s3_server
from tests.support.series import leftovers, night_in_place, night_read, nights_kept, publish_night
from tests.support.site import recipe

pytestmark = pytest.mark.cluster


@pytest.fixture(scope="module")
def s3(tmp_path_factory):
    with s3_server(tmp_path_factory.mktemp("s3")) as started, pytest.MonkeyPatch.context() as patch:
        for name, value in started.variables.items():
            patch.setenv(name, value)
        yield started


@pytest.fixture(scope="module")
def through_s3a(s3, tmp_path_factory):
    with hadoop_jvm(tmp_path_factory.mktemp("s3a"), S3A) as gateway:
        conf = gateway.jvm.org.apache.hadoop.conf.Configuration()
        for name, value in s3.hadoop_settings.items():
            conf.set(name, value)
        client = HadoopClient(gateway.jvm, conf)
        yield lambda uri: HadoopLocation(client, Uri.parse(uri))


@pytest.fixture
def site(s3, environment, tmp_path):
    return s3.site(tmp_path / "site", PYSPARK_PYTHON=environment / "bin/python")


def test_two_nights_and_the_commands_that_read_them(site, cli, crawl_of_night, tmp_path):
    edges, here = crawl_of_night(0) / "edges", tmp_path / "local"
    put(edges, locate("s3a://crawl/edges"))
    for flags in (["--min-size", 6], []):
        site.start(recipe("cluster.md", "S3"), *flags).finish()
        cli("extract", edges, "--out", here, "--previous", here, "--overwrite", *flags)
    stored = StoredResult(locate("s3a://results/communities"))
    assert stored.table("members") == StoredResult(locate(here)).table("members")
    assert stored.record["previous"]["events"]["same"] > 5

    shown = site.start(recipe("cluster.md", "Reading a result on S3")).finish()
    assert f"Found {stored.record['found']['communities']:,} communities" in shown
    cli("cut", here, "--min-density", 0.3, "--out", tmp_path / "looser")
    looser = StoredResult(locate("s3a://results/looser")).table("members")
    assert looser == StoredResult(locate(tmp_path / "looser")).table("members")
    assert b"<html" in locate("s3a://results/report.html").read_bytes()


@pytest.mark.parametrize("for_good", [False, True])
def test_a_failure_at_each_write_copy_and_delete(s3, through_s3a, monkeypatch, for_good):
    monkeypatch.setattr(publishing, "RETRY_SECONDS", ())
    out = through_s3a(f"s3a://results/faults {for_good}/run")
    reader = locate(out.uri)  # as `show` opens it
    publish_night(out, 0)
    publish_night(out, night := 1)
    denied, outcomes = set(), set()
    for step in itertools.count():
        s3.deny(step, for_good)
        succeeded = False
        with contextlib.suppress(SparkdenseError, OSError):
            publish_night(out, night + 1)
            succeeded = True
        denied.add(request := s3.deny())
        (work_folder(out) / "claims").delete()  # it would lapse, but its process is this one
        found = night_read(reader)
        assert found == night + 1 or (found == night and not succeeded)
        outcomes.add((found - night, succeeded))
        night = found
        with Destination(out, True).claimed():
            assert night_in_place(reader) == night
        assert nights_kept(reader)[0] == night - 1
        assert not leftovers(reader)
        if not request:
            break
    assert {"PUT", "COPY", "DELETE"} <= denied
    assert outcomes == {(0, False), (1, False), (1, True)}


def test_a_bad_night_on_s3_costs_nothing(site):
    script = (
        f"spark-submit --master local[2] {ROOT}/tests/cluster/bad_night.py s3a://results/series"
    )
    assert "The series is whole." in site.start(script).finish()


def test_pyarrow_names_a_containers_children_rightly(s3):
    folder = locate("abfs://container@account.dfs.core.windows.net/a dir")  # opens nothing
    assert (folder / "run.json").path == "container/a dir/run.json"
