"""Random series of good nights, bad nights, deaths, rollbacks and cuts, against a plain model."""

import collections
import contextlib
import random
import shutil
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from sparkdense.pipeline import extract_job
from sparkdense.pipeline.extraction import run_method
from sparkdense.results.series import REMEMBERED_RUNS
from sparkdense.results.store import StoredResult
from tests.results.test_switching import WRITES, failing, forget_claims, out  # noqa: F401
from tests.support.commands import write_parquet
from tests.support.graphs import clique

KEEP = 2
HALF_WRITTEN = {
    "empty shard": lambda folder: (folder / "part-1.parquet").write_bytes(b""),
    "cut shard": lambda folder: (folder / "part-1.parquet").write_bytes(b"PAR1" + bytes(99)),
    "unfinished": lambda folder: (folder / "_temporary/0").mkdir(parents=True),
    "copying": lambda folder: (folder / "part-0.parquet").rename(folder / "p.parquet._COPYING_"),
    "rewritten": lambda folder: None,  # once the run has begun
}
LOSSES = "no rows", "few edges", "few names"


class State(NamedTuple):
    """A published result, and the last good night that led to it."""

    communities: dict[int, frozenset]
    good: dict[int, frozenset]
    runs_since_good: int


class Series:
    def __init__(self, cli, out, seed):  # noqa: F811
        self.cli, self.out, self.draw = cli, out, random.Random(seed)
        self.folder = Path(out.parent.uri).parent
        self.groups = [self.new_group() for _ in range(100)]
        self.states = []  # the kept ones, then the present one
        self.holders = collections.defaultdict(list)  # all that each id has ever stood for
        self.seen = collections.Counter()

    def new_group(self):
        word = f"{self.draw.getrandbits(40):x}"
        return [f"{word}-{n}" for n in range(self.draw.randint(4, 8))]

    def write_input(self, fault):
        """The world changes a little, and upstream numbers its vertices afresh."""
        self.groups[self.draw.randrange(100)] = self.new_group()
        self.draw.choice(self.groups).append(self.new_group()[0])
        names = [name for group in self.groups for name in group]
        self.draw.shuffle(names)
        number = {name: index for index, name in enumerate(names)}
        edges = [edge for group in self.groups for edge in clique([number[n] for n in group])]
        self.draw.shuffle(edges)
        named = pa.table({"id": range(len(names)), "name": names})
        pq.write_table(
            named[: 200 if fault == "few names" else None], self.folder / "names.parquet"
        )

        shutil.rmtree(self.folder / "edges", ignore_errors=True)
        for day, rows in (("1", clique(range(30))), ("2", edges)):
            (today := self.folder / f"edges/dt={day}").mkdir(parents=True)
            (today / "_SUCCESS").touch()
            table = pq.read_table(write_parquet(today / "part-0.parquet", rows))
        rows = {"no rows": 0, "few edges": len(edges) // self.draw.randint(2, 5)}.get(fault)
        pq.write_table(table[:rows], today / "part-0.parquet")
        if fault == "no mark":
            (today / "_SUCCESS").unlink()
        HALF_WRITTEN.get(fault, lambda _: None)(today)

    def night(self, fault=None, *flags, dies=False):
        self.write_input(fault)
        flags += () if fault == "all days" else ("--where", "dt = 2")
        flags += "--require-success", "--names", self.folder / "names.parquet"
        flags += "--previous", self.out, "--master", "none"
        with pytest.MonkeyPatch.context() as patch:
            if fault == "rewritten":
                patch.setattr(extract_job, "run_method", self.run_on_rewritten_input)
            status, now = self.command(dies, "extract", self.folder / "edges", *self.output, *flags)
        if now is None:
            return status
        last = self.states[-1] if self.states else State({}, {}, 0)
        if fault:
            self.publish(State(now, last.good, last.runs_since_good + 1))
            return status
        assert set(now.values()) == set(map(frozenset, self.groups))
        if last.runs_since_good <= REMEMBERED_RUNS:
            for number, members in last.good.items():
                heirs = [own for own, group in now.items() if members <= group]
                assert heirs in ([number], [])
            self.seen["good again"] += last.runs_since_good > 0
        self.publish(State(now, now, 0))
        return status

    def run_on_rewritten_input(self, *arguments):
        write_parquet(self.folder / "edges/dt=2/part-0.parquet", clique(range(9)))
        return run_method(*arguments)

    @property
    def output(self):
        return "--out", self.out, "--overwrite", "--keep", KEEP

    def cut(self, dies):
        size = self.draw.randint(3, 7)
        status, now = self.command(dies, "cut", self.out, *self.output, "--min-size", size)
        assert dies or status == (0 if StoredResult(self.out).record["graph"]["edges"] else 2)
        if now is not None:
            assert all(len(members) >= size for members in now.values())
            self.publish(self.states[-1]._replace(communities=now))

    def rollback(self, dies):
        status, now = self.command(dies, "rollback", self.out)
        if now is not None:
            self.states.pop()
            assert now == self.states[-1].communities
            self.seen["rolled back"] += 1
        elif not dies:
            assert (status, len(self.states)) == (2, 1)

    def command(self, dies, *arguments):
        """The status, and the communities if another result is now there."""
        before = self.states and StoredResult(self.out).record["publication"]
        step = self.draw.randrange(self.draw.choice([25, 50, 150]))
        with failing(WRITES, step, for_good=True) if dies else contextlib.nullcontext():
            status = self.cli(*arguments).status
        forget_claims(self.out)
        stored = StoredResult(self.out)
        communities = whole_result(stored)
        if stored.record["publication"] == before:
            assert status != 0
            assert communities == self.states[-1].communities
            self.seen["died before"] += dies
            return status, None
        assert status == 0 or dies
        return status, communities

    def publish(self, state):
        for number, members in state.communities.items():
            earlier = self.holders[number]
            assert not earlier or any(
                2 * len(members & old) > min(len(members), len(old)) for old in earlier
            )
            earlier.append(members)
        self.states = [*self.states[-KEEP:], state]

    def step(self):
        dies = self.draw.random() < 0.25
        kind = self.draw.choice(["good", "good", "loss", "loss", "refused", "cut", "rollback"])
        if kind == "good":
            assert self.night(dies=dies) == 0 or dies
        elif kind == "loss":
            assert (
                self.night(self.draw.choice([*LOSSES, "all days"]), "--max-loss", 1, dies=dies) == 0
                or dies
            )
        elif kind == "refused":
            is_sound = self.states[-1].communities == self.states[-1].good
            fault = self.draw.choice([*HALF_WRITTEN, "no mark", *LOSSES * is_sound])
            assert self.night(fault, "--max-loss", 0.2) == (2 if fault in HALF_WRITTEN else 3)
        else:
            getattr(self, kind)(dies)


def whole_result(stored):
    """Each community's members, once every table has been found to be of this run."""
    members = collections.defaultdict(set)
    for row in stored.table("members").to_pylist():
        members[row["community"]].add(row["name"] or row["vertex"])
    sizes = {number: len(own) for number, own in members.items()}
    for name in ["communities"] + ["changes"] * ("previous" in stored.record):
        rows = stored.table(name).to_pylist()
        assert {row["community"]: row["size"] for row in rows if row["size"]} == sizes
    assert stored.record["found"]["communities"] == len(sizes)
    return {number: frozenset(own) for number, own in members.items()}


@pytest.mark.parametrize("steps", [15, pytest.param(80, marks=pytest.mark.slow)])
def test_a_series_in_any_order(cli, out, request, steps):  # noqa: F811
    series = Series(cli, out, seed=request.node.name)
    assert series.night() == 0
    for _ in range(steps):
        series.step()
    if steps > 15:
        assert all(series.seen[what] for what in ("good again", "rolled back", "died before"))
