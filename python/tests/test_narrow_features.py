"""`approximate` where the error lies in so small a place that points spread over the box miss it."""

import ftt
import numpy as np
import pytest

# The boxes round a feature, as half their widths, and the points in each. The first is the whole cube.
REACHES = 0.5 ** np.arange(0, 14, 0.5)
BOX_POINTS = 1500


def true_error(f, function, feature):
    """By importance sampling, in cubes and slabs that close in on the feature."""
    feature = np.broadcast_to(feature, f.dimension)
    slab = np.arange(f.dimension) > 0
    widths = [*REACHES, *(np.where(slab, 1, reach) for reach in REACHES[::2])]
    boxes = [(np.maximum(feature - width, 0), np.minimum(feature + width, 1)) for width in widths]
    uniform = np.random.default_rng(0).uniform
    points = np.concatenate([uniform(*box, (BOX_POINTS, f.dimension)) for box in boxes])
    density = sum(((low <= points) & (points <= up)).all(axis=1) / (up - low).prod() for low, up in boxes)
    exact = function(points)
    return np.sqrt(((f.evaluate(points).values - exact) ** 2 / density).sum() / (exact**2 / density).sum())


def squared_distance(x, centre):
    return ((x - centre) ** 2).sum(axis=1)


def smooth(x):
    return np.exp(x[:, 1:].prod(axis=1))


def ackley(x):
    x = 9 * x - 4
    return (
        20
        - 20 * np.exp(-0.2 * np.sqrt((x * x).mean(axis=1)))
        + np.e
        - np.exp(np.cos(2 * np.pi * x).mean(axis=1))
    )


def two_peaks(x):
    return np.exp(-200 * squared_distance(x, 0.3)) + 0.3 * np.exp(-200 * squared_distance(x, 0.8))


# A function, its dimension, the tolerance, and where its feature is.
CASES = {
    "jump beside a breakpoint": (lambda x: np.where(x[:, 0] < 0.5002, 1, 2) * smooth(x), 3, 1e-6, 0.5002),
    "kink beside a breakpoint": (lambda x: abs(x[:, 0] - 0.5002) * smooth(x), 3, 1e-9, 0.5002),
    "kink on a line": (lambda x: abs(x[:, 0] - 0.5002), 1, 1e-9, 0.5002),
    "peak on a line": (lambda x: np.exp(-1e6 * squared_distance(x, 0.37)), 1, 1e-6, 0.37),
    "strip": (lambda x: np.where(abs(x[:, 0] - 0.41) < 0.005, 2, 1) * smooth(x), 3, 1e-6, 0.41),
    "Ackley": (ackley, 2, 1e-5, 4 / 9),
    "Runge": (lambda x: 1 / (1 + 100 * squared_distance(x, 0.5)), 5, 1e-6, 0.5),
    "cone at a corner": (lambda x: np.sqrt(squared_distance(x, 0)), 4, 1e-6, 0),
    "cone inside": (lambda x: np.sqrt(squared_distance(x, 0.4)), 8, 1e-6, 0.4),
    "logarithm": (lambda x: np.log(1e-6 + x.sum(axis=1)), 3, 1e-6, 0),
    "bump": (lambda x: 1 + np.exp(-30 * squared_distance(x, 0.37)), 10, 1e-6, 0.37),
    "two peaks": (two_peaks, 6, 1e-4, 0.8),
}


@pytest.mark.parametrize(("function", "dimension", "tolerance", "feature"), CASES.values(), ids=CASES)
def test_the_tolerance_is_met(function, dimension, tolerance, feature):
    f = ftt.approximate(function, dimension=dimension, domain=[0, 1], tolerance=tolerance)
    assert f.status == "converged"
    assert true_error(f, function, feature) < tolerance


def test_a_small_slanted_jump_does_not_converge():
    with pytest.warns(ftt.NotConvergedWarning):
        f = ftt.approximate(lambda x: 1.0 + (x.sum(axis=1) < 0.1), dimension=2, domain=[0, 1], tolerance=1e-3)
    assert f.report["error_estimate"] > 1e-2
