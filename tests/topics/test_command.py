import json
import shutil

import pyarrow.parquet as pq
import pytest

from sparkdense.results.publishing import Destination
from sparkdense.results.store import StoredResult
from sparkdense.storage.locations import locate
from tests.crawl.archives import response, write_archive
from tests.support.commands import write_parquet
from tests.support.graphs import clique
from tests.support.mounts import mounted

SUBJECTS = ["apple pie", "apple tart", "steam engine"]


def stored_topics(run):
    rows = StoredResult(locate(run)).table("topics").to_pylist()
    assert rows == pq.read_table(run / "topics").to_pylist()
    assert [row["community"] for row in rows] == list(range(len(rows)))
    return [(row["topic"], row["keywords"]) for row in rows]


BY_SUBJECT = [(0, ["apple", "pie", "tart"])] * 2 + [(1, ["engine", "steam"])]


def by_subject(run):
    return [(topic, sorted(words)) for topic, words in stored_topics(run)] == BY_SUBJECT


def extract_cliques(cli, tmp_path, label, *flags):
    """Three cliques of four, with the vertices 0 to 11."""
    pairs = [pair for start in (0, 4, 8) for pair in clique(range(start, start + 4))]
    edges = write_parquet(tmp_path / "e.parquet", [tuple(map(label, pair)) for pair in pairs])
    assert cli("extract", edges, "--out", tmp_path / "run", *flags).status == 0
    return tmp_path / "run"


@pytest.fixture
def numbered(cli, tmp_path):
    return extract_cliques(cli, tmp_path, int)


@pytest.fixture
def worded(cli, tmp_path):
    return extract_cliques(cli, tmp_path, lambda vertex: f"{SUBJECTS[vertex // 4]} {vertex}")


def test_words_of_ids_and_the_printed_table(cli, worded):
    outcome = cli("topics", worded)
    assert by_subject(worded)
    assert "topic  communities  members  edges  keywords" in outcome.out
    assert "    1            1        4      6  engine (1.00), steam (1.00)" in outcome.out


