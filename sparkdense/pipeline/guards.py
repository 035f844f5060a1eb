"""Refusing to publish what a broken input gave, and noting a large fall."""

from typing import NamedTuple

from sparkdense.errors import GuardError
from sparkdense.results.markers import read_record
from sparkdense.results.store import Output, StoredResult
from sparkdense.storage.locations import Location

# Without --max-loss, a fall by more than this share gets a note.
NOTED_LOSS = 0.2


class _Figure(NamedTuple):
    name: str
    before: int
    now: int

    @property
    def loss(self) -> float:
        return (self.before - self.now) / max(self.before, 1)

    def __str__(self) -> str:
        return f"{self.name} fell from {self.before:,} to {self.now:,} ({self.loss:.1%})"


def refuse_empty_input(output: Output, out: Location, max_loss: float | None) -> None:
    """An input without edges never replaces a result that has communities."""
    if output.record["graph"]["edges"] or max_loss == 1:
        return
    replaced = read_record(out) or {}
    if communities := replaced.get("found", {}).get("communities"):
        raise GuardError(
            f"The input has 0 edges, and {out} has {communities:,} communities from "
            f"{replaced['graph']['edges']:,} edges. It is unchanged. Check the input, or add "
            "--max-loss 1 to replace it all the same."
        )


def check_loss(output: Output, earlier: StoredResult, max_loss: float | None) -> None:
    """Refuse a fall by more than `max_loss`; without that, note a large one."""
    limit = NOTED_LOSS if max_loss is None else max_loss
    fallen = "; ".join(str(figure) for figure in _figures(output, earlier) if figure.loss > limit)
    if fallen and max_loss is None:
        note = f"Against {earlier.location}, {fallen}. --max-loss would refuse such a run."
        output.record["notes"].append(note)
    elif fallen:
        raise GuardError(
            f"Against {earlier.location}, {fallen}, which is more than --max-loss {max_loss:g}. "
            "Nothing was published. Check the input; if it is right, run again with --resume "
            "--max-loss 1."
        )


def _figures(output: Output, earlier: StoredResult) -> list[_Figure]:
    before, now = earlier.record, output.record
    if "named_vertices" in before["input"]:
        names = _Figure("names", before["input"]["named_vertices"], now["input"]["named_vertices"])
    else:  # an older result did not count them
        columns = earlier.table("members")["name"], output.tables["members"]["name"]
        names = _Figure("members' names", *(len(name) - name.null_count for name in columns))
    return [
        _Figure("edges", before["graph"]["edges"], now["graph"]["edges"]),
        names,
        _Figure("communities", before["found"]["communities"], now["found"]["communities"]),
    ]
