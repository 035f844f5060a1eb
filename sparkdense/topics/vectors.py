"""From counts of words to one weighted word vector for each community."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypedDict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from sparkdense.engine.operations import Shards, split_by_task
from sparkdense.engine.run import Run
from sparkdense.topics.counting import ANY_WORD, WordCounts

# A community keeps this many words, so that the driver's memory does not grow with the links.
MOST_WORDS = 500
CENTER_WEIGHT = 2

_COUNTS = pa.schema(
    {"community": pa.int64(), "word": pa.large_string(), "center": pa.int64(), "fan": pa.int64()}
)
_SHARES = pa.schema({"community": pa.int64(), "word": pa.large_string(), "share": pa.float64()})


class Vectors(NamedTuple):
    """A row for each community, which sums to 1 or is empty; a column for each of `words`."""

    weights: sparse.csr_array
    words: list[str]  # sorted


class Shares(NamedTuple):
    """`table` has `community`, `word` and `share`."""

    table: pa.Table
    cut: int  # communities that had more than MOST_WORDS words
    texts: int


class _Centers(TypedDict):
    centers: np.ndarray  # how many each community has


class _HeaviestWords(TypedDict):
    community: pa.ChunkedArray
    word: pa.ChunkedArray
    share: pa.ChunkedArray
    cut: int
    texts: int


def word_shares(run: Run, counts: Sequence[Shards[WordCounts]], centers: np.ndarray) -> Shares:
    """A word's share of a community's fan texts, plus `CENTER_WEIGHT` times that of its centers."""
    tasks = max(run.engine.cores, math.ceil(int(centers.sum()) * 20 / run.chunk_records))
    shared = run.engine.share(_Centers(centers=centers))

    def route(packet: WordCounts) -> Iterator[tuple[int, WordCounts]]:
        task_of_row = packet["community"] % tasks
        for task, part in split_by_task(task_of_row, {"rows": np.arange(len(task_of_row))}):
            rows = part["rows"]
            yield (
                task,
                WordCounts(
                    community=packet["community"][rows],
                    word=packet["word"].take(rows),
                    center=packet["center"][rows],
                    fan=packet["fan"][rows],
                ),
            )

    def gather(_: int, *inboxes: list[WordCounts]) -> Iterator[_HeaviestWords]:
        packets = [packet for inbox in inboxes for packet in inbox]
        yield _heaviest_words(_table(packets, _COUNTS), shared.get()["centers"])

    summed = run.engine.exchange(tasks, gather, *((shards, route) for shards in counts))
    packets = list(summed.stream())
    cut, texts = sum(p["cut"] for p in packets), sum(p["texts"] for p in packets)
    return Shares(_table(packets, _SHARES), cut, texts)


def _table(packets: Sequence[Mapping[str, Any]], schema: pa.Schema) -> pa.Table:
    tables = (pa.table({name: p[name] for name in schema.names}, schema) for p in packets)
    return pa.concat_tables([schema.empty_table(), *tables])


def _heaviest_words(counts: pa.Table, centers: np.ndarray) -> _HeaviestWords:
    sums = counts.group_by(["community", "word"], use_threads=False).aggregate(
        [("center", "sum"), ("fan", "sum")]
    )
    community, center, fan = (
        sums[name].to_numpy() for name in ("community", "center_sum", "fan_sum")
    )
    is_total = pc.equal(sums["word"], ANY_WORD).to_numpy()
    center_texts, fan_texts = np.maximum(centers, 1), np.ones(len(centers), np.int64)
    totalled = community[is_total]
    center_texts[totalled] = np.maximum(center_texts[totalled], center[is_total])
    fan_texts[totalled] = np.maximum(1, fan[is_total])
    share = CENTER_WEIGHT * center / center_texts[community] + fan / fan_texts[community]

    shares = pa.table({"community": community, "word": sums["word"], "share": share})
    shares = shares.filter(~is_total).sort_by(
        [("community", "ascending"), ("share", "descending"), ("word", "ascending")]
    )
    community = shares["community"].to_numpy()
    rank = np.arange(len(shares)) - np.searchsorted(community, community)
    kept = shares.filter(rank < MOST_WORDS)
    return {
        "community": kept["community"],
        "word": kept["word"],
        "share": kept["share"],
        "cut": int((rank == MOST_WORDS).sum()),
        "texts": int((center + fan)[is_total].sum()),
    }


def word_vectors(shares: pa.Table, community_count: int) -> Vectors:
    """A word counts for less the more communities have it, so that menus fade like stop words."""
    words = pc.unique(shares["word"]).sort()
    row, column = shares["community"].to_numpy(), pc.index_in(shares["word"], words).to_numpy()
    rarity = np.log((1 + community_count) / np.bincount(column, minlength=len(words)))
    weights = sparse.csr_array(
        (shares["share"].to_numpy() * rarity[column], (row, column)), (community_count, len(words))
    )
    weights.sort_indices()  # so that sums do not depend on the order in which the rows came
    weights.data /= np.repeat(weights.sum(axis=1), np.diff(weights.indptr))
    return Vectors(weights, words.to_pylist())
