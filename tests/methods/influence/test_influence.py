import itertools
import random
import re

import numpy as np
import pytest

from sparkdense import Influence, InputError
from sparkdense.evaluation.generators import weighted_clusters
from sparkdense.evaluation.scores import score
from sparkdense.graph.cleaning import build_graph
from sparkdense.methods.influence.arc_samples import ranked_lengths
from tests.methods.influence import influence_oracle
from tests.support.commands import stored_record, stored_tables
from tests.support.graphs import ListSource, driver_run, find, groups, main_tables

CORES = ["weak", "strong", "semi-strong"]


def by_distance(**options):
    return Influence(**{"weight_is": "distance", "min_size": 1} | options)


def drawn_arcs(seed, most_vertices, weights=(0.25, 0.5, 1, 1, 2, 4)):
    """With loops, repeats, ties, and paths exactly as long as a radius."""
    draw = random.Random(seed)
    count = draw.randint(3, most_vertices)
    return [
        (draw.randrange(count), draw.randrange(count), draw.choice(weights))
        for _ in range(draw.randint(count, 3 * count))
    ]


def densities(output):
    return {row["vertex"]: row["score"] for row in output.tables["members"].to_pylist()}


def check_against_the_definition(edges, options, kind, run):
    output = find(edges, options, kind, run)
    clusters, density = influence_oracle.clusters(edges, options, kind)
    found = groups(output, with_roles=True)
    assert set(found) == clusters and len(found) == len(clusters)
    scores = densities(output)
    assert scores == pytest.approx({vertex: density[vertex] for vertex in scores}, abs=1e-9)
    return output


def core_and_all_f(truth, output):
    found = groups(output, with_roles=True)
    cores = [{vertex for role, vertex in group if role == "core"} for group in found]
    return score(truth, cores).mean_f, score(truth, groups(output)).mean_f


def test_the_densities_of_the_five_vertex_example():
    arcs = [("s", "d1", 1), ("s", "d2", 10), ("d1", "d2", 2), ("d1", "d3", 3), ("d2", "d4", 11)]
    everyone = find(arcs, by_distance(radius=5, core_density=0.75))
    assert densities(everyone) == {"s": 0.75, "d1": 1.47, "d2": 1.86, "d3": 1.5, "d4": 0.75}
    assert groups(find(arcs, by_distance(radius=5, core_density=1.47)), with_roles=True) == [
        {("pre", "s"), ("core", "d1"), ("core", "d2"), ("core", "d3")}
    ]


