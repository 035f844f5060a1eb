"""Adding `topics/` to a finished result, so that it is complete or absent."""

import json
import os
from typing import Any

import pyarrow as pa

from sparkdense.results.publishing import Destination
from sparkdense.results.store import write_table
from sparkdense.storage.locations import Location

TABLE = "topics"


class TopicsDestination(Destination):
    """Holds the result's own claim, so that no `extract` replaces it meanwhile."""

    def __init__(self, result: Location) -> None:
        super().__init__(result, overwrite=True)

    def check_replaceable(self) -> None:
        """Nothing but `topics/` is replaced, so the result may hold its user's files."""

    def add(self, table: pa.Table, record: dict[str, Any]) -> None:
        """The table is one file, which carries `record`; so one rename replaces both."""
        new, target = self.staging / TABLE, self.out / TABLE
        with self.reporting_failure():
            write_table(new, table.replace_schema_metadata({"sparkdense": json.dumps(record)}))
            self.claim.confirm()
            (part,) = (entry for entry in new.entries() if entry.name.endswith(".parquet"))
            if not target.renames_atomically:  # an object store, where writing a file is one step
                target.make_folder()
                (target / part.name).write_bytes((new / part.name).read_bytes())
            elif not target.exists():
                new.rename(target)
            elif target.local_path:
                os.replace((new / part.name).uri, (target / part.name).uri)
            else:
                target.rename(self.staging / "earlier")
                try:
                    new.rename(target)
                except BaseException:
                    target.delete()
                    (self.staging / "earlier").rename(target)
                    raise
