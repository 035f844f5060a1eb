"""From files, folders, globs and manifests to the files that they stand for."""

import fnmatch
import os
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sparkdense.engine.session import Spark
from sparkdense.errors import InputError
from sparkdense.formats.files.text import text_lines
from sparkdense.formats.limits import DEEPEST_NESTING
from sparkdense.storage.locations import Entry, Location, is_local, locate

_MANIFEST = re.compile(r"(^|[.])paths([.]txt)?([.]gz)?$", re.IGNORECASE)
_WILDCARD = re.compile(r"[*?\[{]")


class InputFile(NamedTuple):
    """A file that exists. `folder` is the input in which it was found, if that is a folder."""

    location: Location
    size: int
    modified: float
    folder: Location | None = None

    def __str__(self) -> str:
        return self.location.uri


def list_files(inputs: Sequence[str], spark: Spark | None = None) -> list[InputFile]:
    """Every file that the inputs stand for; an input that stands for none is an `InputError`.

    Folders are read to any depth, without the names that begin with `.` or `_`. A path is a glob
    only if nothing has that very name. A `.paths` or `.paths.gz` file lists one input on each line.
    """
    found: dict[str, InputFile] = {}
    for given in map(os.fspath, inputs):
        if not given:
            raise InputError("An input's path is empty. Give a file, folder, glob or manifest.")
        try:
            for file in _files(_locate(given, spark)):
                is_manifest = file.folder is None and _MANIFEST.search(file.location.name)
                for listed in _listed(file.location, spark) if is_manifest else [file]:
                    found.setdefault(listed.location.uri, listed)
        except OSError as error:
            raise InputError(f"{given} cannot be read ({error}).") from None
    return list(found.values())


def _locate(uri: str, spark: Spark | None) -> Location:
    return spark.locate(uri) if spark else locate(uri)


def _files(location: Location) -> list[InputFile]:
    entry = location.stat()
    matches = [(location, entry)] if entry else _matches(location)
    if not matches:
        problem = "matches no file" if _WILDCARD.search(location.name) else "does not exist"
        raise InputError(f"{location} {problem}. Check the path.")
    files: list[InputFile] = []
    for match, entry in matches:
        if entry.is_folder:
            files += _walk(match, match, 0)
        elif match.local_path and not os.path.isfile(match.local_path):
            raise InputError(f"{match} is a pipe or a device. Save its content to a file first.")
        else:
            files.append(InputFile(match, entry.size, entry.modified))
    if not files:
        raise InputError(f"{location} is a folder with no files to read. Check the path.")
    return files


def _walk(folder: Location, top: Location, depth: int) -> Iterator[InputFile]:
    if depth > DEEPEST_NESTING:
        raise InputError(f"{top} has folders more than {DEEPEST_NESTING} deep. Name the files.")
    for entry in folder.entries():
        if _is_hidden(entry.name):
            continue
        if entry.is_folder:
            yield from _walk(folder / entry.name, top, depth + 1)
        else:
            yield InputFile(folder / entry.name, entry.size, entry.modified, top)


def _is_hidden(name: str) -> bool:
    """By Hadoop's rule, under which `_day=1` is a partition and `_SUCCESS` is not data."""
    return name.startswith(".") or (name.startswith("_") and "=" not in name)


def _matches(pattern: Location) -> list[tuple[Location, Entry]]:
    if not _WILDCARD.search(pattern.uri) or pattern.parent.uri == pattern.uri:
        return []
    entry = pattern.parent.stat()
    parents = [(pattern.parent, entry)] if entry else _matches(pattern.parent)
    folders = [parent for parent, entry in parents if entry.is_folder]
    if pattern.name == "**":
        return [match for folder in folders for match in _folders_under(folder)]
    return [
        (folder / entry.name, entry)
        for folder in folders
        for entry in folder.entries()
        if _fits(entry.name, pattern.name)
    ]


def _folders_under(folder: Location) -> Iterator[tuple[Location, Entry]]:
    yield folder, Entry(folder.name, True, 0, 0)
    for entry in folder.entries():
        if entry.is_folder and not _is_hidden(entry.name):
            yield from _folders_under(folder / entry.name)


def _fits(name: str, pattern: str) -> bool:
    if name == pattern:
        return True
    if choice := re.search(r"\{([^{}]*)\}", pattern):
        before, after = pattern[: choice.start()], pattern[choice.end() :]
        return any(_fits(name, before + part + after) for part in choice[1].split(","))
    return fnmatch.fnmatchcase(name, pattern) and (not _is_hidden(name) or name[0] == pattern[0])


def _listed(manifest: Location, spark: Spark | None) -> list[InputFile]:
    files: list[InputFile] = []
    for number, line in enumerate(text_lines(manifest), 1):
        path = line.strip()
        if not path or path.startswith("#"):
            continue
        try:
            is_absolute = path.startswith(("/", "file:")) or not is_local(path)
            files += _files(_locate(path, spark) if is_absolute else _resolve(manifest, path))
        except InputError as error:
            raise InputError(f"{manifest}, line {number}: {error}") from None
    if not files:
        raise InputError(f"{manifest} lists no files. Put one path on each line.")
    return files


def _resolve(manifest: Location, path: str) -> Location:
    """Common Crawl's paths start at its bucket's root, of which a download may keep any part."""
    return next(filter(Location.exists, _places(manifest.parent, path)), manifest.parent / path)


def _places(folder: Location, path: str) -> Iterator[Location]:
    parts = path.removeprefix("./").split("/")
    yield folder / "/".join(parts)
    above = folder
    for _ in range(folder.uri.split("://")[-1].count("/")):
        above = above.parent
        yield above / "/".join(parts)
    for start in range(1, len(parts)):
        yield folder / "/".join(parts[start:])
    if folder.local_path:
        yield locate(path)
