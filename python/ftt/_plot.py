"""Figures, by Matplotlib, which is imported only when one is drawn."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from . import _native
from ._errors import InputError, UntrustedValueWarning, warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The keywords that stand for the flags in the command's messages.
KEYWORDS = {"--axes": "`axes`", "--at": "`at`", "--time": "`t`", "--history": "`history`"}


class View(NamedTuple):
    """What to draw, as the flags of `ftt plot` say it."""

    axes: str | None
    at: list[float] | None
    time: float | None
    mode: int
    history: str | None


def in_keywords(message: str) -> str:
    message = message.replace("--axes 1,3", "axes=(1, 3)")
    return re.sub("|".join(KEYWORDS), lambda flag: KEYWORDS[flag[0]], message)


def new_axes() -> Axes:
    try:
        from matplotlib import pyplot
    except ImportError as cause:
        raise ImportError("plotting needs Matplotlib: pip install matplotlib") from cause
    return pyplot.subplots(layout="constrained")[1]


def draw(model: _native.Model, view: View, ax: Axes | None, style: dict[str, Any]) -> Axes:
    try:
        figure = model.figure(view)
    except InputError as cause:
        raise InputError(in_keywords(str(cause))) from None
    for doubt in figure["doubts"]:
        warn(in_keywords(doubt), UntrustedValueWarning)
    ax = new_axes() if ax is None else ax
    if figure["plane"]:
        (left, right), (bottom, top) = figure["ranges"]
        layout: dict[str, Any] = {"origin": "lower", "extent": (left, right, bottom, top), "aspect": "auto"}
        ax.figure.colorbar(ax.imshow(figure["plane"], **(layout | style)), ax=ax)
    for index, (label, points) in enumerate(figure["lines"]):
        # A history's second line is the values that the tolerance covers.
        usual: dict[str, Any] = {"label": label or None} | ({"marker": "o", "linestyle": ""} if index else {})
        ax.plot(*np.transpose(points), **(usual | style))
    if len(figure["lines"]) > 1:
        ax.legend()
    ax.set(title=figure["title"], xlabel=figure["labels"][0], ylabel=figure["labels"][1])
    return ax
