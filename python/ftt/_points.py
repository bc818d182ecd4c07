"""From what a user passes as points and grids, to rows and nodes."""

import numbers
from typing import Any, NamedTuple

import numpy as np

from . import _native
from ._arguments import Array, column_names, columns, real_array, whole_number
from ._errors import InputError

# A node that passes an end by this share of it is still on the boundary, as a point is.
END_ROUNDING = 1e-14


class Wanted(NamedTuple):
    """What an evaluation gives beside the values."""

    gradients: bool = False
    trust: bool = False
    # The points have no parameters, and the values are means.
    deviations: bool = False


class Points(NamedTuple):
    # Each has the axes, then perhaps the parameters, then perhaps time.
    rows: Array
    # That of the values: () for one point.
    shape: tuple[int, ...]
    # The coordinates that each point came with.
    width: int

    def shaped(self, values: Array) -> Any:
        """One for each point, in the points' own shape."""
        return float(values[0]) if self.shape == () else values.reshape(self.shape)


def column_of(parameter: str, header: list[str]) -> str:
    """`y[1]` may be written `y1` or `y_1` too."""
    spellings = [parameter.replace("[", bracket).removesuffix("]") for bracket in ["", "_"]]
    return next((name for name in [parameter, *spellings] if name in header), parameter)


class Axes(NamedTuple):
    """What a solution expects of a point."""

    names: list[str]
    parameters: list[str]
    # The user chose the names, so a data frame must have them.
    are_named: bool
    has_time: bool

    def read(self, given: object, time: object, with_parameters: bool) -> Points:
        parameters = self.parameters if with_parameters else []
        dimension = len(self.names) + len(parameters)
        array = self._coordinates(given, parameters)
        if dimension == 1 and (array.ndim == 0 or (array.ndim == 1 and len(array) != 1)):
            array = array[..., np.newaxis]
        width = array.shape[-1] if array.ndim > 0 else 1
        if width != dimension and not (self.has_time and width == dimension + 1):
            count = f"{len(self.names)} variables" + (
                f" and {len(parameters)} parameters" if parameters else ""
            )
            hint = "; `moments` gives the mean and the deviation at points without them" if parameters else ""
            raise InputError(
                f"the points have shape {array.shape}, but the solution has {count}: "
                f"expected (n, {dimension}), or ({dimension},) for one point{hint}"
            )
        if time is not None:
            array = self._with_time(array, real_array(time, "`t`"), dimension)
        return Points(np.ascontiguousarray(array.reshape(-1, array.shape[-1])), array.shape[:-1], width)

    def _coordinates(self, given: object, parameters: list[str]) -> Array:
        header = column_names(given)
        if header is None:
            return real_array(given, "the points")
        wanted = [column_of(parameter, header) for parameter in parameters]
        if not (self.are_named or set(self.names) <= set(header) or set(wanted) & set(header)):
            return real_array(given, "the points")
        return columns(given, self.names + wanted + ["t"] * (self.has_time and "t" in header))

    def _with_time(self, array: Array, times: Array, dimension: int) -> Array:
        if not self.has_time:
            raise InputError("this solution does not depend on time")
        if array.shape[-1] > dimension:
            raise InputError("the points have a column for time, and `t` is given too")
        try:
            shape = np.broadcast_shapes(array.shape[:-1], times.shape)
        except ValueError:
            raise InputError(f"`t` has shape {times.shape}, but the points have {array.shape}") from None
        joined = np.empty((*shape, dimension + 1))
        joined[..., :-1] = array
        joined[..., -1] = times
        return joined


def grid_nodes(grid: Any, sides: list[list[float]], windows: list[list[float]]) -> list[list[float]]:
    """For each axis: a count of nodes across its window, or those given within its side."""
    if isinstance(grid, numbers.Real):
        count = whole_number(grid, "`grid`", 2, _native.MAX_NUMBERS // len(sides))
        return [np.linspace(lower, upper, count).tolist() for lower, upper in windows]
    if not hasattr(grid, "__len__") or len(grid) != len(sides):
        raise InputError(
            f"`grid` must be a number of nodes, or a list of nodes for each of {len(sides)} axes"
        )
    all_nodes = [real_array(nodes, "`grid`") for nodes in grid]
    for axis, (nodes, (lower, upper)) in enumerate(zip(all_nodes, sides, strict=True), start=1):
        slack = END_ROUNDING * max([abs(end) for end in (lower, upper) if np.isfinite(end)], default=0)
        if (
            nodes.ndim != 1
            or nodes.size == 0
            or not np.all(np.isfinite(nodes) & (lower - slack <= nodes) & (nodes <= upper + slack))
        ):
            raise InputError(f"`grid` must have a list of nodes in [{lower}, {upper}] for axis {axis}")
    return [nodes.tolist() for nodes in all_nodes]
