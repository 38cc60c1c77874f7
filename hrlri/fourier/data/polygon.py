"""The Fourier series of a constant on a polygon."""

import math

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import Block, Domain
from hrlri.base.elementary import sincos_turns
from hrlri.base.jit import kernel, scaled
from hrlri.fourier.data.series import Series, phases
from hrlri.problem.polygon import corners_of, signed_area


@kernel
def _add_edge(
    out: Array, kx: int, ky: int, dx: float, dy: float, along_x: Array, along_y: Array
) -> None:
    """An edge's flux in the divergence theorem: i·(κ × edge)/|κ|²·sinc(κ·edge/2), times phases."""
    for r in range(len(along_x)):
        line, factor, p = out[r], 1j * along_x[r], float(kx + r)
        for i in range(len(along_y)):
            q = ky + np.float64(np.int32(i))
            turns, square = (p * dx + q * dy) / 2, p * p + q * q
            sine = sincos_turns(turns)[0] if turns != 0 else 1.0
            below = 2 * math.pi * square * (2 * math.pi * turns if turns != 0 else 1.0)
            flux = sine * (p * dy - q * dx) / below if square > 0 else 0.0
            line[i] += scaled(flux, factor * along_y[i])


class PolygonSeries(Series):
    """A constant on a simple polygon, whose points may run either way round."""

    continuous = False

    def __init__(self, amplitude: float, points: Array, domain: Domain) -> None:
        corners = corners_of(np.array(points, float))
        corners = np.column_stack([domain.unit(axis, corners[:, axis]) for axis in range(2)])
        area = signed_area(corners)
        self.amplitude, self.mean = amplitude, amplitude * abs(area)
        self.work = 0.4 * len(corners)
        self.corners = corners if area > 0 else corners[::-1]
        """Anticlockwise, as fractions of the sides."""

    def jump(self, axis: int) -> float:
        return abs(self.amplitude)

    def add_to(self, out: Array, block: Block) -> None:
        kx, ky = block
        if 0 in kx and 0 in ky:
            out[-kx.start, -ky.start] += self.mean
        for start, end in zip(self.corners, np.roll(self.corners, -1, axis=0), strict=True):
            along_x, along_y = map(phases, block, (start + end) / 2)
            _add_edge(out, kx.start, ky.start, *(end - start), self.amplitude * along_x, along_y)
