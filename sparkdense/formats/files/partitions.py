"""The folders of a partitioned table, which are named as in `dt=2026-12-20`."""

import re
from collections.abc import Iterable, Mapping
from urllib.parse import unquote

from sparkdense.storage.locations import Location

Partition = Mapping[str, str | None]  # None is Hive's folder for nulls
_NULL = "__HIVE_DEFAULT_PARTITION__"


def partition_in(name: str) -> Partition:
    """What one folder's name says."""
    found = re.fullmatch(r"([^=]+)=(.*)", name)
    return {unquote(found[1]): None if found[2] == _NULL else unquote(found[2])} if found else {}


def partition_above(folder: Location) -> Partition:
    """What a folder's name says, with those of the partitions that hold it."""
    own = partition_in(folder.name)
    return {**partition_above(folder.parent), **own} if own else {}


def names_of(partitions: Iterable[Partition]) -> list[str]:
    """The distinct ones, in order."""
    pairs = ([f"{key}={value or 'null'}" for key, value in each.items()] for each in partitions)
    return sorted({"/".join(parts) for parts in pairs if parts})


def listing(partitions: Iterable[Partition]) -> str:
    """For a message: the first ones and the last."""
    names = names_of(partitions)
    return ", ".join(names if len(names) <= 8 else [*names[:6], "...", names[-1]])
