"""A failure or a death at every step of publishing and of rolling back, on three kinds of store."""

import contextlib
import itertools
import os
import shutil
import stat
import struct
import threading

import pytest

from sparkdense import InputError, SparkdenseError
from sparkdense.engine.session import Spark
from sparkdense.formats import InputOptions, open_edges
from sparkdense.results import publishing, switching
from sparkdense.results.publishing import Destination
from sparkdense.results.store import StoredResult
from sparkdense.storage.locations import ArrowLocation, locate
from tests.support.series import (
    leftovers,
    night_in_place,
    night_read,
    nights_kept,
    publish_night,
    roll_back,
)

WRITES = "write_bytes", "create", "make_folder", "delete", "delete_if_empty", "rename"
READS = "stat", "entries", "open"


@pytest.fixture(params=["exchange", "two renames", "copies"])
def out(request, tmp_path, monkeypatch):
    monkeypatch.setattr(publishing, "RETRY_SECONDS", (0,))
    if request.param != "exchange":
        monkeypatch.setattr(switching, "_exchange", lambda *_: False)
    if request.param == "copies":

        def copy_and_delete(source, target):
            target.write_bytes(source.read_bytes())
            source.delete()

        monkeypatch.setattr(ArrowLocation, "renames_atomically", False)
        monkeypatch.setattr(ArrowLocation, "rename", copy_and_delete)
    return locate(tmp_path / "series" / "run")


@contextlib.contextmanager
def failing(operations, step, for_good):
    """Fails the operation of that number; `for_good`, also all later ones, as a death would."""
    count, lock, failed = itertools.count(), threading.Lock(), []

    def wrapped(name, operation):
        def call(*arguments):
            with lock:
                number = next(count)
            if number == step or (for_good and number > step):
                failed.append(name)
                raise OSError("the store is unwell")
            return operation(*arguments)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in operations:
            patch.setattr(ArrowLocation, name, wrapped(name, getattr(ArrowLocation, name)))
        with contextlib.suppress(SparkdenseError, OSError):
            yield failed


def forget_claims(out):
    """A dead run's claim lapses; this one's process lives on."""
    shutil.rmtree(f"{out.parent}/.run.sparkdense/claims", ignore_errors=True)


@pytest.mark.parametrize(
    ("operations", "for_good"), [(WRITES, False), (WRITES, True), (READS, False)]
)
@pytest.mark.parametrize(("act", "after"), [(lambda out: publish_night(out, 4), 4), (roll_back, 2)])
def test_a_failure_at_any_step_leaves_one_whole_result(out, operations, for_good, act, after):
    publish_night(out, 2)
    publish_night(out, 3)
    seen, start = set(), shutil.copytree(out.parent.uri, out.parent.uri + "-start")
    for step in itertools.count():
        out.parent.delete()
        shutil.copytree(start, out.parent.uri)
        succeeded = False
        with failing(operations, step, for_good) as failed:
            act(out)
            succeeded = True
        forget_claims(out)
        night = night_read(out)
        assert night == after or (night == 3 and not succeeded)
        seen.add(night)

        with Destination(out, True).claimed():
            assert night_in_place(out) == night
        assert nights_kept(out)[:1] == {4: [3], 3: [2], 2: []}[night]
        assert not leftovers(out)
        if not failed:
            break
    assert seen == {3, after}


def test_a_death_on_the_first_night_leaves_all_or_nothing(out):
    for step in itertools.count():
        out.parent.delete()
        with failing(WRITES, step, for_good=True) as failed:
            publish_night(out, 1)
        forget_claims(out)
        with contextlib.suppress(InputError):
            assert night_read(out) == 1
        publish_night(out, 2)
        assert (night_in_place(out), leftovers(out)) == (2, set())
        if not failed:
            break


def test_rollback_goes_back_as_far_as_results_are_kept(out):
    for night in range(1, 6):
        publish_night(out, night, keep=2)
    assert nights_kept(out) == [4, 3]
    for night in (4, 3):
        assert roll_back(out)["night"] == night_read(out) == night
        assert StoredResult(out).record["amended"]
    with pytest.raises(InputError, match="No earlier result"):
        roll_back(out)
    assert night_in_place(out.parent / ".run.sparkdense/rolled-back") == 4
    publish_night(out, 6, keep=0)
    assert out.parent.names() == ["run"]


def test_a_reader_never_mixes_two_results(out):
    publish_night(out, 1)
    stored = StoredResult(out)
    publish_night(out, 2)
    for read in (stored.table, stored.has):
        with pytest.raises(SparkdenseError, match="replaced while it was read"):
            read("members")


def test_a_half_replaced_folder_is_no_input(out):
    publish_night(out, 1)
    (out.parent / ".run.sparkdense/new-other").make_folder()
    switching.begin_switch(out, "new-other", {}, "kept/000001")
    (out / "run.json").delete()
    for folder in (out, out / "members"):
        with pytest.raises(InputError, match=r"publish|replac"):
            open_edges([folder.uri], InputOptions(), Spark())


def test_an_error_in_reading_is_not_absence(out):
    publish_night(out, 1)
    for step in range(3):
        with failing(READS, step, for_good=False), pytest.raises(OSError, match="unwell"):
            try:
                StoredResult(out)
            except InputError as error:
                pytest.fail(f"taken for absence: {error}")


@pytest.mark.parametrize("can_swap", [True, False])
def test_mode_group_and_acls_outlast_the_result(tmp_path, monkeypatch, can_swap):
    if not can_swap:
        monkeypatch.setattr(switching, "_exchange", lambda *_: False)
    folder = tmp_path / "run"
    publish_night(locate(folder), 2)
    group = 4242 if os.geteuid() == 0 else os.getgroups()[-1]
    for path in [folder, *folder.rglob("*")]:
        os.chown(path, -1, group)
        path.chmod(0o2750 if path.is_dir() else 0o640)
    (folder / "members").chmod(0o700)
    anyone = 0xFFFFFFFF
    entries = [(1, 7, anyone), (2, 5, 4243), (4, 5, anyone), (16, 5, anyone), (32, 0, anyone)]
    acl = struct.pack("<I", 2) + b"".join(struct.pack("<HHI", *entry) for entry in entries)
    try:
        os.setxattr(folder, "system.posix_acl_access", acl)
    except (AttributeError, OSError):
        acl = None

    for act in (lambda out: publish_night(out, 3), roll_back):
        act(locate(folder))
        for path in [folder, *folder.rglob("*")]:
            mode = 0o700 if path.name == "members" else 0o2750 if path.is_dir() else 0o640
            assert (stat.S_IMODE(path.stat().st_mode), path.stat().st_gid) == (mode, group), path
        assert acl is None or os.getxattr(folder, "system.posix_acl_access") == acl
