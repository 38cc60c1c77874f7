"""Sobolev norms of a pair (u, v), by Parseval."""

from collections.abc import Sequence

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import Block, Domain
from hrlri.base.jit import allocating_kernel
from hrlri.base.sobolev import Norm
from hrlri.fourier.spectral.blocks import as_rows


@allocating_kernel
def _weighted_squares(
    modes: Array, rows: Array, unit: float, first: int, order: float, offset: float
) -> float:
    """Σ (offset + |κ|²)^order |mode|², with each k_d > 0 standing for its conjugate too."""
    columns = np.zeros(modes.shape[1])  # sums down the columns vectorise; one running sum does not
    for r in range(len(rows)):
        row, across = modes[r], offset + rows[r]
        for i in range(len(row)):
            along = unit * (first + np.float64(np.int32(i)))
            square = row[i].real ** 2 + row[i].imag ** 2
            if order == -1:
                square /= across + along * along
            elif order != 0:
                square *= (across + along * along) ** order
            columns[i] += square
    if first == 0:
        columns[0] /= 2
    total = 0.0
    for column in columns:  # with `sum`, loading this kernel would import SciPy
        total += column
    return 2 * total


def squared_norms(u: Array, v: Array, block: Block, domain: Domain, norms: Sequence[Norm]) -> Array:
    """The share of one block of modes in the square of each norm."""
    rows, unit = domain.kappa_by_rows(block)

    def share(modes: Array, order: float | None, offset: float) -> float:
        if order is None:
            return 0.0
        flat = as_rows(np.ascontiguousarray(modes))
        return _weighted_squares(flat, rows, unit, block[-1].start, float(order), float(offset))

    sums = [share(u, norm.s, norm.offset) + share(v, norm.r, norm.offset) for norm in norms]
    return domain.counted_volume * np.array(sums)
