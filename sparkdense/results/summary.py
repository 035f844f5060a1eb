"""A result in a few lines: what was run, what was found, and the communities that stand out."""

from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sparkdense.results.columns import take_rows, widened
from sparkdense.results.store import Output

SortKey = Literal["significance", "size", "density"]
# The tables that this module reads, where a result has them.
SUMMARY_TABLES = ("communities", "members", "sketch/entries", "hierarchy/vertices")
_THRESHOLDS = ("min_density", "min_size", "min_significance")


def counted(count: int, singular: str, plural: str = "") -> str:
    """Such as "1 edge" or "2,048 edges"."""
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def summary_lines(output: Output) -> list[str]:
    """Sentences on the run. They hold the user's own text, unescaped."""
    record = output.record
    graph, read, options = record["graph"], record["input"], record["options"]
    edge = "arc" if graph["kind"] == "directed" else "edge"
    dropped = [counted(read["loops"], "loop"), counted(read["repeats"], "repeat")]
    for name, word in (("skipped", "bad row"), ("light", "light record")):
        dropped += [counted(read[name], word)] if read.get(name) else []
    if "internal_links" in read:
        dropped.append(counted(read["internal_links"], "internal link"))
    thresholds = [
        f"{name.replace('_', ' ')} {options[name]}"
        for name in _THRESHOLDS
        if options.get(name) is not None
    ]
    lines = [
        f"Input: {read['description']}; read as {graph['kind']}",
        f"Graph: {graph['kind']}, {counted(graph['vertices'], 'vertex', 'vertices')}, "
        f"{counted(graph['edges'], edge)} "
        f"({counted(read['records'], 'record')}; dropped {', '.join(dropped)})",
        f"Method: {', '.join([options['method'], *thresholds])}",
        *(f"Approximation: {text}" for text in record["approximations"]),
        *(f"Note: {text}" for text in record["notes"]),
    ]
    if unknown := read.get("vertices_without_domain"):
        lines.append(f"Note: vertices without a domain kept their edges: {unknown:,}.")
    lines += _found_lines(output, edge)
    if "previous" in record:
        events = ", ".join(f"{n:,} {event}" for event, n in record["previous"]["events"].items())
        lines.append(f"Since {record['previous']['path']}: {events or 'nothing'}.")
    return lines


def _found_lines(output: Output, edge: str) -> list[str]:
    record, found = output.record, output.record["found"]
    if not found["communities"]:
        return [f"Found no communities. {record['advice']}"]
    significance = output.tables["communities"]["significance"]
    if significance.null_count:
        verdict = "Their significance is missing: format version 1 did not keep it."
    else:
        above = int((significance.to_numpy() > 0).sum())
        subject = {0: "None stands", 1: "1 stands"}.get(above, f"{above:,} stand")
        verdict = f"{subject} out from chance (significance above 0)."
    return [
        f"Found {counted(found['communities'], 'community', 'communities')} with "
        f"{counted(found['vertices'], 'vertex', 'vertices')} "
        f"({found['vertices'] / record['graph']['vertices']:.1%}) and "
        f"{counted(found['edges'], 'inner ' + edge)}.",
        verdict,
    ]


def sorted_by(communities: pa.Table, key: SortKey) -> pa.Table:
    """The highest first. Equal and missing values keep the stored order, which is by size."""
    return communities.sort_by([(key, "descending")])


def foremost(output: Output, top: int = 10, key: SortKey = "significance") -> list[dict[str, Any]]:
    """The first rows of `communities` in this order, as `named` gives them."""
    return named(output, sorted_by(output.tables["communities"], key)[:top])


def named(output: Output, communities: pa.Table, count: int = 6) -> list[dict[str, Any]]:
    """These rows, each with `best_connected`: the names or ids of at most `count` members.

    Members come by falling score, then by falling degree in the whole graph.
    """
    members = output.tables["members"]
    place = pc.index_in(members["community"], communities["community"]).fill_null(-1).to_numpy()
    rows = np.flatnonzero(place >= 0)
    score = members["score"].fill_null(-np.inf).to_numpy()[rows]
    rows = rows[np.lexsort((-_degrees(output, rows), -score, place[rows]))]
    turn = np.arange(len(rows)) - np.searchsorted(place[rows], place[rows])
    rows = rows[turn < 2 * count]  # a vertex may have two roles

    labels: list[dict[str, None]] = [{} for _ in range(len(communities))]
    for at, member in zip(place[rows], take_rows(members, rows).to_pylist(), strict=True):
        labels[at][member["name"] or str(member["vertex"])] = None
    listed = zip(communities.to_pylist(), labels, strict=True)
    return [row | {"best_connected": list(own)[:count]} for row, own in listed]


def _degrees(output: Output, rows: np.ndarray) -> np.ndarray:
    """Of these rows of `members`, which rise."""
    degree: np.ndarray = output.tables["sketch/entries"]["degree"].to_numpy()
    vertices = output.tables.get("hierarchy/vertices")
    if vertices is None:
        return np.asarray(degree[rows])
    # The entries are the graph's vertices, and each side of a bipartite graph has its own ids.
    members = take_rows(output.tables["members"].select(["vertex", "role"]), rows)
    ids = members["vertex"].combine_chunks()
    member_is_right = pc.equal(members["role"], "right").to_numpy()
    first = pc.index_in(widened(vertices["vertex"]), ids).fill_null(-1).to_numpy()
    entries = np.flatnonzero(first >= 0)
    by_side = np.zeros((2, len(ids)), degree.dtype)
    by_side[vertices["is_right"].to_numpy()[entries].astype(int), first[entries]] = degree[entries]
    return np.asarray(by_side[member_is_right.astype(int), pc.index_in(ids, ids).to_numpy()])
