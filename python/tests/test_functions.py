"""Python functions as data, and `approximate`."""

import pickle
import re
import threading
import traceback

import ftt
import numpy as np
import pytest
from pytest import approx

SQUARE = {"dimension": 2, "domain": [0, 1]}
CUBE = {"dimension": 5, "domain": [0, 1]}
POINTS = np.random.default_rng(0).uniform(0.1, 0.9, (200, 5))


def ridge(x):
    return 1 / (1 + x @ np.arange(1, x.shape[1] + 1))


def error(f, function):
    points = POINTS[:, : f.dimension]
    return np.linalg.norm(f.evaluate(points).values - function(points)) / np.linalg.norm(function(points))


class Recorded:
    def __init__(self, function):
        self.function, self.batches, self.threads = function, [], set()

    def __call__(self, x):
        self.batches.append(x)
        self.threads.add(threading.current_thread())
        return self.function(x)


def test_a_coefficient_and_a_source_agree_with_their_formulas():
    functions = {"a": lambda x: 1 + x[:, 0] * x[:, 1], "f": lambda x: np.exp(x[:, 0] * x[:, 1])}
    u, reference = (
        ftt.solve("-div(a*grad(u)) = f", **SQUARE, define=define)
        for define in [functions, {"a": "1 + x*y", "f": "exp(x*y)"}]
    )
    assert error(u, reference) < 2e-6


def test_boundary_values_and_an_exact_solution():
    def harmonic(x):
        return np.exp(x[:, 0]) * np.cos(x[:, 1])

    u = ftt.solve("laplace(u) = 0", **SQUARE, boundary=harmonic, exact=harmonic)
    assert error(u, harmonic) < 1e-6 and u.report["relative_error"] < 1e-6


def test_a_drift_is_a_list_of_functions():
    drift = [lambda x: x[:, 1], 1]
    u = ftt.solve(
        "-laplace(u) + dot(b, grad(u)) = y + 1", **SQUARE, define={"b": drift}, boundary="u = x + y"
    )
    assert u([0.3, 0.4]) == approx(0.7, rel=1e-5)


def test_starting_values_and_a_source_in_time():
    u = ftt.solve(
        "diff(u, t) = laplace(u) + f",
        domain=[[0, "pi"]],
        time=[0, 1],
        initial=lambda x: np.sin(x[:, 0]),
        define={"f": lambda x, t: (2 + t) * np.sin(x[:, 0])},
    )
    assert u(1.0, t=0.5) == approx(1.5 * np.sin(1), rel=1e-5)


def test_a_solution_is_a_function_for_another_problem():
    first = ftt.solve("u = 1 + x*y", **SQUARE)
    second = ftt.solve("u = 2*f", **SQUARE, define={"f": first}, threads=1)
    assert second([0.5, 0.5]) == approx(2.5)


def test_a_function_cannot_be_differentiated():
    with pytest.raises(ftt.InputError, match="cannot be differentiated"):
        ftt.solve("-laplace(u) = diff(f, x)", **SQUARE, define={"f": ridge})


def test_approximate_asks_for_batches_of_new_points_on_the_calling_thread():
    function = Recorded(ridge)
    f = ftt.approximate(function, **CUBE, tolerance=1e-8)
    asked = np.concatenate(function.batches)
    assert error(f, ridge) < 1e-8
    assert f.calls == len(asked) == len(np.unique(asked, axis=0)) == pickle.loads(pickle.dumps(f)).calls
    assert len(asked) > 10 * len(function.batches)
    assert asked.min() >= 0 and asked.max() <= 1
    assert function.threads == {threading.current_thread()}


@pytest.mark.parametrize("share", [0.5, 0.8, 0.99])
def test_a_budget_is_never_passed_and_leaves_an_honest_estimate(share):
    budget = int(share * ftt.approximate(ridge, **CUBE, tolerance=1e-10).calls)
    function = Recorded(ridge)
    with pytest.warns(ftt.NotConvergedWarning, match=f"budget of points was spent.* {budget} points"):
        f = ftt.approximate(function, **CUBE, tolerance=1e-10, budget=budget)
    with pytest.warns(ftt.NotConvergedWarning):
        assert error(f, ridge) < f.report["error_estimate"] < 1e-2
    assert f.calls == sum(map(len, function.batches)) <= budget
    assert pickle.loads(pickle.dumps(f)).report["stop"] == "points-spent"


def test_a_budget_that_suffices_changes_nothing():
    free = ftt.approximate(ridge, **CUBE)
    bounded = ftt.approximate(ridge, **CUBE, budget=free.calls)
    assert (bounded.status, bounded.calls) == ("converged", free.calls)


def test_a_budget_too_small_for_anything_is_an_error():
    with pytest.raises(ftt.InputError, match="budget of 10 points"):
        ftt.approximate(ridge, **CUBE, budget=10)


