"""One style for all figures: their type, their grid of panels, and their files."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from hrlri.figures.legends import legend_inches, plain, wrapped
from hrlri.figures.ticks import label_linear_axes
from hrlri.files import atomic

GREY = "#555555"
# Two panels are about as wide as a page, so that their type can still be read in print.
PANEL_INCHES, LONE_INCHES = (3.9, 3.1), (5.0, 4.0)
MAP_MARGINS = 1.3, 0.95  # beside a map with its colour bar, and above and below it
LETTERS_AN_INCH, MARGIN_INCHES = 15, 0.7  # of a title, and beside the axes of a panel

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
        width, height = self.figure.get_size_inches() / (self.columns, self.lines)
        heights = []
        for axes in self._panels:
            label_linear_axes(axes)
            heights.append(fitting_height(axes, width, height) + legend_inches(axes))
        starts = range(0, len(heights), self.columns)
        self.figure.set_figheight(sum(max(heights[i : i + self.columns]) for i in starts))
        if title:
            self.figure.suptitle(plain(title), fontsize=10.5, wrap=True)
        return self.figure


def fitting_height(axes: Axes, width: float, height: float) -> float:
    """Less than a panel's height for a wide map, which is drawn to scale."""
    if axes.get_aspect() == "auto":
        return height
    return min(height, (width - MAP_MARGINS[0]) * axes.get_data_ratio() + MAP_MARGINS[1])


def set_title(axes: Axes, title: str) -> None:
    """Matplotlib's own wrapping would let it run over the next panel."""
    place = axes.get_subplotspec()
    share = len(place.colspan) / place.get_gridspec().ncols if place else axes.get_position().width
    inches = share * axes.figure.bbox.width / axes.figure.dpi - MARGIN_INCHES
    axes.set_title(wrapped(title, max(20, round(LETTERS_AN_INCH * inches))), loc="left")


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
