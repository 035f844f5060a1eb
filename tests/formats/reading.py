"""Reading an input as the pipeline does, and giving back its records as plain values."""

import dataclasses

import pyarrow as pa
import pytest

from sparkdense.engine.session import Spark
from sparkdense.errors import InputError
from sparkdense.formats import InputOptions, open_edges
from sparkdense.graph.cleaning import build_graph
from sparkdense.graph.edge_source import ChunkEncoder, EdgeSource
from tests.support.graphs import driver_run


@dataclasses.dataclass
class Reading:
    """`edges` are in the file's order, without loops, and have a weight if one was asked for."""

    source: EdgeSource
    edges: list
    mutual: list
    skipped: int

    @property
    def notes(self):
        return " ".join(self.source.notes)


def opened(inputs, spark=None, **options):
    inputs = inputs if isinstance(inputs, list) else [inputs]
    return open_edges(list(map(str, inputs)), InputOptions(**options), spark or Spark("none"))


def read(inputs, weighted=False, kind=None, run=None, **options):
    source = opened(inputs, run and run.spark, **options)
    run = run or driver_run()
    kind = kind or ("bipartite" if source.declared_kind == "bipartite" else "directed")
    reading = Reading(source, [], [], 0)
    for chunk in source.read(run, ChunkEncoder(kind, False, weighted, run.chunk_records)).stream():
        sides = ("left", "right" if kind == "bipartite" else "left")
        keys = [chunk[f"{side}_keys"].cast(pa.large_string()) for side in sides]
        columns = [keys[0].take(chunk["src"]).to_pylist(), keys[1].take(chunk["dst"]).to_pylist()]
        reading.edges += zip(
            *columns, *([chunk["weight"].tolist()] if weighted else []), strict=True
        )
        reading.mutual += chunk["mutual"].tolist()
        reading.skipped += chunk["skipped"]
    return reading


def graph_of(inputs, kind=None, **options):
    source = opened(inputs, **options)
    return build_graph(driver_run(), source, kind or source.declared_kind or "directed")


def labels(inputs, **options):
    vertices = graph_of(inputs, **options).vertices
    return dict(zip(vertices.ids.to_pylist(), vertices.names.to_pylist(), strict=True))


def refusal(inputs, **options):
    """The message with which the input is refused."""
    with pytest.raises(InputError) as caught:
        read(inputs, **options)
    return str(caught.value)


def pairs(text):
    """`pairs("a b, b c")` is [("a", "b"), ("b", "c")]; a third word is a weight."""
    rows = [part.split() for part in text.split(",")]
    return [(*row[:2], *map(float, row[2:])) for row in rows]
