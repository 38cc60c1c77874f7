"""Figures and animations of one solution."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from hrlri.exceptions import InputError
from hrlri.figures.sampling import profiles
from hrlri.figures.solutions import (
    describe,
    draw_energies,
    draw_profiles,
    draw_raster,
    raster,
    require_fit,
    value_range,
)
from hrlri.figures.style import PANEL_INCHES, house_style, plain
from hrlri.files import atomic
from hrlri.progress import progress_bar
from hrlri.reading.schema import located
from hrlri.solver.solution import Solution
from hrlri.study.schema import CURVE_KINDS, MAP_KINDS, View

FRAME_MILLISECONDS = 80
FRAME_SAMPLES = 512


def _view(solution: Solution, kind: str | None, options: dict[str, Any]) -> View:
    with located(""):
        default = "profile" if solution.problem.dim == 1 else "field"
        view = View.model_validate({"kind": kind or default, **options})
    if view.kind in CURVE_KINDS:
        raise InputError(f"a {view.kind} figure needs a study, not one solution")
    require_fit(view, solution)
    return view


def plot_solution(solution: Solution, kind: str | None = None, **options: Any) -> Figure:
    view = _view(solution, kind, options)
    with house_style():
        figure = plt.figure(figsize=PANEL_INCHES, layout="constrained")
        _draw(figure, view, solution)
    return figure


def _draw(figure: Figure, view: View, solution: Solution, most: int = 2048) -> None:
    axes, shown = figure.add_subplot(), [(solution.run.title, solution)]
    if view.kind in MAP_KINDS:
        samples = raster(view, solution, most)
        draw_raster(axes, view, samples, value_range([samples]))
    elif view.kind == "profile":
        draw_profiles(axes, view, shown, None)
    else:
        draw_energies(axes, shown)
    title = f"{solution.problem.name}: {solution.run.title}, {describe(view, solution)}"
    axes.set_title(plain(view.title or title), loc="left", wrap=True)


def animate(solution: Solution, path: Path, kind: str | None = None, **options: Any) -> None:
    """Write a GIF with one frame a snapshot, all on one scale."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    view = _view(solution, kind, options)
    if view.kind in ("spacetime", "energy"):
        raise InputError(f"a {view.kind} already shows all times, so it cannot be animated")
    if len(solution.times) < 2:
        raise InputError("an animation needs snapshots: solve with times= or --snapshots")
    views = [view.model_copy(update={"t": t}) for t in solution.times]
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
            _draw(canvas.figure, each.model_copy(update={"range": limits}), solution, FRAME_SAMPLES)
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


def _extremes(view: View, solution: Solution) -> list[float]:
    if view.kind in MAP_KINDS:
        values = raster(view, solution, FRAME_SAMPLES).values
    else:
        window = view.x or solution.problem.domain[0]
        [(_, values)] = profiles(solution.at(view.t), view.field, [window])
    return [values.min(), values.max()]
