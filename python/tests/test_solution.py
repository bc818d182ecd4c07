"""Values, derivatives, integrals, cores and tables."""

import pickle

import ftt
import numpy as np
import pytest
from pytest import approx

POINTS = np.random.default_rng(0).uniform(0.1, 0.9, (40, 3))


def exact(points):
    return np.sin(np.pi * np.asarray(points, dtype=float)).prod(axis=-1)


def test_shapes(bump):
    assert bump(POINTS) == approx(exact(POINTS))
    assert type(bump([0.5, 0.5, 0.5])) is float
    assert bump(POINTS.reshape(4, 10, 3)) == approx(exact(POINTS).reshape(4, 10))
    assert bump(np.empty((0, 3))).shape == (0,)
    assert bump.gradient(np.empty((0, 3))).shape == (0, 3)


def test_on_one_axis_a_flat_list_is_many_points(string):
    assert string([1, 2]).tolist() == string([[1], [2]]).tolist() == approx([string(1), string([2])])
    assert string.gradient([1, 2]).shape == (2, 1)


@pytest.mark.parametrize(
    "points",
    [
        POINTS.tolist(),
        np.asfortranarray(POINTS),
        POINTS[::-2, ::-1],
        np.broadcast_to(POINTS[0], (5, 3)),
        np.frombuffer(b"\0" + POINTS.tobytes(), offset=1).reshape(-1, 3),
        *(POINTS.astype(kind) for kind in ["f2", "f4", ">f8", np.longdouble, object]),
    ],
)
def test_any_real_type_and_layout_is_taken(bump, points):
    assert bump(points) == approx(exact(points))


@pytest.mark.parametrize("kind", [bool, np.uint8, np.int64])
def test_whole_numbers_are_taken(heat, kind):
    assert heat(np.ones(2, kind)) == approx(np.exp(-2) * np.sin(1) ** 2)


@pytest.mark.parametrize(
    ("points", "keys", "message"),
    [
        (POINTS.T, {}, r"shape \(3, 40\)"),
        (0.5, {}, "3 variables"),
        ([[0.5] * 3, [0.5] * 2], {}, "rows of one length"),
        (POINTS + 0j, {}, "complex"),
        (["0.5"] * 3, {}, "real numbers"),
        ([[0.5] * 3, [0.5, 2, 0.5]], {}, "index 1: x2 = 2 is outside"),
        ([0.5, np.nan, 0.5], {}, "NaN"),
        (np.ma.masked_less(POINTS, 0.2), {}, "NaN"),
        (POINTS, {"t": 1}, "does not depend on time"),
        (POINTS, {"mode": 2}, "no mode 2"),
        (POINTS, {"mode": 0}, "1 at least"),
        (POINTS, {"extrapolate": True}, "for fitted models"),
    ],
)
def test_bad_points_are_refused(bump, points, keys, message):
    with pytest.raises(ftt.InputError, match=message):
        bump(points, **keys)


def test_many_points_are_evaluated_in_pieces_and_keep_their_indices(bump):
    points = np.random.default_rng(1).uniform(0.1, 0.9, (500_001, 3))
    assert np.abs(bump(points) - exact(points)).max() < 1e-8
    points[-1] = 7
    with pytest.raises(ftt.InputError, match="index 500000"):
        bump(points)


def test_gradients_and_integrals(bump):
    assert bump.gradient(POINTS) == approx(np.pi * exact(POINTS)[:, None] / np.tan(np.pi * POINTS), abs=1e-7)
    assert bump.integral() == approx((2 / np.pi) ** 3)
    assert bump.norm() == approx(0.5**1.5)


def test_an_integral_beyond_floats_is_an_error():
    u = ftt.solve("u = 1", dimension=400, domain=[0, 10])
    assert u.mean() == approx(1)
    with pytest.raises(OverflowError, match="outside the range"):
        u.integral()


def test_time_is_a_keyword_or_a_column(heat):
    centre, times = [np.pi / 2] * 2, np.linspace(0, 1, 5)
    assert heat(centre) == approx(np.exp(-2))
    assert heat(centre, t=0.3) == heat([*centre, 0.3]) == approx(np.exp(-0.6))
    assert heat(centre, t=times) == approx(np.exp(-2 * times))
    assert heat.gradient([0, np.pi / 2], t=0.5) == approx([np.exp(-1), 0], abs=1e-6)
    assert heat.gradient([*centre, 0.5])[2] == approx(-2 * np.exp(-1), rel=1e-4)
    assert heat.integral(t=0.25) == approx(4 * np.exp(-0.5))
    assert heat.mean(t=0) == approx(4 / np.pi**2)
    with pytest.raises(ftt.InputError, match="outside the run"):
        heat(centre, t=2)
    with pytest.raises(ftt.InputError, match="given too"):
        heat([*centre, 0.5], t=0.5)


def test_an_untrusted_value_warns_and_can_be_found():
    u = ftt.solve("-laplace(u) = 1", dimension=100, domain=[0, 1], tolerance=1e-2)
    points = [np.random.default_rng(0).uniform(size=100), np.full(100, 0.5)]
    with pytest.warns(ftt.UntrustedValueWarning, match="cannot be trusted"):
        values = u(points)
    evaluation = u.evaluate(points)
    assert evaluation.values.tolist() == values.tolist()
    assert not evaluation.trusted[1] and evaluation.uncertainties[1] > 1e-2 * abs(values[1])


def full(cores):
    return np.einsum("aib,bjc,ckd->ijk", *cores)


def test_cores_hold_the_values_on_a_grid_or_the_coefficients(bump, heat):
    nodes = [[0.2, 0.5], [0.1], np.linspace(0, 1, 4)]
    assert full(bump.cores(nodes)) == approx(
        exact(np.stack(np.meshgrid(*nodes, indexing="ij"), -1)), abs=1e-9
    )
    assert np.linalg.norm(full(bump.cores())) == approx(bump.norm())
    first, second = heat.cores(3, t=0.5)
    assert first[0, 1] @ second[:, 1, 0] == approx(np.exp(-1))


@pytest.mark.parametrize("grid", [1, 10**12, [[0.5]], [[0.5], [0.5], [2]], [0.1, 0.2, 0.3], "abc"])
def test_a_bad_grid_is_refused(bump, grid):
    with pytest.raises(ftt.InputError, match="`grid`"):
        bump.cores(grid)


def test_a_network_has_values_but_no_cores():
    u = ftt.solve("-laplace(u) = 1", domain=[[0, 1]], method="pinn", width=5, adam_epochs=3, lbfgs_epochs=0)
    assert u.status == "finished" and np.isfinite(u(0.5))
    with pytest.raises(ftt.InputError, match="needs a tensor train"):
        u.cores()


def test_a_pickle_keeps_everything(heat):
    twin = pickle.loads(pickle.dumps(heat))
    assert twin.report == heat.report
    assert twin([1, 2], t=0.3) == heat([1, 2], t=0.3)


def test_the_report_is_a_copy(bump):
    bump.report["status"] = "lost"
    assert bump.report["status"] == "converged"


def test_it_prints_as_a_table_and_escapes_names():
    x = np.linspace(0, 1, 30)
    f = ftt.fit(x, x**2, variables=["<b>"])
    assert "variables         <b>" in repr(f).splitlines()
    assert ">variables</th>" in f._repr_html_() and ">&lt;b&gt;</td>" in f._repr_html_()