@pytest.mark.parametrize("kind", [ZeroDivisionError, KeyboardInterrupt, StopIteration])
def test_an_exception_comes_back_as_itself(kind):
    raised, calls = kind("from the simulator"), []

    def simulator(x):
        calls.append(x)
        if len(calls) == 5:
            raise raised
        return ridge(x)

    with pytest.raises(kind) as caught:
        ftt.solve("-laplace(u) = f", **SQUARE, define={"f": simulator})
    assert caught.value is raised and len(calls) == 5
    assert traceback.extract_tb(caught.tb)[-1].name == "simulator"


def test_a_nan_names_its_point():
    with pytest.raises(ftt.InputError, match="NaN at") as caught:
        ftt.approximate(lambda x: np.where(x[:, 1] > 0.75, np.nan, 1 + x[:, 0]), **SQUARE)
    assert float(re.search(r"x = \[.*, (.*)\]", str(caught.value))[1]) > 0.75


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: x, r"returned shape \(\d+, 2\).* x = \["),
        (lambda x: x[0] * x[-1], "returned shape"),
        (lambda x: x.sum(), r"returned shape \(\)"),
        (lambda x: None, "returned None"),
        (lambda x: x[:, 0] + 1j, "complex"),
        (lambda x: np.full(len(x), np.inf), "not finite"),
        ("x*y", "must be callable"),
    ],
)
def test_bad_values_are_refused(function, message):
    with pytest.raises(ftt.InputError, match=message):
        ftt.approximate(function, **SQUARE)


def test_a_function_may_return_a_list_or_a_column_and_spoil_its_argument():
    def careless(x):
        values = ridge(x)
        x[:] = 0
        return values[:, None].tolist()

    assert error(ftt.approximate(careless, **SQUARE), ridge) < 1e-6


def test_a_peak_that_no_sample_sees_is_not_taken_for_zero():
    with pytest.warns(ftt.NotConvergedWarning, match="did not find where it is large"):
        ftt.approximate(lambda x: np.exp(-1e9 * ((x - 0.3) ** 2).sum(axis=1)), **CUBE)


@pytest.mark.parametrize(("dimension", "tolerance"), [(1, 1e-9), (2, 1e-5)])
@pytest.mark.parametrize("place", [0.123, 0.37, 0.5002])
def test_a_coefficient_may_jump(dimension, tolerance, place):
    keys = {"equation": "-div(a*grad(u)) = 1", "dimension": dimension, "domain": [0, 1]}
    u = ftt.solve(**keys, tolerance=tolerance, define={"a": lambda x: np.where(x[:, 0] < place, 1, 10)})
    reference = ftt.solve(**keys, tolerance=tolerance / 10, define={"a": f"if(x1 < {place}, 1, 10)"})
    assert error(u, lambda x: reference.evaluate(x).values) < tolerance


def test_noise_does_not_converge():
    noise = np.random.default_rng(0).normal
    with pytest.warns(ftt.NotConvergedWarning):
        f = ftt.approximate(lambda x: ridge(x) + 1e-3 * noise(size=len(x)), **SQUARE, budget=10**5)
    assert 1e-3 < f.report["error_estimate"] < 0.5


def borehole(x):
    radius, reach, upper, upper_head, lower, lower_head, length, conductivity = x.T
    resistance = np.log(reach / radius) * (1 + upper / lower) + 2 * length * upper / radius**2 / conductivity
    return 2 * np.pi * upper * (upper_head - lower_head) / resistance


def test_the_borehole_takes_fewer_points_than_tenevas_best_cross():
    """That count is from scripts/bench_calls.py."""
    lower = [0.05, 100, 63_070, 990, 63.1, 700, 1120, 9855]
    upper = [0.15, 50_000, 115_600, 1110, 116, 820, 1680, 12_045]
    f = ftt.approximate(borehole, domain=np.transpose([lower, upper]), tolerance=1e-8, budget=4330)
    points = np.random.default_rng(0).uniform(lower, upper, (5000, 8))
    assert np.linalg.norm(f(points) - borehole(points)) < 1e-8 * np.linalg.norm(borehole(points))


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.ones(len(x)),
        lambda x: np.sin(3 * x[:, 0] * x[:, 2]),
        lambda x: abs(x[:, 0] - 0.3) * np.exp(x[:, 1] * x[:, 2]),
        lambda x: 1 + np.exp(-200 * ((x - 0.6) ** 2).sum(axis=1)),
    ],
    ids=["constant", "unused axis", "kink", "bump"],
)
def test_awkward_functions_meet_the_tolerance(function):
    assert error(ftt.approximate(function, dimension=3, domain=[0, 1]), function) < 1e-6
