"""Short legends below a panel, where they hide no data."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

MOST_ENTRIES = 40
LINE_LETTERS, HANDLE_LETTERS = 59, 6  # the width of a panel and of a handle, in mean letters
DROP_INCHES = 0.46  # from the axes to the legend: room for the ticks and the label
RECONSTRUCTION = " (reconstruction)"
_NOTES = "notes of the legend"


def plain(text: str) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def wrapped(text: str, letters: int) -> str:
    """Plain text in lines of so many letters, with no break inside "N = 8" or "hr-lri"."""
    lines = textwrap.fill(text.replace(" = ", "\0=\0"), letters, break_on_hyphens=False)
    return plain(lines.replace("\0", " "))


def legend_below(
    axes: Axes,
    handles: Sequence[Artist],
    labels: Sequence[str],
    title: str = "",
    notes: Sequence[str] = (),
) -> None:
    """What would make the labels long is said once, in the title or in the notes below them."""
    notes = [note.replace(RECONSTRUCTION, "*") for note in notes]
    if len(labels) > MOST_ENTRIES:
        notes.append(f"{len(labels) - MOST_ENTRIES} more curves are not named")
    short = [label.replace(RECONSTRUCTION, "*") for label in labels[:MOST_ENTRIES]]
    shown = list(handles[:MOST_ENTRIES])
    if any(RECONSTRUCTION in label for label in labels):
        shown.append(Line2D([], [], linestyle=""))
        short.append("* reconstruction")
    legend = axes.legend(
        shown,
        [wrapped(label, LINE_LETTERS - HANDLE_LETTERS) for label in short],
        title=title or None,
        title_fontsize=8,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=axes.transAxes
        + ScaledTranslation(0, -DROP_INCHES, axes.figure.dpi_scale_trans),
        ncols=_columns([len(label) for label in short]),
        frameon=False,
        borderpad=0.1,
        borderaxespad=0.2,
        labelspacing=0.35,
        handlelength=2.2,
        handletextpad=0.45,
        columnspacing=1,
    )
    if notes:
        text = "\n".join(wrapped(f"{note}.", LINE_LETTERS + 3) for note in notes)
        place: dict[str, Any] = {
            "xycoords": legend,
            "textcoords": "offset points",
            "ha": "center",
            "va": "top",
        }
        axes.annotate(text, (0.5, 0), (0, -3), size=7.5, color="#444444", label=_NOTES, **place)


def _columns(lengths: list[int]) -> int:
    """The fewest columns that give the fewest lines within the width of a panel."""
    fitting = [
        count
        for count in range(2, min(len(lengths), 5) + 1)
        if sum(part.max() + HANDLE_LETTERS for part in np.array_split(lengths, count))
        <= LINE_LETTERS
    ]
    return min([1, *fitting], key=lambda count: -(-len(lengths) // count))


def legend_inches(axes: Axes) -> float:
    """The height of a legend and its notes."""
    parts = [axes.get_legend(), *(text for text in axes.texts if text.get_label() == _NOTES)]
    return sum(part.get_window_extent().height / axes.figure.dpi + 0.05 for part in parts if part)
