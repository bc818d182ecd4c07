"""What every peer shares: the task, timing, and the choice of its best settings."""

import os
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

Array = NDArray[np.float64]
Raw = TypeVar("Raw")

# A turn repeats its work for this long, and reports the median.
TURN_SECONDS = 0.5

# Every accurate setting gets a turn of this length, and the quickest few some full turns.
TRIAL_SECONDS = 0.25
FINALISTS = 3
FINAL_ROUNDS = 5


@dataclass
class Task:
    name: str
    inputs: dict[str, Any]
    reference: list[float]
    # With these, the error is the largest relative one of an entry, each times its weight.
    weights: list[float] | None
    target: float

    def array(self, key: str, *shape: int) -> Array:
        return np.array(self.inputs[key], dtype=np.float64).reshape(shape or -1)

    def error(self, answer: Array) -> float:
        if self.weights is not None:
            return float(np.abs(self.weights * (answer / self.reference - 1)).max())
        return float(np.linalg.norm(answer - self.reference) / np.linalg.norm(self.reference))


@dataclass
class Contender:
    """A peer with one choice of settings. A turn is told how long to repeat its work, which it does once at
    least, and gives its seconds and its answer."""

    settings: str
    turn: Callable[[float], tuple[float, Array]]


def timed(settings: str, work: Callable[[], Raw], answer: Callable[[Raw], Array]) -> Contender:
    """Only `work` is on the clock."""

    def turn(length: float) -> tuple[float, Array]:
        times: list[float] = []
        while not times or sum(times) < length:
            start = time.perf_counter()
            raw = work()
            times.append(time.perf_counter() - start)
        return statistics.median(times), answer(raw)

    return Contender(settings, turn)


def on_threads(contender: Contender, threads: int) -> Contender:
    def turn(length: float) -> tuple[float, Array]:
        if "torch" in sys.modules:
            sys.modules["torch"].set_num_threads(threads)
        threadpool_limits(threads)
        return contender.turn(length)

    return Contender(f"{contender.settings}, threads: {threads}", turn)


def with_and_without_threads(contenders: Iterable[Contender]) -> Iterator[Contender]:
    """On small matrices a library's threads can cost far more than they gain."""
    return (
        on_threads(contender, threads) for contender in contenders for threads in {1, os.cpu_count() or 1}
    )


def fastest(task: Task, contenders: Iterable[Contender]) -> Contender:
    """The quickest that meets the target. Each runs once first, to warm up and to show its error."""
    candidates = list(contenders)
    if len(candidates) == 1:
        return candidates[0]
    trials = []
    for contender in candidates:
        seconds, answer = contender.turn(0.0)
        error = task.error(answer)
        if error <= task.target:
            seconds, _ = contender.turn(TRIAL_SECONDS)
            trials.append((seconds, contender))
        print(f"    {contender.settings}: {seconds:.3g} s, error {error:.1e}", file=sys.stderr)
    if not trials:
        sys.exit(f"no setting of the peer reaches {task.target:.0e} on {task.name}")
    # A busy host can rob a peer of its best setting, so the best few take turns.
    finalists = [contender for _, contender in sorted(trials, key=lambda trial: trial[0])[:FINALISTS]]
    rounds = [[contender.turn(TURN_SECONDS)[0] for contender in finalists] for _ in range(FINAL_ROUNDS)]
    return finalists[int(np.median(rounds, axis=0).argmin())]
