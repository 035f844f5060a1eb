import pytest

from sparkdense.cli import progress


@pytest.fixture
def at(monkeypatch):
    """Sets the clock."""
    return lambda seconds: monkeypatch.setattr(progress.time, "monotonic", lambda: seconds)


def test_a_log_gets_the_time_left_now_and_then(at, capsys):
    at(0)
    shown = progress.LogProgress()
    shown.begin("join")
    for seconds, share in [(1, 0.1), (5, 0.2), (21, 0.5), (22, 0.6), (40, 1), (41, 0), (71, 0.1)]:
        at(seconds)
        shown.advance(share)
    assert [line[20:] for line in capsys.readouterr().err.splitlines()] == [
        "join ...",
        "join: 50% of this step, about 25 s left",
        "join: 10% of this step, about 4 min left",
    ]


def test_a_terminal_shows_the_time_left(at, capsys):
    shown = progress.TerminalProgress()
    shown.advance(0.5)
    shown.begin("join")
    for seconds, share in [(0, 0), (10, 0.25)]:
        at(seconds)
        shown.advance(share)
    shown.display.console.print(shown.display.get_renderable())
    assert "25% of this step, about 30 s left" in capsys.readouterr().err
