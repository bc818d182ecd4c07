"""Nonlinear equations, with `guess` and `near`."""

import math
import pickle

import ftt
import numpy as np
import pytest
from pytest import approx

BRATU = "-laplace(u) = 3*exp(u)"

# The middles of its two solutions, 2 log cosh(θ/4) where θ = √6 cosh(θ/4).
LOWER, UPPER = 0.6401466960414636, 1.9752669711630653


def control(near):
    """Its solution at t = 0 is |x|²/6 + log(1.5)."""
    return ftt.solve(
        "diff(u, t) + laplace(u) = dot(grad(u), grad(u))",
        dimension=2,
        domain=[-math.inf, math.inf],
        time=[0, 0.5],
        final="u = (x^2 + y^2)/4",
        near=near,
    )


@pytest.fixture(scope="module")
def cost():
    return control([1, 0.5])


@pytest.mark.parametrize(
    ("guess", "middle"),
    [(None, LOWER), (0, LOWER), ("2*sin(pi*x)", UPPER), (lambda x: 2 * np.sin(np.pi * x[:, 0]), UPPER)],
)
def test_a_guess_chooses_the_branch(guess, middle):
    assert ftt.solve(BRATU, domain=[[0, 1]], guess=guess)(0.5) == approx(middle, rel=1e-5)


def test_one_solution_is_the_guess_for_the_next():
    first = ftt.solve("-laplace(u) = 2.8*exp(u)", domain=[[0, 1]], guess="2*sin(pi*x)")
    assert ftt.solve(BRATU, domain=[[0, 1]], guess=first)(0.5) == approx(UPPER, rel=1e-5)


def test_a_function_may_multiply_a_nonlinear_term():
    u = ftt.solve(
        "laplace(u) = a*u^2", domain=[[1, 2]], boundary="u = 1/x", define={"a": lambda x: 2 / x[:, 0]}
    )
    assert u(1.6) == approx(1 / 1.6, rel=1e-5)


def test_a_fold_is_a_warning_that_says_how_far_it_got():
    with pytest.warns(ftt.NotConvergedWarning, match=r"87\.8% of their size"):
        u = ftt.solve("-laplace(u) = 4*exp(u)", domain=[[0, 1]])
    assert (u.report["stop"], u.near) == ("fold", None)


@pytest.mark.parametrize("near", [1, np.float32(1), [1, 0.5], ("pi/4", 0), np.array([-1.0, 0.5])])
def test_near_is_a_number_a_list_or_an_array(near):
    u = control(near)
    point = [math.pi / 4, 0] if isinstance(near, tuple) else np.broadcast_to(near, 2).tolist()
    assert u.near.tolist() == point
    assert u(u.near) == approx(np.sum(np.square(point)) / 6 + math.log(1.5), rel=1e-6)


def test_only_the_point_is_trusted(cost):
    for u in [cost, pickle.loads(pickle.dumps(cost))]:
        assert u.evaluate([[1, 0.5], [1.01, 0.5]]).trusted.tolist() == [True, False]
        assert u.gradient([1, 0.5]) == approx([1 / 3, 1 / 6], rel=1e-4)
    with pytest.warns(ftt.UntrustedValueWarning, match="`near`"):
        cost([1.01, 0.5])
    with pytest.warns(ftt.UntrustedValueWarning, match="`near`"):
        assert cost.plot(axes=1).get_title() == "u at x2 = 0.5"
    assert cost.report["integral"] is None
    assert "u at the point" in repr(cost)


@pytest.mark.parametrize(
    "ask",
    [
        lambda u: u([1, 0.5], t=0.3),
        lambda u: u([1, 0.5, 0.3]),
        lambda u: u.cores(3, t=0.3),
        lambda u: u.plot(t=0.3),
        lambda u: u.integral(),
        lambda u: u.norm(),
        lambda u: u.sobol(),
    ],
)
def test_other_times_and_the_whole_domain_are_refused(cost, ask):
    with pytest.raises(ftt.InputError, match="solved with `near`"):
        ask(cost)
