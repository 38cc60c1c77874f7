"""One look for all figures, and one colour and marker for each method."""

import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, NullLocator

from hrlri.files import atomic

# Colours from the colour-blind-safe palettes of Okabe and Ito, and of Tol. Many curves coincide,
# so the markers differ in size as well as in shape.
_METHODS = {
    "hr-lri": ("#D55E00", "o", 5.0),
    "strang": ("#0072B2", "s", 7.0),
    "bm6": ("#117733", "H", 6.0),
    "hr-front": ("#882255", "*", 8.0),
    "lie": ("#009E73", "^", 6.5),
    "d79": ("#56B4E9", "D", 5.5),
    "lsz23": ("#E69F00", "v", 5.0),
    "hl21": ("#CC79A7", "p", 6.0),
    "rs21": ("#999933", "P", 4.5),
    "wz22": ("#332288", "X", 3.5),
}
_PLUGINS = [(c, m, 6.0) for m in "h<>8" for c in ("#44AA99", "#AA4499", "#661100", "#000000")]
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (8, 2)), (0, (2, 3)))
GREY = "#555555"
PANEL_INCHES = (5.0, 4.0)

_RC: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "legend.fontsize": 7.5,
    "legend.framealpha": 0.9,
    "legend.edgecolor": "#DDDDDD",
    "lines.linewidth": 1.2,
    "grid.color": "#E6E6E6",
    "grid.linewidth": 0.6,
    "figure.constrained_layout.wspace": 0.05,
    "axes.axisbelow": True,
    "path.simplify": False,  # lines are thinned with care before they get here
    "pdf.fonttype": 42,
    "savefig.dpi": 170,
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


def styles(methods: Sequence[str]) -> list[dict[str, Any]]:
    """Line properties for some curves. Further curves of the same method get other dashes."""
    result = []
    for i, method in enumerate(methods):
        fallback = _PLUGINS[zlib.crc32(method.encode()) % len(_PLUGINS)]
        color, marker, size = _METHODS.get(method, fallback)
        dashes = _DASHES[methods[:i].count(method) % len(_DASHES)]
        result.append({"color": color, "marker": marker, "markersize": size, "linestyle": dashes})
    return result


def unused_colour(wanted: str, taken: Collection[Any]) -> str:
    palette = [wanted, *(colour for colour, _, _ in _METHODS.values())]
    return next((colour for colour in palette if colour not in taken), wanted)


def plain(text: str) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def legend_below(axes: Axes, handles: Sequence[Artist], labels: Sequence[str]) -> None:
    """Below the axes a legend hides no data, however many curves there are."""
    longest = max(map(len, labels), default=0)
    axes.legend(
        handles[:40],
        [plain(label) for label in labels[:40]],
        loc="upper center",
        bbox_to_anchor=(0.5, -0.15),
        ncols=3 if longest <= 16 else 2 if longest <= 38 else 1,
        frameon=False,
        handlelength=2.6,
        columnspacing=1.2,
    )


def label_short_log_axis(axis: Axis) -> None:
    """Powers of ten alone would leave an axis of a decade or so with one label, or none."""
    lower, upper = sorted(axis.get_view_interval())
    if axis.get_scale() != "log" or upper > 300 * lower:
        axis.set_minor_formatter(NullFormatter())
        return
    if upper > 4 * lower:
        digits = (1, 2, 5) if upper > 15 * lower else (1, 2, 3, 5, 7)
        axis.set_major_locator(LogLocator(subs=digits))
    else:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10], min_n_ticks=3))
        axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda value, _: _tick_label(value, plainly=1e-3 < upper < 1e5))
    axis.set_minor_formatter(NullFormatter())


def _tick_label(value: float, plainly: bool) -> str:
    if plainly:
        return f"{value:g}"
    mantissa, exponent = f"{value:e}".split("e")
    return rf"$\mathdefault{{{float(mantissa):g}\times10^{{{int(exponent)}}}}}$"


def save_figure(figure: Figure, path: Path) -> None:
    kind = path.suffix[1:].lower()
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with house_style(), atomic(path) as draft:
        figure.savefig(draft, format=kind, metadata=undated)
