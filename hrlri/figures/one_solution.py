"""Figures and animations of one solution."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from hrlri.exceptions import InputError, unknown
from hrlri.figures.legends import plain
from hrlri.figures.looks import DASHES, styles, unused_colour
from hrlri.figures.movie import DEFAULT_FPS, is_mp4, require_movie, write_movie
from hrlri.figures.notebook import show_once
from hrlri.figures.sampling import profiles
from hrlri.figures.series import DRAW, TimeSeries
from hrlri.figures.solutions import (
    INSET_ROOM,
    describe,
    draw_energies,
    draw_profiles,
    draw_raster,
    raster,
    require_fit,
    times_shown,
    value_range,
)
from hrlri.figures.style import LONE_INCHES, fitting_height, fix_layout, house_style, set_title
from hrlri.figures.ticks import label_linear_axes
from hrlri.progress import progress_bar
from hrlri.reading.schema import Interval, ListOf, Model, NonNegative, Text, located, spelling
from hrlri.solution.solution import Solution
from hrlri.study.schema import CURVE_KINDS, MAP_KINDS, SPACETIME_KINDS, View

FRAME_SAMPLES = 512
GIF_DPI, MP4_DPI = 110, 192
DENSE_FRAMES = 61  # for a solution that has every time, and no snapshots but T

# The problem, the run and the user's label of each line drawn, for the legend of an overlay.
_DRAWN: WeakKeyDictionary[Line2D, tuple[str, str, str | None]] = WeakKeyDictionary()


class _SeriesView(Model):
    show: ListOf[Text] = ()
    after: NonNegative = 0
    title: Text | None = None
    range: Interval | None = None


def _view(solution: Solution, kind: str | None, options: dict[str, Any]) -> View:
    with located(""):
        default = "profile" if solution.problem.dim == 1 else "field"
        view = View.model_validate({"kind": kind or default, **options})
    if view.kind in CURVE_KINDS:
        raise InputError(f"a {view.kind} figure needs a study, not one solution")
    require_fit(view, solution)
    return view


def plot_solution(
    solution: Solution,
    kind: str | None = None,
    ax: Axes | None = None,
    label: str | None = None,
    color: Any = None,
    **options: Any,
) -> Figure:
    kind = spelling(kind) if kind else "series" if options.get("show") else None
    if not isinstance(ax, Axes | None):
        raise InputError(f"ax: must be one Matplotlib Axes, not {type(ax).__name__}")
    with house_style():
        axes = ax or plt.figure(figsize=LONE_INCHES, layout="constrained").add_subplot()
        try:
            if kind in DRAW:
                _draw_observed(axes, kind, solution, options, label, color)
            else:
                _draw(axes, _view(solution, kind, options), solution, label=label, color=color)
        except BaseException:
            if ax is None:  # or a notebook would show an empty figure under the error
                plt.close(axes.figure.figure)
            raise
    if ax is None:
        axes.figure.figure.set_figheight(fitting_height(axes, *LONE_INCHES))
    return show_once(axes.figure.figure)


def _draw_observed(
    axes: Axes, kind: str, solution: Solution, options: dict, label: str | None, color: Any
) -> None:
    """The series that `show` names, by default all."""
    with located(""):
        view = _SeriesView.model_validate({k: x for k, x in options.items() if x is not None})
    observables = solution.run.observables
    if not (observables and observables.series):
        raise InputError(f"a {kind} figure needs a series: solve with observe= or --observe")
    if (kept := observables.times >= view.after).sum() < 2:
        raise InputError(f"after: {view.after:g} leaves too few samples to draw")
    names, curves = view.show or observables.series, []
    for name in names:
        if name not in observables.series:
            raise InputError(f"show: {unknown('series', name, observables.series)}")
        values, error = (each[kept] for each in solution.observations[name])
        text = f"{label}: {name}" if label and len(names) > 1 else label or name
        curves.append(TimeSeries(text, observables.times[kept], values, error, color))
    DRAW[kind](axes, curves, names[0] if len(names) == 1 else "")
    if view.range:
        axes.set_ylim(view.range)
    label_linear_axes(axes)
    if view.title or not axes.get_title("left"):
        set_title(axes, view.title or f"{solution.problem.name}: {solution.run.title}")


def _draw(
    axes: Axes,
    view: View,
    solution: Solution,
    most: int = 2048,
    label: str | None = None,
    color: Any = None,
) -> None:
    name, details = (
        solution.problem.name,
        ", ".join([solution.run.title, *describe(view, solution)]),
    )
    title, earlier = f"{name}: {details}", list(axes.lines)
    if view.kind in MAP_KINDS:
        samples = raster(view, solution, most)
        draw_raster(axes, view, samples, value_range([samples]))
    else:
        looks = styles([solution.method])
        if view.kind == "profile":
            [curve] = draw_profiles(axes, view, [solution], looks)
        else:
            [curve] = draw_energies(axes, [solution], looks)
        taken = [line.get_color() for line in earlier]
        for line in curve:
            line.set_color(color or unused_colour(str(line.get_color()), taken))
            line.set_linewidth(line.get_linewidth() + 0.5 * min(len(earlier), 3))
            line.set_linestyle(DASHES[len(earlier) % len(DASHES)])
            line.set_zorder(3 - len(earlier) / 99)  # the later, the wider and the further down
        _DRAWN[curve[0]] = name, details, label
        if earlier or label:
            title = _add_legend(axes)
        else:
            curve[0].set_label(plain(details))
    label_linear_axes(axes)
    if view.title or not axes.get_title():
        set_title(axes, view.title or title)


def _add_legend(axes: Axes) -> str:
    """Name each line by what tells it from the others, and return a title for them all."""
    ours = {line: _DRAWN[line] for line in axes.lines if line in _DRAWN}
    problems = list(dict.fromkeys(name for name, _, _ in ours.values()))
    for line, (name, details, label) in ours.items():
        line.set_label(label or plain(f"{name}: " * (len(problems) > 1) + details))
    axes.legend(loc="upper left" if axes.child_axes else "best")  # "best" ignores an inset
    return ", ".join(problems)


def animate(
    solution: Solution,
    path: Path,
    kind: str | None = None,
    fps: float = DEFAULT_FPS,
    **options: Any,
) -> None:
    """Write a GIF or an MP4 file with one frame a snapshot, all on one scale."""
    require_movie(path, fps)
    if spelling(kind) in (*SPACETIME_KINDS, "energy", *DRAW):
        raise InputError(f"the kind {kind} already shows all times, so it cannot be animated")
    view = _view(solution, kind, options)
    if len(times := times_shown(solution, DENSE_FRAMES)) < 2:
        raise InputError("an animation needs snapshots: solve with times= or --snapshots")
    views = [view.model_copy(update={"t": t}) for t in times]
    with house_style(), progress_bar("drawing", 2 * len(views)) as advance:
        extremes: list[float] = []
        for each in views:
            extremes += _extremes(each, solution)
            advance(1)
        margin = 0.04 * np.ptp(extremes) or 0.5
        room = INSET_ROOM * np.ptp(extremes) if view.zoom and view.kind == "profile" else 0
        limits = view.range or (min(extremes) - margin, max(extremes) + margin + room)
        views = [each.model_copy(update={"range": limits}) for each in views]
        dpi = MP4_DPI if is_mp4(path) else GIF_DPI
        write_movie(_frames(views, solution, dpi, advance), path, fps)


def _frames(
    views: list[View], solution: Solution, dpi: int, advance: Callable[[float], None]
) -> Iterator[Image.Image]:
    """All have the layout of the one with the longest title, so that the axes stand still."""

    def drawn(view: View) -> tuple[FigureCanvasAgg, Axes]:
        canvas = FigureCanvasAgg(Figure(LONE_INCHES, dpi=dpi, layout="constrained"))
        _draw(axes := canvas.figure.add_subplot(), view, solution, FRAME_SAMPLES)
        canvas.figure.set_figheight(fitting_height(axes, *LONE_INCHES))
        return canvas, axes

    canvas, model = drawn(max(views, key=lambda view: len("".join(describe(view, solution)))))
    fix_layout(canvas.figure)
    for view in views:
        canvas, axes = drawn(view)
        canvas.figure.set_layout_engine("none")
        axes.set_position(model.get_position(original=True))
        canvas.draw()
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        advance(1)


def _extremes(view: View, solution: Solution) -> tuple[float, float]:
    if view.kind in MAP_KINDS:
        return raster(view, solution, FRAME_SAMPLES).extremes()
    window = view.x or solution.problem.domain[0]
    [(_, values)] = profiles(solution.state, view.field, solution.time(view.t), [window])
    return values.min(), values.max()
