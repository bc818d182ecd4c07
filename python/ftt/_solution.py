"""What every method returns."""

from __future__ import annotations

import copy
import html
import json
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _plot
from ._arguments import Array, real_array, real_number, whole_number
from ._attendant import LOGGER
from ._errors import ExtrapolationWarning, InputError, NotConvergedWarning, UntrustedValueWarning, warn
from ._points import Axes, Points, Wanted, grid_nodes

if TYPE_CHECKING:
    import matplotlib.axes

# The width of the labels in the command's report.
LABEL_WIDTH = 17


class Evaluation(NamedTuple):
    """Values, a rough size for each one's error (NaN where none is known), and whether it can be trusted."""

    values: Array
    uncertainties: Array
    trusted: NDArray[np.bool_]


class Solution:
    """A function on a domain, from `solve`, `solve_file`, `approximate`, `fit` or `load`. It never changes.

    In its methods ``t`` is a time of the run, by default its end, and ``mode`` counts eigenfunctions from 1.

    >>> u = ftt.solve("-laplace(u) = 2", domain=[[0, 1]])
    >>> u  # doctest: +ELLIPSIS
    status            converged: the error estimate is below the tolerance
    method            spectral
    dimension         1
    ...
    """

    def __init__(self, model: _native.Model, calls: int | None = None) -> None:
        self._model = model
        self._calls = calls
        self._report: dict[str, Any] = json.loads(model.as_json())
        self._axes = Axes(self._report["variables"], model.has_names(), self._report["time"] is not None)

    @property
    def report(self) -> dict[str, Any]:
        """What the command prints with ``--json``."""
        return copy.deepcopy(self._report)

    @property
    def status(self) -> str:
        """``"converged"``, ``"not-converged"``, or ``"finished"`` for a method that has no tolerance."""
        return str(self._report["status"])

    @property
    def dimension(self) -> int:
        """The number of axes, without time."""
        return len(self._axes.names)

    @property
    def variables(self) -> list[str]:
        """The names of the axes."""
        return list(self._axes.names)

    @property
    def domain(self) -> Array:
        """The ends of each axis, of shape (d, 2). For a union it is the box round it."""
        return np.array(self._model.sides())

    @property
    def eigenvalues(self) -> Array:
        """One for each mode of an eigenproblem, and otherwise none."""
        return np.array(self._report["eigenvalues"] or [], dtype=np.float64)

    @property
    def outputs(self) -> dict[str, float]:
        """Each output's value, at the end. The report has their error estimates and histories."""
        named = self._report["outputs"] or {}
        return {
            name: np.nan if output["value"] is None else output["value"] for name, output in named.items()
        }

    @property
    def calls(self) -> int | None:
        """The points at which Python functions were asked for values. None if there were none, or after `load`."""
        return self._calls

    def __call__(
        self, points: ArrayLike, *, t: ArrayLike | None = None, mode: int = 1, extrapolate: bool = False
    ) -> Any:
        """The values at points: shape (n, d) gives (n,), shape (..., d) gives (...), and one point a float.

        A data frame's columns are found by name. On one axis, a flat list is so many points. ``t`` may be an array,
        which is broadcast against the points, or one more column of them. With ``extrapolate`` a fit answers however
        far beyond its data.

        Warns:
            UntrustedValueWarning: If a value's error may be far above the tolerance. `evaluate` says which.

        >>> u = ftt.solve("u = x*y", dimension=2, domain=[0, 4])
        >>> u([[1, 2], [3, 4]]).round(9).tolist()
        [2.0, 12.0]
        """
        located, answers = self._answer(points, t, mode, extrapolate, Wanted())
        values = answers["values"].reshape(located.shape)
        return float(values) if located.shape == () else values

    def gradient(
        self, points: ArrayLike, *, t: ArrayLike | None = None, mode: int = 1, extrapolate: bool = False
    ) -> Array:
        """The derivative along each coordinate of the points: (n, d) gives (n, d). The tolerance does not cover it.

        >>> ftt.solve("u = x*y", dimension=2, domain=[0, 4]).gradient([1, 2]).round(9).tolist()
        [2.0, 1.0]
        """
        located, answers = self._answer(points, t, mode, extrapolate, Wanted(gradients=True))
        return answers["gradients"].reshape(*located.shape, located.rows.shape[1])[..., : located.width]

    def evaluate(
        self, points: ArrayLike, *, t: ArrayLike | None = None, mode: int = 1, extrapolate: bool = False
    ) -> Evaluation:
        """The values, with what is known of each in place of a warning about them.

        >>> ftt.solve("-laplace(u) = 1", dimension=2, domain=[0, 1]).evaluate([[0.5, 0.5]]).trusted.tolist()
        [True]
        """
        located, answers = self._answer(points, t, mode, extrapolate, Wanted(trust=True))
        return Evaluation(
            answers["values"].reshape(located.shape),
            answers["uncertainties"].reshape(located.shape),
            answers["trusted"].reshape(located.shape),
        )

    def integral(self, *, t: float | None = None, mode: int = 1) -> float:
        """The integral over the domain. It raises OverflowError if no float can hold it.

        >>> round(ftt.solve("u = x*y", dimension=2, domain=[0, 4]).integral(), 9)
        64.0
        """
        return self._model.integral(*self._select(mode, t))

    def mean(self, *, t: float | None = None, mode: int = 1) -> float:
        """The integral, over the domain's volume."""
        return self._model.mean(*self._select(mode, t))

    def norm(self, *, t: float | None = None, mode: int = 1) -> float:
        """The L² norm."""
        return self._model.norm(*self._select(mode, t))

    def cores(
        self, grid: int | Iterable[ArrayLike] | None = None, *, t: float | None = None, mode: int = 1
    ) -> list[Array]:
        """The train's cores, each of shape (left rank, n, right rank), as teneva and torchTT take them.

        Args:
            grid: A number of equally spaced nodes, ends included, or the nodes of each axis. The train is then that
                of the values on the grid. Without it, it is that of the coefficients of the model's own features.

        >>> first, second = ftt.solve("u = x + y", dimension=2, domain=[0, 1]).cores(3)
        >>> (first[0] @ second[:, :, 0])[1].round(9).tolist()
        [0.5, 1.0, 1.5]
        """
        return self._model.cores(
            None if grid is None else grid_nodes(grid, self.domain), *self._select(mode, t)
        )

    def plot(
        self,
        axes: int | str | Iterable[int | str] | None = None,
        *,
        at: ArrayLike | None = None,
        t: float | None = None,
        mode: int = 1,
        history: str | None = None,
        ax: matplotlib.axes.Axes | None = None,
        **style: Any,
    ) -> matplotlib.axes.Axes:
        """Draws a line or a slice on a Matplotlib Axes, and returns that.

        Args:
            axes: One for a line or two for a slice, by name or counted from 1; ``"t"`` is one too. By default (1, 2).
            at: A point that it passes through, by default the centre. One number stands for every axis.
            history: The name of an output to draw against time instead.
            ax: By default, that of a new figure.
            **style: For Matplotlib's ``plot`` or ``imshow``.

        >>> u = ftt.solve("u = x*y*z", dimension=3, domain=[0, 1])
        >>> u.plot(axes=(1, 3), at=0.25).get_title()
        'u at x2 = 0.25'
        """
        if history is not None and any(other is not None for other in [axes, at, t]):
            raise InputError(
                "`history` draws an output through all the run, so it takes no `axes`, `at` or `t`"
            )
        chosen = axes if isinstance(axes, Iterable) and not isinstance(axes, str) else [axes]
        anchor = None if at is None else real_array(at, "`at`")
        if anchor is not None and anchor.ndim == 0:
            anchor = np.full(self.dimension, anchor)
        mode, t = self._select(mode, t)
        view = _plot.View(
            None if axes is None else ",".join(map(str, chosen)),
            None if anchor is None else anchor.ravel().tolist(),
            t,
            mode,
            history,
        )
        return _plot.draw(self._model, view, ax, style)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the command's model file. As the command does, it replaces no file but another model."""
        self._model.save(path)

    def __reduce__(self) -> tuple[Any, ...]:
        return unpickled, (self._model.to_bytes(), self._calls)

    def __repr__(self) -> str:
        return "\n".join(f"{label:<{LABEL_WIDTH}} {value}" for label, value in self._table())

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align: left">{1}</{0}>'.format
        rows = (
            cell("th", html.escape(label)) + cell("td", html.escape(value)) for label, value in self._table()
        )
        return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"

    def _table(self) -> list[tuple[str, str]]:
        lines = self._model.as_text().splitlines()
        # A label may be longer than the others, and then one space ends it.
        gaps = [line.find(" ", LABEL_WIDTH) for line in lines]
        rows = [(line[:gap].rstrip(), line[gap + 1 :]) for line, gap in zip(lines, gaps, strict=True)]
        if self._calls is not None:
            rows.append(("calls", str(self._calls)))
        return rows + [("note", note) for note in self._report["notes"]]

    def _select(self, mode: int, t: float | None) -> tuple[int, float | None]:
        """Every use of the function starts here, and so warns if it fell short."""
        selection = whole_number(mode, "`mode`", 1), None if t is None else real_number(t, "`t`")
        if shortfall := self._model.shortfall():
            warn(f"this model is {shortfall}", NotConvergedWarning)
        return selection

    def _answer(
        self, points: object, t: object, mode: int, extrapolate: bool, wanted: Wanted
    ) -> tuple[Points, _native.Answers]:
        located = self._axes.read(points, t)
        answers = self._model.evaluate(located.rows, self._select(mode, None)[0], bool(extrapolate), wanted)
        if answers["untrusted"] and not wanted.trust:
            warn(answers["untrusted"], UntrustedValueWarning)
        if answers["extrapolated"] and not wanted.trust:
            warn(answers["extrapolated"], ExtrapolationWarning)
        return located, answers


def announced(model: _native.Model, calls: int | None = None) -> Solution:
    """A method's result, with its notes and its shortfall told."""
    solution = Solution(model, calls)
    notes = solution.report["notes"]
    if shortfall := model.shortfall():
        warn(" ".join([f"{shortfall}.", *notes]), NotConvergedWarning)
    else:
        for note in notes:
            LOGGER.warning("note: %s", note)
    return solution


def load(path: str | os.PathLike[str]) -> Solution:
    """Reads a model that `Solution.save` or the command wrote.

    >>> ftt.solve("u = x*y", dimension=2, domain=[0, 4]).save("u.safetensors")
    >>> round(ftt.load("u.safetensors")([2, 3]), 9)
    6.0
    """
    # A file that cannot be opened raises Python's usual error.
    with open(path, "rb"):
        return Solution(_native.Model.load(path))


def unpickled(contents: bytes, calls: int | None) -> Solution:
    return Solution(_native.Model.from_bytes(contents), calls)
