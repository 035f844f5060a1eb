"""The table `changes`: what became of each id. docs/scheduling.md describes the events."""

from typing import Any

import pyarrow as pa

from sparkdense.results.matching import Matching, Pair

_SCHEMA = pa.schema(
    [
        ("community", pa.int64()),
        ("event", pa.string()),
        ("related", pa.list_(pa.int64())),
        ("size", pa.int64()),
        ("previous_size", pa.int64()),
        ("kept", pa.int64()),
    ]
)


def changes_table(old: pa.Table, new: pa.Table, pairs: list[Pair], matching: Matching) -> pa.Table:
    """A row for each id of either table of communities. Those of `old` are the first versions."""
    old_ids, new_ids = old["community"].to_pylist(), matching.ids.tolist()
    pairs = [pair for pair in pairs if pair.old < len(old)]
    rows: dict[int, dict[str, Any]] = {}
    for row, (number, size) in enumerate(zip(new_ids, new["size"].to_pylist(), strict=True)):
        event = "returned" if row in matching.matches else "new"
        rows[number] = {"community": number, "event": event, "related": [], "size": size}
    for number, size in zip(old_ids, old["size"].to_pylist(), strict=True):
        rows.setdefault(number, {"community": number, "event": "gone", "related": []})
        rows[number]["previous_size"] = size
    for pair in pairs:
        if old_ids[pair.old] == new_ids[pair.new]:
            own = rows[new_ids[pair.new]]
            growth = own["size"] - own["previous_size"]
            event = "grew" if growth > 0 else "shrank" if growth < 0 else "same"
            own |= {"event": event, "kept": pair.shared}

    linked: set[int] = set()  # an id that is only in one run is linked to its closest relative
    for event, other_size in (("split", "previous_size"), ("merged", "size")):
        for pair in pairs:
            before, after = rows[old_ids[pair.old]], rows[new_ids[pair.new]]
            lone = after if event == "split" else before
            if other_size not in lone and lone["community"] not in linked:
                linked.add(lone["community"])
                for own, other in ((before, after), (after, before)):
                    own["related"].append(other["community"])
                    own["event"] = "returned" if own["event"] == "returned" else event
    for own in rows.values():
        own["related"] = list(dict.fromkeys(own["related"]))
    return pa.Table.from_pylist(list(rows.values()), _SCHEMA)
