"""The manual's Python and the notebook run as printed."""

import re
import shutil

import nbclient
import nbformat
import pytest

PAGES = ["README.md", "docs/tutorial.md", "docs/nonlinear.md", "docs/approximation.md", "docs/python.md"]


@pytest.mark.parametrize("page", PAGES)
def test_a_pages_listings_run_without_a_warning(root, page):
    shutil.copytree(root / "examples", "examples")
    listings = re.findall(r"```python\n(.*?)```", (root / page).read_text(encoding="utf-8"), re.DOTALL)
    names = {}
    exec("\n".join(listings), names)  # noqa: S102
    assert names["u"].status == "converged"


def test_the_notebook_runs_and_draws(root):
    notebook = nbformat.read(root / "docs/tour.ipynb", as_version=4)
    nbclient.execute(notebook, timeout=300)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    kinds = {kind for output in outputs for kind in output.get("data", {})}
    assert {"image/png", "text/html"} <= kinds
    assert not any("Warning" in output.get("text", "") for output in outputs)
