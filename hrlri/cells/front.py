"""The front: a zigzag line across each layer, below which all is solved.

It is a linked list of pieces from left to right. A P piece climbs to the right and a Q piece falls,
so a Q followed by a P is a local minimum. A cell fills it, and the two pieces change places.
"""

import numpy as np

from hrlri.base.arrays import Array, Record, Records
from hrlri.base.jit import part
from hrlri.cells import gauss
from hrlri.cells.records import LEFT, MOST_NODES, RIGHT
from hrlri.cells.vectors import row_times, times_column

EPSILON = float(np.finfo(float).eps)
ROUNDING = 2 * EPSILON  # no tolerance is below this share of u


@part
def allowed_error(march: Record, size: float) -> float:
    """The local tolerance, where u has this size."""
    counted = min(max(size, march.least_size), march.most_size)
    return max(march.tolerance * counted, ROUNDING * size)


@part
def later(piece: Record) -> int:
    """The neighbour that follows it in its own coordinate."""
    return piece.neighbour[1 - piece.kind]


@part
def join(pieces: Records, left: int, right: int) -> None:
    pieces[left].neighbour[RIGHT], pieces[right].neighbour[LEFT] = right, left


@part
def swap(pieces: Records, first: int, middle: int, last: int) -> None:
    """Move the pieces from `middle` to `last` in front of those from `first` on."""
    before, after = pieces[first].neighbour[LEFT], pieces[last].neighbour[RIGHT]
    before_middle = pieces[middle].neighbour[LEFT]
    join(pieces, before, middle)
    join(pieces, last, first)
    join(pieces, before_middle, after)


@part
def cut(march: Record, pieces: Records, index: int, at: float, room: Record) -> int:
    """Cut a piece in two at a value of its coordinate. Returns the index of the later part."""
    rule, piece, new = march.rule, pieces[index], march.free
    rest, side = pieces[new], 1 - piece.kind
    march.free, march.spare = rest.neighbour[RIGHT], march.spare - 1
    rest.neighbour[side], rest.neighbour[1 - side] = piece.neighbour[side], index
    pieces[piece.neighbour[side]].neighbour[1 - side], piece.neighbour[side] = new, new

    width = piece.stop - piece.start
    share, remainder = (at - piece.start) / width, (piece.stop - at) / width
    whole = gauss.mean(rule, piece.rise)
    gauss.interpolation(rule, share, remainder, room.free, room)
    row_times(rule.n, piece.rise, room.free, rest.rise)
    gauss.interpolation(rule, 0.0, share, room.free, room)
    row_times(rule.n, piece.rise, room.free, piece.rise)
    # Keep the change in u exact, or rounding would add up over many cuts.
    lost = whole - share * gauss.mean(rule, piece.rise) - remainder * gauss.mean(rule, rest.rise)
    for i in range(MOST_NODES):
        piece.rise[i] = share * (piece.rise[i] + lost)
        rest.rise[i] = remainder * (rest.rise[i] + lost)

    rest.kind, rest.start, rest.stop, piece.stop = piece.kind, at, piece.stop, at
    rest.u, rest.jump = piece.u + piece.jump + gauss.mean(rule, piece.rise), 0.0
    piece.changed = rest.changed = False
    return new


@part
def fit_as_one(march: Record, first: Record, second: Record, leeway: float, room: Record) -> bool:
    """Whether one polynomial fits two neighbouring pieces, within `leeway` times the tolerance.

    The polynomial is left in `room.p`.
    """
    rule, n = march.rule, march.rule.n
    width = second.stop - first.start
    allowed = allowed_error(march, abs(second.u))
    allowed = max(leeway * allowed, ROUNDING * abs(second.u))
    if abs(second.jump) > allowed or width > march.widest + march.slack:
        return False
    share, remainder = (first.stop - first.start) / width, (second.stop - second.start) / width
    to_first, to_second, down, across = room.p_gain, room.q_gain, room.down, room.across
    gauss.interpolation(rule, 0.0, share, to_first, room)
    gauss.interpolation(rule, share, remainder, to_second, room)
    # The L² projection, which keeps the change in u.
    for i in range(MOST_NODES):
        down[i], across[i] = rule.weights[i] * first.rise[i], rule.weights[i] * second.rise[i]
    times_column(n, to_first, down, down)
    times_column(n, to_second, across, across)
    for i in range(MOST_NODES):
        room.p[i] = (down[i] + across[i]) / rule.weights[i]
    row_times(n, room.p, to_first, down)
    row_times(n, room.p, to_second, across)
    for i in range(MOST_NODES):
        down[i] = abs(share * down[i] - first.rise[i]) + abs(remainder * across[i] - second.rise[i])
        across[i] = abs(room.p[i])
    return gauss.mean(rule, down) <= max(allowed, 2 * ROUNDING * gauss.mean(rule, across))


@part
def absorb(march: Record, pieces: Records, index: int, second: int, rise: Array) -> None:
    """Let a piece take over a later one, with a new rise for the two."""
    piece, gone = pieces[index], pieces[second]
    for i in range(MOST_NODES):
        piece.rise[i] = rise[i] + gone.jump
    piece.stop = gone.stop
    join(pieces, gone.neighbour[LEFT], gone.neighbour[RIGHT])
    gone.neighbour[RIGHT], march.free, march.spare = march.free, second, march.spare + 1


@part
def merge_between(march: Record, pieces: Records, left: int, right: int, room: Record) -> None:
    """Merge what can be merged of the P pieces after `left` and of the Q pieces before `right`."""
    for kind in range(2):
        index, end = pieces[left].neighbour[RIGHT], right
        if kind:
            index, end = pieces[right].neighbour[LEFT], left
        while index != end and pieces[index].kind == kind:
            piece, second = pieces[index], later(pieces[index])
            if second == end or pieces[second].kind != kind:
                break
            if piece.changed and fit_as_one(march, piece, pieces[second], march.merging, room):
                absorb(march, pieces, index, second, room.p)
            else:
                piece.changed, index = False, second
