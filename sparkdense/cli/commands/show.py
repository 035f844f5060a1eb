"""`sparkdense show`."""

import json
import math
from collections.abc import Iterator
from typing import Annotated, Any

import pyarrow as pa
import pyarrow.compute as pc
import typer

from sparkdense.cli.summary import print_communities, print_result
from sparkdense.cli.text import counted, print_csv, print_table, printable
from sparkdense.cli.vertex_search import is_vertex, near_labels
from sparkdense.errors import InputError
from sparkdense.results.store import Output, StoredResult
from sparkdense.results.summary import SUMMARY_TABLES, SortKey, named, sorted_by
from sparkdense.results.tables import with_all_columns
from sparkdense.storage.locations import locate

_TOP = 20
_TOP_HELP = f"How many communities to list, except in CSV. [default: {_TOP}; all with --json]"
_SORT_HELP = "List the highest first. [default: significance; as stored with --csv]"


def command(
    run: Annotated[str, typer.Argument(help="A folder written by `extract` or `cut`.")],
    community: Annotated[int | None, typer.Option(help="List this community's members.")] = None,
    vertex: Annotated[str | None, typer.Option(help="Find a vertex, by id or name.")] = None,
    members: Annotated[bool, typer.Option("--members", help="List all members.")] = False,
    top: Annotated[int | None, typer.Option(min=1, help=_TOP_HELP)] = None,
    sort: Annotated[SortKey | None, typer.Option(help=_SORT_HELP)] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print all rows, as CSV.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Print a result, one community, or the communities of a vertex."""
    if community is not None and vertex is not None:
        raise InputError("Give --community or --vertex, not both.")
    if csv and as_json:
        raise InputError("Give --csv or --json, not both.")
    output = _read(StoredResult(locate(run)))
    key = sort or ("size" if csv else "significance")
    communities, everyone = sorted_by(output.tables["communities"], key), output.tables["members"]
    listed = everyone if members else None
    if community is not None:
        if community not in communities["community"].to_pylist():
            raise InputError(f"{run} has no community {community}. `show {run}` lists them.")
        listed = everyone.filter(pc.equal(everyone["community"], community))
    elif vertex is not None:
        listed = everyone.filter(is_vertex(everyone, vertex))
    if listed is not None:
        communities = communities.filter(pc.is_in(communities["community"], listed["community"]))

    if csv:
        table = communities if listed is None else listed
        print_csv(table.column_names, _rows(table))
    elif as_json:
        answer = {"run": output.record, "communities": named(output, communities[:top])}
        answer |= {} if listed is None else {"members": listed.to_pylist()}
        if vertex is not None:
            found = {"vertex": vertex, "in_graph": True, "near": []}
            answer["search"] = found if len(communities) else _search(output, vertex)
        print(json.dumps(_finite(answer), default=str))
    elif listed is None:
        print_result(output, top or _TOP, key)
    elif vertex is not None and not len(listed):
        print(printable(_not_found(output, _search(output, vertex))))
    else:
        if not members:
            print_communities(named(output, communities), output.record["graph"]["kind"])
            print()
        used = [name for name in listed.column_names if listed[name].null_count < len(listed)]
        print_table(used, _rows(listed.select(used)))


def _read(stored: StoredResult) -> Output:
    wanted = (name for name in SUMMARY_TABLES if "hierarchy" not in name or stored.has(name))
    tables = {name: stored.table(name) for name in wanted}
    return Output(tables | {"communities": with_all_columns(tables["communities"])}, stored.record)


def _search(output: Output, vertex: str) -> dict[str, Any]:
    """For a vertex in no community. `in_graph` is None if the result cannot tell."""
    known = output.tables.get("hierarchy/vertices", output.tables["members"])
    if pc.any(is_vertex(known, vertex)).as_py():
        return {"vertex": vertex, "in_graph": True, "near": []}
    found, graph = output.record["found"], output.record["graph"]
    knows_all = "hierarchy/vertices" in output.tables or found["vertices"] == graph["vertices"]
    near = near_labels(known, vertex)
    return {"vertex": vertex, "in_graph": False if knows_all else None, "near": near}


def _not_found(output: Output, search: dict[str, Any]) -> str:
    vertex = search["vertex"]
    if search["in_graph"]:
        return f"No community has {vertex}, though it is a vertex of the graph."
    if search["in_graph"] is None:
        others = output.record["graph"]["vertices"] - output.record["found"]["vertices"]
        reason = (
            f"It may be misspelt, or be among the {counted(others, 'vertex', 'vertices')} "
            "outside them, which this method does not store."
        )
    else:
        reason = "Nor has the graph: no vertex with an edge has that id or name."
    guess = f" Did you mean {' or '.join(search['near'])}?" if search["near"] else ""
    return f"No community has {vertex}. {reason}{guess}"


def _finite(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, dict):
        return {name: _finite(item) for name, item in value.items()}
    if isinstance(value, list):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _rows(table: pa.Table) -> Iterator[tuple[object, ...]]:
    for batch in table.to_batches(1 << 16):
        yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)
