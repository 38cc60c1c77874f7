"""Panels drawn from solutions: profiles, space-time maps, fields, surfaces and energy."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.ticker import AutoLocator

from hrlri.base.arrays import Array
from hrlri.exceptions import InputError
from hrlri.figures.looks import Look
from hrlri.figures.overlap import Curve
from hrlri.figures.sampling import backdrop, profiles, raster_axis
from hrlri.figures.surface import draw_surface
from hrlri.figures.ticks import label_linear_axes
from hrlri.solution.solution import Solution
from hrlri.state.abilities import WithMesh
from hrlri.state.energy import line_energies
from hrlri.study.schema import SPACETIME_KINDS, View

# With exact fronts in 2-D, v is unbounded behind a circular front, and u after a disc's focus.
OUTLIERS = {"u": 0.001, "v": 0.01, "u_x": 0.01}
INSET_ROOM = 0.85  # above the data, relative to their range
MARKERS = 3, 2  # on each of several profiles, and in the inset
DENSE_ROWS, DENSE_ENERGIES = 768, 65  # the times that are drawn of a solution that has them all


class Raster(NamedTuple):
    across: Array
    up: Array
    values: Array  # over (across, up)
    outliers: float = 0.0  # the share of values at either end that may lie near a singularity
    lines: Sequence[Array] = ()  # the edges of cells

    def extremes(self) -> tuple[float, float]:
        """Those of the colours, which a few huge values must not flatten."""
        least, greatest = self.values.min(), self.values.max()
        if not self.outliers:
            return least, greatest
        # Among the values off the background, since a small shape is no outlier.
        background = np.median(self.values)
        offsets = np.abs(self.values - background)
        thin_line = np.quantile(offsets, 1 - 2 / offsets.shape[1])  # not the top of a pole
        shown = self.values[offsets >= 1e-3 * (thin_line or offsets.max())]
        low, high = np.quantile(shown, [self.outliers, 1 - self.outliers])
        low, high = min(low, background), max(high, background)
        return (low, high) if 0 < 1.5 * (high - low) < greatest - least else (least, greatest)


def require_fit(view: View, solution: Solution) -> None:
    view.require_dimension(solution.problem.dim)
    if view.kind in ("spacetime", "energy") and len(times_shown(solution, 2)) < 2:
        raise InputError(f"a {view.kind} needs snapshots: solve with times= or --snapshots")


def times_shown(solution: Solution, count: int) -> Array:
    """The snapshots or, if there is only T and the solution has every time, so many up to T."""
    if solution.state.dense and len(solution.times) == 1:
        return np.linspace(0, solution.problem.T, count)
    return solution.times


def draw_profiles(
    axes: Axes,
    view: View,
    shown: Sequence[Solution],
    looks: Sequence[Look],
    reference: Solution | None = None,
) -> list[Curve]:
    """Add to what the axes show. The reference comes last among the curves."""
    window = view.x or shown[0].problem.domain[0]
    windows, targets = [window], [axes]
    if view.zoom:
        windows.append(view.zoom)
        targets.append(_inset(axes, view.zoom))

    def draw(solution: Solution, is_behind: bool = False, **look: Any) -> Curve:
        state = backdrop(solution, view.field, windows) if is_behind else solution.state
        lines = profiles(state, view.field, solution.time(view.t), windows)
        return [target.plot(*line, **look)[0] for target, line in zip(targets, lines, strict=True)]

    earlier = axes.get_xlim() if axes.lines else window
    curves = []
    for i, (solution, look) in enumerate(zip(shown, looks, strict=True)):
        # The first lies on top. Those below are wider, so that they show where lines meet.
        width, depth = 0.9 + 0.8 * i / max(3, len(shown)), 3 - i / 99
        colour, dashes = look["color"], look["linestyle"]
        curves.append(draw(solution, color=colour, linestyle=dashes, lw=width, zorder=depth))
        if len(shown) > 1:
            for line, count in zip(curves[-1], MARKERS, strict=False):
                _add_markers(line, look, (np.arange(count) + (i + 0.5) / len(shown)) / count)
    if reference:
        curves.append(draw(reference, is_behind=True, color="#BBBBBB", linewidth=2.6, zorder=1))

    limits = view.x or (min(window[0], earlier[0]), max(window[1], earlier[1]))
    axes.set(xlim=limits, xlabel="$x$", ylabel=f"${view.field}$")
    if view.zoom:
        axes.autoscale(axis="y")
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + INSET_ROOM * (high - low))
        axes.yaxis.set_major_locator(_LowerTicks())
    if view.range:
        axes.set_ylim(view.range)
    return curves


def _add_markers(line: Line2D, look: Look, fractions: Array) -> None:
    """A few markers tell lines apart in grey. Each line has them at places of its own."""
    x = np.asarray(line.get_xdata())
    places = np.searchsorted(x, x[0] + fractions * (x[-1] - x[0]))
    size = min(look["markersize"], 6)
    line.set(marker=look["marker"], markersize=size, markevery=list(places), markeredgewidth=0.3)


class _LowerTicks(AutoLocator):
    """No ticks beside an inset, which has its own."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        ticks = np.asarray(super().tick_values(vmin, vmax))
        return ticks[ticks <= vmin + (vmax - vmin) / (1 + INSET_ROOM)]


def _inset(axes: Axes, zoom: tuple[float, float]) -> Axes:
    for inset in axes.child_axes:
        if isinstance(inset, Axes) and inset.get_xlim() == zoom:
            return inset
    inset = axes.inset_axes((0.11, 0.63, 0.83, 0.35), xlim=zoom, facecolor="#F6F6F6")
    inset.tick_params(labelsize=7, pad=1.5)
    inset.locator_params("y", nbins=4)
    inset.locator_params("x", nbins=6)
    axes.axvspan(*zoom, ymax=1 / (1 + INSET_ROOM), color="#F0F0F0", zorder=0)
    return inset


