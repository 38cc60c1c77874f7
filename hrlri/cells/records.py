"""The records on which the compiled march works.

All that the march knows lies in arrays of these records. So it can stop after any cell, and the
arrays are its checkpoint.

In travel time y, the characteristic coordinates are ξ = t + y and η = t − y. P = u_ξ is the wave
that moves left, and Q = u_η the wave that moves right. Times count from the start of the slab.
"""

from typing import Any, NamedTuple

import numpy as np

from hrlri.base.arrays import Array, Records
from hrlri.formulas.tape import PROGRAM

MOST_NODES = 16
MAP_TERMS = 16
CACHE_LINE = 64  # bytes


def _record(*groups: tuple[str, Any]) -> np.dtype:
    """A record type from groups such as ("start stop", float).

    Rows of numbers begin on a cache line, where vector instructions are quickest.
    """
    fields, offset, widest = {}, 0, 8
    for names, kind in groups:
        size = np.dtype(kind).itemsize
        alignment = CACHE_LINE if size % CACHE_LINE == 0 else 8
        for name in names.split():
            offset += -offset % alignment
            fields[name], offset, widest = (kind, offset), offset + size, max(widest, alignment)
    formats, offsets = zip(*fields.values(), strict=True)
    layout: Any = {"names": list(fields), "formats": formats, "offsets": offsets}
    return np.dtype(layout | {"itemsize": offset + -offset % widest}, align=True)


def aligned(array: Array) -> Array:
    """A copy that begins on a cache line."""
    room = np.empty(array.nbytes + CACHE_LINE, np.uint8)
    start = -room.ctypes.data % CACHE_LINE
    room[start : start + array.nbytes] = array.reshape(-1).view(np.uint8)
    return np.ndarray(array.shape, array.dtype, room, start)


# Values at n nodes. Short loops run over all of the entries, as a fixed length makes them quicker.
_LINE = (float, MOST_NODES)
_FRAMED = (float, MOST_NODES + 2)  # and before and after them, a point just inside each end
_GRID = (float, MOST_NODES**2)  # an n × n matrix, row by row

# The kinds of piece. A P piece arrives at the lower end of its layer, and a Q piece at the upper,
# so these two numbers also name the ends.
P, Q, END = 0, 1, 2
LOWER, UPPER = P, Q
LEFT, RIGHT = 0, 1
NONE = -1

PIECE = _record(
    ("kind", np.int64),
    ("neighbour", (np.int64, 2)),  # to the left and to the right on the front
    ("start stop", float),  # in ξ for a P piece, and in η for a Q piece
    ("u jump", float),  # u just before the start, and its jump there
    ("rise", _LINE),  # P or Q at the nodes, times the width, so that its mean is the change in u
    ("changed", np.bool_),  # since it last failed to merge with the piece after it
)

# The variables of the formulas, in the order of their registers on the tape. x_branch and t_branch
# are the place and the time at which a formula's branches are chosen.
VARIABLES = ("u", "u_t", "u_y", "x", "t", "x_branch", "t_branch")
U, U_T, U_Y, X, T, X_BRANCH, T_BRANCH = range(len(VARIABLES))
UNKNOWNS = frozenset(VARIABLES[:X])
REGISTER_LENGTH = MOST_NODES**2 + 8  # not a power of two, or the registers would share cache lines

LAYER = _record(
    ("lower upper", float),  # in y
    ("middle", float),  # an x inside, which chooses the branches of formulas that jump in x
    ("ends", (np.int64, 2)),  # the pieces that close its front
    ("first_panel stop_panel", np.int64),  # of the map from y to x
)

# A Legendre series for x, on the interval of y from `lower` to `upper`.
MAP_PANEL = _record(("lower upper", float), ("terms", np.int64), ("series", (float, MAP_TERMS)))

# The kinds of joint. GIVEN prescribes u, BALANCE balances the flux, and the axis of a symmetry is
# one of the two whose equation divides by zero there.
GIVEN, BALANCE = 0, 1

JOINT = _record(
    ("kind sides", np.int64),
    ("layer end", (np.int64, 2)),  # for each side: its layer, and which end of it this is
    ("impedance twist", (float, 2)),  # for each side; the twist is its u less that of the joint
    ("rule", PROGRAM),  # u and u_t if u is given; otherwise the source F and ∂F/∂u_t
    ("on_axis", np.bool_),
    ("t u", float),  # how far it has been solved, and u there
    ("tiny_steps", np.int64),  # how many of its last triangles were tiny
    ("rate", _LINE),  # u_t at the nodes of its triangles, times their height
)

