"""Size limits keep cells small around narrow features, which the nodes of a large cell could miss.

They form a binary tree in an array: entry i is the bounding box of the entries 2i and 2i + 1, with
the smaller of their sizes. The second half of the array holds the limits themselves.
"""

import numpy as np

from hrlri.base.arrays import Array, Record, Records
from hrlri.base.jit import part
from hrlri.cells.records import SIZE_LIMIT


def limit_tree(limits: Array) -> Array:
    """From rows of (left, right, bottom, top, size), in which neighbours should be close."""
    count = 1 << max(len(limits) - 1, 0).bit_length()
    tree = np.tile([np.inf, -np.inf, np.inf, -np.inf, np.inf], (2 * count, 1))
    tree[count : count + len(limits)] = limits
    outward = np.array([1, -1, 1, -1, 1])
    while count > 1:
        pairs = tree[count : 2 * count].reshape(-1, 2, 5)
        count //= 2
        tree[count : 2 * count] = outward * (outward * pairs).min(axis=1)
    return tree.view(SIZE_LIMIT).ravel()


@part
def too_large(march: Record, limits: Records, cell: Record) -> bool:
    """Whether a cell is wider than the mesh allows, or than the limit of a box that it overlaps."""
    if max(cell.h, cell.k) > march.widest + march.slack:
        return True
    extent = (cell.h + cell.k) / 2
    left, right = cell.y - cell.k / 2 + march.slack, cell.y + cell.h / 2 - march.slack
    bottom = march.since + max(cell.t, 0.0) + march.slack
    top = march.since + min(cell.t + extent, march.duration) - march.slack
    index = 1
    while True:
        limit = limits[index]
        overlaps = (
            limit.left < right and limit.right > left and limit.bottom < top and limit.top > bottom
        )
        if overlaps and limit.size < extent:
            if 2 * index >= len(limits):
                return True
            index *= 2
            continue
        while index % 2:  # up from a second child
            index //= 2
        if index == 0:
            return False
        index += 1
