"""Figures measured by an independent implementation, and those of Chen and Saad's Table II."""

import igraph
import numpy as np
import pytest

from sparkdense import Cosine
from sparkdense.evaluation.generators import chen_saad_bipartite, chen_saad_undirected
from sparkdense.evaluation.scores import score
from tests.support.commands import stored_record, stored_tables
from tests.support.graphs import find, groups


def row(path, density, uncut, cut=None, slow=False):
    marks = [pytest.mark.slow] * slow
    return pytest.param(path, density, uncut, cut or uncut, marks=marks, id=path.split("/")[1])


@pytest.mark.parametrize(
    ("path", "density", "uncut", "cut"),
    [
        row("papers/football.gml", 0.5, (11, 105, 396)),
        row("papers/polblogs.gml", 0.4, (5, 178, 3801)),
        row("papers/foldoc.net.gz", 0.2, (909, 11497, 33353)),
        row("papers/Reuters911.net.gz", 0.5, (181, 778, 4039), (180, 775, 4036)),
        row("papers/hep-th-new.net.gz", 0.5, (1539, 11743, 49886), slow=True),
        row(
            "communities/com-dblp.ungraph.txt.gz",
            0.5,
            (21276, 117909, 323763),
            (21276, 117905, 323749),
            slow=True,
        ),
        row("papers/NDwww.net.gz", 0.5, (2439, 22929, 280418), (0, 0, 0), slow=True),
        row("cnr-2000/cnr-2000.parquet", 0.5, (4066, 42470, 349195), (0, 0, 0), slow=True),
    ],
)
def test_communities_vertices_and_inner_edges(cli, data, tmp_path, path, density, uncut, cut):
    for flags, expected in (([], uncut), (["--tau", 1], cut)):
        out = tmp_path / f"run{len(flags)}"
        outcome = cli("extract", data / path, "--out", out, "--min-density", density, *flags)
        assert outcome.status == 0, outcome.err
        assert tuple(stored_record(out)["found"].values()) == expected


def test_each_large_community_of_polblogs_is_of_one_party(cli, data, tmp_path):
    path = data / "papers/polblogs.gml"
    cli("extract", path, "--out", tmp_path / "run", "--min-density", 0.4)
    with pytest.warns(RuntimeWarning):
        party = {str(int(v["id"])): v["value"] for v in igraph.Graph.Read_GML(str(path)).vs}
    members = stored_tables(tmp_path / "run")["members"]
    first, second = ([party[m["vertex"]] for m in members if m["community"] == n] for n in (0, 1))
    assert (len(first), len(second)) == (128, 39)
    assert (first.count(0), second.count(1)) == (128, 38)


@pytest.mark.parametrize(
    ("generate", "count", "fill_in", "expected"),
    [
        (chen_saad_undirected, 100, "row", [0.984, 0.999, 0.973]),
        (chen_saad_bipartite, 30, "global", [0.979, 0.951, 0.972, 0.974]),
        (chen_saad_bipartite, 30, "row", [0.980, 0.949, 0.973, 0.972]),
    ],
)
def test_table_two(generate, count, fill_in, expected):
    scores = []
    for graph in map(generate, range(count)):
        options = Cosine(min_density=min(group.density for group in graph.groups), fill_in=fill_in)
        scores.append(score(graph.truth, groups(find(graph.edges, options, graph.kind))).by_group.f)
    print(np.mean(scores, axis=0).round(3))
    assert np.mean(scores, axis=0) == pytest.approx(expected, abs=0.02)
