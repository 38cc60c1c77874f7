"""Curves that lie on one another, drawn and named so that the reader can tell."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.lines import Line2D

from hrlri.spectral.domain import Array

CLOSE = 0.01  # of the panel: about the width of two lines
DASH = 3.0  # in line widths

Curve = Sequence[Line2D]  # the same curve in each axes that shows it: a panel, and its inset


def share_paths(curves: Sequence[Curve], names: Sequence[str]) -> tuple[list[Line2D], list[str]]:
    """Let curves that coincide take turns along their path, once the axes have their limits.

    Return a legend handle for each curve, and a note to go after its label.
    """
    handles = [Line2D([], []) for _ in curves]
    for handle, (line, *_) in zip(handles, curves, strict=True):
        handle.update_from(line)
    groups: dict[int, list[int]] = defaultdict(list)
    for i, curve in enumerate(curves):
        leader = next((j for j in groups if all(map(_coincide, curves[j], curve))), i)
        groups[leader].append(i)

    notes = [""] * len(curves)
    for leader, members in groups.items():
        for turn, i in enumerate(members if len(members) > 1 else []):
            notes[i] = f" (coincides with {names[leader]})" if turn else ""
            for line, first in zip(curves[i], curves[leader], strict=True):
                dashes = (DASH * turn, (DASH, DASH * (len(members) - 1)))
                line.set(linestyle=dashes if turn else "-", linewidth=1.5)
                line.set_zorder(first.get_zorder() + turn / 1000)
    return handles, notes


def _on_panel(line: Line2D) -> Array:
    """The finite points from left to right, in fractions of the axes."""
    axes = line.axes
    assert axes is not None
    axes.get_xlim(), axes.get_ylim()  # asking for the limits brings them up to date
    points = (axes.transScale + axes.transLimits).transform(line.get_xydata())
    points = points[np.isfinite(points).all(axis=1)]
    return points[np.argsort(points[:, 0], kind="stable")].T


def _coincide(first: Line2D, second: Line2D) -> bool:
    (x, y), (other_x, other_y) = _on_panel(first), _on_panel(second)
    if not (x.size and other_x.size) or np.abs(x[[0, -1]] - other_x[[0, -1]]).max() > CLOSE:
        return False
    gaps = np.r_[np.interp(x, other_x, other_y) - y, np.interp(other_x, x, y) - other_y]
    # Where a curve is steep, a shift that nobody could see is a large gap in height.
    return bool(np.quantile(np.abs(gaps), 0.99) <= CLOSE)
