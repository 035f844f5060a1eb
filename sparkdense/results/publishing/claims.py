"""Making sure that only one run writes to an output, on any file system and without a lock service.

Each run writes its own claim and then looks for others, so two can never both go on.
"""

import contextlib
import json
import os
import socket
import threading
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil

from sparkdense.errors import InputError, SparkdenseError
from sparkdense.machine import yarn_attempt
from sparkdense.results.markers import read_json, work_folder
from sparkdense.storage.base import is_lasting
from sparkdense.storage.locations import Location

HEARTBEAT_SECONDS = 15
STALE_SECONDS = 120


class Claim:
    """This process's claim on an output."""

    def __init__(self, out: Location) -> None:
        self.token = uuid.uuid4().hex
        self._out = out
        self._file = work_folder(out) / "claims" / self.token
        self._writing = threading.Lock()  # HDFS replaces a file by deleting it first

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Take the claim, keep it fresh, and drop it."""
        self._take()
        stopped = threading.Event()
        heartbeat = threading.Thread(target=self._beat, args=[stopped], daemon=True)
        heartbeat.start()
        try:
            yield
        finally:
            stopped.set()
            heartbeat.join()
            self._drop()

    def confirm(self) -> None:
        """Raise if the claim lapsed meanwhile."""
        with self._writing:
            if not self._file.exists() or self._rivals():
                raise SparkdenseError(f"Another run took over {self._out}; this one is discarded.")

    def _take(self) -> None:
        try:
            self._file.parent.make_folder()
            self._write()
            rivals = self._rivals()
        except OSError as error:
            self._drop()
            if not is_lasting(error):
                raise
            raise InputError(
                f"Cannot write beside {self._out} ({error}). Choose another --out."
            ) from None
        if rivals:
            self._drop()
            raise InputError(
                f"Another run ({rivals[0]}) is writing to {self._out}. Wait for it, or choose "
                f"another --out. The claim of a run that died lapses after {STALE_SECONDS} s."
            )

    def _write(self) -> None:
        self._file.write_bytes(json.dumps(_this_process()).encode())

    def _drop(self) -> None:
        with contextlib.suppress(Exception):  # what is left lapses
            self._file.delete()
            self._file.parent.delete_if_empty()
            self._file.parent.parent.delete_if_empty()

    def _beat(self, stopped: threading.Event) -> None:
        while not stopped.wait(HEARTBEAT_SECONDS):
            with contextlib.suppress(Exception), self._writing:
                if self._file.exists():
                    self._write()

    def _rivals(self) -> list[str]:
        """The other live claims. Those of dead runs are removed."""
        entries = [entry for entry in self._file.parent.entries() if not entry.name.startswith(".")]
        # The store's clock, which may be far from ours, stamped our claim at most a beat ago.
        now = max((entry.modified for entry in entries if entry.name == self.token), default=0)
        rivals = []
        for entry in entries:
            if entry.name == self.token:
                continue
            claim = self._file.parent / entry.name
            owner = read_json(claim) or {}  # it may be half written
            if now - entry.modified > STALE_SECONDS or _is_gone(owner):
                claim.delete()
            else:
                host = owner.get("host", "another host")
                rivals.append(f"process {owner.get('pid', 'unknown')} on {host}")
        return rivals


def _this_process() -> dict[str, Any]:
    return {
        "host": socket.gethostname(),
        "pid": os.getpid(),
        "process_table": _process_table(),
        "yarn_attempt": yarn_attempt(),
    }


def _process_table() -> str:
    """Containers may share a host name and still not see each other's processes."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return f"{socket.gethostname()} {psutil.boot_time():.0f}"


def _is_gone(owner: dict[str, Any]) -> bool:
    ours, theirs = yarn_attempt(), owner.get("yarn_attempt")
    if ours and theirs and ours[0] == theirs[0] and ours[1] > theirs[1]:
        return True  # YARN starts an attempt only when it has given up the one before
    if owner.get("process_table") != _process_table():
        return False
    try:
        return bool(psutil.Process(owner["pid"]).status() == psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return True
