import itertools
import json
import random
import shutil
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from sparkdense.results.series import REMEMBERED_RUNS
from tests.support.commands import stored_record, stored_tables, write_parquet
from tests.support.graphs import clique
from tests.support.mounts import mounted


def members_by_id(folder):
    found = {}
    for row in stored_tables(folder)["members"]:
        found.setdefault(row["community"], set()).add(row["name"] or row["vertex"])
    return found


@pytest.fixture
def night(cli, tmp_path):
    """Runs the same command on a graph of these cliques; returns the members and the changes."""

    def run(*cliques, flags=()):
        edges = [edge for members in cliques for edge in clique(members)] or [(0, 0)]
        source, out = write_parquet(tmp_path / "edges.parquet", edges), tmp_path / "run"
        outcome = cli("extract", source, "--out", out, "--previous", out, "--overwrite", *flags)
        assert outcome.status == 0, outcome.err
        rows = pq.read_table(out / "changes").to_pylist() if (out / "changes").exists() else []
        return members_by_id(out), {
            row["community"]: (row["event"], row["related"]) for row in rows
        }

    return run


def span(start, size):
    return set(range(start, start + size))


def test_every_event(night):
    before = [span(100 * index, 10 - index) for index in range(7)]
    assert night(*before) == (dict(enumerate(before)), {})
    after = {
        0: span(0, 6),
        1: before[1] | before[2],
        3: before[3],
        4: span(400, 8),
        5: span(500, 4),
        7: span(900, 5),
        8: span(6, 4),
    }
    members, changes = night(*after.values())
    assert members == after
    assert changes == {
        0: ("split", [8]),
        8: ("split", [0]),
        1: ("merged", [2]),
        2: ("merged", [1]),
        3: ("same", []),
        4: ("grew", []),
        5: ("shrank", []),
        6: ("gone", []),
        7: ("new", []),
    }


def test_an_id_is_never_used_again(night):
    night(span(0, 4), span(10, 3))
    assert night(span(0, 4))[1][1] == ("gone", [])
    assert night(flags=["--max-loss", 1]) == ({}, {0: ("gone", [])})
    assert night(span(20, 3))[0] == {2: span(20, 3)}


def test_names_match_a_renumbered_graph(night, tmp_path):
    def names(**ids):
        table = {"id": [n for own in ids.values() for n in own]}
        table["name"] = [f"{site}{n}" for site, own in ids.items() for n in range(len(own))]
        pq.write_table(pa.table(table), tmp_path / "names.parquet")
        return "--names", tmp_path / "names.parquet"

    first, _ = night(span(0, 3), span(3, 3), flags=names(a=[0, 1, 2], b=[3, 4, 5]))
    second, changes = night(span(0, 3), span(3, 3), flags=names(a=[3, 4, 5], b=[0, 1, 2]))
    assert second == first == {0: {"a0", "a1", "a2"}, 1: {"b0", "b1", "b2"}}
    assert set(map(str, changes.values())) == {"('same', [])"}
    assert stored_record(tmp_path / "run")["previous"]["matched_by"] == "name"


@pytest.mark.slow
def test_ids_survive_a_change_of_one_edge_in_a_hundred(cli, data, tmp_path):
    edges = np.loadtxt(data / "communities/com-dblp.ungraph.txt.gz", np.int64).tolist()
    draw = random.Random(1)
    changed = [
        (draw.choice(edges)[0], draw.choice(edges)[1]) if draw.random() < 0.01 else edge
        for edge in edges
    ]
    old, new = tmp_path / "old", tmp_path / "new"
    cli("extract", write_parquet(tmp_path / "a.parquet", edges), "--out", old, "--master", "none")
    source = write_parquet(tmp_path / "b.parquet", changed)
    cli("extract", source, "--out", new, "--previous", old, "--master", "none")

    before, after = members_by_id(old), members_by_id(new)
    home = {vertex: number for number, members in after.items() for vertex in members}
    kept_id = []
    for number, members in before.items():
        homes = [home[vertex] for vertex in members if vertex in home]
        if homes and 2 * homes.count(most := max(homes, key=homes.count)) > len(members):
            kept_id.append(most == number)
    print(f"{sum(kept_id)} of {len(kept_id)} kept their id")
    assert len(kept_id) > 20_000
    assert sum(kept_id) >= 0.95 * len(kept_id)


def test_a_community_that_comes_back_has_its_id(night):
    first, _ = night(span(0, 8), span(10, 6), span(20, 4))
    night(span(0, 8))
    members, changes = night(span(0, 8), span(11, 6), span(20, 4), span(30, 3))
    assert members == first | {1: span(11, 6), 3: span(30, 3)}
    assert [changes[number][0] for number in range(4)] == ["same", "returned", "returned", "new"]


def test_the_parts_of_a_merger_come_back(night):
    first, _ = night(span(0, 6), span(6, 4))
    night(span(0, 10))
    assert night(*first.values()) == (first, {0: ("split", [1]), 1: ("returned", [0])})


def test_an_id_goes_back_to_its_community_although_a_bad_night_gave_it_to_a_lump(night):
    night(span(0, 4))
    assert night(span(0, 12))[0] == {0: span(0, 12)}
    assert night(span(0, 4), span(4, 8))[0] == {0: span(0, 4), 1: span(4, 8)}


