"""One look for all figures, and one colour and marker for each method."""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hrlri.files import atomic

# Colours from the colour-blind-safe palettes of Okabe and Ito, and of Tol. Many curves coincide,
# so the markers differ in size as well as in shape.
_METHODS = {
    "hr-lri": ("#D55E00", "o", 5.0),
    "hr-front": ("#882255", "*", 8.0),
    "strang": ("#0072B2", "s", 7.0),
    "lie": ("#009E73", "^", 6.5),
    "d79": ("#56B4E9", "D", 5.5),
    "lsz23": ("#E69F00", "v", 5.0),
    "hl21": ("#CC79A7", "p", 6.0),
    "rs21": ("#999933", "P", 4.5),
    "wz22": ("#332288", "X", 3.5),
}
_PLUGINS = [(c, m, 6.0) for m in "h<>8" for c in ("#44AA99", "#AA4499", "#117733", "#000000")]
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
    with matplotlib.rc_context(_RC):
        yield


def styles(methods: Sequence[str]) -> list[dict[str, Any]]:
    """Line properties for some curves. Further curves of the same method get other dashes."""
    result = []
    for i, method in enumerate(methods):
        fallback = _PLUGINS[zlib.crc32(method.encode()) % len(_PLUGINS)]
        color, marker, size = _METHODS.get(method, fallback)
        dashes = _DASHES[methods[:i].count(method) % len(_DASHES)]
        result.append({"color": color, "marker": marker, "markersize": size, "linestyle": dashes})
    return result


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


def save_figure(figure: Figure, path: Path) -> None:
    kind = path.suffix[1:].lower()
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with house_style(), atomic(path) as draft:
        figure.savefig(draft, format=kind, metadata=undated)
