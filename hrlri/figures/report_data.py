"""Small pictures of a problem's initial data."""

import base64
import io
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.colors import FuncNorm
from matplotlib.figure import Figure

from hrlri.figures.style import house_style
from hrlri.figures.ticks import label_linear_axes
from hrlri.problem.equation import Problem
from hrlri.solver.kinds import kind_for

INCHES, DPI = (3.0, 1.8), 192
LINE_POINTS, MAP_POINTS = 3200, 128
# Colours go by the square root, or one spike would wash out all the rest.
_SIGNED_ROOT = (lambda u: np.sign(u) * np.sqrt(np.abs(u)), lambda root: root * np.abs(root))


class Sketch(NamedTuple):
    field: str
    source: str  # a data URL


def sketches(problem: Problem) -> list[Sketch]:
    drawn = []
    with house_style():
        for field, figure in data_figures(problem):
            figure.savefig(file := io.BytesIO(), format="png", dpi=DPI)
            drawn.append(Sketch(field, data_url("image/png", file.getvalue())))
    return drawn


def data_figures(problem: Problem) -> Iterator[tuple[str, Figure]]:
    """u and v at t = 0, where they are not 0. In 3-D, across the middle of z."""
    counts = [LINE_POINTS] if problem.dim == 1 else [MAP_POINTS, MAP_POINTS, 1][: problem.dim]
    sides = zip(problem.domain, counts, strict=True)
    points = [a + (b - a) * (np.arange(n) + 0.5) / n for (a, b), n in sides]
    for field, values in zip("uv", kind_for(problem).study.sketch(problem, points), strict=True):
        if not (size := np.abs(values).max()):
            continue
        figure = Figure(INCHES, layout="compressed")
        axes = figure.add_subplot(xlim=problem.domain[0], xlabel="x")
        if problem.dim == 1:
            axes.axhline(0, color="#CCCCCC", linewidth=0.8)
            axes.plot(points[0], values, color="#0060A0")
        else:
            (left, right), (bottom, top) = problem.domain[:2]
            image = axes.imshow(
                values.reshape(MAP_POINTS, MAP_POINTS).T,
                "RdBu_r",
                FuncNorm(_SIGNED_ROOT, -size, size),
                aspect="auto",
                origin="lower",
                extent=(left, right, bottom, top),
            )
            # The shape of the domain, unless that is a thin strip.
            axes.set(ylabel="y", box_aspect=np.clip((top - bottom) / (right - left), 0.5, 2))
            label_linear_axes(figure.colorbar(image).ax)
        label_linear_axes(axes)
        axes.locator_params(nbins=4)
        yield field, figure


def data_url(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
