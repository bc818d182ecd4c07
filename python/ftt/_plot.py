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
KEYWORDS = {
    "--axes": "`axes`",
    "--at": "`at`",
    "--time": "`t`",
    "--history": "`history`",
    "--sobol": "`sobol`",
}

# A band's opacity, which leaves its line clear; and a bar's thickness, which leaves a gap between pairs.
BAND_OPACITY = 0.25
BAR_THICKNESS = 0.4


class View(NamedTuple):
    """What to draw, as the flags of `ftt plot` say it."""

    axes: str | None
    at: list[float] | None
    time: float | None
    mode: int
    history: str | None
    sobol: bool
    output: str | None


def in_keywords(message: str) -> str:
    message = message.replace("--axes 1,3", "axes=(1, 3)")
    return re.sub("|".join(KEYWORDS), lambda flag: KEYWORDS[flag[0]], message)


def new_axes() -> Axes:
    try:
        from matplotlib import pyplot
    except ImportError as cause:
        raise ImportError("plotting needs Matplotlib: pip install matplotlib") from cause
    return pyplot.subplots(layout="constrained")[1]


def draw_bars(figure: _native.Figure, ax: Axes, style: dict[str, Any]) -> None:
    names, pairs = zip(*figure["bars"], strict=True)
    rows = np.arange(len(names))
    for side, kind, shares in zip([-1, 1], figure["kinds"], np.transpose(pairs), strict=True):
        usual: dict[str, Any] = {"height": BAR_THICKNESS, "label": kind}
        ax.barh(rows + side * BAR_THICKNESS / 2, shares, **(usual | style))
    ax.set_yticks(rows, names)
    ax.yaxis.set_inverted(True)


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
    if figure["band"]:
        label, edges = figure["band"]
        across, lower, upper = np.transpose(edges)
        colour = ax.lines[-1].get_color()
        ax.fill_between(across, lower, upper, color=colour, alpha=BAND_OPACITY, linewidth=0, label=label)
    if figure["bars"]:
        draw_bars(figure, ax, style)
    if len(figure["lines"]) > 1 or figure["band"] or figure["bars"]:
        ax.legend()
    ax.set(title=figure["title"], xlabel=figure["labels"][0], ylabel=figure["labels"][1])
    return ax
