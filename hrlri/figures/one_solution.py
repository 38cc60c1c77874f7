"""Figures and animations of one solution."""

from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hrlri.exceptions import InputError
from hrlri.figures.notebook import show_once
from hrlri.figures.sampling import profiles
from hrlri.figures.solutions import (
    describe,
    draw_energies,
    draw_profiles,
    draw_raster,
    raster,
    require_fit,
    times_shown,
    value_range,
)
from hrlri.figures.style import PANEL_INCHES, house_style, plain, unused_colour
from hrlri.files import atomic
from hrlri.progress import progress_bar
from hrlri.reading.schema import located
from hrlri.solution.solution import Solution
from hrlri.study.schema import CURVE_KINDS, MAP_KINDS, SPACETIME_KINDS, View

FRAME_MILLISECONDS = 80
FRAME_SAMPLES = 512
DENSE_FRAMES = 61  # for a solution that has every time, and no snapshots but T

# The problem, the run and the user's label of each line drawn, for the legend of an overlay.
_DRAWN: WeakKeyDictionary[Line2D, tuple[str, str, str | None]] = WeakKeyDictionary()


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
    view = _view(solution, kind, options)
    if not isinstance(ax, Axes | None):
        raise InputError(f"ax: must be one Matplotlib Axes, not {type(ax).__name__}")
    with house_style():
        axes = ax or plt.figure(figsize=PANEL_INCHES, layout="constrained").add_subplot()
        try:
            _draw(axes, view, solution, label=label, color=color)
        except BaseException:
            if ax is None:  # or a notebook would show an empty figure under the error
                plt.close(axes.figure.figure)
            raise
    return show_once(axes.figure.figure)


def _draw(
    axes: Axes,
    view: View,
    solution: Solution,
    most: int = 2048,
    label: str | None = None,
    color: Any = None,
) -> None:
    name, details = solution.problem.name, f"{solution.run.title}, {describe(view, solution)}"
    title, earlier = f"{name}: {details}", list(axes.lines)
    if view.kind in MAP_KINDS:
        samples = raster(view, solution, most)
        draw_raster(axes, view, samples, value_range([samples]))
    else:
        shown = [(details, solution)]
        is_profile = view.kind == "profile"
        [curve] = draw_profiles(axes, view, shown) if is_profile else draw_energies(axes, shown)
        taken = [line.get_color() for line in earlier]
        for line in curve:
            line.set_color(color or unused_colour(str(line.get_color()), taken))
            line.set_linewidth(line.get_linewidth() + 0.5 * min(len(earlier), 3))
            line.set_zorder(3 - len(earlier) / 99)  # the later, the wider and the further down
        _DRAWN[curve[0]] = name, details, label
        if earlier or label:
            title = _add_legend(axes)
        else:
            curve[0].set_label(plain(details))
    if view.title or not axes.get_title():
        axes.set_title(plain(view.title or title), loc="left", wrap=True)


def _add_legend(axes: Axes) -> str:
    """Name each line by what tells it from the others, and return a title for them all."""
    ours = {line: _DRAWN[line] for line in axes.lines if line in _DRAWN}
    problems = list(dict.fromkeys(name for name, _, _ in ours.values()))
    for line, (name, details, label) in ours.items():
        line.set_label(label or plain(f"{name}: " * (len(problems) > 1) + details))
    axes.legend(loc="upper left" if axes.child_axes else "best")  # "best" ignores an inset
    return ", ".join(problems)


def animate(solution: Solution, path: Path, kind: str | None = None, **options: Any) -> None:
    """Write a GIF with one frame a snapshot, all on one scale."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    view = _view(solution, kind, options)
    if view.kind in (*SPACETIME_KINDS, "energy"):
        raise InputError(f"the kind {view.kind} already shows all times, so it cannot be animated")
    if len(times := times_shown(solution, DENSE_FRAMES)) < 2:
        raise InputError("an animation needs snapshots: solve with times= or --snapshots")
    views = [view.model_copy(update={"t": t}) for t in times]
    frames = []
    with house_style(), progress_bar("drawing", 2 * len(views)) as advance:
        extremes: list[float] = []
        for each in views:
            extremes += _extremes(each, solution)
            advance(1)
        margin = 0.04 * np.ptp(extremes) or 0.5
        room = 0.75 * np.ptp(extremes) if view.zoom and view.kind == "profile" else 0
        limits = view.range or (min(extremes) - margin, max(extremes) + margin + room)
        for each in views:
            canvas = FigureCanvasAgg(Figure(PANEL_INCHES, dpi=110, layout="constrained"))
            frame = each.model_copy(update={"range": limits})
            _draw(canvas.figure.add_subplot(), frame, solution, FRAME_SAMPLES)
            canvas.draw()
            frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
            advance(1)
    with atomic(path) as draft:
        frames[0].save(
            draft,
            "GIF",
            save_all=True,
            append_images=frames[1:],
            duration=FRAME_MILLISECONDS,
            loop=0,
        )


def _extremes(view: View, solution: Solution) -> tuple[float, float]:
    if view.kind in MAP_KINDS:
        return raster(view, solution, FRAME_SAMPLES).extremes()
    window = view.x or solution.problem.domain[0]
    [(_, values)] = profiles(solution.state, view.field, solution.time(view.t), [window])
    return values.min(), values.max()
