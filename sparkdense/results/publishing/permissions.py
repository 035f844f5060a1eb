"""Giving a new result the permissions of the one that it replaces, so that its readers stay."""

import posixpath

from sparkdense.results.markers import RUN_FILE
from sparkdense.storage.locations import Entry, Location


def copy_permissions(old: Location, new: Location) -> None:
    """Each path gets those of its namesake, or else of its like in the nearest old folder."""
    if old.access() is None:
        return
    earlier = list(old.walk())
    known = {(entry.name, entry.is_folder) for entry in earlier} | {("", True)}
    file_in = {
        posixpath.dirname(entry.name): entry.name for entry in earlier if not entry.is_folder
    }
    if not earlier:  # a folder that was made ready for the first result
        new.grant(old.access())
        return
    file_in[""] = RUN_FILE

    def model(entry: Entry) -> str:
        name = entry.name
        while (name, entry.is_folder) not in known:
            name = posixpath.dirname(name)
            if not entry.is_folder and name in file_in:
                return file_in[name]
        return name

    for entry in reversed([Entry("", True, 0, 0), *new.walk()]):  # a folder after its content
        (new / entry.name).grant((old / model(entry)).access())
