"""The Ornstein-Uhlenbeck density by fpcross."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import fpcross  # type: ignore[import-not-found]
import numpy as np
import teneva
from turns import Array, Contender, Task, timed, with_and_without_threads


class Plan(NamedTuple):
    nodes: int
    steps: int
    eps: float
    cache: bool


# From a search over 24 to 36 nodes, 60 to 120 steps and eps from 1e-4 to 2e-3. No plan with fewer than 33 nodes met the
# target, nor any with fewer than 105 steps. The last has room to spare, should rounding send the others astray.
PLANS = [
    Plan(33, 105, 4e-4, True),
    Plan(33, 105, 4e-4, False),
    Plan(33, 112, 3e-4, True),
]


def density(task: Task, plan: Plan) -> Any:
    """The train of Chebyshev coefficients at the end."""
    d, half_width = task.inputs["dimension"], task.inputs["half_width"]
    equation = fpcross.EquationOUP(d, plan.eps)
    equation.set_coef_rhs(task.array("drift", d, d))
    equation.set_grid(plan.nodes, -half_width, half_width)
    equation.set_grid_time(plan.steps, task.inputs["end"])
    # One sweep of the cross a step is enough, and the swaps of maxvol (`k0`) gain nothing.
    equation.set_cross_opts(nswp=1, k0=0, with_cache=plan.cache)
    equation.init()
    # It would otherwise build the stationary density, to measure its error.
    equation.with_rs = False
    solver = fpcross.FPCross(equation, with_log=False)
    solver.solve()
    return solver.A


def contenders(task: Task) -> Iterator[Contender]:
    centres = task.array("centres") / task.inputs["half_width"]

    def values(train: list[Array]) -> Array:
        basis = np.polynomial.chebyshev.chebvander(centres, train[0].shape[1] - 1)
        return np.asarray(teneva.full([basis @ core for core in train]).ravel())

    def contender(plan: Plan) -> Contender:
        return timed(
            f"{plan.nodes} nodes, {plan.steps} steps, eps {plan.eps:g}, {'with' if plan.cache else 'no'} cache",
            lambda: density(task, plan),
            values,
        )

    return with_and_without_threads(map(contender, PLANS))
