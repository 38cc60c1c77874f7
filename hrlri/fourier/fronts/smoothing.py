"""Averaging g(u) across straight fronts, which cancels the leading error of the rectangle rule.

Where a front passes between two grid points, the jump is read from the values around it. That step
is replaced by its mean over a cell, with a correction that leaves the low modes as they are.
"""

import math

from hrlri.base.arrays import Array
from hrlri.base.jit import inlined, kernel
from hrlri.fourier.fronts.rows import between, first_from, images, where


@inlined
def share_beyond(cells: float) -> float:
    """How much of the value across a jump goes into the average at a point `cells` from it."""
    return max(0.5 - 13 / 12 * cells, min(0.0, (cells - 1.5) / 24))


@kernel
def mark_fronts(
    marks: Array,
    x: Array,
    y: Array,
    Lx: float,
    Ly: float,
    hx: float,
    hy: float,
    edges: Array,
    t: float,
) -> None:
    """Mark the last grid point before each front with its distance to the front, in cells. The mark
    is positive if the front is crossed along y, and negative if along x."""
    for j in range(len(edges)):
        x0, y0, x1, y1 = edges[j, :4]
        length = math.hypot(x1 - x0, y1 - y0)
        ex, ey = (x1 - x0) / length, (y1 - y0) / length
        along_y = abs(ex) * hy >= abs(ey) * hx
        step = ex * hy if along_y else -ey * hx  # how far one cell leads to the front's left
        for travelled in (-t, t):
            fx, fy = x0 - travelled * ey, y0 + travelled * ex
            left, right = fx + min(0.0, x1 - x0) - hx, fx + max(0.0, x1 - x0) + hx
            for p in images(left, right, x, Lx):
                for r in range(first_from(left + p * Lx, x), first_from(right + p * Lx, x)):
                    dx = x[r] - p * Lx - fx
                    start, stop = where(ex * dx, ey, 0.0, length)
                    lower, upper = where(ey * dx / step, -ex / step, 0.0, 1.0)
                    lower, upper = max(lower, start), min(upper, stop)
                    if lower >= upper:
                        continue
                    for q in images(fy + lower, fy + upper, y, Ly):
                        origin = fy + q * Ly
                        span = between(origin + lower, origin + upper, y)
                        for i in range(span.start, span.stop):
                            part = (ey * dx - ex * (y[i] - origin)) / step
                            marks[r, i] = abs(part) if along_y else -abs(part)


@kernel
def smooth(G: Array, sharp: Array, marks: Array, rows: int, walls: tuple[bool, bool]) -> None:
    """Average G around the marks, and clear them. `sharp` is a copy of G.

    `walls` tells for x and y whether the axis has them. The few fronts that lie between two chunks
    of rows are not averaged.
    """
    columns = G.shape[1]
    for r in range(rows):
        for i in range(columns):
            mark = marks[r, i]
            if mark == 0:
                continue
            marks[r, i], part = 0.0, abs(mark)
            dr, di = int(mark < 0), int(mark > 0)
            place, count, walled = (r, rows, walls[0]) if dr else (i, columns, walls[1])
            if 1 <= place < count - 2 or not (dr or walled):
                # The jump is read a cell from the front, so that it does not depend on the shift.
                jump = 0.0
                for n, weight in enumerate((part - 1, -part, 1 - part, part), -1):
                    jump += weight * sharp[r + n * dr, (i + n * di) % columns]
                for n in range(-1, 3):
                    share = math.copysign(1.0, part - n) * share_beyond(abs(part - n))
                    G[r + n * dr, (i + n * di) % columns] += share * jump
            elif walled and place < count - 1:
                # With no room for that, the inner of the two points makes the integral right.
                n = int(place == 0)
                G[r + n * dr, i + n * di] += (0.5 - part) * (sharp[r + dr, i + di] - sharp[r, i])
