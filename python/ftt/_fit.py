"""Fitting a function to scattered data."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Array, column_names, columns, real_array, whole_number
from ._attendant import Attendant
from ._errors import InputError
from ._progress import Progress
from ._solution import Solution, announced


def fit(
    X: ArrayLike,
    y: ArrayLike | str,
    *,
    variables: list[str] | None = None,
    seed: int = 0,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Progress = True,
) -> Solution:
    """Fits a function to rows of data. The report has its error on rows that it did not see.

    Args:
        X: Shape (n, d), or (n,) for one variable; or a data frame, whose column names are kept.
        y: The n values, or the name of the frame's column that has them.
        variables: The frame's columns to use, by default all but `y`; or names for an array's columns.
        seed: For the choice of the rows that are held out.
        threads, time_limit, progress: As for `solve`.

    >>> X = np.random.default_rng(0).random((200, 2))
    >>> f = ftt.fit(X, X[:, 0] * X[:, 1], variables=["width", "height"])
    >>> round(f([0.5, 0.5]), 6), f.variables
    (0.25, ['width', 'height'])
    """
    attendant = Attendant(threads, time_limit, progress)
    checked_seed = whole_number(seed, "`seed`", 0)
    if isinstance(variables, str):
        raise InputError("`variables` must be a list of names")
    target, values = read_target(X, y)
    names, points = read_variables(X, None if variables is None else list(map(str, variables)), y)
    check_rows(points, values, names)
    check_order(X, y)
    return announced(
        attendant.attend(lambda: _native.fit(points, values, names, target, checked_seed, attendant))
    )


def read_target(X: Any, y: Any) -> tuple[str | None, Array]:
    if isinstance(y, str):
        if column_names(X) is None:
            raise InputError(f"`y` names the column `{y}`, but `X` has no column names")
        return y, columns(X, [y]).ravel()
    values = real_array(y, "`y`")
    if values.ndim == 0 or values.shape[1:] not in [(), (1,)]:
        raise InputError(f"`y` must have one value for each row, but its shape is {values.shape}")
    header = column_names(y)
    name = header[0] if header else getattr(y, "name", None)
    return name if isinstance(name, str) and name else None, values.ravel()


def read_variables(X: Any, variables: list[str] | None, y: object) -> tuple[list[str], Array]:
    header = column_names(X)
    if variables and len(set(variables)) < len(variables):
        raise InputError("`variables` has a name twice")
    if header is not None:
        target = y if isinstance(y, str) else None
        names = [name for name in header if name != target] if variables is None else variables
        if not names or target in names:
            raise InputError("the variables must be one column at least, and not the target's")
        return names, columns(X, names)
    points = real_array(X, "`X`")
    if points.ndim not in [1, 2] or points.size == 0:
        raise InputError(f"`X` must have shape (n, d), with a row for each point, not {points.shape}")
    points = points.reshape(len(points), -1)
    if variables is not None and len(variables) != points.shape[1]:
        raise InputError(f"`variables` has {len(variables)} names, but `X` has {points.shape[1]} columns")
    return variables or [], points


def check_order(X: Any, y: Any) -> None:
    """Rows are paired by position, so pandas objects with the same labels in two orders are a mistake."""
    first, second = (getattr(table, "index", None) for table in (X, y))
    if not (hasattr(first, "equals") and hasattr(second, "equals")):
        return
    if not X.index.equals(y.index) and set(X.index) == set(y.index):
        raise InputError("`X` and `y` differ in the order of their rows; align them, as y.loc[X.index] does")


def check_rows(points: Array, values: Array, names: list[str]) -> None:
    if len(points) != len(values):
        raise InputError(f"`X` has {len(points)} rows, but `y` has {len(values)} values")
    if len(points) < 2:
        raise InputError(f"there are too few rows to fit: {len(points)}")
    labels = [f"column `{name}`" for name in names] or [f"X[:, {axis}]" for axis in range(points.shape[1])]
    for label, column in zip([*labels, "`y`"], [*points.T, values], strict=True):
        faulty = np.flatnonzero(~np.isfinite(column))
        if len(faulty) > 0:
            raise InputError(f"{label} is {column[faulty[0]]} at index {faulty[0]}; leave such rows out")
    for label, column in zip(labels, points.T, strict=True):
        if column.min() == column.max():
            raise InputError(
                f"{label} is {column[0]} in every row, so nothing can be learnt from it; leave it out"
            )
