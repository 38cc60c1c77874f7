"""Small pictures of a problem's initial data, drawn without Matplotlib, which is slow to start."""

import base64
import io
from typing import NamedTuple

import numpy as np

from hrlri.problem.equation import Problem
from hrlri.solver.kinds import kind_for
from hrlri.spectral.domain import Array

COLUMNS, HEIGHT = 240, 90
POINTS_A_COLUMN = 16
NEGATIVE, POSITIVE = (0, 96, 160), (168, 67, 0)


class Sketch(NamedTuple):
    field: str
    low: float
    high: float
    source: str  # a data URL


def sketches(problem: Problem) -> list[Sketch]:
    """u and v at t = 0, where they are not 0. In 3-D, across the middle of z."""
    counts = [COLUMNS * POINTS_A_COLUMN] if problem.dim == 1 else [128, 128, 1][: problem.dim]
    sides = zip(problem.domain, counts, strict=True)
    axes = [a + (b - a) * (np.arange(n) + 0.5) / n for (a, b), n in sides]
    draw = _line if problem.dim == 1 else _map
    drawn = []
    for field, values in zip("uv", kind_for(problem).initial_values(problem, axes), strict=True):
        if size := np.abs(values).max():
            low, high = (size * round(x / size, 3) + 0.0 for x in (values.min(), values.max()))
            drawn.append(Sketch(field, low, high, draw(values / size)))
    return drawn


def _line(values: Array) -> str:
    """The least and the greatest value of each column, over a grey line at 0."""
    low, high = min(values.min(), 0), max(values.max(), 0)
    heights = 4 + (HEIGHT - 8) * (high - np.append(values, 0)) / (high - low)
    columns = heights[:-1].reshape(COLUMNS, -1)
    ends = np.sort([columns.argmin(axis=1), columns.argmax(axis=1)], axis=0)
    points = " ".join(f"{x},{columns[x, i]:.1f}" for x in range(COLUMNS) for i in ends[:, x])
    image = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {COLUMNS} {HEIGHT}">'
        f'<path d="M0 {heights[-1]:.1f}H{COLUMNS}" stroke="#ccc"/>'
        f'<polyline points="{points}" fill="none" stroke="#0060a0" stroke-linejoin="round"/></svg>'
    )
    return data_url("image/svg+xml", image.encode())


def _map(values: Array) -> str:
    """White at 0, with y upwards."""
    from PIL import Image

    plane = values.reshape(values.shape[:2]).T[::-1, :, None]
    colours = 255 + np.abs(plane) * (np.where(plane > 0, POSITIVE, NEGATIVE) - 255)
    file = io.BytesIO()
    Image.fromarray(colours.astype(np.uint8)).save(file, "PNG")
    return data_url("image/png", file.getvalue())


def data_url(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
