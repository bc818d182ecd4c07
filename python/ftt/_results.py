"""What a solution's methods return, where that is more than one array."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._arguments import Array


class Evaluation(NamedTuple):
    """Values, a rough size for each one's error (NaN where none is known), and whether it can be trusted."""

    values: Array
    uncertainties: Array
    trusted: NDArray[np.bool_]


class Moments(NamedTuple):
    """The mean and the standard deviation over the parameters: arrays, or floats for one point."""

    mean: Any
    deviation: Any


class Sobol(NamedTuple):
    """A variance, and for each variable the share that it explains alone and the share that it has any part in."""

    variables: list[str]
    variance: float
    first: Array
    total: Array
