"""What is drawn, and where."""

import subprocess
import sys

import ftt
import numpy as np
import pytest
from matplotlib import pyplot
from pytest import approx


@pytest.fixture(scope="module")
def slope():
    return ftt.solve("u = 1 + a + 10*b + 100*c", variables=["a", "b", "c"], domain=[[0, 1], [0, 2], [0, 3]])


def test_a_slice_has_its_first_axis_across_and_its_second_up(slope):
    ax = slope.plot(axes=(3, "a"), at=[0, 2, 0], cmap="magma")
    (image,) = ax.images
    assert (ax.get_xlabel(), ax.get_ylabel(), image.origin) == ("c", "a", "lower")
    assert (list(image.get_extent()), image.get_cmap().name) == ([0, 3, 0, 1], "magma")
    assert image.get_array()[0, -1] == approx(321, rel=0.01)


def test_a_line_goes_on_the_axes_given(slope):
    ax = pyplot.subplots()[1]
    assert slope.plot("b", ax=ax, label="ours") is ax
    b, values = ax.lines[0].get_data()
    assert values == approx(151.5 + 10 * b) and ax.lines[0].get_label() == "ours"


def test_times_modes_and_histories(heat, string):
    assert heat.plot(t=0.5).images[0].get_array().max() == approx(np.exp(-1), rel=1e-3)
    times, values = heat.plot("t").lines[0].get_data()
    assert values == approx(np.exp(-2 * times))
    times, values = heat.plot(history="centre").lines[0].get_data()
    assert values == approx(np.exp(-2 * times), rel=1e-4)
    assert string.plot(mode=2).get_title().startswith("mode 2")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"axes": 0}, "`axes`: there is no `0`"),
        ({"axes": (1, 2, 3)}, r"axes=\(1, 3\)"),
        ({"at": [0, 0]}, "`at` has 2 coordinates"),
        ({"at": 9}, "nothing to draw"),
        ({"t": 1}, "does not depend on time"),
    ],
)
def test_messages_name_keywords_and_leave_no_figure(slope, keys, message):
    with pytest.raises(ftt.InputError, match=message):
        slope.plot(**keys)
    assert not pyplot.get_fignums()


def test_only_plotting_needs_matplotlib():
    script = (
        "import sys; sys.modules['matplotlib'] = None; import ftt; ftt.solve('u = x', domain=[[0, 1]]).plot()"
    )
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert "plotting needs Matplotlib" in ended.stderr
