"""Small directed graphs with communities of fans and centers."""

import itertools
import random

import numpy as np

from sparkdense.graph.cleaning import build_graph
from sparkdense.methods.web.arc_sets import arcs_between
from tests.support.graphs import ListSource, groups


def complete(fans, centers):
    return [(fan, center) for fan, center in itertools.product(fans, centers) if fan != center]


def tangled_web(seed, size=60):
    """Communities that overlap in every way, among hubs, directories and noise."""
    draw = random.Random(seed)
    pages = range(draw.randint(20, size))
    arcs = [
        (draw.choice(pages), draw.choice(pages)) for _ in range(draw.randint(0, 2 * len(pages)))
    ]
    for _ in range(draw.randint(1, len(pages) // 5)):
        fans, chance = draw.sample(pages, draw.randint(3, 8)), draw.choice([0.6, 0.8, 1])
        centers = fans if draw.random() < 0.2 else draw.sample(pages, draw.randint(3, 8))
        arcs += [arc for arc in complete(fans, centers) if draw.random() < chance]
    for hub in draw.sample(pages, draw.choice([0, 0, 1, 2])):
        arcs += [(page, hub) for page in pages if draw.random() < 0.8]
    for directory in draw.sample(pages, draw.choice([0, 0, 1])):
        arcs += [(directory, page) for page in pages if draw.random() < 0.5]
    if draw.random() < 0.5:
        arcs += complete(range(500, 504), range(600, 604))
    draw.shuffle(arcs)
    return arcs


def community(fans, centers):
    """As `groups(output, with_roles=True)` gives it."""
    return frozenset([("fan", fan) for fan in fans] + [("center", center) for center in centers])


def with_edges(output):
    edges = output.tables["communities"]["edges"].to_pylist()
    return dict(zip(groups(output, with_roles=True), edges, strict=True))


def all_arcs(run, edges, kind="directed"):
    """The graph's ids, and all its arcs as an `ArcSet`."""
    graph = build_graph(run, ListSource(edges), kind)
    every = np.ones(graph.vertex_count, bool)
    return graph.vertices.ids.to_pylist(), arcs_between(run, graph.blocks, every, every)
