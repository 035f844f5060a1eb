"""From the links and pages as read to the graph's tables, each row once, by two shuffles."""

import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypedDict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sparkdense.crawl.links import LINK_COLUMNS, PAGE_COLUMNS, ReadPages
from sparkdense.engine.operations import Route, Shards, split_by_task
from sparkdense.engine.run import Run

Texts = dict[str, pa.Array]  # columns of one length, by name


class Links(TypedDict):
    """Distinct arcs, the vertices at their ends, and their distinct anchor texts."""

    src: pa.ChunkedArray
    dst: pa.ChunkedArray
    ends: pa.Array
    anchor_src: pa.ChunkedArray
    anchor_dst: pa.ChunkedArray
    anchor_text: pa.ChunkedArray
    counts: dict[str, int]


class Titles(TypedDict):
    """One title for each linked vertex that has any."""

    vertex: pa.ChunkedArray
    title: pa.ChunkedArray
    counts: dict[str, int]


def merge_links(run: Run, read: Shards[ReadPages], rows: int) -> Shards[Links]:
    """Each arc and each of its anchor texts once."""
    tasks = _task_count(run, rows)
    # Arcs are dealt by both ends, so a hub is spread over all tasks.
    return run.engine.exchange(
        tasks, _distinct_links, (read, _route(tasks, ("src", "dst"), LINK_COLUMNS))
    )


def merge_pages(
    run: Run, read: Shards[ReadPages], links: Shards[Links], rows: int
) -> Shards[Titles]:
    """The titles, and the counts of vertices."""
    tasks = _task_count(run, rows)
    return run.engine.exchange(
        tasks,
        _best_titles,
        (read, _route(tasks, ("vertex",), PAGE_COLUMNS)),
        (links, _route(tasks, ("ends",), ("ends",))),
    )


def _task_count(run: Run, rows: int) -> int:
    return max(run.engine.cores, math.ceil(rows / min(run.chunk_records, 1_000_000)))


def _route(
    tasks: int, keys: Sequence[str], columns: Sequence[str]
) -> Route[Mapping[str, Any], Texts]:
    def route(packet: Mapping[str, Any]) -> Iterator[tuple[int, Texts]]:
        digest = np.zeros(len(packet[keys[0]]), np.int64)
        for key in keys:
            digest = digest * 1_000_003 + _digests(packet[key])
        for task, part in split_by_task(digest % tasks, {"rows": np.arange(len(digest))}):
            yield task, {name: packet[name].take(part["rows"]) for name in columns}

    return route


def _digests(texts: pa.Array) -> np.ndarray:
    """The same in every process, which Python's `hash` is not."""
    encoded = texts.cast(pa.large_binary()).dictionary_encode()
    distinct = np.fromiter(map(zlib.crc32, encoded.dictionary.to_pylist()), np.int64)
    return distinct[encoded.indices.to_numpy()]


def _table(inbox: list[Texts], names: Sequence[str]) -> pa.Table:
    columns = (pa.chunked_array([p[name] for p in inbox], pa.large_string()) for name in names)
    return pa.table(list(columns), names=names)


def _first_of_each(table: pa.Table, keys: Sequence[str]) -> pa.Table:
    """Of a table that is sorted by `keys`."""
    is_first = np.arange(len(table)) == 0
    for key in keys if len(table) else ():
        is_first[1:] |= pc.not_equal(table[key][1:], table[key][:-1]).to_numpy()
    return table.filter(is_first)


def _sorted(table: pa.Table, keys: Sequence[str]) -> pa.Table:
    return table.combine_chunks().sort_by([(key, "ascending") for key in keys])


def _distinct_links(_: int, inbox: list[Texts]) -> Iterator[Links]:
    links = _first_of_each(_sorted(_table(inbox, LINK_COLUMNS), LINK_COLUMNS), LINK_COLUMNS)
    arcs = _first_of_each(links.select(["src", "dst"]), ["src", "dst"])
    anchors = links.filter(pc.not_equal(links["text"], ""))
    ends = pa.chunked_array([*arcs["src"].chunks, *arcs["dst"].chunks], pa.large_string())
    yield {
        "counts": {"edges": len(arcs), "anchors": len(anchors)},
        "src": arcs["src"],
        "dst": arcs["dst"],
        "ends": pc.unique(ends),
        "anchor_src": anchors["src"],
        "anchor_dst": anchors["dst"],
        "anchor_text": anchors["text"],
    }


def _best_titles(_: int, read: list[Texts], linked: list[Texts]) -> Iterator[Titles]:
    """A host or domain takes the title of its shortest address, which is usually its home page."""
    pages, vertices = _table(read, PAGE_COLUMNS), pc.unique(_table(linked, ["ends"])["ends"])
    is_linked = pc.is_in(pages["vertex"], vertices)
    isolated = pc.unique(pages["vertex"].filter(pc.invert(is_linked)))
    pages = pages.filter(pc.and_(is_linked, pc.not_equal(pages["title"], "")))
    pages = pages.append_column("length", pc.binary_length(pages["url"]))
    titles = _first_of_each(_sorted(pages, ["vertex", "length", "url", "title"]), ["vertex"])
    yield {
        "counts": {"vertices": len(vertices), "isolated": len(isolated), "titles": len(titles)},
        "vertex": titles["vertex"],
        "title": titles["title"],
    }
