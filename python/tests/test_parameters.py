"""Uncertain parameters, unbounded axes and constraints."""

import math
import pickle

import ftt
import numpy as np
import pandas as pd
import pytest
from pytest import approx


@pytest.fixture(scope="module")
def ramp():
    """Its mean is 3 + x, and its variance 1/4 + x²/6."""
    parameters = {"y": {"count": 2, "law": "uniform(0, 1)"}, "c": "normal(3, 0.5)", "g": 1}
    return ftt.solve(
        "u = g*x*(y[1] + y[2]) + c", domain=[[0, 1]], parameters=parameters, outputs={"tip": "u(1)"}
    )


@pytest.fixture(scope="module")
def density():
    equation = "laplace(u) + diff(x*u, x) = 0"
    return ftt.solve(equation, domain=[[-math.inf, math.inf]], constraint="integral(u) = 1")


def test_a_point_has_its_parameters_after_its_axes(ramp):
    assert (ramp.dimension, ramp.random_parameters, ramp.domain.shape) == (1, ["y[1]", "y[2]", "c"], (1, 2))
    assert ramp([0.5, 0.2, 0.6, 4]) == approx(4.4)
    assert ramp.gradient([[0.5, 0.2, 0.6, 4]])[0] == approx([0.8, 0.5, 0.5, 1])
    assert ramp(pd.DataFrame({"c": [4], "y_2": [0.6], "y1": [0.2], "x1": [0.5]})) == approx([4.4])
    assert [core.shape[1] for core in ramp.cores(3)] == [3] * 4


def test_moments_and_indices_survive_pickling(ramp):
    copy, x = pickle.loads(pickle.dumps(ramp)), np.linspace(0, 1, 5)
    mean, deviation = copy.moments(x)
    assert mean == approx(3 + x) and deviation**2 == approx(1 / 4 + x**2 / 6)
    tip = copy.sobol("tip")
    assert tip.variance == approx(5 / 12) and tip.total == approx([0.2, 0.2, 0.6])
    assert copy.sobol().first == approx(np.array([1, 1, 9]) / 11)
    assert "c ~ normal(3.0, 0.5)" in repr(copy) and "c 60.0%" in repr(copy)


def test_time_and_a_python_function_go_with_parameters():
    u = ftt.solve(
        "diff(u, t) = k*laplace(u)",
        domain=[[0, "pi"]],
        time=[0, 1],
        initial=lambda x: np.sin(x[:, 0]),
        parameters={"k": "uniform(1, 2)"},
    )
    t = np.array([0.5, 1])
    assert u([np.pi / 2, 1.5], t=t) == approx(np.exp(-1.5 * t), rel=1e-4)
    assert u.moments(np.pi / 2, t=t).mean == approx((np.exp(-t) - np.exp(-2 * t)) / t, rel=1e-4)


def test_plots_have_a_band_or_bars(ramp):
    ax = ramp.plot()
    x, mean = ax.lines[0].get_data()
    assert mean == approx(3 + x) and ax.collections[0].get_paths()[0].vertices[:, 1].min() == approx(2.5)
    assert not ramp.plot(at=[0, 0.2, 0.6, 4]).collections
    ax = ramp.plot(sobol="tip")
    assert ax.get_yticklabels()[0].get_text() == "c" and ax.patches[0].get_width() == approx(0.6)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda u: u(0.5), "3 parameters.*`moments`"),
        (lambda u: u([[0.5, 0.2, 0.6, 3], [0.5, 0.2, 7, 3]]), r"index 1: y\[2\] = 7 is outside"),
        (lambda u: u.moments([[0.5, 0.2, 0.6, 3]]), r"expected \(n, 1\)"),
        (lambda u: u.sobol("top"), "^no output is called `top`"),
        (lambda u: u.plot(sobol="top"), "`sobol`: no output"),
        (lambda u: u.plot(1, sobol=True), "takes no `axes`"),
    ],
)
def test_bad_input_says_what_is_wrong(ramp, use, message):
    with pytest.raises(ftt.InputError, match=message):
        use(ramp)


def test_a_density_on_the_whole_line(density):
    assert density.domain.tolist() == [[-math.inf, math.inf]]
    assert density.integral() == approx(1) and density(0) == approx((2 * math.pi) ** -0.5, rel=1e-5)
    assert density.cores([[0]])[0].item() == approx(density(0))
    assert 2.5 < density.plot().lines[0].get_xdata()[-1] < 5
    with pytest.raises(ftt.InputError, match="no mean over its unbounded domain"):
        density.mean()
    with pytest.raises(ftt.InputError, match="no uncertain parameters"):
        density.moments(0)
