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


class Points(NamedTuple):
    # (n, d), or (n, d + 1) with time.
    rows: Array
    # That of the values: () for one point.
    shape: tuple[int, ...]
    # The coordinates that each point came with.
    width: int


class Axes(NamedTuple):
    """What a solution expects of a point."""

    names: list[str]
    # The user chose the names, so a data frame must have them.
    are_named: bool
    has_time: bool

    def read(self, given: object, time: object) -> Points:
        dimension = len(self.names)
        array = self._coordinates(given)
        if dimension == 1 and (array.ndim == 0 or (array.ndim == 1 and len(array) != 1)):
            array = array[..., np.newaxis]
        width = array.shape[-1] if array.ndim > 0 else 1
        if width != dimension and not (self.has_time and width == dimension + 1):
            raise InputError(
                f"the points have shape {array.shape}, but the solution has {dimension} variables: "
                f"expected (n, {dimension}), or ({dimension},) for one point"
            )
        if time is not None:
            array = self._with_time(array, real_array(time, "`t`"))
        return Points(np.ascontiguousarray(array.reshape(-1, array.shape[-1])), array.shape[:-1], width)

    def _coordinates(self, given: object) -> Array:
        header = column_names(given)
        if header is None or not (self.are_named or set(self.names) <= set(header)):
            return real_array(given, "the points")
        return columns(given, self.names + ["t"] * (self.has_time and "t" in header))

    def _with_time(self, array: Array, times: Array) -> Array:
        if not self.has_time:
            raise InputError("this solution does not depend on time")
        if array.shape[-1] > len(self.names):
            raise InputError("the points have a column for time, and `t` is given too")
        try:
            shape = np.broadcast_shapes(array.shape[:-1], times.shape)
        except ValueError:
            raise InputError(f"`t` has shape {times.shape}, but the points have {array.shape}") from None
        joined = np.empty((*shape, len(self.names) + 1))
        joined[..., :-1] = array
        joined[..., -1] = times
        return joined


def grid_nodes(grid: Any, sides: Array) -> list[list[float]]:
    """For each axis, from a count or from nodes for each."""
    if isinstance(grid, numbers.Real):
        count = whole_number(grid, "`grid`", 2, _native.MAX_NUMBERS // len(sides))
        return [np.linspace(lower, upper, count).tolist() for lower, upper in sides]
    if not hasattr(grid, "__len__") or len(grid) != len(sides):
        raise InputError(
            f"`grid` must be a number of nodes, or a list of nodes for each of {len(sides)} axes"
        )
    all_nodes = [real_array(nodes, "`grid`") for nodes in grid]
    for axis, (nodes, (lower, upper)) in enumerate(zip(all_nodes, sides, strict=True), start=1):
        slack = END_ROUNDING * max(abs(lower), abs(upper))
        if (
            nodes.ndim != 1
            or nodes.size == 0
            or not np.all((lower - slack <= nodes) & (nodes <= upper + slack))
        ):
            raise InputError(f"`grid` must have a list of nodes in [{lower}, {upper}] for axis {axis}")
    return [nodes.tolist() for nodes in all_nodes]
