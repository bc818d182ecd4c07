"""Keyword arguments as a problem file's keys."""

import logging

import ftt
import numpy as np
import pytest
from pytest import approx

SQUARE = {"dimension": 2, "domain": [0, 1]}


def test_the_unit_load_has_its_series_value():
    u = ftt.solve("-laplace(u) = 1", **SQUARE, tolerance=1e-8, outputs={"centre": "u(0.5)"})
    assert u.status == "converged"
    assert u.outputs == {"centre": approx(0.0736713532815, rel=1e-8)}
    assert u.report["tolerance"] == 1e-8
    assert u.calls is None


def test_outputs_keep_their_order_and_history(heat):
    u = ftt.solve("u = x", domain=[[0, 1]], outputs={"z": "integral(u)", "a": "2*z"})
    assert u.outputs == approx({"z": 0.5, "a": 1})
    history = np.array(heat.report["outputs"]["centre"]["history"])
    assert history == approx(np.array([[0.5, np.exp(-1)], [1, np.exp(-2)]]), rel=1e-7)


def test_faces_are_a_list_of_dicts():
    face = [{"at": "r = 1", "condition": "dn(u) = 3"}]
    u = ftt.solve("-laplace(u) = 0", variables=("r",), domain=(0, 1), face=face)
    assert u(1.0) == approx(3)
    assert u.variables == ["r"]


def test_numpy_values_are_taken_and_none_is_left_out():
    domain = np.array([[0, 2]], dtype=np.float32)
    u = ftt.solve("u = k*x", domain=domain, define={"k": np.int8(3)}, tolerance=np.float64(1e-9), seed=None)
    assert u(2) == approx(6)


@pytest.mark.parametrize("equation", [r"-\Delta u = 2", "-u'' = 2", "−Δu = 2", "-laplace(u)\n = 2"])
def test_any_text_reaches_the_reader_as_it_is(equation):
    assert ftt.solve(equation, domain=[[0, 1]])(0.5) == approx(0.25)


def test_eigenvalues_and_modes(string):
    assert string.eigenvalues == approx([1, 4, 9])
    assert abs(string(np.pi / 4, mode=2)) == approx(np.sqrt(2 / np.pi), rel=1e-4)
    assert string.norm(mode=3) == approx(1)


def test_keywords_take_the_place_of_a_files_keys(root):
    u = ftt.solve_file(root / "examples/poisson.toml", dimension=3, tolerance=1e-4)
    assert (u.dimension, u.report["tolerance"]) == (3, 1e-4)
    assert u.report["relative_error"] < 1e-4


@pytest.mark.parametrize("name", ["layered-wall", "put-option", "membrane"])
def test_a_file_means_the_same_once_it_has_keywords(root, name):
    plain, rewritten = (ftt.solve_file(root / f"examples/{name}.toml", **keys) for keys in [{}, {"seed": 0}])
    assert plain.report | {"seconds": 0} == rewritten.report | {"seconds": 0}


@pytest.mark.parametrize("keys", [{}, {"tolerance": 1e-3}])
def test_a_files_fault_is_shown_on_its_own_line(tmp_path, keys):
    path = tmp_path / "slip.toml"
    path.write_text('# A comment\n\ndomain = [[0, 1]]\nequation = "-laplace(u) = sinn(x)"\n')
    with pytest.raises(ftt.InputError, match=r"slip.toml:4:"):
        ftt.solve_file(path, **keys)


def circular():
    loop = []
    loop.append(loop)
    return loop


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tolerence": 1e-3}, "did you mean `tolerance`"),
        ({"boundry": "u = 1"}, "did you mean `boundary`"),
        ({"tolerance": float("nan")}, "`tolerance` must be"),
        ({"domain": None}, "no `domain`"),
        ({"domain": [1, 0]}, r"domain = \[1, 0\]"),
        ({"domain": circular()}, "nested"),
        ({"domain": {0, 1}}, "must be made of"),
        ({"domain": np.array([0, 1j])}, "must be made of"),
        ({"domain": [0, np.longdouble("nan")]}, "domain"),
        ({"dimension": 10**9}, "the limit is 10000"),
        ({"dimension": 10**5000}, "integer beyond"),
        ({"times": range(10**30)}, "`times` is too large"),
        ({"near": np.broadcast_to(0.0, (1000,) * 4)}, "`near` is too large"),
        ({"initial": [[["u = 0"] * 1000] * 1000] * 1000}, "`initial` is too large"),
        ({"outputs": {f"q{k}": "u(0.5)" for k in range(1001)}}, "the limit is 1000"),
        ({"parameters": {"y": {"count": 10**18, "law": "normal(0, 1)"}}}, "the limit is 500"),
        ({"define": {1: 2}}, "must be a string"),
        ({"define": "a = 1"}, "must be a dict"),
        ({"exact": "\ud800"}, "Unicode"),
        ({"exact": "(" * 100_000}, "nest"),
        ({"exact": 'x"\n[solver]\nmethod = "pinn'}, "exact"),
        ({"threads": 0}, "`threads`"),
        ({"time_limit": -1}, "`time_limit`"),
    ],
)
def test_bad_input_says_what_is_wrong(keys, message):
    with pytest.raises(ftt.InputError, match=message) as caught:
        ftt.solve("-laplace(u) = 1", **(SQUARE | keys))
    assert isinstance(caught.value, ValueError)


def test_a_shortfall_warns_at_the_callers_line_and_at_every_use():
    with pytest.warns(ftt.NotConvergedWarning, match="rank limit") as caught:
        u = ftt.solve("-laplace(u) = 1", **SQUARE, tolerance=1e-10, max_rank=2)
    assert (u.status, caught[0].filename) == ("not-converged", __file__)
    for use in [u.integral, u.cores, lambda: u.evaluate([0.5, 0.5])]:
        with pytest.warns(ftt.NotConvergedWarning, match="this model is not-converged"):
            use()


def test_notes_are_logged_and_printed(caplog):
    with caplog.at_level(logging.WARNING, "ftt"):
        u = ftt.solve("-laplace(u) = x", **SQUARE, tolerance=1e-3)
    (note,) = u.report["notes"]
    assert note in caplog.text and note in repr(u)
