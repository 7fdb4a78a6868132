"""How far a study is, and how long it still needs."""

import contextlib
import datetime
import sys
import time

_SECONDS_ON_A_TERMINAL = 0.5
_SECONDS_IN_A_LOG = 60.0


class RunCounter:
    """One line on a terminal's stderr. If `is_logged`, anything else gets a line each minute."""

    def __init__(self, *, is_logged: bool) -> None:
        self._is_terminal = sys.stderr.isatty()
        self._is_shown = self._is_terminal or is_logged
        self._interval = _SECONDS_ON_A_TERMINAL if self._is_terminal else _SECONDS_IN_A_LOG
        self._due = time.monotonic() + self._interval
        self._resumed_at: int | None = None
        #: The count and the clock at the first new run, whose time was mostly that of starting.
        self._first: tuple[int, float] | None = None
        self._width = 0

    def __call__(self, done: int, total: int, failures: int) -> None:
        now = time.monotonic()
        if self._resumed_at is None:
            self._resumed_at = done
        if self._first is None and done > self._resumed_at:
            self._first = done, now
        if not self._is_shown or now < self._due:
            return
        self._due = now + self._interval
        line = f"{done:,} of {total:,} runs" + (f", {failures:,} failed" if failures else "")
        if self._first and done > self._first[0]:
            pace = (now - self._first[1]) / (done - self._first[0])
            line += f", {datetime.timedelta(seconds=round(pace * (total - done)))} left"
        if self._is_terminal:
            self._replace(line)
        else:
            _show(line, end="\n")

    def close(self) -> None:
        if self._width:
            self._replace("")

    def _replace(self, line: str) -> None:
        _show(f"{line:<{self._width}}", end="\r")
        self._width = len(line)


def _show(line: str, end: str) -> None:
    """A terminal that has closed, or a log that is full, is no reason to stop a study."""
    with contextlib.suppress(OSError):
        print(line, end=end, file=sys.stderr, flush=True)
