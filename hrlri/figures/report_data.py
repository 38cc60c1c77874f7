"""Small pictures of a problem's initial data. As plain SVG, they take no time to draw."""

import base64
import io
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator
from PIL import Image

from hrlri.base.arrays import Array
from hrlri.problem.equation import Problem
from hrlri.solver.kinds import kind_for

Range = tuple[float, float]

# In the pixels of the page: the frame of a line, the longer side of a map, and the margins.
COLUMNS, HEIGHT, SIDE = 200, 100, 130
LEFT, TOP, RIGHT, BOTTOM = 62, 8, 22, 34
BAR_ROOM = 50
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
    for field, values in zip("uv", kind_for(problem).study.sketch(problem, axes), strict=True):
        if size := np.abs(values).max():
            low, high = (size * round(x / size, 3) + 0.0 for x in (values.min(), values.max()))
            source = draw(values, (min(low, 0), max(high, 0)), *problem.domain[:2])
            drawn.append(Sketch(field, low, high, source))
    return drawn


def _line(values: Array, limits: Range, x: Range) -> str:
    """The least and the greatest value of each column, over a grey line at 0."""
    margin = 0.06 * (limits[1] - limits[0])
    low, high = limits[0] - margin, limits[1] + margin
    heights = HEIGHT * (high - np.append(values, 0)) / (high - low)
    columns = heights[:-1].reshape(COLUMNS, -1)
    ends = np.sort([columns.argmin(axis=1), columns.argmax(axis=1)], axis=0)
    points = " ".join(f"{j + 0.5},{columns[j, i]:.1f}" for j in range(COLUMNS) for i in ends[:, j])
    curve = (
        f'<path d="M0 {heights[-1]:.1f}H{COLUMNS}" stroke="#ccc"/>'
        f'<polyline points="{points}" fill="none" stroke="#0060a0" stroke-linejoin="round"/>'
    )
    return _framed(curve, COLUMNS, HEIGHT, x, (low, high), RIGHT)


def _map(values: Array, limits: Range, x: Range, y: Range) -> str:
    """White at 0, with y upwards. It keeps the shape of the domain, unless that is a thin strip."""
    shape = float(np.clip((y[1] - y[0]) / (x[1] - x[0]), 0.5, 2))
    width, height = round(SIDE * min(1, 1 / shape)), round(SIDE * min(1, shape))
    size, bar = max(-limits[0], limits[1]), width + 8
    parts = [
        _image(values.reshape(values.shape[:2]).T[::-1] / size, 0, width, height),
        _image(np.linspace(limits[1], limits[0], 64)[:, None] / size, bar, 8, height),
        f'<rect x="{bar}" width="8" height="{height}" fill="none" stroke="#555"/>',
        *_upright_ticks(limits, height, bar + 8, 1),
        f'<text x="{-LEFT + 14}" y="{height / 2 + 4}" font-style="italic">y</text>',
    ]
    return _framed("".join(parts), width, height, x, y, RIGHT + BAR_ROOM)


def _image(values: Array, left: int, width: int, height: int) -> str:
    """Of values between −1 and 1. The root keeps one spike from washing out all the rest."""
    plane = np.clip(values, -1, 1)[..., None]
    colours = 255 + np.sqrt(np.abs(plane)) * (np.where(plane > 0, POSITIVE, NEGATIVE) - 255)
    Image.fromarray(colours.astype(np.uint8)).save(file := io.BytesIO(), "PNG")
    place = f'x="{left}" width="{width}" height="{height}" preserveAspectRatio="none"'
    return f'<image {place} href="{data_url("image/png", file.getvalue())}"/>'


def _framed(content: str, width: int, height: int, x: Range, y: Range, right: int) -> str:
    size = LEFT + width + right, TOP + height + BOTTOM
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{size[0]}" height="{size[1]}" '
        f'viewBox="{-LEFT} {-TOP} {size[0]} {size[1]}" font-family="sans-serif" font-size="11">',
        content,
        f'<rect width="{width}" height="{height}" fill="none" stroke="#555"/>',
        *_upright_ticks(y, height, 0, -1),
    ]
    for share, label in _ticks(x, 2 + width // 100):
        parts.append(
            f'<path d="M{share * width:.1f} {height}v4" stroke="#555"/>'
            f'<text x="{share * width:.1f}" y="{height + 16}" text-anchor="middle">{label}</text>'
        )
    parts.append(f'<text x="{width / 2 - 3}" y="{height + 30}" font-style="italic">x</text></svg>')
    return data_url("image/svg+xml", "".join(parts).encode())


def _upright_ticks(limits: Range, height: int, x: int, side: int) -> Iterator[str]:
    anchor = "start" if side > 0 else "end"
    for share, label in _ticks(limits, 4):
        y = (1 - share) * height
        yield (
            f'<path d="M{x} {y:.1f}h{4 * side}" stroke="#555"/>'
            f'<text x="{x + 6 * side}" y="{y + 4:.1f}" text-anchor="{anchor}">{label}</text>'
        )


def _ticks(limits: Range, most: int) -> Iterator[tuple[float, str]]:
    """Round values, each with its share of the way along the axis."""
    low, high = limits
    for value in MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high):
        if -1e-3 <= (share := (value - low) / (high - low)) <= 1 + 1e-3:
            shown = value if abs(value) > 1e-9 * (high - low) else 0
            yield share, f"{shown:.6g}".replace("e-0", "e-").replace("e+0", "e").replace("-", "−")


def data_url(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
