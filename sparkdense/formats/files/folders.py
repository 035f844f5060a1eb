"""Which of a folder's files hold edges, which hold names, and which hold neither."""

import dataclasses
import json
import re
from collections.abc import Sequence
from typing import get_args

from sparkdense.errors import InputError
from sparkdense.formats.files.paths import InputFile
from sparkdense.graph.edge_source import Kind
from sparkdense.storage.locations import Location

_ABOUT = re.compile(
    r"(^|/)(readme|licen[cs]e|copying|meta[.]|ent[.]|rel[.])[^/]*$"
    r"|[.](md|pdf|md5|md5sums|sha1|sha256|crc|stats|offsets|obl|ef|clu|vec|paths|paths[.]gz)$",
    re.IGNORECASE,
)
_VERTICES = re.compile(r"(^|[/_. -])(vertices|nodes|nodelist)([/_. -]|$)", re.IGNORECASE)
_EDGES = re.compile(r"(^|[/_. -])(edges|edgelist|links|arcs)([/_. -]|$)", re.IGNORECASE)
_TABLE_LOGS = {"_delta_log": "Delta", ".hoodie": "Hudi"}


@dataclasses.dataclass
class Contents:
    """An input's files by their use."""

    edges: list[InputFile] = dataclasses.field(default_factory=list)
    names: list[InputFile] = dataclasses.field(default_factory=list)
    records: list[InputFile] = dataclasses.field(default_factory=list)  # our own `run.json`s
    kind: Kind | None = None
    notes: list[str] = dataclasses.field(default_factory=list)


def sort_files(files: Sequence[InputFile]) -> Contents:
    """A file that was named is never left out; one that was found in a folder may be."""
    contents = Contents()
    folders: dict[str, list[InputFile]] = {}
    for file in files:
        folders.setdefault(file.folder.uri if file.folder else "", []).append(file)
    for uri, inside in folders.items():
        if inside[0].folder is None:
            _take_vertices(_relative(inside, _common_folder(inside)), contents)
        else:
            _sort_folder(inside[0].folder, _relative(inside, uri), contents)
    return contents


def _common_folder(files: list[InputFile]) -> str:
    folder = str(files[0]).rpartition("/")[0]
    while folder and not all(str(file).startswith(folder + "/") for file in files):
        folder = folder.rpartition("/")[0]
    return folder


def _relative(files: list[InputFile], folder: str) -> dict[str, InputFile]:
    return {str(file).removeprefix(folder.rstrip("/") + "/"): file for file in files}


def _sort_folder(folder: Location, files: dict[str, InputFile], contents: Contents) -> None:
    for log, title in _TABLE_LOGS.items():
        if (folder / log).exists():
            raise InputError(
                f"{folder} is a {title} table, whose files include deleted rows. "
                "Read it through Spark's catalog with --format table."
            )
    if "run.json" in files:
        edges = [file for name, file in files.items() if name.startswith("edges/")]
        if not edges:
            raise InputError(f"{folder} is a result and has no edges. Give the graph itself.")
        contents.edges += edges
        contents.records.append(files["run.json"])
        contents.kind = contents.kind or _recorded_kind(files["run.json"])
        return
    results = tuple(name.removesuffix("run.json") for name in files if name.endswith("/run.json"))
    results = tuple(r for r in results if not any(name.startswith(f"{r}edges/") for name in files))
    about = [name for name in files if _ABOUT.search(name) or name.startswith(results)]
    about += [n for n in files if n.endswith(".properties") and n[:-10] + "graph" in files]
    if len(about) == len(files):
        raise InputError(f"{folder} has no files of edges, only such as {about[0]}.")
    if about:
        contents.notes.append(f"In {folder}, these were not read as edges: {', '.join(about[:9])}.")
    for name in about:
        files.pop(name, None)
    _take_vertices(files, contents)


def _take_vertices(files: dict[str, InputFile], contents: Contents) -> None:
    """A table of vertices has two columns too, and so would pass for edges."""
    vertices = {name for name in files if _VERTICES.search(name) and not _EDGES.search(name)}
    others = [name for name in files if name not in vertices]
    if not any(map(_EDGES.search, others)):
        vertices, others = set(), list(files)
    contents.names += [file for name, file in files.items() if name in vertices]
    contents.edges += [files[name] for name in others]


def _recorded_kind(file: InputFile) -> Kind | None:
    try:
        graph = json.loads(file.location.read_bytes()).get("graph") or {}
        return graph["kind"] if graph.get("kind") in get_args(Kind) else None
    except (OSError, ValueError, AttributeError, RecursionError) as error:
        raise InputError(f"{file} is damaged ({error}). Give the folder `edges` instead.") from None