@pytest.mark.parametrize("cores", CORES)
def test_equals_the_definition(cores):
    with_several = 0
    for seed in range(50):
        draw, edges = random.Random(seed), drawn_arcs(seed, 8 if seed % 3 else 25)
        options = Influence(
            radius=draw.choice([1, 1.5, 2, 3]),
            core_density=draw.choice([0.75, 1, 1.5, 2]),
            cores=cores,
            weight_is=draw.choice(["strength", "distance"]),
            partition=cores != "semi-strong" and seed % 4 == 0,
            min_size=1,
        )
        kind = "undirected" if seed % 7 == 0 else "directed"
        block_size = draw.choice([2 + len(edges) // 8, 10**6])
        run = driver_run(block_size=block_size, driver_edges=draw.choice([0, 3, 1000]))
        with_several += len(groups(check_against_the_definition(edges, options, kind, run))) > 1
    assert with_several > 10, "many drawn cases should have several clusters"


def test_distances_that_come_in_many_batches_and_slices(monkeypatch):
    monkeypatch.setattr("sparkdense.methods.influence.kernels.paths._BATCH", 1)
    monkeypatch.setattr("sparkdense.methods.influence.bounded_paths._SMALLEST_SLICE", 1)
    for seed in range(5):
        run = driver_run(block_size=12)
        options = by_distance(radius=2, core_density=1.5)
        check_against_the_definition(drawn_arcs(seed, 20), options, "directed", run)


@pytest.mark.parametrize(
    ("weight_is", "weights", "radius"),
    [("distance", [0.1, 0.7], 0.8), ("distance", [0.1] * 10, 1), ("strength", [6] * 6, 1)],
)
def test_a_path_as_long_as_the_radius_is_outside_it(weight_is, weights, radius):
    path = [(step, step + 1, weight) for step, weight in enumerate(weights)]
    path += [(fan, len(weights), weights[0]) for fan in range(100, 120)]
    options = Influence(radius=radius, core_density=12, weight_is=weight_is)
    (cluster,) = groups(find(path, options))
    assert 1 in cluster and 0 not in cluster


def test_a_shortcut_adds_no_semi_strong_core():
    arcs = [("a", "b", 1), ("b", "c", 1), ("a", "c", 1)]
    options = by_distance(radius=2, core_density=0.75, cores="semi-strong")
    assert groups(find(arcs, options), with_roles=True) == [{("core", name) for name in "abc"}]


@pytest.mark.slow
def test_many_blocks_on_spark_give_what_one_gives(spark_run):
    edges = drawn_arcs(6, 12)
    options = by_distance(radius=1.1, core_density=1, cores="semi-strong")
    output = check_against_the_definition(
        edges[::-1], options, "directed", spark_run(block_size=12)
    )
    assert main_tables(output) == main_tables(find(edges, options)) and len(groups(output)) > 1


@pytest.mark.slow
def test_choosing_and_partitioning_on_spark(spark_run, monkeypatch):
    monkeypatch.setattr("sparkdense.methods.influence.arc_samples.SAMPLE_ENTRIES", 64)
    monkeypatch.setattr("sparkdense.methods.influence.arc_samples._ROUNDS", 2)
    edges = weighted_clusters(0, clusters=3, size=8, inner_edges=50, outer_edges=6).edges
    options = by_distance(partition=True)
    output, expected = find(edges, options, run=spark_run(block_size=40)), find(edges, options)
    assert main_tables(output) == main_tables(expected) and groups(expected)
    assert output.record["notes"] == expected.record["notes"]


@pytest.mark.parametrize("graphs", [1, pytest.param(10, marks=pytest.mark.slow)])
def test_the_benchmark(graphs):
    given, chosen = [], []
    for planted in map(weighted_clusters, range(graphs)):
        for scores, options in ((given, {"radius": 2, "core_density": 2.25}), (chosen, {})):
            output = find(planted.edges, by_distance(**options), "undirected")
            scores.append(core_and_all_f(planted.truth, output))
    print("given:", np.mean(given, axis=0).round(3), "chosen:", np.mean(chosen, axis=0).round(3))
    assert np.mean(given, axis=0) == pytest.approx([0.716, 0.989], abs=0.02)
    assert min(f_of_all for _, f_of_all in chosen) >= 0.97


@pytest.mark.parametrize(
    "shape", [{}, {"directed": True, "inner_edges": 21_000, "outer_edges": 9_000}]
)
def test_a_sample_chooses_well_and_whatever_the_blocks(shape, monkeypatch):
    monkeypatch.setattr("sparkdense.methods.influence.arc_samples.SAMPLE_ENTRIES", 10_000)
    planted = weighted_clusters(1, **shape)
    output = find(planted.edges, by_distance(), planted.kind)
    assert "on a sample of" in output.record["notes"][1]
    assert core_and_all_f(planted.truth, output)[1] >= 0.97
    in_blocks = find(planted.edges[::-1], by_distance(), planted.kind, driver_run(block_size=9_000))
    assert in_blocks.tables == output.tables


@pytest.mark.parametrize("kind", ["directed", "undirected"])
@pytest.mark.parametrize(("count", "size", "spread"), [(2, 4, 0), (5, 6, 0.5), (30, 5, 0.5)])
def test_groups_that_only_the_weights_show(kind, count, size, spread):
    draw = random.Random(count)
    edges = [
        (a, b, (10 if a // size == b // size else 0.01) * draw.uniform(1 - spread, 1 + spread))
        for a, b in itertools.combinations(range(count * size), 2)
    ]
    expected = {frozenset(range(size * n, size * n + size)) for n in range(count)}
    assert set(groups(find(edges, Influence(), kind))) == expected


@pytest.mark.parametrize("kind", ["directed", "undirected"])
def test_the_chosen_radius_reaches_the_whole_of_uneven_cliques(kind):
    pairs = [*itertools.combinations("abcd", 2), *itertools.combinations("efgh", 2), "de"]
    uneven = [2.5, 1.25, 3, 2.5, 2, 4.75, 2, 1.5, 6, 2.25, 3, 1, 0.5]
    drawn = [[*np.random.default_rng(seed).uniform(1, 6, 12), 0.5] for seed in range(10)]
    for weights in [uneven, *drawn * (kind == "undirected")]:
        edges = [(*pair, weight) for pair, weight in zip(pairs, weights, strict=True)]
        assert groups(find(edges, Influence(), kind)) == [set("abcd"), set("efgh")], weights


def test_the_printed_choice_gives_the_same_result():
    for seed in range(15):
        edges = drawn_arcs(seed, 40, weights=range(1, 30))
        chosen = find(edges, Influence())
        flags = re.match(r"Chose --radius (\S+) --core-density (\S+) ", chosen.record["notes"][1])
        radius, core_density = map(float, flags.groups())
        for options in ({"radius": radius}, {"radius": radius, "core_density": core_density}):
            assert main_tables(find(edges, Influence(**options))) == main_tables(chosen)


def test_quantiles_of_the_lengths_are_exact():
    lengths = np.random.default_rng(0).lognormal(0, 5, 60).repeat(2)
    source = ListSource((n, n + 1, length) for n, length in enumerate(lengths))
    graph = build_graph(driver_run(block_size=70), source, "directed", weights="smallest")
    ordered = [*sorted(lengths), np.inf]
    expected = [(ordered[0], ordered[2]), (ordered[51], ordered[52]), (ordered[119], np.inf)]
    assert ranked_lengths(graph, "distance", [1, 52, 120]) == expected


@pytest.mark.parametrize(
    ("budget", "value"),
    [
        ("methods.influence.search.SAMPLE_BUDGET", 500),
        ("methods.influence.densities.work_budget", lambda arcs: 500),
    ],
)
def test_a_costly_radius_is_not_chosen(budget, value, monkeypatch):
    edges = weighted_clusters(0, clusters=4, size=100, inner_edges=1800, outer_edges=200).edges
    free = find(edges, by_distance()).record
    monkeypatch.setattr(f"sparkdense.{budget}", value)
    held = find(edges, by_distance()).record
    assert held["details"]["radius"] < free["details"]["radius"]
    assert "too costly" in held["notes"][-1] and "too costly" not in free["notes"][-1]


@pytest.mark.parametrize("weights", [(1e-320, 1, 1e308), (0.3, 0.1 + 0.2), (7,)])
@pytest.mark.parametrize("weight_is", ["strength", "distance"])
def test_extreme_and_all_but_equal_weights(weights, weight_is):
    edges = [(a, b, weight) for weight in weights for a, b in itertools.permutations(range(3), 2)]
    edges += [(10 + n, 20 + n, weight) for n, weight in enumerate(weights)]
    options = Influence(weight_is=weight_is, partition=True)
    assert groups(find(edges, options)) == [{0, 1, 2}]


def test_paths_that_would_blow_up_are_refused_by_default():
    edges = [("hub", f"leaf{n}") for n in range(160_000)]
    with pytest.raises(InputError, match=r"'hub', of degree 160,000.*--radius under 2.5"):
        find(edges, Influence(radius=2.5), "undirected")


def test_too_many_semi_strong_cores_are_refused():
    layers = [(2 * n + a, 2 * n + 2 + b) for n in range(1500) for a in (0, 1) for b in (0, 1)]
    with pytest.raises(InputError, match=r"cap is 5,000,000.*--cores weak"):
        find(layers, Influence(radius=1.5, core_density=0.75, cores="semi-strong"))


def test_too_many_members_are_refused(monkeypatch):
    monkeypatch.setattr("sparkdense.steps.memberships.MOST_MEMBERS", 1000)
    edges = [(f"in{n}", "hub") for n in range(50)] + [("hub", f"out{n}") for n in range(50)]
    with pytest.raises(InputError, match=r"over 1,000 members.*'hub'.*--partition"):
        find(edges, Influence(radius=2.5, core_density=0.75, cores="strong"))


def test_advice_names_the_figure_to_change():
    edges = [("a", "b", 2), ("b", "c", 4)]
    assert "from 0.25 to 0.5" in find(edges, Influence(radius=0.1)).record["advice"]
    assert (
        "highest density is 1.78"
        in find(edges, Influence(radius=1, core_density=9)).record["advice"]
    )
    with pytest.raises(InputError, match="overlap"):
        Influence(partition=True, cores="semi-strong")


@pytest.mark.parametrize("weight", ["0", "-2", "nan", "heavy"])
def test_a_bad_weight_names_its_row(cli, tmp_path, weight):
    (tmp_path / "arcs.csv").write_text(f"src,dst,weight\na,b,1\nb,c,{weight}\nc,a,2\n")
    done = cli("extract", tmp_path / "arcs.csv", "--method", "influence", "--out", tmp_path / "run")
    assert done.status == 2 and re.search(r"arcs\.csv.*3", done.err)


def test_the_summary_states_the_reading_and_the_choice(cli, tmp_path):
    (tmp_path / "arcs.csv").write_text("src,dst,weight\na,b,4\nb,c,4\nc,a,4\nc,d,1\n")
    done = cli("extract", tmp_path / "arcs.csv", "--method", "influence", "--out", tmp_path / "run")
    assert "Weights are strengths" in done.out and "Chose --radius 0.625 --core-density" in done.out
    assert stored_record(tmp_path / "run")["details"]["radius"] == 0.625
    members = stored_tables(tmp_path / "run")["members"]
    assert [(row["vertex"], row["role"], row["score"]) for row in members] == [
        (name, "core", 1.65) for name in "abc"
    ]
