"""Putting one folder in another's place, where a rename may be a copy that stops at any file.

A switch is first written down, in one file. While the output has its old `run.json`, nothing has
happened. Once that is gone the new result counts, and readers find each of its files where it was
built or where it is going. Whoever finds the switch next finishes it. `run.json` arrives last.
"""

import contextlib
import ctypes
import json
import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from sparkdense.results.markers import (
    RUN_FILE,
    read_json,
    read_record,
    work_folder,
    write_record,
)
from sparkdense.storage.locations import Location

_SWITCH_FILE = "switch.json"
_MOVERS = 8


class Switch(NamedTuple):
    """Places are relative to the output's work folder."""

    new_place: str
    new_record: dict[str, Any]
    new_files: list[str]
    old_place: str  # where the output's present result goes
    old_record: dict[str, Any] | None


def pending_switch(out: Location) -> Switch | None:
    """The switch that is under way, or was interrupted."""
    written = read_json(work_folder(out) / _SWITCH_FILE)
    return None if written is None else Switch(*(written[name] for name in Switch._fields))


def is_half_replaced(out: Location) -> bool:
    """Whether the folder may hold only a part of a result."""
    return not out.is_root and read_record(out) is None and pending_switch(out) is not None


def begin_switch(out: Location, new_place: str, record: dict[str, Any], old_place: str) -> Switch:
    """Write down that the whole result in `new_place` is to replace the output."""
    work = work_folder(out)
    switch = Switch(new_place, record, _files(work / new_place), old_place, read_record(out))
    (work / _SWITCH_FILE).write_bytes(json.dumps(switch._asdict()).encode())
    return switch


def has_happened(out: Location, switch: Switch) -> bool:
    """Whether readers get the new result, so that the switch can only be finished."""
    return switch.old_record is None or not _is_same(read_record(out), switch.old_record)


def abandon_switch(out: Location) -> None:
    """Forget a switch that has not happened."""
    (work_folder(out) / _SWITCH_FILE).delete()


def finish_switch(out: Location, switch: Switch) -> None:
    """Do whatever is left. It may be interrupted anywhere, and called again."""
    work = work_folder(out)
    new, old = work / switch.new_place, work / switch.old_place
    old.parent.make_folder()
    if not _is_same(read_record(out), switch.new_record):
        if not out.renames_atomically:
            _move_file_by_file(out, new, old, switch)
        elif not _exchange(out, new, switch):
            if read_record(out):
                out.rename(old)
            out.delete_if_empty()
            _renew_record(new, new, switch.new_record)
            new.rename(out)
    if out.renames_atomically and new.exists():  # after an exchange it is the old result
        new.rename(old)
    new.delete()
    (work / _SWITCH_FILE).delete()


def _is_same(record: dict[str, Any] | None, other: dict[str, Any]) -> bool:
    """Results of the first release have no such mark, but one of any two in a switch has."""
    return record is not None and record.get("publication") == other.get("publication")


def _move_file_by_file(out: Location, new: Location, old: Location, switch: Switch) -> None:
    if switch.old_record is not None and read_record(old) is None:
        (out / RUN_FILE).delete()
        old.make_folder()
        _move(_files(out), out, old)
        for name in out.names():  # by now only empty folders
            (out / name).delete()
        write_record(old, switch.old_record)
    out.make_folder()
    _move(_files(new), new, out)
    if missing := set(switch.new_files) - set(_files(out)):
        raise OSError(f"{new / min(missing)} is missing")
    write_record(out, switch.new_record)


def _files(folder: Location) -> list[str]:
    found = (
        [entry.name for entry in folder.walk() if not entry.is_folder] if folder.exists() else []
    )
    return [name for name in found if name != RUN_FILE]


def _move(names: Iterable[str], source: Location, target: Location) -> None:
    """A file is always whole in one of its two places, and in the source if it is in both."""
    names = list(names)
    copied = set(_files(target))

    def move(name: str) -> None:
        if name in copied:
            (target / name).delete()
        (source / name).rename(target / name)

    with ThreadPoolExecutor(_MOVERS) as threads:
        list(threads.map(lambda each: each.make_folder(), {(target / n).parent for n in names}))
        list(threads.map(move, names))


def _renew_record(result: Location, folder: Location, record: dict[str, Any]) -> bool:
    """A result that is rolled back to gets another record, which is written to `folder`."""
    if _is_same(read_record(result), record):
        return False
    access = (result / RUN_FILE).access() if (result / RUN_FILE).exists() else None
    folder.make_folder()
    write_record(folder, record)
    if access is not None:
        with contextlib.suppress(PermissionError):
            (folder / RUN_FILE).grant(access)
    return True


def _exchange(out: Location, new: Location, switch: Switch) -> bool:
    """Swap two local folders in one step, where the system can (Linux's renameat2)."""
    if not out.local_path or os.name != "posix" or read_record(out) is None:
        return False
    draft = work_folder(out) / "new-record"
    if _renew_record(new, draft, switch.new_record):
        (draft / RUN_FILE).rename(new / RUN_FILE)  # in one step, for `new` is still a kept result
        draft.delete()
    renameat2 = getattr(ctypes.CDLL(None), "renameat2", None)
    current_folder, exchange = -100, 2
    first, second = os.fsencode(new.uri), os.fsencode(out.uri)
    return (
        renameat2 is not None
        and renameat2(current_folder, first, current_folder, second, exchange) == 0
    )
