"""What decides the cells of one march."""

import math
from typing import NamedTuple

import numpy as np

from hrlri.base.arrays import Array
from hrlri.cells.front import ROUNDING


class Mesh(NamedTuple):
    """A cell is halved while it is wider than `widest`, and while its error exceeds `tolerance`
    times the size of u in it, unless it is as narrow as `narrowest`."""

    order: int  # the Gauss nodes along each side of a cell
    tolerance: float
    least_size: float  # where u is smaller than this, it counts as this large
    most_size: float = math.inf  # a phase that has run through many periods counts as one period
    widest: float = math.inf
    narrowest: float = 0.0

    def allowed_error(self, size: Array) -> Array:
        counted = np.minimum(np.maximum(size, self.least_size), self.most_size)
        return np.maximum(self.tolerance * counted, ROUNDING * size)
