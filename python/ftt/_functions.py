"""The user's functions, as the solver samples them."""

import inspect
from collections.abc import Callable

import numpy as np

from ._arguments import Array, real_array
from ._errors import InputError

# A message gives this many coordinates of a point.
SHOWN_AXES = 12

# Values are remembered until their points take about this many bytes, counting what a dict spends on each.
MEMORY_BYTES = 1 << 30
ENTRY_BYTES = 120


def takes_time(function: Callable[..., object]) -> bool:
    """Whether its second positional parameter is called `t`."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return False
    return any(
        second.name == "t" and second.kind <= second.POSITIONAL_OR_KEYWORD for second in parameters[1:2]
    )


def written(point: Array, has_time: bool) -> str:
    place = point[:-1] if has_time else point
    coordinates = [repr(x) for x in place[:SHOWN_AXES].tolist()] + ["…"] * (len(place) > SHOWN_AXES)
    return f"x = [{', '.join(coordinates)}]" + (f", t = {float(point[-1])!r}" if has_time else "")


class Sampler:
    """Calls a function with batches of points, and checks what it returns."""

    def __init__(self, function: Callable[..., object], name: str) -> None:
        self.function = function
        self.name = name
        self.calls = 0

    def __call__(self, points: Array, has_time: bool) -> Array | None:
        return self.checked_values(points, has_time)

    def checked_values(self, points: Array, has_time: bool) -> Array:
        self.calls += len(points)
        # Copies, which the function may keep or change.
        arguments = [points[:, :-1].copy(), points[:, -1].copy()] if has_time else [points.copy()]
        returned = self.function(*arguments)
        if returned is None:
            raise InputError(f"{self.name} returned None at {written(points[0], has_time)}")
        values = real_array(returned, f"the values of {self.name}")
        # One number for a batch is refused too: it is more often a sum over the wrong axis than a constant.
        if values.shape not in [(len(points),), (len(points), 1)]:
            raise InputError(
                f"{self.name} returned shape {values.shape} for points of shape {arguments[0].shape}, the first being "
                f"{written(points[0], has_time)}; expected ({len(points)},), a value for each row. "
                "The first coordinate of the points is x[:, 0]."
            )
        undefined = np.flatnonzero(np.isnan(values))
        if len(undefined) > 0:
            raise InputError(f"{self.name} returned NaN at {written(points[undefined[0]], has_time)}")
        return values.ravel()


class FrugalSampler(Sampler):
    """Never asks for a point twice, nor for more than `budget` in all."""

    def __init__(self, function: Callable[..., object], name: str, budget: int | None) -> None:
        super().__init__(function, name)
        self.budget = budget
        self.is_spent = False
        self._known: dict[bytes, float] = {}

    def __call__(self, points: Array, has_time: bool) -> Array | None:
        row_bytes = points.itemsize * points.shape[1]
        if len(self._known) * (row_bytes + ENTRY_BYTES) > MEMORY_BYTES:
            self._known.clear()
        keys = points.view(f"V{row_bytes}").ravel().tolist()
        fresh = {key: row for row, key in enumerate(keys) if key not in self._known}
        if fresh:
            self.is_spent |= self.budget is not None and self.calls + len(fresh) > self.budget
            if self.is_spent:
                return None
            values = self.checked_values(points[list(fresh.values())], has_time)
            self._known.update(zip(fresh, values.tolist(), strict=True))
        return np.array([self._known[key] for key in keys])
