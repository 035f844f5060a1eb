"""A run's scratch folder, and whether the stages found in it may be reused."""

import hashlib
import json
from typing import Any

from sparkdense.errors import InputError
from sparkdense.results.markers import read_json
from sparkdense.results.publishing import Destination
from sparkdense.storage.locations import Location

FINGERPRINT_FILE = "job.json"


def scratch_folder(destination: Destination, parent: Location | None) -> Location:
    """The same for every attempt at one output, and always a folder of our own."""
    if parent is None:
        return destination.work / "stages"
    return parent / f"sparkdense-{hashlib.sha256(destination.out.uri.encode()).hexdigest()[:16]}"


def prepare_scratch(folder: Location, fingerprint: dict[str, Any], resume: bool) -> bool:
    """Start the folder afresh, or check that it holds this job's stages. True if it does."""
    file, current = folder / FINGERPRINT_FILE, json.loads(json.dumps(fingerprint))
    earlier = read_json(file) if resume else None
    if earlier is None:
        try:
            folder.delete()
            folder.make_folder()
            file.write_bytes(json.dumps(current).encode())
        except OSError as error:
            raise InputError(f"Cannot write to {folder} ({error}). Choose a --scratch.") from None
        return False
    if changed := sorted(key for key in earlier | current if earlier.get(key) != current.get(key)):
        raise InputError(
            f"--resume: the stages in {folder} come from a run that differed in "
            f"{', '.join(changed)}. Restore that, or leave out --resume to start afresh."
        )
    return True
