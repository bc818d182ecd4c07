"""What the tests and the docstrings' examples share."""

from pathlib import Path

import ftt
import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def scratch_folder(doctest_namespace, tmp_path, monkeypatch):
    doctest_namespace.update(ftt=ftt, np=np, Path=Path)
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parent.parent


@pytest.fixture(scope="session")
def bump():
    """sin(πx) sin(πy) sin(πz) on the unit cube."""
    equation = "-laplace(u) = 3*pi^2 * sin(pi*x)*sin(pi*y)*sin(pi*z)"
    return ftt.solve(equation, dimension=3, domain=[0, 1], tolerance=1e-10)


@pytest.fixture(scope="session")
def heat():
    """exp(-2t) sin(x) sin(y)"""
    return ftt.solve(
        "diff(u, t) = laplace(u)",
        dimension=2,
        domain=[0, "pi"],
        time=[0, 1],
        times=[0.5],
        initial="u = sin(x)*sin(y)",
        outputs={"centre": "u(pi/2)"},
        tolerance=1e-8,
    )


@pytest.fixture(scope="session")
def string():
    """The modes √(2/π) sin(kx)."""
    return ftt.solve("-laplace(u) = lambda*u", domain=[[0, "pi"]], eigenvalues=3, tolerance=1e-10)
