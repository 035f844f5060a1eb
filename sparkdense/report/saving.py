"""Writing the page so that the file is whole or unchanged, and only a report is ever replaced."""

import contextlib
import os
import uuid

from sparkdense.errors import InputError
from sparkdense.report.page import OPENING
from sparkdense.storage.locations import Location, locate


def page_target(out: str) -> Location:
    """Where the page may be written: nothing is there, or an empty file, or an earlier report."""
    target = locate(out)
    if target.local_path:
        target = locate(os.path.realpath(target.local_path))
    try:
        entry = target.stat()
        if out.endswith("/") or (entry and entry.is_folder):
            raise InputError(f"{out} is a folder. Give --out a file, such as report.html.")
        if entry and not _is_replaceable(target, entry.size):
            raise InputError(
                f"{out} exists and is not a sparkdense report, so it is never replaced. "
                "Choose another --out."
            )
    except OSError as error:
        raise InputError(f"Cannot check {out} ({error}). Choose another --out.") from None
    return target


def _is_replaceable(target: Location, size: int) -> bool:
    if target.local_path and not os.path.isfile(target.local_path):  # a device or a pipe
        return False
    try:
        with target.open() as source:
            return size == 0 or source.read(len(OPENING)) == OPENING
    except FileNotFoundError:  # any other error leaves open what is there
        return True


def save_page(content: bytes, target: Location) -> None:
    """Write beside the target, then move into its place."""
    draft = target.parent / f".sparkdense-{uuid.uuid4().hex}.html"
    try:
        if not target.parent.exists():
            target.parent.make_folder()
        draft.write_bytes(content)
        draft.rename(target)  # replaces a file in one step; so does an object store's copy
    except OSError as error:
        raise InputError(
            f"Cannot write {target} ({error}). No report was left half written."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            draft.delete()
