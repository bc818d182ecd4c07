"""The unit load by torchTT's AMEn, in the basis that `spectral` uses."""

import itertools
import warnings
from collections.abc import Iterator

import numpy as np
import scipy.linalg
import torch
import torchtt
from turns import Array, Contender, Task, timed, with_and_without_threads


def modes(degree: int) -> tuple[Array, Array]:
    """The stiffness and the integrals of the orthonormal polynomials on [0, 1] that vanish at both ends
    and make the stiffness diagonal. They are found among the differences `P_k − P_(k+2)`."""
    k = np.arange(degree - 1)
    differences = np.eye(degree + 1, degree - 1) - np.eye(degree + 1, degree - 1, -2)
    mass = differences.T @ (differences / (2 * np.arange(degree + 1) + 1)[:, None])
    stiffness, vectors = scipy.linalg.eigh(np.diag(2.0 * (4 * k + 6)), mass)
    return stiffness, vectors[0]


def integral(d: int, degree: int, tolerance: float, preconditioner: str, kick: int, compiled: bool) -> float:
    torch.manual_seed(0)
    stiffness, integrals = modes(degree)
    core = torch.zeros(2, degree - 1, degree - 1, 2, dtype=torch.float64)
    core[0, :, :, 0] = core[1, :, :, 1] = torch.eye(degree - 1)
    core[0, :, :, 1] = torch.diag(torch.tensor(stiffness))
    operator = torchtt.TT([core[:1].clone()] + [core] * (d - 2) + [core[..., 1:].clone()])
    load = torchtt.TT([torch.tensor(integrals).reshape(1, -1, 1)] * d)
    solution = torchtt.solvers.amen_solve(
        operator, load, x0=load, eps=tolerance, kickrank=kick, preconditioner=preconditioner, use_cpp=compiled
    )
    return float(torchtt.dot(solution, load))


def contenders(task: Task) -> Iterator[Contender]:
    compiled = torchtt.solvers.cpp_enabled()
    if not compiled:
        warnings.warn("torchTT's C++ part did not build, so this peer is slower than it could be")

    def contender(degree: int, tolerance: float, preconditioner: str, kick: int) -> Contender:
        return timed(
            f"{'C++' if compiled else 'Python'}, degree {degree}, eps {tolerance:g}, "
            f"preconditioner {preconditioner}, kick rank {kick}",
            lambda: integral(task.inputs["dimension"], degree, tolerance, preconditioner, kick, compiled),
            lambda value: np.array([value]),
        )

    # Near the least degree and the loosest eps that reach the target. The other preconditioner, "r", takes
    # four times as long or more.
    plans = itertools.product((30, 32), (1e-3,), "c", (1, 2, 4))
    return with_and_without_threads(itertools.starmap(contender, plans))
