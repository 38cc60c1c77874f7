"""Curves that lie on one another, drawn and named so that the reader can tell."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import permutations

import numpy as np
from matplotlib.lines import Line2D

from hrlri.analysis.notation import listed
from hrlri.base.arrays import Array

NEAR = 0.01  # of the panel: about the width of two lines
CLOSE = 0.003  # of the panel: less than the width of a line
SAME_VALUE = 0.02  # relative, on a logarithmic axis
MOST_COLUMNS = 10**4
MOST_NOTES = 3
DASH = 3.0  # in line widths

Curve = Sequence[Line2D]  # the same curve in each axes that shows it: a panel, and its inset


def share_paths(curves: Sequence[Curve], names: Sequence[str]) -> tuple[list[Line2D], list[str]]:
    """Let curves that would hide each other take turns, once the axes have their limits.

    Return a legend handle for each curve, and a note for each set of curves that coincide.
    """
    handles = [Line2D([], []) for _ in curves]
    for handle, (line, *_) in zip(handles, curves, strict=True):
        handle.update_from(line)
    groups: dict[int, list[int]] = defaultdict(list)
    for i, curve in enumerate(curves):
        leader = next((j for j in groups if all(map(_overlap, curves[j], curve))), i)
        groups[leader].append(i)

    twins: dict[int, list[str]] = defaultdict(list)
    for leader, members in groups.items():
        for turn, i in enumerate(members if len(members) > 1 else []):
            same = (j for j in members[:turn] if all(map(_coincide, curves[j], curves[i])))
            if (twin := next(same, None)) is not None:
                twins[twin].append(names[i])
            for line, first in zip(curves[i], curves[leader], strict=True):
                dashes = (DASH * turn, (DASH, DASH * (len(members) - 1)))
                line.set(linestyle=dashes if turn else "-", linewidth=1.5)
                line.set_zorder(first.get_zorder() + turn / 1000)
    if len(twins) > MOST_NOTES:
        return handles, ["Curves that coincide take turns in dashes"]
    return handles, [
        f"{listed(others)} coincide{'s' * (len(others) == 1)} with {names[twin]}"
        for twin, others in twins.items()
    ]


def _on_panel(line: Line2D) -> Array:
    """The finite points from left to right, in fractions of the axes."""
    axes = line.axes
    assert axes is not None
    axes.get_xlim(), axes.get_ylim()  # asking for the limits brings them up to date
    points = (axes.transScale + axes.transLimits).transform(line.get_xydata())
    points = points[np.isfinite(points).all(axis=1)]
    return points[np.argsort(points[:, 0], kind="stable")].T


def _overlap(first: Line2D, second: Line2D) -> bool:
    """Whether one would hide the other nearly everywhere."""
    (x, y), (other_x, other_y) = _on_panel(first), _on_panel(second)
    if not (x.size and other_x.size) or np.abs(x[[0, -1]] - other_x[[0, -1]]).max() > NEAR:
        return False
    gaps = np.r_[np.interp(x, other_x, other_y) - y, np.interp(other_x, x, y) - other_y]
    return bool(np.quantile(np.abs(gaps), 0.99) <= NEAR)


def _in_steps(line: Line2D) -> Array:
    """The points from left to right, in units of the least distance that tells curves apart."""
    axes = line.axes
    assert axes is not None
    limits = np.array([axes.get_xlim(), axes.get_ylim()]).T
    lower, upper = axes.transScale.transform(limits)
    step = CLOSE * np.abs(upper - lower)
    # On an axis of many decades, a line's width would hide a factor that matters.
    logarithmic = np.array([axes.get_xscale(), axes.get_yscale()]) == "log"
    step = np.where(logarithmic, np.minimum(step, np.log10(1 + SAME_VALUE)), step)
    points = (axes.transScale.transform(line.get_xydata()) - lower) / step
    return points[np.argsort(points[:, 0], kind="stable")]


def _heights(points: Array, edges: Array) -> tuple[Array, Array]:
    """The least and the greatest height of a curve in each column between the edges."""
    x, y = points.T
    at_edges = np.interp(edges, x, y)
    low, high = np.minimum(at_edges[:-1], at_edges[1:]), np.maximum(at_edges[:-1], at_edges[1:])
    columns = np.searchsorted(edges[1:-1], x)
    np.minimum.at(low, columns, y)
    np.maximum.at(high, columns, y)
    return low, high


def _coincide(first: Line2D, second: Line2D) -> bool:
    """Whether every point of each lies beside the other. One narrow overshoot tells them apart."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    points = [_in_steps(line) for line in (first, second)]
    one, other = (each[np.isfinite(each).all(axis=1)] for each in points)
    same_gaps = len(points[0]) - len(one) == len(points[1]) - len(other)
    if not (same_gaps and one.size and other.size):
        return False
    ends = np.array([one[[0, -1], 0], other[[0, -1], 0]])
    if np.ptp(ends, axis=0).max() > 1:
        return False
    edges = np.linspace(ends.min(), ends.max(), int(min(np.ptp(ends), MOST_COLUMNS)) + 2)
    # Where a curve is steep, a shift that nobody could see is a large gap in height. So a column
    # is compared with the same one of the other curve, and with its two neighbours.
    return all(
        (low >= minimum_filter1d(other_low, 3) - 1).all()
        and (high <= maximum_filter1d(other_high, 3) + 1).all()
        for (low, high), (other_low, other_high) in permutations(
            [_heights(one, edges), _heights(other, edges)]
        )
    )
