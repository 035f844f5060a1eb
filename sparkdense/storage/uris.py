"""Parent, child and name of a path or URI, as Hadoop's `Path` gives them.

As there, a URI's path is plain text: a space, `%`, `?` and `#` stand for themselves.
"""

import ntpath
import os
import re
from typing import NamedTuple

# A single letter before the colon is a Windows drive.
_SCHEME_AND_AUTHORITY = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+):(?=/)(?://([^/]*))?")


class Uri(NamedTuple):
    """An absolute path or URI."""

    root: str  # ends in a slash: "/", "C:/", "hdfs:///", "abfs://container@account/"
    names: tuple[str, ...] = ()

    @classmethod
    def parse(cls, text: str, windows: bool = os.name == "nt") -> "Uri":
        """From a URI, or an absolute path."""
        if start := _SCHEME_AND_AUTHORITY.match(text):
            return cls(f"{start[1]}://{start[2] or ''}/") / text[start.end() :]
        drive, path = ntpath.splitdrive(text.replace("\\", "/")) if windows else ("", text)
        return cls(f"{drive}/") / path

    def __truediv__(self, path: str) -> "Uri":
        names = list(self.names)
        for name in path.split("/"):
            if name == "..":
                del names[-1:]
            elif name not in ("", "."):
                names.append(name)
        return Uri(self.root, tuple(names))

    def __str__(self) -> str:
        return self.root + "/".join(self.names)

    @property
    def scheme(self) -> str:
        """In lower case; empty for a plain path."""
        return self.root.partition("://")[0].lower() if "://" in self.root else ""

    @property
    def name(self) -> str:
        """The last part of the path; empty for a root."""
        return self.names[-1] if self.names else ""

    @property
    def parent(self) -> "Uri":
        """The folder above. A root is its own."""
        return Uri(self.root, self.names[:-1])

    def holds(self, other: "Uri") -> bool:
        """Whether `other` is this, or lies under it."""
        return self.root == other.root and other.names[: len(self.names)] == self.names


def is_local(uri: str) -> bool:
    """Whether `uri` names a file of this machine."""
    return uri.startswith("file:") or not _SCHEME_AND_AUTHORITY.match(uri)
