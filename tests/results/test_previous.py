import random

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support.commands import stored_record, stored_tables, write_parquet
from tests.support.graphs import clique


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
    assert night() == ({}, {0: ("gone", [])})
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
