"""Interpolation from values and slopes, with an estimate of its error."""

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.jit import allocating_kernel

NODES = 8  # around a place. With a value and a slope at each, the polynomial has the degree 15


@allocating_kernel
def interpolated(
    nodes: Array, values: Array, slopes: Array, places: Array, differentiate: bool
) -> Array:
    """A row of the values at some places, or of the slopes, and a row of their errors.

    This is Newton's series, with two terms for each node. The nodes and the places ascend.
    """
    out, own = np.empty((2, len(places))), np.zeros((2, NODES + 1))
    z, differences = np.empty(2 * NODES), np.empty(2 * NODES)
    after, known = 1, 0
    for i, place in enumerate(places):
        while after < len(nodes) - 1 and nodes[after] < place:
            after += 1
        if after != known:
            known = after
            _divided_differences(nodes, values, slopes, after, z, differences)
        basis, basis_slope, total, totals, sizes = 1.0, 0.0, 0.0, own[0], own[1]
        for k in range(2 * NODES):
            term = differences[k] * (basis_slope if differentiate else basis)
            total += term
            totals[k // 2], sizes[k // 2] = total, abs(term) + (sizes[k // 2] if k % 2 else 0.0)
            basis, basis_slope = basis * (place - z[k]), basis + basis_slope * (place - z[k])
        # The values have errors of their own, which far nodes on one side magnify near the ends.
        # So the series stops where its terms are least.
        sizes[NODES], best = sizes[NODES - 1], NODES - 1
        for last in range(NODES - 2, 0, -1):
            if sizes[last] + sizes[last + 1] < sizes[best] + sizes[best + 1]:
                best = last
        out[0, i], out[1, i] = totals[best], sizes[best] + sizes[best + 1]
    return out


@allocating_kernel
def _divided_differences(
    nodes: Array, values: Array, slopes: Array, after: int, z: Array, out: Array
) -> None:
    """For the nodes around the gap before the index `after`. `z` gets each twice, nearest first."""
    left = right = after
    for k in range(0, 2 * NODES, 2):
        if right == len(nodes) or (left > 0 and k % 4 == 0):
            left = node = left - 1
        else:
            node, right = right, right + 1
        z[k] = z[k + 1] = nodes[node]
        out[k], out[k + 1] = values[node], slopes[node]
    for k in range(2 * NODES - 2, 0, -2):
        out[k] = (out[k] - out[k - 2]) / (z[k] - z[k - 2])
    for order in range(2, 2 * NODES):
        for k in range(2 * NODES - 1, order - 1, -1):
            out[k] = (out[k] - out[k - 1]) / (z[k] - z[k - order])
