"""A second-order solver on the characteristic lattice. It has no Fourier transform in it.

u is d'Alembert's solution of the data plus a continuous w. Across a diamond of characteristics,
w(top) = w(left) + w(right) − w(bottom) + ½∬g(u) exactly. If the boxes end on lattice points, the
fronts run along the edges of diamonds, so g(u) is smooth inside each and its centre value will do.
"""

import numpy as np


def solve_on_lattice(g, boxes, cells, levels):
    """u at the centres of the diamonds at t = levels/(2·cells), on the unit interval.

    `boxes` are (first cell, end cell, u, v). Returns x and u.
    """
    u0, v0 = np.zeros((2, cells))
    for start, stop, u, v in boxes:
        u0[start:stop] += u
        v0[start:stop] += v
    h = 1 / cells
    integral = np.append(0, np.cumsum(v0)) * h

    def free(x, t):
        ends = [(np.floor(y), y % 1) for y in (x + t, x - t)]
        U = [u0[(y * cells).astype(int)] for _, y in ends]
        V = [
            n * integral[-1] + np.interp(y * cells, np.arange(cells + 1), integral) for n, y in ends
        ]
        return (U[0] + U[1] + V[0] - V[1]) / 2

    # Level n has nodes at (j + n/2)·h. The first diamonds are triangles, cut by t = 0.
    centres = (np.arange(cells) + 0.5) * h
    below, w = np.zeros(cells), h**2 / 8 * g(u0 + v0 * h / 6)
    for n in range(1, levels + 1):
        x, t = centres + n * h / 2, n * h / 2
        middle = (w + np.roll(w, -1)) / 2
        u = free(x, t) + middle
        below, w = w, 2 * middle - np.roll(below, -1) + h**2 / 4 * g(u)
    return x % 1, u
