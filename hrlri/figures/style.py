"""One style for all figures: their type, their grid of panels, and their files."""

import math
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import (
    LogFormatterSciNotation,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    NullLocator,
)

from hrlri.figures.legends import legend_inches, plain
from hrlri.files import atomic

GREY = "#555555"
# Two panels are about as wide as a page, so that their type can still be read in print.
PANEL_INCHES, LONE_INCHES = (3.9, 3.1), (5.0, 4.0)
LETTERS_AN_INCH, MARGIN_INCHES = 15, 0.7  # of a title, and beside the axes of a panel
LABEL_SHARE = 0.12  # of an upright axis, for each tick. Side by side, labels need more
_DIGITS = (1, 2, 3, 5, 7), (1, 2, 3, 5), (1, 2, 5), (1, 3)  # of the ticks in a decade

_RC: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "legend.framealpha": 0.9,
    "legend.edgecolor": "#DDDDDD",
    "lines.linewidth": 1.2,
    "grid.color": "#E6E6E6",
    "grid.linewidth": 0.6,
    "figure.constrained_layout.wspace": 0.05,
    "axes.axisbelow": True,
    "path.simplify": False,  # lines are thinned with care before they get here
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Not rc_context, which would also undo the set-up of a back end that starts inside it."""
    before = {key: matplotlib.rcParams[key] for key in _RC}
    matplotlib.rcParams.update(_RC)
    try:
        yield
    finally:
        matplotlib.rcParams.update(before)


class PanelGrid:
    """A figure of lettered panels, with their legends below them. Use it in the house style."""

    def __init__(self, count: int) -> None:
        self.columns = 3 if count == 3 else min(count, 2)
        self.lines = math.ceil(count / self.columns)
        width, height = PANEL_INCHES if count > 1 else LONE_INCHES
        size = width * self.columns, height * self.lines
        # At the resolution of its file, text that was set for the layout need not be set again.
        self.figure = Figure(size, dpi=_RC["savefig.dpi"], layout="constrained")
        FigureCanvasAgg(self.figure)  # which measures the legends
        self._count, self._panels = count, list[Axes]()

    def add_panel(self, title: str) -> Axes:
        place = len(self._panels)
        axes = self.figure.add_subplot(self.lines, self.columns, place + 1)
        letter = f"({ascii_lowercase[place % 26]}) " * (self._count > 1)
        set_title(axes, letter + title)
        self._panels.append(axes)
        return axes

    def finish(self, title: str | None) -> Figure:
        """The figure grows by its legends, so that they take no room from the data."""
        below = [legend_inches(axes) for axes in self._panels]
        legends = sum(max(below[i : i + self.columns]) for i in range(0, len(below), self.columns))
        self.figure.set_figheight(self.figure.get_figheight() + legends)
        if title:
            self.figure.suptitle(plain(title), fontsize=10.5, wrap=True)
        return self.figure


def set_title(axes: Axes, title: str) -> None:
    """Matplotlib's own wrapping would let it run over the next panel."""
    place = axes.get_subplotspec()
    share = len(place.colspan) / place.get_gridspec().ncols if place else axes.get_position().width
    inches = share * axes.figure.bbox.width / axes.figure.dpi - MARGIN_INCHES
    lines = textwrap.fill(title, max(20, round(LETTERS_AN_INCH * inches)), break_on_hyphens=False)
    # With y given, Matplotlib does not measure the axes at each drawing to find a place for it.
    axes.set_title(plain(lines), loc="left", y=1)


def label_short_log_axis(axis: Axis) -> None:
    """Powers of ten alone would leave an axis of a decade or so with one label, or none."""
    lower, upper = sorted(axis.get_view_interval())
    axis.set_minor_formatter(NullFormatter())
    if axis.get_scale() != "log":
        return
    plainly, decades = 1e-3 < upper < 1e5, math.log10(upper / lower)
    room = LABEL_SHARE if axis.axes.yaxis is axis else LABEL_SHARE * (1.5 if plainly else 1.8)
    fitting = [d for d in _DIGITS if np.diff(np.log10([*d, 10])).min() > room * decades]
    if decades > 2.5 or not fitting:
        axis.set(major_locator=LogLocator(), major_formatter=LogFormatterSciNotation())
        return
    if upper > 4 * lower:
        axis.set_major_locator(LogLocator(subs=fitting[0]))
    else:
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10], min_n_ticks=3))
        axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda value, _: _tick_label(value, plainly))


def _tick_label(value: float, plainly: bool) -> str:
    if plainly:
        return f"{value:g}"
    mantissa, exponent = f"{value:e}".split("e")
    return rf"$\mathdefault{{{float(mantissa):g}\times10^{{{int(exponent)}}}}}$"


def fix_layout(figure: Figure) -> None:
    """Lay it out now. Otherwise `savefig` would draw it an extra time to that end."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)


def save_figure(figure: Figure, *paths: Path) -> None:
    with house_style():
        fix_layout(figure)
        for path in paths:
            kind = path.suffix[1:].lower()
            undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
            with atomic(path) as draft:
                figure.savefig(draft, format=kind, metadata=undated)
