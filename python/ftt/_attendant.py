"""What the calling thread does for a method while that works."""

import logging
import math
from collections.abc import Callable, Mapping

from . import _native
from ._arguments import Array, real_number, whole_number
from ._errors import InputError, SolverWarning, warn
from ._functions import Sampler
from ._progress import Meter, Progress

LOGGER = logging.getLogger("ftt")


class Attendant:
    """The compiled module reads `threads` and `time_limit`, and calls `sample`, `show` and `tell`."""

    def __init__(self, threads: int | None, time_limit: float | None, progress: Progress) -> None:
        self.threads = 0 if threads is None else whole_number(threads, "`threads`", 1, _native.MAX_THREADS)
        self.time_limit = math.inf if time_limit is None else real_number(time_limit, "`time_limit`")
        if self.time_limit <= 0:
            raise InputError(f"`time_limit` must be a positive number of seconds, not {time_limit}")
        self.samplers: Mapping[str, Sampler] = {}
        self._progress = progress
        self._meter = Meter()
        self._messages: list[tuple[str, bool]] = []

    @property
    def calls(self) -> int:
        return sum(sampler.calls for sampler in self.samplers.values())

    def sample(self, name: str, points: Array, has_time: bool) -> Array | None:
        return self.samplers[name](points, has_time)

    def show(self, line: str) -> None:
        line = ", ".join(filter(None, [line, f"{self.calls:,} points sampled" if self.calls else ""]))
        if callable(self._progress):
            self._progress(line)
        elif self._progress:
            self._meter.show(line)

    def tell(self, message: str, is_warning: bool) -> None:
        self._messages.append((message, is_warning))

    def attend(self, work: Callable[[], _native.Model]) -> _native.Model:
        """Messages wait until the line of progress is cleared."""
        try:
            return work()
        finally:
            self._meter.clear()
            for message, is_warning in self._messages:
                if is_warning:
                    warn(message, SolverWarning)
                else:
                    LOGGER.warning("note: %s", message)
