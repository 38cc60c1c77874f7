"""A surface drawn from every sample. Matplotlib's own would have to skip most of them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.ticker import MaxNLocator
from PIL import Image

from hrlri.base.arrays import Array
from hrlri.figures.style import GREY

ROWS, COLUMNS = 900, 1000
DEPTH = 0.45  # screen height of a side of the base, whose screen width is 1
HEIGHT = 0.9  # of the colour range


def draw_surface(
    axes: Axes, x: Array, y: Array, values: Array, colours: ScalarMappable, name: str, crop: bool
) -> None:
    """An orthographic view from the corner (x_min, y_min). The grid must be square.

    Each diagonal of the grid is one column of the image. Along it, a pixel shows the first sample
    that rises above it. With `crop`, the panel ends at the highest point.
    """
    low, high = colours.get_clim()
    heights = HEIGHT * (np.clip(values, low, high) - low) / (high - low)
    last = len(values) - 1
    along_x, along_y = (slope * last for slope in np.gradient(heights))
    light = (0.5 * along_x + 0.1 * along_y + 0.86) / np.sqrt(1 + along_x**2 + along_y**2)
    shade = 0.62 + 0.42 * np.clip(light, -0.3, 0.9)

    screen = np.linspace(0, 2 * DEPTH + HEIGHT, ROWS)
    levels, shades = np.full((2, 2 * last + 1, ROWS), np.nan, np.float32)
    for offset in range(-last, last + 1):  # i − j
        line = np.diagonal(heights, -offset)
        base = DEPTH * (abs(offset) + 2 * np.arange(len(line))) / last
        hit = np.searchsorted(np.maximum.accumulate(base + line), screen)
        visible = (hit < len(line)) & (hit > 0)
        hit = hit[visible]
        ends = np.minimum(line[hit - 1], line[hit]), np.maximum(line[hit - 1], line[hit])
        # A cliff shows all its heights.
        levels[last + offset, visible] = np.clip(screen[visible] - base[hit], *ends)
        shades[last + offset, visible] = np.diagonal(shade, -offset)[hit]
    covered = np.isfinite(levels)
    pixels = colours.cmap(levels[covered] / HEIGHT, bytes=True)
    pixels[:, :3] = pixels[:, :3] * shades[covered][:, None]
    image = np.zeros((*levels.shape, 4), np.uint8)
    image[covered] = pixels
    # Averaging here is much quicker than in Matplotlib, which would do it for each format.
    small = np.asarray(Image.fromarray(image).reduce((1, max(1, len(image) // COLUMNS))))
    extent = -1, 1, 0, screen[-1]
    axes.imshow(np.swapaxes(small, 0, 1), origin="lower", extent=extent, aspect="auto", zorder=2)
    _frame(axes, x, y, (low, high), name)
    top = screen[covered.any(axis=0)].max(initial=DEPTH + HEIGHT) if crop else screen[-1]
    axes.set(xlim=(-1.4, 1.12), ylim=(-0.15, top + 0.04))


def _frame(axes: Axes, x: Array, y: Array, limits: tuple[float, float], name: str) -> None:
    rule: dict[str, Any] = {"color": GREY, "linewidth": 0.7, "zorder": 1}
    axes.plot([-1, -1, 0, 1], [DEPTH + HEIGHT, DEPTH, 0, DEPTH], **rule)
    axes.plot([-1, 0, 1], [DEPTH, 2 * DEPTH, DEPTH], color="#CCCCCC", linewidth=0.5, zorder=1)
    centred: dict[str, Any] = {"ha": "center", "va": "center", "annotation_clip": False}
    edges = (
        ("$x$", (x[0], x[-1]), (0, 0), (1, DEPTH), (0.6, -1)),
        ("$y$", (y[0], y[-1]), (0, 0), (-1, DEPTH), (-0.6, -1)),
        (name, limits, (-1, DEPTH), (0, HEIGHT), (-1.3, 0)),
    )
    for label, (first, last), start, direction, outward in edges:
        origin, along, away = np.array(start), np.array(direction), np.array(outward)
        for tick in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(first, last):
            fraction = (tick - first) / (last - first)
            if -1e-9 <= fraction <= 1 + 1e-9:
                place = origin + fraction * along
                axes.plot(*np.transpose([place, place + 0.025 * away]), **rule)
                text = f"{round(tick / (last - first), 9) and tick:.6g}".replace("-", "−")
                side: dict[str, Any] = {
                    "ha": "left" if away[0] > 0 else "right",
                    "va": "top" if away[1] else "center",
                }
                axes.annotate(text, place + 0.055 * away, size=8, annotation_clip=False, **side)
        axes.annotate(label, origin + along / 2 + 0.29 * away, **centred)
    axes.set_axis_off()
