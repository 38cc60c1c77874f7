"""Zones keep cells small around narrow features, which the nodes of a large cell could miss.

They form a binary tree in an array: entry i is the bounding box of the entries 2i and 2i + 1, with
the smaller of their sizes. The second half of the array holds the zones themselves.
"""

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.jit import part
from hrlri.cells.records import ZONE, Record, Records


def zone_tree(zones: Array) -> Array:
    """From rows of (left, right, bottom, top, size), in which neighbours should be close."""
    count = 1 << max(len(zones) - 1, 0).bit_length()
    tree = np.tile([np.inf, -np.inf, np.inf, -np.inf, np.inf], (2 * count, 1))
    tree[count : count + len(zones)] = zones
    outward = np.array([1, -1, 1, -1, 1])
    while count > 1:
        pairs = tree[count : 2 * count].reshape(-1, 2, 5)
        count //= 2
        tree[count : 2 * count] = outward * (outward * pairs).min(axis=1)
    return tree.view(ZONE).ravel()


@part
def too_large(march: Record, zones: Records, cell: Record) -> bool:
    """Whether a cell is wider than the mesh allows, or than a zone that it overlaps."""
    if max(cell.h, cell.k) > march.widest + march.slack:
        return True
    extent = (cell.h + cell.k) / 2
    left, right = cell.y - cell.k / 2 + march.slack, cell.y + cell.h / 2 - march.slack
    bottom = march.since + max(cell.t, 0.0) + march.slack
    top = march.since + min(cell.t + extent, march.duration) - march.slack
    index = 1
    while True:
        zone = zones[index]
        overlaps = (
            zone.left < right and zone.right > left and zone.bottom < top and zone.top > bottom
        )
        if overlaps and zone.size < extent:
            if 2 * index >= len(zones):
                return True
            index *= 2
            continue
        while index % 2:  # up from a second child
            index //= 2
        if index == 0:
            return False
        index += 1
