"""The data for the page's scripts, as plain lists. `scripts/02-data.js` is the other side."""

import math
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sparkdense.report.budget import Selection
from sparkdense.report.catalogue import ROLES, Catalogue
from sparkdense.report.distribution import size_distribution
from sparkdense.results.columns import take_rows
from sparkdense.results.store import StoredResult

LONGEST_TEXT = 1000
_LARGEST_CHARTED = 3
_ENDED_LISTED = 2000  # communities that are no more, for each event


def payload(stored: StoredResult, catalogue: Catalogue, selection: Selection) -> dict[str, Any]:
    """Every count is of the whole result; only the lists are cut to the selection."""
    own = catalogue.at(catalogue.own_step)
    foremost = [
        order[: selection.top] for order in (own, catalogue.significant(catalogue.own_step))
    ]
    listed = np.union1d(*foremost)
    ids = stored.table("communities")["community"].take(np.searchsorted(own, listed))
    steps = [_step(catalogue, step, selection.top) for step in range(len(catalogue.densities))]
    # Communities that overlap cover less than the sum of their sizes.
    steps[catalogue.own_step]["vertices"] = stored.record["found"]["vertices"]
    steps[catalogue.own_step]["listed"] = len(listed)
    entries = catalogue.line[selection.positions]
    return {
        "graph": stored.record["graph"],
        "roles": ROLES,
        "longestText": LONGEST_TEXT,
        "steps": steps,
        "ownStep": catalogue.own_step,
        "communities": {
            name: values[selection.communities].tolist()
            for name, values in catalogue.communities.items()
        },
        "ids": ids.to_pylist(),
        "ownListed": np.searchsorted(selection.communities, listed).tolist(),
        "topics": _topics(stored, ids),
        "changes": _changes(stored, ids),
        "members": _members(take_rows(catalogue.entries, entries), selection.positions),
        "edges": _drawn_edges(stored.table("sketch/edges"), entries, len(catalogue.line)),
        "matrix": _matrix(stored.table("sketch/bins"), stored.table("sketch/cells")),
    }


def _step(catalogue: Catalogue, step: int, top: int) -> dict[str, Any]:
    present = catalogue.at(step)
    sizes = catalogue.communities["size"][present]
    return {
        "density": catalogue.densities[step],
        "communities": len(present),
        "listed": min(top, len(present)),
        "significant": len(catalogue.significant(step)),
        "vertices": int(sizes.sum()),
        "edges": int(catalogue.communities["edges"][present].sum()),
        "largest": sizes[:_LARGEST_CHARTED].tolist(),
        "sizes": size_distribution(sizes),
    }


def _gaps(rising: np.ndarray) -> list[int]:
    """Differences compress far better than the values."""
    return list(np.diff(rising, prepend=0).tolist())


def _text(value: object) -> str | None:
    """A text that was cut short is one longer than the longest, so the page can tell."""
    if value is None:
        return None
    text = str(value)
    return text if len(text) <= LONGEST_TEXT else text[:LONGEST_TEXT] + "…"


def _members(entries: pa.Table, positions: np.ndarray) -> dict[str, Any]:
    numbers = {name: entries[name].to_pylist() for name in ("role", "degree", "drawn_up_to")}
    texts = {name: list(map(_text, entries[name].to_pylist())) for name in ("vertex", "name")}
    scores = [
        s if s is not None and math.isfinite(s) else None for s in entries["score"].to_pylist()
    ]
    return numbers | texts | {"score": scores, "position_gaps": _gaps(positions)}


def _drawn_edges(edges: pa.Table, entries: np.ndarray, entry_count: int) -> dict[str, list[int]]:
    """For each of the page's members, the members that it has an edge to."""
    member_of = np.full(entry_count, -1, np.int64)
    member_of[entries] = np.arange(len(entries))
    src, dst = (member_of[edges[end].to_numpy()] for end in ("src", "dst"))
    pairs = np.sort((src << 32 | dst)[(src >= 0) & (dst >= 0)])
    return {
        "counts": np.bincount(pairs >> 32, minlength=len(entries)).tolist(),
        "target_gaps": _gaps(pairs & 0xFFFFFFFF),
    }


def _matrix(bins: pa.Table, cells: pa.Table) -> dict[str, Any]:
    axes = {
        name: bins.filter(pc.equal(bins["axis"], name)).drop_columns("axis").to_pydict()
        for name in ("row", "column")
    }
    index = cells["row"].to_numpy() * len(axes["column"]["start"]) + cells["column"].to_numpy()
    return axes | {"cell_gaps": _gaps(index), "edges": cells["edges"].to_pylist()}


def _topics(stored: StoredResult, ids: pa.ChunkedArray) -> list[dict[str, Any]] | None:
    if not stored.has("topics"):
        return None
    topics = stored.table("topics")
    return [
        row | {"keywords": list(map(_text, row["keywords"] or []))}
        for row in topics.filter(pc.is_in(topics["community"], ids))
        .select(["community", "topic", "keywords"])
        .to_pylist()
    ]


def _changes(stored: StoredResult, ids: pa.ChunkedArray) -> dict[str, Any] | None:
    """The rows of the listed communities, and of the largest that have ended."""
    if not stored.has("changes"):
        return None
    changes = stored.table("changes")
    rows = changes.filter(pc.is_in(changes["community"], ids)).to_pylist()
    ended = changes.filter(changes["size"].is_null()).sort_by([("previous_size", "descending")])
    for event in pc.unique(ended["event"]):
        rows += ended.filter(pc.equal(ended["event"], event))[:_ENDED_LISTED].to_pylist()
    return {"rows": rows, "counts": stored.record["previous"]["events"]}
