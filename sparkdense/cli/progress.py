"""Progress on standard error: a live line on a terminal, and plain lines in a log."""

import contextlib
import sys
import time
from collections.abc import Iterator

from sparkdense.cli.text import printable
from sparkdense.engine.run import Progress


def _outcome(stage: str, seconds: float, resumed: bool) -> str:
    return f"{stage}: " + ("kept from the earlier attempt" if resumed else f"{seconds:.1f} s")


class LogProgress(Progress):
    """One dated line for each event."""

    def begin(self, stage: str) -> None:
        self.note(f"{stage} ...")

    def end(self, stage: str, seconds: float, resumed: bool) -> None:
        self.note(_outcome(stage, seconds, resumed))

    def note(self, text: str) -> None:
        print(time.strftime("%Y-%m-%d %H:%M:%S"), printable(text), file=sys.stderr, flush=True)


class TerminalProgress(Progress):
    """A spinner and a clock for the running stage."""

    def __init__(self) -> None:
        from rich import console, progress

        columns = progress.SpinnerColumn(), "{task.description}", progress.TimeElapsedColumn()
        self.display = progress.Progress(
            *columns, console=console.Console(stderr=True), transient=True, redirect_stdout=False
        )

    def begin(self, stage: str) -> None:
        self._task = self.display.add_task(stage, total=None)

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