# A box in (y, t) that holds a narrow feature, and the largest cell that is sure to see it.
SIZE_LIMIT = _record(("left right bottom top size", float))

# The Gauss rule with n nodes on [0, 1]. The matrices take values at the nodes to the integrals up
# to the nodes, and to Legendre coefficients.
RULE = _record(
    ("n", np.int64),
    ("nodes weights barycentric", _LINE),
    ("near_0 near_1", _LINE),  # these take values at the nodes to the value just inside an end
    ("framed", _FRAMED),
    ("integral integral_T legendre legendre_T", _GRID),
)

# A rectangle h × k in (ξ, η) while it is being solved. Its rows run along ξ and its columns along
# η, or the other way round if `facing` is −1, which mirrors it.
CELL = _record(
    ("layer", np.int64),
    ("y t h k facing", float),  # (y, t) is its lowest corner
    ("u", float),  # at that corner, after the jumps
    ("p q", _LINE),  # the rise along its two lower edges
    ("free", _GRID),  # u if there were no source
    ("source", _GRID),  # G·hk/4
    ("p_gain q_gain", _GRID),  # what the source has added to p and to q on the way to each node
    ("series", _GRID),  # the Legendre coefficients of the source
    ("work", _GRID),  # room for intermediate results
    ("down across", _LINE),  # and more, for a column and a row
    ("ends", (float, (2, 8))),  # room for a segment: the variables of the tape at its two ends
    ("samples", _FRAMED),  # and for values along it
    ("size", float),  # the largest |u|
    ("jump", float),  # at a joint, the jump that leaves
)

# A solved cell. Its series is kept in an array of its own.
SOLVED = _record(
    ("layer shape", np.int64),
    ("y t h k", float),  # as in CELL, but t counts from 0
    ("since until", float),  # its slab, outside of which it does not hold
)
# Which part of its rectangle it covers: all, or a triangle on t = `since` or on a joint.
WHOLE, ON_START, ON_LOWER, ON_UPPER = range(4)

RUNNING, FINISHED, NEEDS_ROOM = range(3)

MARCH = _record(
    ("rule", RULE),
    # The slab
    ("since duration slack", float),  # widths and times that differ by `slack` count as equal
    ("branch", float),  # a t inside, which chooses the branches of formulas that switch in t
    ("source carry", PROGRAM),  # G; and ∂G/∂u_t and ∂G/∂u_y, which make jumps grow or fade
    ("hiding", PROGRAM),  # the terms of G that may hide a narrow feature in the solution
    ("hides_in_u_t", np.bool_),  # one of their levels depends on u_t
    ("uses_position uses_slopes carry_uses_u is_rough", np.bool_),
    ("pole", float),  # the largest |a|, if the damping is like a/t at the start of the slab
    # The mesh
    ("tolerance least_size most_size", float),  # a cell's error may be tolerance × the size of u
    ("widest narrowest", float),
    ("settling merging data_merging", float),  # errors of iterating and merging, over the tolerance
    # The progress
    ("begun closed cursor", np.int64),  # layers that have their triangles, or are done; the next P
    ("layer depth solved", np.int64),  # the layer of the tasks, and how many tasks and cells exist
    ("free spare", np.int64),  # the first of the unused pieces, and their number
    ("iterations area", float),  # the work so far, and the area in (y, t) that is solved
    ("finest", float),  # the narrowest width that halving has made
    ("stuck_at", float),  # the earliest time at which even the smallest cell has failed
)

# A stretch of the front to be advanced: all that lies between two pieces. If `left` is NONE, it is
# whichever piece stands before `first` when the task begins.
TASK = _record(("left first right", np.int64))


class Work(NamedTuple):
    """The arrays that the march reads and changes."""

    marches: Records  # one MARCH
    pieces: Records
    tasks: Records
    layers: Records
    joints: Records
    panels: Records
    size_limits: Records
    tape: Records
    levels: Records
    registers: Array  # a set for each of `cells`, one for joints and jumps, and one for segments
    cells: Records  # two, since the sides of a joint are solved together
    solved: Records
    series: Array
