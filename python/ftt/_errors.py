"""The package's exception and warnings."""

import inspect
import warnings


class InputError(ValueError):
    """A problem, an argument, a point or a function's value makes no sense."""

    __module__ = "ftt"


class SolverWarning(UserWarning):
    """A reason to doubt a result. The other warnings derive from it."""

    __module__ = "ftt"


class NotConvergedWarning(SolverWarning):
    """A method stopped short of its tolerance. Using its solution warns too."""

    __module__ = "ftt"


class UntrustedValueWarning(SolverWarning):
    """A value's error may be far above what the tolerance suggests."""

    __module__ = "ftt"


class ExtrapolationWarning(SolverWarning):
    """A point lies beyond the data of a fit."""

    __module__ = "ftt"


def warn(message: str, category: type[SolverWarning]) -> None:
    """Blames the nearest line outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
