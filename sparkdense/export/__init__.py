"""`export`: communities with their edges, as one file for Gephi, Cytoscape or a spreadsheet."""

import contextlib
import io
import numbers
import os
import uuid
from collections.abc import Callable, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from sparkdense.errors import InputError
from sparkdense.export.subgraph import Subgraph, subgraph_of
from sparkdense.export.writers import WRITERS, Writer
from sparkdense.results.markers import read_record
from sparkdense.results.store import Output
from sparkdense.storage.locations import Location, locate
from sparkdense.storage.uris import Uri

# From rows of `communities` and `members` to those of `inner_edges`.
EdgeFinder = Callable[[pa.Table, pa.Table], pa.Table]


def export_communities(
    output: Output,
    chosen: Sequence[int] | None,
    target: Location,
    overwrite: bool,
    find_edges: EdgeFinder,
) -> Subgraph:
    """None chooses all. `find_edges` is called only if the result has no inner edges."""
    writer = WRITERS.get(os.path.splitext(target.name)[1].lower())
    if writer is None:
        raise InputError(f"{target} names no format. Give --out a .graphml, .gexf or .csv file.")
    if target.local_path:
        target = locate(os.path.realpath(target.local_path))
    _check_target(target, overwrite, output.record["input"])
    tables = _chosen_tables(output, chosen)
    if "inner_edges" not in tables:
        tables["inner_edges"] = find_edges(tables["communities"], tables["members"])
    subgraph = subgraph_of(tables["members"], tables["inner_edges"], output.record["graph"]["kind"])
    _save(subgraph, writer, target)
    return subgraph


def _chosen_tables(output: Output, chosen: Sequence[int] | None) -> dict[str, pa.Table]:
    names = ("communities", "members", "inner_edges")
    tables = {name: output.tables[name] for name in names if name in output.tables}
    if chosen is None:
        return tables
    known = set(tables["communities"]["community"].to_pylist())
    for number in chosen:
        if not isinstance(number, numbers.Integral) or number not in known:
            has = f"Its ids lie from {min(known)} to {max(known)}." if known else "It has none."
            raise InputError(f"The result has no community {number!r}. {has}")
    wanted = pa.array(map(int, chosen), pa.int64())
    return {name: rows.filter(pc.is_in(rows["community"], wanted)) for name, rows in tables.items()}


def _check_target(target: Location, overwrite: bool, read: dict[str, Any]) -> None:
    for uri in filter(None, [*read.get("uris", ()), read.get("names_uri")]):
        if Uri.parse(os.path.realpath(uri) if os.path.exists(uri) else uri).holds(target.address):
            raise InputError(f"{target} would change the run's input. Choose another --out.")
    if read_record(target.parent):
        raise InputError(f"{target} is inside a result. Choose another --out, beside it.")
    entry = target.stat()
    if entry and (entry.is_folder or (target.local_path and not os.path.isfile(target.uri))):
        raise InputError(f"{target} is a folder or a device. Give --out a file.")
    if entry and not overwrite:
        raise InputError(f"{target} exists. Add --overwrite to replace it.")


def _save(subgraph: Subgraph, writer: Writer, target: Location) -> None:
    """Beside the target and then into its place, so that the file is whole or unchanged."""
    draft = target.parent / f".sparkdense-{uuid.uuid4().hex}"
    try:
        target.parent.make_folder()
        with draft.create() as sink:
            stream = io.TextIOWrapper(sink, "utf-8", newline="")
            writer(subgraph, stream)
            stream.detach()
        if not target.local_path:  # Hadoop renames onto no file
            target.delete()
        draft.rename(target)
    except OSError as error:
        raise InputError(f"Cannot write {target} ({error}). Choose another --out.") from None
    finally:
        with contextlib.suppress(OSError):
            draft.delete()
