"""Progress on standard error."""

import sys
import time
from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = bool | Callable[[str], object]

# Shorter work than this shows nothing. All three are in seconds.
QUIET_START = 2.0

# Between redrawings of one line, and between lines in a log.
REDRAW_PAUSE = 0.25
LOG_PAUSE = 10.0


class Meter:
    """In a terminal or a notebook, one line that is redrawn and then cleared. Elsewhere, a line now and then."""

    def __init__(self) -> None:
        self._start = time.monotonic()
        self._next_seconds = QUIET_START
        self._width = 0

    def show(self, line: str) -> None:
        seconds = time.monotonic() - self._start
        if seconds < self._next_seconds or sys.stderr is None or sys.stderr.closed:
            return
        text = ", ".join(filter(None, [f"ftt: {seconds:.0f} s", line]))
        redraws = sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")
        self._next_seconds = seconds + (REDRAW_PAUSE if redraws else LOG_PAUSE)
        if redraws:
            self._width = max(self._width, len(text))
        print(f"\r{text:<{self._width}}" if redraws else f"{text}\n", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._width > 0:
            print("\r" + " " * self._width, end="\r", file=sys.stderr, flush=True)