@pytest.mark.parametrize(
    ("header", "row"),
    [("vertex,text\n", "{0},{1}"), ("", "{0}\t{1}"), ("", "{0} {1}"), ("title;id\n", "{1};{0}")],
)
def test_a_table_of_text(cli, numbered, tmp_path, header, row):
    lines = [row.format(vertex, SUBJECTS[vertex // 4]) for vertex in (0, 4, 8, 9)]
    (tmp_path / "text").write_text(header + "\n".join([*lines, row.format(99, "an outsider")]))
    assert cli("topics", numbered, "--text", tmp_path / "text").status == 0
    assert by_subject(numbered)


def test_names_and_a_table_by_name(cli, tmp_path):
    (tmp_path / "names.csv").write_text("".join(f"{v},{SUBJECTS[v // 4]}\n" for v in range(12)))
    run = extract_cliques(cli, tmp_path, int, "--names", tmp_path / "names.csv")
    cli("topics", run)
    assert by_subject(run)
    (tmp_path / "text.csv").write_text("steam engine,railway\n")
    outcome = cli("topics", run, "--text", tmp_path / "text.csv")
    assert stored_topics(run) == [(None, []), (None, []), (0, ["railway"])]
    assert "as they have no words: 2" in outcome.out


def test_groups_and_replacing_earlier_topics(cli, worded):
    (worded / "mine.txt").write_text("kept")
    assert "share no word with a topic: 1" in cli("topics", worded, "--groups", 1).out
    assert stored_topics(worded)[2] == (None, ["engine", "steam"])
    assert "Too few communities" in cli("topics", worded, "--groups", 9).out
    assert [topic for topic, _ in stored_topics(worded)] == [0, 1, 2]
    metadata = pq.read_table(worded / "topics").schema.metadata
    assert json.loads(metadata[b"sparkdense"])["options"]["groups"] == 9
    assert (worded / "mine.txt").read_text() == "kept"
    assert sorted(path.name for path in worded.parent.iterdir()) == ["e.parquet", "run"]


def test_a_failed_write_leaves_the_earlier_topics(cli, worded, monkeypatch):
    def fail(table, sink, **_):
        sink.write(b"PAR1")
        raise OSError("disk full")

    cli("topics", worded)
    monkeypatch.setattr(pq, "write_table", fail)
    assert cli("topics", worded, "--groups", 1).status == 1
    assert by_subject(worded)


def test_a_result_that_another_run_is_writing_is_left_alone(cli, worded):
    with Destination(locate(worded), overwrite=True).claimed():
        assert "Another run" in cli("topics", worded).err
    assert not (worded / "topics").exists()


def test_refusals(cli, numbered, tmp_path):
    (tmp_path / "other.csv").write_text("vertex,text\n77,pear\n")
    for arguments, message in [
        ([numbered], "no words in the members' names"),
        ([numbered, "--text", tmp_path / "other.csv"], "no text for any member, such as '0'"),
        ([numbered, "--text", tmp_path / "absent"], "does not exist"),
        ([numbered, "--text", numbered], "is a result"),
        ([numbered, "--groups", 0], "at least 1"),
        ([tmp_path / "absent"], "does not exist"),
        ([], "Give one result"),
    ]:
        outcome = cli("topics", *arguments)
        assert (outcome.status, message in outcome.err) == (2, True), outcome.err
    assert not (numbered / "topics").exists()


def test_a_result_without_communities(cli, tmp_path):
    run = extract_cliques(cli, tmp_path, int, "--min-size", 9)
    assert "Found no topics" in cli("topics", run).out
    assert stored_topics(run) == []


@pytest.fixture
def crawled(cli, tmp_path):
    """Two communities of ten fans and ten centers. Nothing but its URLs describes the second."""

    def links(name, text):
        return "".join(f"<a href=http://c{number}.com/{name}>{text}</a>" for number in range(10))

    records = [response("http://c0.com/x", "<title>Roses</title><a href=//c1.com/x>rival</a>")]
    records.append(response("http://stranger.com/", "<a href=http://c0.com/x>spam</a>"))
    for number in range(10):
        own = f"<title>Bookmarks</title>{links('x', 'garden')}<a href=//far{number}.org>aside</a>"
        records.append(response(f"http://a{number}.com/", own))
        records.append(response(f"http://b{number}.com/", links("sailing", "")))
    cli("crawl", write_archive(tmp_path / "a.warc", records), "--out", tmp_path / "graph")
    assert (
        cli("extract", tmp_path / "graph", "--method", "web", "--out", tmp_path / "run").status == 0
    )
    return tmp_path / "run"


def test_a_crawl_gives_titles_of_centers_and_anchors_of_inner_links(cli, crawled, tmp_path):
    outcome = cli("topics", crawled)
    expected = stored_topics(crawled)
    assert (expected[0][1], expected[1][1][0]) == (["garden", "roses"], "sailing")
    assert "centers  fans  edges" in outcome.out
    assert "for which URLs were used: 1" in outcome.out

    shutil.move(tmp_path / "graph", tmp_path / "moved")
    assert "out of reach" in cli("topics", crawled).out
    assert stored_topics(crawled) != expected
    cli("topics", crawled, "--text", tmp_path / "moved")
    assert stored_topics(crawled) == expected


def test_the_crawl_is_found_from_another_working_directory(cli, crawled, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("extract", "graph", "--method", "web", "--out", "run", "--overwrite")
    monkeypatch.chdir(tmp_path.parent)
    assert "titles and anchor texts" in cli("topics", crawled).out


@pytest.mark.slow
def test_on_spark_and_by_uri(cli, crawled, tmp_path, spark):
    cli("topics", crawled)
    expected = stored_topics(crawled)
    for arguments in (
        [crawled],
        [mounted(spark, crawled), "--text", mounted(spark, tmp_path / "graph")],
    ):
        cli("topics", crawled, "--groups", 1)
        assert cli("topics", *arguments, "--master", "local[2]").status == 0
        assert stored_topics(crawled) == expected


def test_topic_numbers_last_through_a_series(cli, tmp_path):
    run = tmp_path / "run"

    def night(grouped=True, **sizes):
        """One clique for each subject; returns the subjects' topic numbers."""
        labels = ([f"{subject} {n}" for n in range(size)] for subject, size in sizes.items())
        edges = write_parquet(tmp_path / "e.parquet", [e for own in labels for e in clique(own)])
        assert cli("extract", edges, "--out", run, "--previous", run, "--overwrite").status == 0
        return topics() if grouped else None

    def topics():
        printed = cli("topics", run).out.splitlines()
        rows = pq.read_table(run / "topics").to_pylist()
        for row in rows:
            line = next(line for line in printed if f"{row['keywords'][0]} (" in line)
            assert int(line.split()[0]) == row["topic"]
        return {row["keywords"][0]: row["topic"] for row in rows}

    assert night(apple=6, steam=5, violin=4) == {"apple": 0, "steam": 1, "violin": 2}
    assert night(comet=9, steam=7, apple=6) == {"comet": 3, "steam": 1, "apple": 0} == topics()
    night(grouped=False, apple=6)
    assert night(tulip=9, violin=4, comet=8) == {"tulip": 4, "violin": 2, "comet": 3}
    assert cli("rollback", run).status == 0
    assert night(apple=6, zebra=5) == {"apple": 0, "zebra": 5}
