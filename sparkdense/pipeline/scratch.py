"""A run's scratch folder, and whether the stages found in it may be reused."""

import hashlib
import json
from typing import Any

from sparkdense.errors import InputError
from sparkdense.results.markers import read_json
from sparkdense.results.publishing import Destination
from sparkdense.storage.base import is_lasting
from sparkdense.storage.locations import Location

FINGERPRINT_FILE = "job.json"


def scratch_folder(destination: Destination, parent: Location | None) -> Location:
    """The same for every attempt at one output, and always a folder of our own."""
    if parent is None:
        return destination.work / "stages"
    return parent / f"sparkdense-{hashlib.sha256(destination.out.uri.encode()).hexdigest()[:16]}"


def differences(folder: Location, fingerprint: dict[str, Any]) -> list[str] | None:
    """In what the job whose stages are in the folder differed. None if it holds none."""
    earlier, current = read_json(folder / FINGERPRINT_FILE), json.loads(json.dumps(fingerprint))
    if earlier is None:
        return None
    return sorted(key for key in earlier | current if earlier.get(key) != current.get(key))


def start_afresh(folder: Location, fingerprint: dict[str, Any]) -> None:
    """Empty the folder, and say whose stages it will hold."""
    try:
        if folder.exists():
            (folder / FINGERPRINT_FILE).delete()
            folder.delete()
        folder.make_folder()
        (folder / FINGERPRINT_FILE).write_bytes(json.dumps(fingerprint).encode())
    except OSError as error:
        if not is_lasting(error):
            raise
        raise InputError(f"Cannot write to {folder} ({error}). Choose a --scratch.") from None
