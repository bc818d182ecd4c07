"""Solves PDEs in many dimensions, to a tolerance, with functional tensor trains.

>>> import ftt
>>> u = ftt.solve("-laplace(u) = 1", dimension=10, domain=[0, 1], outputs={"centre": "u(0.5)"})
>>> u.status
'converged'
>>> round(u.outputs["centre"], 4)
0.03
"""

from ._errors import (
    ExtrapolationWarning,
    InputError,
    NotConvergedWarning,
    SolverWarning,
    UntrustedValueWarning,
)
from ._fit import fit
from ._native import VERSION as __version__
from ._results import Evaluation, Moments, Sobol
from ._solution import Solution, load
from ._solve import approximate, solve, solve_file

__all__ = [
    "Evaluation",
    "ExtrapolationWarning",
    "InputError",
    "Moments",
    "NotConvergedWarning",
    "Sobol",
    "Solution",
    "SolverWarning",
    "UntrustedValueWarning",
    "__version__",
    "approximate",
    "fit",
    "load",
    "solve",
    "solve_file",
]