def draw_energies(axes: Axes, shown: Sequence[Solution], looks: Sequence[Look]) -> list[Curve]:
    axes.set(xlabel="$t$", ylabel="energy")
    axes.grid(True)
    return [
        axes.plot(*_energies(solution), **dict[str, Any](look, markersize=3))
        for solution, look in zip(shown, looks, strict=True)
    ]


def _energies(solution: Solution) -> tuple[Array, Array]:
    times = times_shown(solution, DENSE_ENERGIES)
    if len(times) == len(solution.times):
        return times, solution.energy()
    return times, line_energies(solution.state, times, solution.error_estimate)


def raster(view: View, solution: Solution, most: int = 2048) -> Raster:
    """The samples of a space-time map, a field or a surface. In 3-D, of a slice across z."""
    state, time = solution.state, solution.time(view.t)
    evaluate = partial(solution.values, view.field)
    if view.kind in SPACETIME_KINDS:
        lines: Sequence[Array] = ()
        if view.kind == "cells":
            if not isinstance(state, WithMesh):
                raise InputError("only a solution by the method `cells` has cells to draw")
            lines = state.mesh_lines()
        x = raster_axis(state, time, 0, view.x or view.zoom, most // 2 if state.dense else 4 * most)
        times = np.linspace(0, solution.problem.T, DENSE_ROWS) if state.dense else solution.times
        return Raster(x, times, evaluate(x, t=times).T, lines=lines)
    windows = (view.x or view.zoom, view.y or view.zoom)
    x, y = (raster_axis(state, time, axis, window, most) for axis, window in enumerate(windows))
    if view.kind == "surface" and len(x) != len(y):
        y = np.linspace(y[0], y[-1], len(x))
    z = [slice_height(view, solution)] if solution.problem.dim == 3 else []
    outliers = OUTLIERS[view.field] if state.waves(time).shortest == math.inf else 0.0
    return Raster(x, y, evaluate(x, y, *z, t=view.t), outliers)


def slice_height(view: View, solution: Solution) -> float:
    return sum(solution.problem.domain[2]) / 2 if view.z is None else view.z


def value_range(rasters: Sequence[Raster]) -> tuple[float, float]:
    extremes = [extreme for samples in rasters for extreme in samples.extremes()]
    low, high = min(extremes), max(extremes)
    flat = high - low <= 1e-12 * max(abs(low), abs(high))
    return (low - 0.5, high + 0.5) if flat else (low, high)


def draw_raster(axes: Axes, view: View, samples: Raster, limits: tuple[float, float]) -> None:
    scale = Normalize(*(view.range or limits))
    colours = ScalarMappable(scale, "viridis")
    across, up, values, _, lines = samples
    name = f"${view.field}$"
    if view.kind == "surface":
        draw_surface(axes, across, up, values, colours, name, crop=not view.range)
        return
    if view.kind in SPACETIME_KINDS:  # snapshots may be unevenly spaced: a row shows the nearest
        rows = np.linspace(up[0], up[-1], 1024)
        values, up = values[:, np.searchsorted((up[1:] + up[:-1]) / 2, rows)], rows
    axes.imshow(
        values.T,
        cmap=colours.cmap,
        norm=scale,
        origin="lower",
        extent=(across[0], across[-1], up[0], up[-1]),
        aspect="equal"
        if view.kind == "field" and 1 / 4 < np.ptp(up) / np.ptp(across) < 4
        else "auto",
        interpolation_stage="data",
    )
    if lines:
        _draw_cells(axes, lines)
    axes.set(xlabel="$x$", ylabel="$t$" if view.kind in SPACETIME_KINDS else "$y$")
    low, high = colours.get_clim()
    beyond = ("neither", "min", "max", "both")[(values.min() < low) + 2 * (values.max() > high)]
    # Without a layout engine, nothing would make room for a bar outside the user's axes.
    inset = axes.inset_axes((1.03, 0, 0.04, 1)) if axes.figure.figure.get_layout_engine() else None
    bar = axes.figure.colorbar(colours, cax=inset, ax=axes, extend=beyond)
    bar.set_label(name, rotation=0, labelpad=8)
    bar.ax.locator_params(nbins=7)  # if the layout changed the ticks, the name could be cut off
    label_linear_axes(bar.ax)


def _draw_cells(axes: Axes, lines: Sequence[Array]) -> None:
    """The more there are, the finer they are drawn. A dark rim shows them on light colours too."""
    width = float(np.clip(14 / math.sqrt(len(lines)), 0.1, 0.6))
    for look in ({"color": "#00000040", "lw": 2.2 * width}, {"color": "white", "lw": width}):
        edges = LineCollection(lines, rasterized=len(lines) > 10**4, **dict[str, Any](look))
        axes.add_collection(edges, autolim=False)


def describe(view: View, solution: Solution, tol: float | None = None) -> list[str]:
    """The parts of a title. Where a run has `settings`, its N would not give its mesh again."""
    parts = [f"tol = {tol:g}"] if tol else [] if solution.run.settings else [f"N = {solution.N}"]
    if view.kind not in (*SPACETIME_KINDS, "energy"):
        parts.append(f"t = {solution.time(view.t):.4g}")
    if solution.problem.dim == 3 and view.kind != "energy":
        parts.append(f"z = {slice_height(view, solution):.4g}")
    return parts
