"""Solving equations, and approximating functions."""

import os
from collections.abc import Callable, Mapping

from . import _native
from ._arguments import Array, whole_number
from ._attendant import Attendant
from ._document import Document, merged
from ._errors import InputError
from ._functions import FrugalSampler, Sampler, takes_time
from ._progress import Progress
from ._solution import Solution, announced

# What messages call a problem that has no file.
ARGUMENTS = "<arguments>"

# The definition that `approximate` gives its function.
APPROXIMATED = "function"


def solve(
    equation: str,
    *,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Progress = True,
    **keys: object,
) -> Solution:
    """Solves an equation, an eigenproblem or an equation in time, linear or not.

    Args:
        equation: Such as ``"-laplace(u) = 1"``.
        threads: By default, one for each core.
        time_limit: Seconds after which the best solution so far comes back.
        progress: Whether long work shows its progress on standard error; or a function to call with each line.
        **keys: A problem file's keys, and those of its ``[solver]``: ``domain``, ``dimension``, ``boundary``,
            ``define``, ``parameters``, ``tolerance`` and so on. An end of ``domain`` may be ``math.inf``. A Python
            function may stand for a formula. It maps points of shape (n, d) to n values, and also gets their n times
            if its second parameter is called ``t``. It does not see the uncertain parameters.
            ``guess``, a formula or a function, chooses among the solutions of a nonlinear equation. ``near``, a point
            or one number for every axis, asks for a run in time on all of space only there, at its end.

    Raises:
        InputError: With the command's message.

    Warns:
        NotConvergedWarning: If the tolerance was not reached.

    >>> u = ftt.solve("-laplace(u) = f", domain=[[0, 1]], define={"f": lambda x: 6 * x[:, 0]})
    >>> round(u(0.5), 6)
    0.375
    >>> heat = ftt.solve("diff(u, t) = laplace(u)", domain=[[0, "pi"]], time=[0, 2], initial="u = sin(x)")
    >>> round(heat(np.pi / 2, t=1), 4)
    0.3679
    >>> well = ftt.solve("-laplace(u) + x^2*u = lambda*u", domain=[[-np.inf, np.inf]], eigenvalues=2)
    >>> well.eigenvalues.round(5).tolist()
    [1.0, 3.0]
    >>> hot = ftt.solve("-laplace(u) = 3*exp(u)", domain=[[0, 1]], guess="2*sin(pi*x)")
    >>> round(hot(0.5), 4)
    1.9753
    >>> run = {"domain": [[-np.inf, np.inf]], "time": [0, 1], "initial": "u = x^2"}
    >>> round(ftt.solve("diff(u, t) = laplace(u)", near=3, **run)(3), 4)
    11.0
    """
    document = Document(merged({"equation": equation}, keys))
    return run(ARGUMENTS, document, Attendant(threads, time_limit, progress))


def solve_file(
    path: str | os.PathLike[str],
    *,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Progress = True,
    **keys: object,
) -> Solution:
    """Solves a problem file. The keywords are those of `solve`, and take the place of the file's keys.

    A dict, such as ``define``, replaces only the entries that it has.

    >>> _ = Path("rod.toml").write_text('domain = [[0, 1]]\\nequation = "-laplace(u) = f"\\ndefine.f = 1')
    >>> round(ftt.solve_file("rod.toml", define={"f": 8}, tolerance=1e-10)(0.5), 9)
    1.0
    """
    attendant = Attendant(threads, time_limit, progress)
    name = os.fsencode(path).decode(errors="replace")
    with open(path, "rb") as contents:
        text = _native.read_text(path, contents)
    written = _native.parse(text) if keys else None
    if written is None:
        return announced(attendant.attend(lambda: _native.solve((name, text), None, {}, attendant)))
    return run(f"<{name} with arguments>", Document(merged(written, keys)), attendant, (name, text))


def approximate(
    function: Callable[[Array], object],
    *,
    budget: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Progress = True,
    **keys: object,
) -> Solution:
    """Approximates a function to a relative L² error, from its values at points of the solver's choice.

    Args:
        function: Maps points of shape (n, d) to n values. It is never asked for a point twice.
        budget: The most points to ask for. The result's ``calls`` says how many were.
        threads, time_limit, progress: As for `solve`.
        **keys: ``domain``, ``tolerance``, ``variables`` and so on, as for `solve`.

    Raises:
        InputError: If the function returns a wrong shape or a NaN, or the budget allows no approximation at all.

    Warns:
        NotConvergedWarning: If the tolerance was not reached, within the budget or otherwise.

    >>> f = ftt.approximate(lambda x: 1 / (1 + x.sum(axis=1)), dimension=4, domain=[0, 1], tolerance=1e-8)
    >>> round(f([0.25] * 4), 6)
    0.5
    >>> f.calls < 20_000
    True
    """
    if not callable(function):
        raise InputError('`function` must be callable; for a formula, use ftt.solve("u = FORMULA", …)')
    if "equation" in keys:
        raise InputError("`approximate` takes no equation; use ftt.solve")
    budget = None if budget is None else whole_number(budget, "`budget`", 1)
    stated = {"equation": f"u = {APPROXIMATED}", "define": {APPROXIMATED: function}}
    sampler = FrugalSampler(function, "the function", budget)
    attendant = Attendant(threads, time_limit, progress)
    try:
        model = compute(ARGUMENTS, Document(merged(stated, keys)), attendant, None, {APPROXIMATED: sampler})
    except InputError:
        if not sampler.is_spent:
            raise
        raise InputError(
            f"a budget of {budget} points ran out before there was any approximation; "
            "raise it, or choose the points yourself and use ftt.fit"
        ) from None
    if sampler.is_spent:
        model = model.with_notes([f"The budget of {budget} points allowed no further step."])
    return announced(model, attendant.calls)


def run(
    name: str, document: Document, attendant: Attendant, original: tuple[str, str] | None = None
) -> Solution:
    model = compute(name, document, attendant, original, {})
    return announced(model, attendant.calls if document.functions else None)


def compute(
    name: str,
    document: Document,
    attendant: Attendant,
    original: tuple[str, str] | None,
    special: Mapping[str, Sampler],
) -> _native.Model:
    """A function that has no `special` sampler gets a plain one."""
    functions = document.functions
    attendant.samplers = {key: special.get(key) or Sampler(functions[key], f"`{key}`") for key in functions}
    timed = {key: takes_time(function) for key, function in functions.items()}
    return attendant.attend(lambda: _native.solve((name, document.text), original, timed, attendant))
