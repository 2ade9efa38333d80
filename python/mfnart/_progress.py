"""Tells the user how far a call has come, over all of its solves."""

import sys
import time
from collections.abc import Callable

Progress = bool | Callable[[float], object] | None

SECONDS_BETWEEN_LINES = 0.25


class _Line:
    """Rewrites one line on stderr. A short solve shows none."""

    def __init__(self) -> None:
        self.start = self.shown = time.monotonic()

    def __call__(self, done: float) -> None:
        now = time.monotonic()
        if now >= self.shown + SECONDS_BETWEEN_LINES or (done == 1 and self.shown > self.start):
            self.shown = now
            print(f"\rmfnart: {done:4.0%}, {now - self.start:.1f} s", end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self.shown > self.start:
            print(file=sys.stderr)


class Meter:
    """The fraction that it reports never falls, and is 1 only at the end."""

    def __init__(self, progress: Progress, may_print: bool) -> None:
        self.report = progress if callable(progress) else _Line() if progress and may_print else None
        self.finished = self.share = self.reported = 0.0

    def begin(self, share: float) -> None:
        """The next solve is this share of the whole."""
        self.finished, self.share = self.finished + self.share, share

    def beat(self, done: float) -> None:
        if self.report and self.reported < (done := self.finished + self.share * done) < 1:
            self.reported = done
            self.report(done)

    def __enter__(self) -> "Meter":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if self.report and not failure:
            self.report(1.0)
        if isinstance(self.report, _Line):
            self.report.close()
