"""Stored results to report on, and what `show` says of them."""

import csv
import io
import itertools
import random

import pyarrow as pa

from sparkdense.methods.cosine import Cosine
from sparkdense.results.publishing import Destination
from sparkdense.results.store import write_table
from sparkdense.storage.locations import locate
from tests.support.graphs import find


def villages(seed=1, sizes=(48, 17, 12, 9, 9, *[6, 5, 4, 3] * 6)):
    """Arcs inside groups of varied density, and a few between them."""
    draw = random.Random(seed)
    groups = [[f"v{group}-{one}" for one in range(size)] for group, size in enumerate(sizes)]
    edges = []
    for group in groups:
        chance = draw.uniform(0.5, 0.9)
        edges += [pair for pair in itertools.permutations(group, 2) if draw.random() < chance]
    everyone = list(itertools.chain(*groups))
    return edges + [tuple(draw.sample(everyone, 2)) for _ in range(len(groups))]


def publish(folder, edges, options=None, kind=None):
    with Destination(locate(folder), overwrite=False).claimed() as destination:
        destination.write(find(edges, options or Cosine(), kind))
    return folder


def add_topics(folder, rows):
    """`rows` are (community, topic, keywords)."""
    columns = dict(zip(("community", "topic", "keywords"), zip(*rows, strict=True), strict=True))
    write_table(locate(folder / "topics"), pa.table(columns))


def shown(cli, *arguments):
    return list(csv.DictReader(io.StringIO(cli("show", *arguments, "--csv").out)))


def shown_rows(cli, run, sort="significance"):
    return [
        (
            *(int(row[name]) for name in ("community", "size", "edges")),
            f"{float(row['density']):.3f}",
            f"{float(row['significance']):.1f}" if row["significance"] else "–",
        )
        for row in shown(cli, run, "--sort", sort)
    ]


def shown_members(cli, run, community):
    return [
        (row["role"], row["name"] or row["vertex"], row["score"] and f"{float(row['score']):.3f}")
        for row in shown(cli, run, "--community", community)
    ]
