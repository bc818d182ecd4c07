"""Counts the points that `ftt.approximate` and teneva's cross ask for, to reach one error at fresh points.

teneva runs on a Chebyshev grid, and a point that it asks for twice counts once, as ours does. It has no way to choose
its grid or to know that it has arrived, so it is told each axis's nodes, and stopped by the true error at no charge.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import ftt
import numpy as np
import teneva
from numpy.typing import NDArray

Array = NDArray[np.float64]

TARGET = 1e-8
FRESH_POINTS = 10_000

# Ranks that grow by one of these a pass find their own level. The best is taken.
RANK_STEPS = [1, 2, 3, 5, 8, 12, 20, 30]
MOST_PASSES = 16

# After each sweep teneva measures its change, in memory that grows as the rank to the fourth.
teneva.accuracy = lambda new, old: 1.0


def piston(x: Array) -> Array:
    mass, area, volume, spring, pressure, ambient, filling = x.T
    gas = pressure * ambient / filling * volume
    force = pressure * area + 19.62 * mass - spring * volume / area
    swept = area / (2 * spring) * (np.sqrt(force * force + 4 * spring * gas) - force)
    return np.asarray(2 * np.pi * np.sqrt(mass / (spring + area * area * gas / (swept * swept))))


def borehole(x: Array) -> Array:
    radius, reach, upper, upper_head, lower, lower_head, length, conductivity = x.T
    resistance = np.log(reach / radius) * (1 + upper / lower) + 2 * length * upper / (
        radius**2 * conductivity
    )
    return np.asarray(2 * np.pi * upper * (upper_head - lower_head) / resistance)


class Plan(NamedTuple):
    nodes: list[int]
    ranks: list[int]
    # A pass is half a sweep.
    passes: int
    rank_step: int = 0


class Case(NamedTuple):
    function: Callable[[Array], Array]
    lower: list[float]
    upper: list[float]
    # From a search that lowered each rank and number of nodes in turn, while the target was met.
    tuned: Plan

    def error(self, values_at: Callable[[Array], Array]) -> float:
        points = np.random.default_rng(1).uniform(self.lower, self.upper, (FRESH_POINTS, len(self.lower)))
        exact = self.function(points)
        return float(np.linalg.norm(values_at(points) - exact) / np.linalg.norm(exact))


CASES = [
    Case(
        piston,
        [30, 0.005, 0.002, 1000, 90_000, 290, 340],
        [60, 0.020, 0.010, 5000, 110_000, 296, 360],
        Plan([11, 27, 19, 24, 8, 5, 4], [11, 64, 58, 16, 11, 4], 1),
    ),
    Case(
        borehole,
        [0.05, 100, 63_070, 990, 63.1, 700, 1120, 9855],
        [0.15, 50_000, 115_600, 1110, 116, 820, 1680, 12_045],
        Plan([6, 105, 5, 2, 8, 2, 9, 4], [4, 4, 4, 10, 7, 3, 3], 2),
    ),
]


def by_teneva(case: Case, plan: Plan) -> tuple[int, float]:
    """The distinct points asked for, and the error."""
    grids = [
        (a + b) / 2 + (b - a) / 2 * np.cos(np.linspace(0, np.pi, n))
        for a, b, n in zip(case.lower, case.upper, plan.nodes, strict=True)
    ]
    asked: list[NDArray[np.intp]] = []

    def sample(indices: NDArray[np.intp]) -> Array | None:
        """None stops teneva, which can then end half way through a sweep."""
        if len(asked) == plan.passes * len(grids):
            return None
        asked.append(np.asarray(np.ravel_multi_index(tuple(indices.T), plan.nodes)))
        return case.function(np.column_stack([grid[k] for grid, k in zip(grids, indices.T, strict=True)]))

    start = teneva.rand(plan.nodes, [1, *plan.ranks, 1], seed=0)
    steps = {"dr_min": plan.rank_step, "dr_max": plan.rank_step}
    train = teneva.func_int(teneva.cross(sample, start, nswp=(plan.passes + 1) // 2, info={}, **steps))
    return len(np.unique(np.concatenate(asked))), case.error(lambda points: chebyshev(case, train, points))


def chebyshev(case: Case, train: list[Any], points: Array) -> Array:
    products = np.ones((len(points), 1))
    for core, x, a, b in zip(train, points.T, case.lower, case.upper, strict=True):
        basis = np.polynomial.chebyshev.chebvander((2 * x - a - b) / (b - a), core.shape[1] - 1)
        pairs = products[:, :, None] * basis[:, None, :]
        products = pairs.reshape(len(points), -1) @ core.reshape(-1, core.shape[2])
    return products.ravel()


def with_growing_ranks(case: Case) -> tuple[int, float]:
    """From rank 1, with the best step and the fewest passes."""
    arrivals: list[tuple[int, float]] = []
    for step in reversed(RANK_STEPS):
        for passes in range(2, MOST_PASSES + 1):
            calls, error = by_teneva(case, Plan(case.tuned.nodes, [1] * len(case.tuned.ranks), passes, step))
            if error <= TARGET:
                arrivals.append((calls, error))
            if arrivals and calls >= min(arrivals)[0]:
                break
    return min(arrivals)


def by_ftt(case: Case) -> tuple[int, float]:
    f = ftt.approximate(case.function, domain=np.transpose([case.lower, case.upper]), tolerance=TARGET)
    return f.calls or 0, case.error(lambda points: f.evaluate(points).values)


def main() -> None:
    print("| Function | `approximate` | teneva, told the nodes | teneva, told the nodes and ranks |")
    print("|---|---|---|---|")
    for case in CASES:
        results = [by_ftt(case), with_growing_ranks(case), by_teneva(case, case.tuned)]
        cells = [f"{calls:,} ({error:.1e})" for calls, error in results]
        print(f"| {case.function.__name__.capitalize()} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
