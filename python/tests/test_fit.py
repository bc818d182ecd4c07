"""Arrays and data frames."""

import ftt
import numpy as np
import pandas as pd
import pytest
from pytest import approx

X = np.random.default_rng(0).uniform(1, 2, (150, 2))
Y = X[:, 0] ** 2 + X[:, 1]
FRAME = pd.DataFrame({"speed": X[:, 0], "drag": Y, "mass": X[:, 1]})


@pytest.fixture(scope="module")
def drag():
    return ftt.fit(FRAME, "drag")


def test_arrays():
    f = ftt.fit(np.asfortranarray(X), Y.tolist())
    assert f([1.5, 1.2]) == approx(3.45)
    assert (f.status, f.variables, f.report["rows"]) == ("finished", ["x1", "x2"], 150)


def test_a_frame_keeps_its_names(drag):
    other = ftt.fit(FRAME[["speed", "mass"]], FRAME["drag"])
    for f in [drag, other]:
        assert (f.variables, f.report["target"]) == (["speed", "mass"], "drag")


def test_a_frames_columns_are_found_by_name(drag):
    assert drag(FRAME[["mass", "drag", "speed"]].assign(remark="text")) == approx(Y)
    with pytest.raises(ftt.InputError, match="no column named `mass`"):
        drag(FRAME[["speed", "drag"]])


def test_beyond_the_data_it_warns_or_refuses(drag):
    with pytest.warns(ftt.ExtrapolationWarning):
        assert drag([2.01, 1.5]) == approx(2.01**2 + 1.5)
    with pytest.raises(ftt.InputError, match="outside"):
        drag([3, 1.5])
    with pytest.warns(ftt.ExtrapolationWarning):
        assert drag([3, 1.5], extrapolate=True) == approx(10.5, rel=1e-3)


@pytest.mark.parametrize(
    ("points", "values", "message"),
    [
        (X, Y[1:], "150 rows, but `y` has 149"),
        (X, X, "one value for each row"),
        (X[:1], Y[:1], "too few rows"),
        ([], [], "shape"),
        (X, "drag", "no column names"),
        (FRAME, "lift", "no column named `lift`"),
        (FRAME.assign(mass=FRAME["mass"].mask(FRAME.index == 7)), "drag", "`mass` is nan at index 7"),
        (FRAME.assign(colour="red"), "drag", "column `colour` must be real"),
        (FRAME.assign(g=9.81), "drag", "`g` is 9.81 in every row"),
        (FRAME[["speed", "mass"]], FRAME["drag"][::-1], "order of their rows"),
    ],
)
def test_bad_data_are_refused(points, values, message):
    with pytest.raises(ftt.InputError, match=message):
        ftt.fit(points, values)
