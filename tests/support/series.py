"""Small results that say in every file which night they are of, and checks on their output."""

import pyarrow as pa
import pyarrow.parquet as pq

from sparkdense.results.markers import read_record, work_folder
from sparkdense.results.publishing import Destination
from sparkdense.results.store import Output, StoredResult

_RECORD = {"format_version": 1, "versions": {"sparkdense": "0"}, "graph": {}}
_OF_ODD_NIGHTS = "hierarchy/nodes"


def _tables(night):
    return ["communities", "members"] + [_OF_ODD_NIGHTS] * (night % 2)


def publish_night(out, night, keep=1):
    tables = {name: pa.table({"night": [night]}) for name in _tables(night)}
    with Destination(out, True, keep=keep).claimed() as destination:
        destination.write(Output(tables, _RECORD | {"night": night}))


def roll_back(out):
    with Destination(out, True).claimed() as destination:
        return destination.roll_back(lambda kept, present: kept | {"amended": True})


def night_read(out):
    """The night of the one whole result that our reader finds."""
    stored = StoredResult(out)
    night = stored.record["night"]
    assert stored.has("hierarchy") == (_OF_ODD_NIGHTS in _tables(night))
    for name in _tables(night):
        assert stored.table(name)["night"].to_pylist() == [night]
    if read_record(out):
        assert night_in_place(out) == night
    return night


def night_in_place(folder):
    """The night of the whole result that a user's own job finds."""
    night = read_record(folder)["night"]
    files = [entry.name for entry in folder.walk() if not entry.is_folder]
    parts = [f"{name}/part-00000.parquet" for name in _tables(night)]
    assert sorted(files) == sorted([*parts, "run.json"])
    for part in parts:
        table = pq.ParquetFile(pa.BufferReader((folder / part).read_bytes())).read()
        assert table["night"].to_pylist() == [night]
    return night


def nights_kept(out):
    return [night_in_place(place) for place in Destination(out, True).kept()]


def leftovers(out):
    return set(work_folder(out).names()) - {"kept", "rolled-back"}