def test_a_few_members_of_an_ended_community_do_not_bring_its_id(night):
    night(span(0, 5), span(10, 3))
    night(span(0, 5))
    assert night(span(0, 5), span(10, 7))[0] == {0: span(0, 5), 2: span(10, 7)}


@pytest.mark.parametrize(("absence", "number"), [(REMEMBERED_RUNS, 1), (REMEMBERED_RUNS + 1, 2)])
def test_how_long_an_id_is_remembered(night, absence, number):
    night(span(0, 5), span(10, 3))
    for _ in range(absence):
        night(span(0, 5))
    assert night(span(0, 5), span(10, 3))[0][number] == span(10, 3)


def test_what_is_kept_for_ids_stops_growing(night, tmp_path):
    """The worst case: every community ends every night."""
    rows = []
    for number in range(REMEMBERED_RUNS + 4):
        night(*(span(100 * number + start, 4) for start in (0, 10, 20)))
        rows.append(number and len(pq.read_table(tmp_path / "run/history/members")))
    assert rows == [12 * min(number, REMEMBERED_RUNS) for number in range(len(rows))]


def test_a_cut_onto_its_own_run_stays_in_the_series(cli, night, tmp_path):
    night(span(0, 6), span(10, 5), span(20, 4))
    before, _ = night(span(10, 5), span(20, 4))
    run, link = tmp_path / "run", tmp_path / "link"
    link.symlink_to(run)
    for _ in range(REMEMBERED_RUNS + 1):
        assert cli("cut", run, "--min-size", 5, "--out", link, "--overwrite").status == 0
    assert members_by_id(run) == {1: span(10, 5)}
    members, _ = night(span(0, 6), *before.values(), span(30, 3))
    assert members == before | {0: span(0, 6), 3: span(30, 3)}

    assert cli("cut", run, "--min-size", 5, "--out", tmp_path / "other").status == 0
    assert members_by_id(tmp_path / "other") == {0: span(0, 6), 1: span(10, 5)}
    assert not stored_record(tmp_path / "other").keys() & {"previous", "series"}


def test_a_rollback_restores_the_result_and_keeps_the_undone_ids_spent(cli, night, tmp_path):
    run, more = tmp_path / "run", ["--keep", 2]
    assert cli("rollback", run).status == 2
    first, _ = night(span(0, 5))
    assert "No earlier result" in cli("rollback", run).err
    second, _ = night(span(0, 5), span(10, 4), flags=more)
    night(span(20, 4), span(30, 3), flags=more)
    for restored in (second, first):
        assert "is again the result of" in cli("rollback", run).out
        assert members_by_id(run) == restored
    assert (cli("rollback", run).status, members_by_id(run)) == (2, first)
    assert night(span(0, 5), span(40, 3))[0] == first | {4: span(40, 3)}


def test_a_damaged_result_is_rolled_back(cli, night, tmp_path):
    first, _ = night(span(0, 5))
    night(span(10, 4))
    shutil.rmtree(tmp_path / "run/members")
    assert cli("rollback", tmp_path / "run").status == 0
    assert night(span(0, 5), span(40, 3))[0] == first | {2: span(40, 3)}


def test_cut_and_rollback_reach_a_uri_through_spark(cli, night, spark, tmp_path):
    first, _ = night(span(0, 5), span(10, 4))
    run = mounted(spark, tmp_path / "run")
    flags = "--master", "local[2]", "--json"
    assert cli("cut", run, "--min-size", 5, "--out", run, "--overwrite", *flags).status == 0
    assert members_by_id(tmp_path / "run") == {0: span(0, 5)}
    assert json.loads(cli("rollback", run, *flags).out)["result"]["found"]["communities"] == 2
    assert members_by_id(tmp_path / "run") == first


def test_a_series_begun_by_the_first_release_goes_on(cli, tmp_path):
    """Release 0.1.0 wrote the fixture: two nights, in which ids 1 and 3 ended, and then topics."""
    run = shutil.copytree(Path(__file__).parents[1] / "fixtures/series-1", tmp_path / "run")

    def night(*flags, named=None, **sizes):
        names = [f"{word} {n}" for word, size in sizes.items() for n in range(size)]
        ends = itertools.pairwise([0, *itertools.accumulate(sizes.values())])
        edges = write_parquet(
            tmp_path / "e.parquet", [e for own in ends for e in clique(range(*own))]
        )
        table = pa.table({"id": range(len(names)), "name": names})
        pq.write_table(table[:named], tmp_path / "names.parquet")
        flags = "--names", tmp_path / "names.parquet", "--overwrite", *flags
        return cli("extract", edges, "--out", run, "--previous", run, *flags)

    def ids():
        return {min(members).split()[0]: number for number, members in members_by_id(run).items()}

    assert ids() == {"apple": 0, "violin": 2}
    assert "names fell from 13 to 6" in night("--max-loss", 0.2, named=6, apple=6, violin=7).err
    assert night("--max-loss", 0.2, tulip=9, apple=6, violin=7).status == 0
    assert ids() == {"apple": 0, "violin": 2, "tulip": 4}
    assert cli("topics", run).status == 0
    topics = {row["keywords"][0]: row["topic"] for row in pq.read_table(run / "topics").to_pylist()}
    assert topics == {"violin": 0, "apple": 1, "tulip": 2}

    assert cli("rollback", run).status == 0
    assert stored_record(run)["format_version"] == 1
    night(zebra=9, apple=6, violin=7)
    assert ids() == {"apple": 0, "violin": 2, "zebra": 5}
