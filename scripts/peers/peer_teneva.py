"""Completion and cross approximation by teneva."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import teneva
from numpy.typing import NDArray
from turns import Array, Contender, Task, timed, with_and_without_threads

Indices = NDArray[np.int64]

# After each sweep teneva measures its change, in memory that grows as the rank to the fourth: 40 GB for the
# piston. The number of sweeps is fixed here, so that is left out.
teneva.accuracy = lambda new, old: 1.0

# In `cross-checked` the error is measured at as many points as ours is, and the rounding takes as large a share
# of the target.
CHECK_POINTS = 1000
ROUNDING_SHARE = 0.2


def completion(task: Task) -> Iterator[Contender]:
    d, nodes = task.inputs["dimension"], task.inputs["nodes"]
    observed = np.asfortranarray(task.array("observed", -1, d).astype(int))
    squares = np.linspace(-1, 1, nodes) ** 2

    def complete(start: str, rank: int, sweeps: int) -> Any:
        values = 1 / np.sqrt(squares[observed].sum(1) + 1e-12)
        if start == "ANOVA":
            train = teneva.anova(observed, values, rank, noise=1e-2, seed=0)
        else:
            train = teneva.rand([nodes] * d, rank, a=0.9, b=1.0, seed=0)
        return teneva.als(observed, values, train, nswp=sweeps, e=None, info={}, allow_skip_cores=True)

    def contender(start: str, rank: int, sweeps: int) -> Contender:
        return timed(
            f"{start} start, rank {rank}, {sweeps} two-way sweeps",
            lambda: complete(start, rank, sweeps),
            lambda train: np.asarray(teneva.full(train).ravel()),
        )

    # Starts in [0, 1] or [−1, 1] are worse than the flat one, and the regularisation makes no difference.
    plans = [("ANOVA", 2, 1), ("ANOVA", 3, 1), ("flat", 2, 1), ("flat", 2, 2)]
    return (contender(*plan) for plan in plans)


class Plan(NamedTuple):
    nodes: list[int]
    ranks: list[int]
    # A pass is half a sweep.
    passes: int


# From a search that lowered each rank and number of nodes in turn while the target was met. Ranks that grow from a
# small start are slower, and so are the swaps of maxvol (`k0`).
# The plans with one pass meet the target from few starts, but they do from this one.
PLANS = [
    Plan([12, 28, 22, 26, 8, 5, 5], [12, 64, 68, 24, 12, 5], 1),
    Plan([12, 28, 22, 26, 8, 5, 5], [12, 64, 72, 28, 12, 5], 1),
    Plan([12, 28, 21, 23, 8, 5, 5], [10, 54, 58, 28, 12, 5], 2),
    Plan([12, 28, 22, 26, 8, 5, 5], [12, 60, 64, 28, 12, 5], 2),
]


def piston(x: list[Array]) -> Array:
    mass, area, volume, spring, pressure, ambient, filling = x
    gas = pressure * ambient / filling * volume
    force = pressure * area + 19.62 * mass - spring * volume / area
    swept = area / (2 * spring) * (np.sqrt(force * force + 4 * spring * gas) - force)
    return np.asarray(2 * np.pi * np.sqrt(mass / (spring + area * area * gas / (swept * swept))))


def interpolant(box: Array, plan: Plan, rounding: float | None) -> list[Array]:
    """Chebyshev coefficients, from a cross on a Chebyshev grid. With a `rounding`, its error is measured too."""
    d = len(box)
    grids = [
        (a + b) / 2 + (b - a) / 2 * np.cos(np.linspace(0, np.pi, n)) for (a, b), n in zip(box, plan.nodes)
    ]
    cores_left = iter(range(d * plan.passes))

    def core(_f: None, _nodes: Indices, rows: Any, columns: Any, info: dict[str, Any], _cache: None) -> Any:
        """In place of teneva's own sampling, which lists every index of every point. This broadcasts, and can
        stop half way through a sweep."""
        if next(cores_left, None) is None:
            info["stop"] = "func"
            return None
        axis = 0 if rows is None else rows.shape[1]
        before = [grids[k][rows[:, k]] for k in range(axis)]
        after = [grids[k][columns[:, k - axis - 1], None, None] for k in range(axis + 1, d)]
        return piston([*before, grids[axis][None, :, None], *after]).T

    start = teneva.rand(plan.nodes, [1, *plan.ranks, 1], seed=0)
    sweeps = (plan.passes + 1) // 2
    train = teneva.cross(None, start, nswp=sweeps, dr_min=0, dr_max=0, k0=0, info={}, func=core)
    if rounding is not None:
        # By eigenvalues, its default, the rounding would have too few digits.
        train = teneva.truncate(train, rounding, is_eigh=False)
        indices = np.random.default_rng(0).integers(plan.nodes, size=(CHECK_POINTS, d))
        teneva.accuracy_on_data(train, indices, piston([grid[k] for grid, k in zip(grids, indices.T)]))
    return list(teneva.func_int(train))


def cross(task: Task) -> Iterator[Contender]:
    box = task.array("box", -1, 2)
    points = (2 * task.array("points", -1, len(box)) - box.sum(1)) / (box[:, 1] - box[:, 0])

    def values(train: list[Array]) -> Array:
        """Off the clock, and by matrix products, which `teneva.func_get` does not use."""
        products = np.ones((len(points), 1))
        for core, coordinates in zip(train, points.T):
            basis = np.polynomial.chebyshev.chebvander(coordinates, core.shape[1] - 1)
            pairs = products[:, :, None] * basis[:, None, :]
            products = pairs.reshape(len(points), -1) @ core.reshape(-1, core.shape[2])
        return products.ravel()

    def contender(plan: Plan) -> Contender:
        nodes, ranks = ("-".join(map(str, counts)) for counts in (plan.nodes, plan.ranks))
        rounding = ROUNDING_SHARE * task.target if task.name == "cross-checked" else None
        return timed(
            f"nodes {nodes}, ranks {ranks}, {plan.passes} passes",
            lambda: interpolant(box, plan, rounding),
            values,
        )

    return map(contender, PLANS)


def contenders(task: Task) -> Iterator[Contender]:
    return with_and_without_threads((completion if task.name == "completion" else cross)(task))
