"""Burgers's equation by py-pde."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pde  # type: ignore[import-not-found]
from scipy.interpolate import make_interp_spline
from turns import Array, Contender, Task, on_threads, timed


class Plan(NamedTuple):
    cells: int
    # The share of the transport that is written as (u²/2)′, with the rest as u u′. Their errors partly cancel.
    conservative: float
    stepper: str
    # The step of py-pde's own steppers, or the tolerance of SciPy's.
    fineness: float


# From a search over 1,450 to 2,200 cells and tolerances from 3e-6 to 1e-4. A share of 0.84 has the least error, and a
# share of 1 needs one derivative less. With u u′ alone it takes 3,700 cells. Explicit steps are held to thousands by
# their stability, where LSODA evaluates the equation about 200 times.
PLANS = [
    Plan(1600, 0.84, "LSODA", 3e-5),
    Plan(1850, 1.0, "LSODA", 3e-5),
    Plan(1900, 1.0, "LSODA", 3e-5),
    Plan(2050, 1.0, "LSODA", 1e-4),
    Plan(2200, 1.0, "euler", 1 / 11670),
]


def equation(viscosity: float, conservative: float) -> Any:
    transport = f"{conservative / 2} * d_dx(u * u)"
    if conservative < 1:
        transport += f" + {1 - conservative} * u * d_dx(u)"
    return pde.PDE({"u": f"{viscosity} * laplace(u) - ({transport})"}, bc={"value": 0})


def contender(task: Task, plan: Plan) -> Contender:
    grid = pde.CartesianGrid([[-1, 1]], plan.cells)
    centres = grid.axes_coords[0]
    start = pde.ScalarField(grid, -np.sin(np.pi * centres))
    burgers = equation(task.inputs["viscosity"], plan.conservative)
    # `solve` would compile again at each call, so the stepper is made once.
    if plan.stepper == "LSODA":
        solver = pde.ScipySolver(
            burgers, backend="numba", method="LSODA", lband=1, uband=1, rtol=plan.fineness, atol=plan.fineness
        )
        stepper, fineness = solver.make_stepper(start), f"tolerance {plan.fineness:g}"
    else:
        solver = pde.solvers.base.SolverBase.from_name(plan.stepper, pde=burgers, backend="numba")
        stepper, fineness = solver.make_stepper(start, plan.fineness), f"step {plan.fineness:g}"

    def work() -> Any:
        state = start.copy()
        stepper(state, 0.0, task.inputs["end"])
        return state

    def values(state: Any) -> Array:
        """Its own linear interpolation would add to its error."""
        return np.asarray(make_interp_spline(centres, state.data, k=5)(task.array("points")))

    settings = f"{plan.cells} cells, {plan.conservative:.0%} conservative, {plan.stepper}, {fineness}"
    return timed(settings, work, values)


def contenders(task: Task) -> Iterator[Contender]:
    """Its loops use threads only on far larger grids."""
    return (on_threads(contender(task, plan), 1) for plan in PLANS)
