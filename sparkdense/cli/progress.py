"""Progress on standard error: a live line on a terminal, and plain lines in a log."""

import contextlib
import math
import sys
import time
from collections.abc import Iterator

from sparkdense.cli.text import printable
from sparkdense.engine.run import Progress

_SETTLING_SECONDS = 1
_LOG_SECONDS = 15


def _outcome(stage: str, seconds: float, resumed: bool) -> str:
    return f"{stage}: " + ("kept from the earlier attempt" if resumed else f"{seconds:.1f} s")


class _Forecast:
    """The time left in one step of a stage, from its pace so far."""

    def __init__(self) -> None:
        self._share = math.inf
        self._first = 0.0, 0.0  # the time and the share when the step was first heard of

    def words(self, share: float) -> str:
        """Such as "40% of this step, about 3 min left"; nothing while it is too early to say."""
        now = time.monotonic()
        if share < self._share or self._share >= 1:
            self._first = now, share
        self._share = share
        seconds, gained = now - self._first[0], share - self._first[1]
        if seconds < _SETTLING_SECONDS or gained <= 0 or share >= 1:
            return ""
        left = seconds * (1 - share) / gained
        return f"{int(100 * share)}% of this step, about {duration(max(left, 1))} left"


def duration(seconds: float) -> str:
    """In the unit that suits it."""
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


class LogProgress(Progress):
    """One dated line for each event, and one now and then during a long stage."""

    def __init__(self) -> None:
        self._stage, self._forecast, self._last_line = "", _Forecast(), time.monotonic()

    def begin(self, stage: str) -> None:
        self._stage, self._forecast = stage, _Forecast()
        self.note(f"{stage} ...")

    def advance(self, share: float) -> None:
        words = self._forecast.words(share)
        if words and time.monotonic() - self._last_line >= _LOG_SECONDS:
            self.note(f"{self._stage}: {words}")

    def end(self, stage: str, seconds: float, resumed: bool) -> None:
        self.note(_outcome(stage, seconds, resumed))

    def note(self, text: str) -> None:
        self._last_line = time.monotonic()
        print(time.strftime("%Y-%m-%d %H:%M:%S"), printable(text), file=sys.stderr, flush=True)


class TerminalProgress(Progress):
    """A spinner, a clock and the time left for the running stage."""

    def __init__(self) -> None:
        from rich import console, progress

        columns = (
            progress.SpinnerColumn(),
            "{task.description}",
            progress.TimeElapsedColumn(),
            "{task.fields[left]}",
        )
        self._forecast = _Forecast()
        self.display = progress.Progress(
            *columns, console=console.Console(stderr=True), transient=True, redirect_stdout=False
        )

    def begin(self, stage: str) -> None:
        self._forecast = _Forecast()
        self._task = self.display.add_task(stage, total=None, left="")

    def advance(self, share: float) -> None:
        for task in self.display.task_ids:  # none between stages
            self.display.update(task, left=self._forecast.words(share))

    def end(self, stage: str, seconds: float, resumed: bool) -> None:
        self.display.remove_task(self._task)
        self.note("✓ " + _outcome(stage, seconds, resumed))

    def note(self, text: str) -> None:
        self.display.console.print(printable(text), markup=False, highlight=False, emoji=False)


@contextlib.contextmanager
def shown_progress(quiet: bool = False) -> Iterator[Progress]:
    """The progress that suits standard error."""
    if quiet or not sys.stderr.isatty():
        yield Progress() if quiet else LogProgress()
        return
    progress = TerminalProgress()
    with progress.display:
        yield progress
