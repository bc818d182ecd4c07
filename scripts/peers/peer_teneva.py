"""Completion and cross approximation by teneva."""

from collections.abc import Iterator

import numpy as np
import teneva
from numpy.typing import NDArray
from turns import Array, Contender, Task, timed, with_and_without_threads

# After each sweep teneva measures its change, in memory that grows as the rank to the fourth: 40 GB for the
# piston. The number of sweeps is fixed here, so that is left out.
teneva.accuracy = lambda new, old: 1.0


def completion(task: Task) -> Iterator[Contender]:
    d, rank, nodes, sweeps = (task.inputs[key] for key in ("dimension", "rank", "nodes", "sweeps"))
    observed, values = np.asfortranarray(task.array("observed", -1, d).astype(int)), task.array("values")
    start = teneva.rand([nodes] * d, rank, a=0.0, b=1.0, seed=0)
    yield timed(
        f"{sweeps} sweeps",
        lambda: teneva.als(observed, values, start, nswp=sweeps, e=None, info={}, allow_skip_cores=True),
        lambda train: np.asarray(teneva.full(train).ravel()),
    )


def piston(x: Array) -> Array:
    mass, area, volume, spring, pressure, ambient, filling = x
    gas = pressure * volume * ambient / filling
    force = pressure * area + 19.62 * mass - spring * volume / area
    swept = area / (2 * spring) * (np.sqrt(force * force + 4 * spring * gas) - force)
    return np.asarray(2 * np.pi * np.sqrt(mass / (spring + area * area * gas / (swept * swept))))


def interpolant(box: Array, sizes: list[int], rank: int, growth: int, sweeps: int) -> list[Array]:
    """Chebyshev coefficients, from a cross on a Chebyshev grid."""
    grids = [(a + b) / 2 + (b - a) / 2 * np.cos(np.linspace(0, np.pi, n)) for (a, b), n in zip(box, sizes)]

    def values(indices: NDArray[np.int64]) -> Array:
        return piston(np.array([grid[own] for grid, own in zip(grids, indices.T)]))

    ranks = [
        min(rank, np.prod(sizes[:bond], dtype=int), np.prod(sizes[bond:], dtype=int)) for bond in range(8)
    ]
    start = teneva.rand(sizes, ranks, seed=0)
    return list(
        teneva.func_int(teneva.cross(values, start, nswp=sweeps, dr_min=growth, dr_max=growth, info={}))
    )


def cross(task: Task) -> Iterator[Contender]:
    box = task.array("box", -1, 2)
    points = task.array("points", -1, len(box))

    def contender(sizes: list[int], rank: int, growth: int, sweeps: int) -> Contender:
        return timed(
            f"{max(sizes)} nodes at most, rank {rank} growing by {growth}, {sweeps} sweeps",
            lambda: interpolant(box, sizes, rank, growth, sweeps),
            lambda train: np.asarray(teneva.func_get(points, train, box[:, 0], box[:, 1])),
        )

    # The fewest nodes that reach the target, with a fixed rank or a growing one.
    plans = [(52, 0, 1), (54, 0, 1), (56, 0, 1), (44, 12, 1), (20, 12, 2)]
    return (contender([12, 28, 22, 26, 8, 5, 5], *plan) for plan in plans)


def contenders(task: Task) -> Iterator[Contender]:
    return with_and_without_threads({"completion": completion, "cross": cross}[task.name](task))
