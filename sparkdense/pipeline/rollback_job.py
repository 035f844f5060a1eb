"""`rollback`: the kept result in the place of the present one."""

import contextlib
from typing import Any

from sparkdense.errors import InputError
from sparkdense.results.markers import work_folder
from sparkdense.results.publishing import Destination
from sparkdense.results.record import new_record
from sparkdense.results.series import next_ids, with_ids_spent
from sparkdense.results.store import StoredResult
from sparkdense.storage.locations import Location


def rollback_job(out: Location) -> dict[str, Any]:
    """Return the restored `run.json`. The ids that the undone run gave out stay spent."""
    destination = Destination(out, overwrite=True)
    if not (out.exists() or work_folder(destination.out).exists()):
        raise InputError(f"{out} does not exist. Give the --out of a run.")

    def amend(kept: dict[str, Any], undone: dict[str, Any] | None) -> dict[str, Any]:
        if undone and "found" in undone and "found" in kept:
            topics = None
            with contextlib.suppress(InputError):  # damage may be why it is undone
                stored = StoredResult(out)
                topics = stored.table("topics") if stored.has("topics") else None
            kept = with_ids_spent(kept, next_ids(undone, topics))
        return kept | {"rolled_back": new_record()["created"]}

    with destination.claimed():
        return destination.roll_back(amend)
