"""The unit load by torchTT's AMEn, in the basis that `spectral` uses."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg
import torch
import torchtt
from turns import Array, Contender, Task, timed, with_and_without_threads


class Plan(NamedTuple):
    degree: int
    eps: float
    kick: int
    sweeps: int


# The integral is right long before AMEn's residual is, so the sweeps are counted out. These plans lie on both sides
# of the target. The basis alone misses it below degree 28. Slower, in a wider search: kick ranks of 3 to 8, a limit on
# the rank, fewer local iterations, no direct local solver, and the preconditioner "r" or none.
PLANS = [
    Plan(degree, eps, kick, sweeps)
    for degree in (30, 32, 34)
    for eps, kick, sweeps in [(1e-3, 1, 7), (1e-3, 2, 4), (5e-4, 2, 4), (2e-4, 2, 4)]
]

# These meet it with room to spare, should another processor's rounding send all the others astray.
PLANS += [Plan(30, 1e-4, 2, 4), Plan(32, 3e-4, 2, 5)]


def modes(degree: int) -> tuple[Array, Array]:
    """The stiffness and the integrals of the orthonormal polynomials on [0, 1] that vanish at both ends
    and make the stiffness diagonal. They are found among the differences `P_k − P_(k+2)`."""
    k = np.arange(degree - 1)
    differences = np.eye(degree + 1, degree - 1) - np.eye(degree + 1, degree - 1, -2)
    mass = differences.T @ (differences / (2 * np.arange(degree + 1) + 1)[:, None])
    stiffness, vectors = scipy.linalg.eigh(np.diag(2.0 * (4 * k + 6)), mass)
    return stiffness, vectors[0]


def integral(d: int, plan: Plan, compiled: bool) -> float:
    torch.manual_seed(0)
    degree, eps, kick, sweeps = plan
    stiffness, integrals = modes(degree)
    core = torch.zeros(2, degree - 1, degree - 1, 2, dtype=torch.float64)
    core[0, :, :, 0] = core[1, :, :, 1] = torch.eye(degree - 1)
    core[0, :, :, 1] = torch.diag(torch.tensor(stiffness))
    operator = torchtt.TT([core[:1].clone()] + [core] * (d - 2) + [core[..., 1:].clone()])
    load = torchtt.TT([torch.tensor(integrals).reshape(1, -1, 1)] * d)
    solution = torchtt.solvers.amen_solve(
        operator, load, x0=load, eps=eps, kickrank=kick, nswp=sweeps, preconditioner="c", use_cpp=compiled
    )
    return float(torchtt.dot(solution, load))


def contenders(task: Task) -> Iterator[Contender]:
    compiled = torchtt.solvers.cpp_enabled()
    if not compiled:
        warnings.warn("torchTT's C++ part did not build, so this peer is slower than it could be")

    def contender(plan: Plan) -> Contender:
        return timed(
            f"{'C++' if compiled else 'Python'}, degree {plan.degree}, eps {plan.eps:g}, "
            f"kick rank {plan.kick}, {plan.sweeps} sweeps",
            lambda: integral(task.inputs["dimension"], plan, compiled),
            lambda value: np.array([value]),
        )

    return with_and_without_threads(map(contender, PLANS))
