"""Dropping the links inside a site, which say how it is built and not what others think of it.

This is the cleaning of Dourisboure, Geraci and Pellegrini (section 8.1), for any graph whose
vertices are URLs or hosts. `crawl` applies the same rule as it reads pages.
"""

import functools
from collections.abc import Iterator
from typing import Literal, TypedDict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sparkdense.engine.operations import Shards, Shared
from sparkdense.engine.run import Run
from sparkdense.errors import InputError
from sparkdense.graph.blocks import IN, OUT, Block, Graph, Placement, block_rows
from sparkdense.graph.domains import domains_of
from sparkdense.graph.vertex_ids import is_text
from sparkdense.kernels.rows import gather, keep_entries, offsets_of, row_of_entries
from sparkdense.results.vertices import Vertices

_Degree = Literal["degree", "out_degree", "in_degree"]
_DEGREES: dict[_Degree, int] = {"degree": OUT | IN, "out_degree": OUT, "in_degree": IN}


class _Numbers(TypedDict):
    number: np.ndarray  # for each vertex


class _Thinned(Placement):
    """The arrays have an item for each vertex that kept an edge."""

    blocks: Shards[Block]
    kept: np.ndarray  # its number in the whole graph
    degree: np.ndarray
    out_degree: np.ndarray
    in_degree: np.ndarray
    without_domain: int


def drop_internal_links(run: Run, graph: Graph) -> Graph:
    """The graph without the edges inside one registered domain, and the vertices left isolated.

    A vertex's domain comes from its id, or else its name; one with neither keeps its edges.
    `graph` must not be used afterwards.
    """
    saved = run.stage("internal links", lambda: _without_internal_links(run, graph))
    graph.blocks.release()
    graph.placement.release()

    kept, old = saved["kept"], graph.vertices
    vertices = Vertices(
        old.ids.take(kept),
        None if old.names is None else old.names.take(kept),
        None if old.left_count is None else int(np.searchsorted(kept, old.left_count)),
    )
    degree, out_degree, in_degree = (saved[name] for name in _DEGREES)
    edge_count = int(out_degree.sum(dtype=np.int64)) // (2 if graph.kind == "undirected" else 1)
    counts = {
        "internal_links": graph.edge_count - edge_count,
        "vertices_without_domain": saved["without_domain"],
    }
    return Graph(
        graph.kind,
        vertices,
        edge_count,
        saved["blocks"],
        graph.block_count,
        degree,
        out_degree,
        in_degree,
        run.engine.share(Placement(home=saved["home"], slot=saved["slot"])),
        graph.input_counts | counts,
    )


def _domain_numbers(vertices: Vertices) -> np.ndarray:
    """Equal for the vertices of one domain, and negative and unique for those with none."""
    count = len(vertices.ids)
    domains = pa.nulls(count, pa.large_string())
    for texts in (vertices.ids, vertices.names):
        if texts is not None and is_text(texts.type) and domains.null_count:
            domains = pc.coalesce(domains, domains_of(texts))
    if count and domains.null_count == count:
        raise InputError(
            "--drop-internal-links needs ids or names that are URLs or host names, and found only "
            f"the likes of {vertices.ids[0].as_py()!r}. Give the URLs with --names, or leave out "
            "the flag."
        )
    number = domains.dictionary_encode().indices.fill_null(-1).to_numpy()
    return np.where(number < 0, -1 - np.arange(count, dtype=np.int32), number)


def _without_internal_links(run: Run, graph: Graph) -> _Thinned:
    domain = _domain_numbers(graph.vertices)
    domains = run.engine.share(_Numbers(number=domain))
    thinned = graph.blocks.map(functools.partial(_external_entries, domains))
    domains.release()

    arrays = {name: np.zeros(graph.vertex_count, np.int32) for name in (*_DEGREES, "home", "slot")}
    for block in thinned.stream("block", "ids", *_DEGREES):
        for name in _DEGREES:
            arrays[name][block["ids"]] = block[name]
        arrays["home"][block["ids"]] = block["block"]
        arrays["slot"][block["ids"]] = np.arange(len(block["ids"]))
    has_edge = arrays["degree"] > 0

    numbers = run.engine.share(_Numbers(number=np.cumsum(has_edge, dtype=np.int32) - 1))
    blocks = thinned.map(functools.partial(_renumbered, numbers))
    numbers.release()
    thinned.release()
    return {
        "degree": arrays["degree"][has_edge],
        "out_degree": arrays["out_degree"][has_edge],
        "in_degree": arrays["in_degree"][has_edge],
        "home": arrays["home"][has_edge],
        "slot": arrays["slot"][has_edge],
        "blocks": blocks,
        "kept": np.flatnonzero(has_edge),
        "without_domain": int((domain < 0).sum()),
    }


def _external_entries(domains: Shared[_Numbers], block: Block) -> Iterator[Block]:
    domain, rows = domains.get()["number"], block_rows(block)
    own_domain = gather(domain[block["ids"]], row_of_entries(rows))
    is_external = own_domain != gather(domain, rows.columns)
    rows, kept = keep_entries(rows, is_external), block.copy()
    has_edge = np.diff(rows.indptr) > 0
    kept["ids"], kept["columns"] = block["ids"][has_edge], rows.columns
    for entries in ("direction", "weight_out", "weight_in"):
        if entries in block:
            kept[entries] = block[entries][is_external]
    for name, bits in _DEGREES.items():
        degree = np.diff(keep_entries(rows, kept["direction"] & bits != 0).indptr)
        kept[name] = degree[has_edge].astype(np.int32)
    kept["indptr"] = offsets_of(kept["degree"])
    yield kept


def _renumbered(numbers: Shared[_Numbers], block: Block) -> Iterator[Block]:
    number = numbers.get()["number"]
    yield {
        **block,
        "ids": gather(number, block["ids"]),
        "columns": gather(number, block["columns"]),
    }
