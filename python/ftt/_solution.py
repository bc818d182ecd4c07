"""What every method returns."""

from __future__ import annotations

import copy
import html
import json
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native, _plot
from ._arguments import Array, real_array, real_number, whole_number
from ._attendant import LOGGER
from ._errors import ExtrapolationWarning, InputError, NotConvergedWarning, UntrustedValueWarning, warn
from ._points import Axes, Points, Wanted, grid_nodes
from ._results import Evaluation, Moments, Sobol

if TYPE_CHECKING:
    import matplotlib.axes

# The width of the labels in the command's report.
LABEL_WIDTH = 17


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
        has_time = self._report["time"] is not None
        self._axes = Axes(self._report["variables"], self.random_parameters, model.has_names(), has_time)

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
        """The number of axes, without parameters and time."""
        return len(self._axes.names)

    @property
    def variables(self) -> list[str]:
        """The names of the axes."""
        return list(self._axes.names)

    @property
    def random_parameters(self) -> list[str]:
        """The names of the uncertain parameters, whose coordinates follow those of the axes."""
        return list(self._report["random_parameters"] or [])

    @property
    def domain(self) -> Array:
        """The ends of each axis, of shape (d, 2), which may be infinite. For a union it is the box round it."""
        return np.array(self._model.ends()[: self.dimension])

    @property
    def near(self) -> Array | None:
        """The point of a solve with ``near``, of shape (d,), which is the only one that it vouches for. Otherwise None."""
        point = self._report["near"]
        return None if point is None else np.array(point, dtype=np.float64)

    @property
    def eigenvalues(self) -> Array:
        """One for each mode of an eigenproblem, and otherwise none."""
        return np.array(self._report["eigenvalues"] or [], dtype=np.float64)

    @property
    def outputs(self) -> dict[str, float]:
        """Each output's value at the end, or its mean over the parameters. The report has more on each."""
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
        far beyond its data. Where there are parameters, each point has their values after its axes; see `moments`.

        Warns:
            UntrustedValueWarning: If a value's error may be far above the tolerance. `evaluate` says which.

        >>> u = ftt.solve("u = x*y", dimension=2, domain=[0, 4])
        >>> u([[1, 2], [3, 4]]).round(9).tolist()
        [2.0, 12.0]
        """
        located, answers = self._answer(points, t, mode, extrapolate, Wanted())
        return located.shaped(answers["values"])

    def gradient(
        self, points: ArrayLike, *, t: ArrayLike | None = None, mode: int = 1, extrapolate: bool = False
    ) -> Array:
        """The derivative along each coordinate of the points: (n, d) gives (n, d). The tolerance does not cover it.

        >>> ftt.solve("u = x*y", dimension=2, domain=[0, 4]).gradient([1, 2]).round(9).tolist()
        [2.0, 1.0]
        """
        located, answers = self._answer(points, t, mode, extrapolate, Wanted(gradients=True))
        return answers["further"].reshape(*located.shape, located.rows.shape[1])[..., : located.width]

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

    def moments(self, points: ArrayLike, *, t: ArrayLike | None = None) -> Moments:
        """The mean and the deviation over the parameters, at points that have only the axes. Nothing is sampled.

        >>> u = ftt.solve("u = k*x", domain=[[0, 1]], parameters={"k": "normal(3, 0.5)"})
        >>> np.round(u.moments(0.5), 6).tolist()
        [1.5, 0.25]
        >>> round(u([0.5, 4]), 6)
        2.0
        """
        if not self.random_parameters:
            raise InputError("this solution has no uncertain parameters; state them with `parameters`")
        located, answers = self._answer(points, t, 1, False, Wanted(deviations=True))
        return Moments(located.shaped(answers["values"]), located.shaped(answers["further"]))

    def sobol(self, output: str | None = None, *, mode: int = 1) -> Sobol:
        """The variance and Sobol's indices of u, or of an output, at the end.

        They are over the parameters. If there are none they are over the axes, each uniform on its side.

        >>> indices = ftt.solve("u = x + 2*y", dimension=2, domain=[0, 1]).sobol()
        >>> indices.variables, indices.first.round(9).tolist()
        (['x1', 'x2'], [0.2, 0.8])
        """
        if not isinstance(output, str | None):
            raise InputError("`output` must be the name of an output")
        try:
            variables, variance, first, total = self._model.sobol(self._select(mode, None)[0], output)
        except InputError as cause:
            raise InputError(str(cause).removeprefix("--sobol: ")) from None
        return Sobol(variables, variance, np.array(first), np.array(total))

    def integral(self, *, t: float | None = None, mode: int = 1) -> float:
        """The integral over the domain, and its mean over any parameters. It raises OverflowError if no float can hold it.

        >>> round(ftt.solve("u = x*y", dimension=2, domain=[0, 4]).integral(), 9)
        64.0
        """
        return self._model.integral(*self._select(mode, t))

    def mean(self, *, t: float | None = None, mode: int = 1) -> float:
        """The integral, over the domain's volume. For the mean over the parameters at a point, see `moments`."""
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
                Parameters count as axes here, and on an unbounded one a number of nodes spans what `plot` shows.

        >>> first, second = ftt.solve("u = x + y", dimension=2, domain=[0, 1]).cores(3)
        >>> (first[0] @ second[:, :, 0])[1].round(9).tolist()
        [0.5, 1.0, 1.5]
        """
        mode, t = self._select(mode, t)
        if grid is None:
            return self._model.cores(None, mode, t)
        return self._model.cores(grid_nodes(grid, self._model.ends(), self._model.windows(mode, t)), mode, t)

    def plot(
        self,
        axes: int | str | Iterable[int | str] | None = None,
        *,
        at: ArrayLike | None = None,
        t: float | None = None,
        mode: int = 1,
        history: str | None = None,
        sobol: bool | str = False,
        ax: matplotlib.axes.Axes | None = None,
        **style: Any,
    ) -> matplotlib.axes.Axes:
        """Draws a line or a slice on a Matplotlib Axes, and returns that.

        Args:
            axes: One for a line or two for a slice, by name or counted from 1; a parameter or ``"t"`` will do too.
                By default (1, 2).
            at: A point that it passes through, by default the centre, or `near`. One number stands for every axis.
                Without the parameters' values the mean is drawn, and on a line a band of one deviation.
            history: The name of an output to draw against time instead.
            sobol: Draws Sobol's indices as bars instead: True for those of u, or the name of an output.
            ax: By default, that of a new figure.
            **style: For Matplotlib's ``plot``, ``imshow`` or ``barh``.

        >>> u = ftt.solve("u = x*y*z", dimension=3, domain=[0, 1])
        >>> u.plot(axes=(1, 3), at=0.25).get_title()
        'u at x2 = 0.25'
        """
        if history is not None and any(other is not None for other in [axes, at, t]):
            raise InputError(
                "`history` draws an output through all the run, so it takes no `axes`, `at` or `t`"
            )
        if sobol and any(other is not None for other in [axes, at, t, history]):
            raise InputError("`sobol` draws bars, so it takes no `axes`, `at`, `t` or `history`")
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
            bool(sobol),
            sobol if isinstance(sobol, str) else None,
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
        located = self._axes.read(points, t, with_parameters=not wanted.deviations)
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
