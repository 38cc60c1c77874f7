"""One slab: the time between two switches of the equation, marched from a line of data."""

import math
import time
from collections.abc import Mapping

import numpy as np

from hrlri.base.arrays import Array
from hrlri.cells import gauss, records
from hrlri.cells.equation import Equation
from hrlri.cells.march import ROOM, march_on
from hrlri.cells.mesh import Mesh
from hrlri.cells.records import END, LEFT, LOWER, NONE, PIECE, RIGHT, UPPER, P, Q, Work, aligned
from hrlri.cells.solved import SolvedCells, slack_of
from hrlri.cells.start import Intervals

# The error at which an iteration stops, over the tolerance. It has one sign and adds up from cell
# to cell, whereas the error of a smooth cell's polynomial mostly stays inside it.
SETTLING, ROUGH_SETTLING = 1e-4, 3e-2
# The error that merging two pieces may make, over the tolerance. It must exceed the noise in them,
# or they stay apart for ever and fill the domain with small cells. A smooth cell leaves far less
# noise in its edges than the error inside it. A cell on a singular curve leaves as much, and so
# does the end of a slab, which cuts through the cells.
MERGING, ROUGH_MERGING, RESTART_MERGING = 1 / 30, 30.0, 3.0
CELLS_A_BATCH = 2048
_CHANGING = ("marches", "pieces", "tasks", "layers", "joints")  # what a checkpoint needs


class Slab:
    def __init__(
        self, equation: Equation, mesh: Mesh, size_limits: Array, changing: Mapping[str, Array]
    ) -> None:
        self.length, n = equation.map.length, mesh.order
        self.work = Work(
            **{name: aligned(changing[name]) for name in _CHANGING},
            panels=equation.map.panels,
            size_limits=size_limits,
            tape=equation.tape.instructions(),
            levels=equation.tape.levels(),
            registers=aligned(equation.tape.registers(4, records.REGISTER_LENGTH)),
            cells=aligned(np.zeros(2, records.CELL)),
            solved=np.zeros(CELLS_A_BATCH, records.SOLVED),
            series=np.empty((CELLS_A_BATCH, n + 1, n + 1)),
        )
        self.march = self.work.marches[0]
        self.work.registers[:, records.T_BRANCH] = self.march["branch"]

    def seconds_to_compile(self) -> float:
        """Compile the march, or load it from the cache, if this process has not done so yet."""
        start = time.thread_time()
        if not getattr(march_on, "signatures", True):
            march_on(self.work, 0.0)
        return time.thread_time() - start

    def peak_bytes(self) -> int:
        """The most that the next `go_on` holds. Doubling the pieces takes two copies."""
        growing = 4 * self.work.pieces.nbytes * (self.march["spare"] < ROOM)
        return int(sum(array.nbytes for array in self.work) + growing)

    def go_on(self, iterations: float) -> tuple[SolvedCells, bool]:
        """Take about so many iterations. Returns the new cells, and whether the slab is solved."""
        work, march = self.work, self.march
        if march["spare"] < ROOM:
            pieces = with_spare_pieces(work.pieces, march, len(work.pieces))
            work = self.work = work._replace(pieces=aligned(pieces))
        if len(work.tasks) - march["depth"] < ROOM:
            work = self.work = work._replace(tasks=np.tile(work.tasks, 2))
        status = march_on(work, march["iterations"] + iterations)
        count, march["solved"] = march["solved"], 0
        solved = SolvedCells(work.solved[:count].copy(), work.series[:count].copy(), self.length)
        return solved, status == records.FINISHED

    def arrays(self) -> dict[str, Array]:
        return {name: getattr(self.work, name) for name in _CHANGING}


def first_arrays(
    equation: Equation, mesh: Mesh, intervals: Intervals, since: float, until: float
) -> dict[str, Array]:
    """The arrays from which a `Slab` begins."""
    marches, layers, joints = (
        np.zeros(1, records.MARCH),
        equation.map.layers.copy(),
        equation.joints.copy(),
    )
    march, used = marches[0], equation.source.variables
    march["rule"] = gauss.rule(mesh.order)
    march["since"], march["duration"], march["branch"] = since, until - since, (since + until) / 2
    march["slack"] = slack_of(equation.map.length, until)
    march["source"], march["carry"], march["hiding"] = equation.programs
    march["carry_uses_u"] = any("u" in tree.variables for tree in equation.by_slopes)
    march["hides_in_u_t"] = equation.hides_in_u_t
    march["pole"] = equation.pole(since, until)
    march["uses_slopes"] = not used.isdisjoint(("u_t", "u_y"))
    march["uses_position"] = not used <= records.UNKNOWNS
    for name in ("tolerance", "least_size", "most_size", "widest"):
        march[name] = getattr(mesh, name)
    march["is_rough"] = equation.is_rough
    march["settling"] = ROUGH_SETTLING if equation.is_rough else SETTLING
    march["merging"] = ROUGH_MERGING if equation.is_rough else MERGING
    restarts = since or equation.problem.initial.states
    march["data_merging"] = max(march["merging"], RESTART_MERGING if restarts else 0)
    march["narrowest"] = max(mesh.narrowest, 16 * march["slack"])
    march["cursor"] = march["free"] = NONE
    march["finest"] = march["stuck_at"] = math.inf

    past = _past(intervals, layers, joints)
    pieces = _front(intervals, past, layers)
    return {
        "marches": marches,
        "pieces": with_spare_pieces(pieces, march, 256),
        "tasks": np.zeros(128, records.TASK),
        "layers": layers,
        "joints": joints,
    }


def _past(intervals: Intervals, layers: Array, joints: Array) -> Array:
    """u just before the start, at the ends of the intervals. Also sets it in the joints.

    Unless the line says otherwise, a jump splits such that it sends out no net momentum.
    """
    ends, past = intervals.ends, intervals.past.copy()
    even = ends.copy()
    even[:-1, 1] = even[1:, 0] = (ends[:-1, 1] + ends[1:, 0]) / 2
    first = np.searchsorted(intervals.layer, np.arange(len(layers) + 1))
    for joint in joints:
        sides = joint["sides"]
        layer, end, twist = joint["layer"][:sides], joint["end"][:sides], joint["twist"][:sides]
        rows = np.where(end == LOWER, first[layer], first[layer + 1] - 1)
        y = np.where(end == LOWER, layers["lower"][layer], layers["upper"][layer])
        if (first[layer] == first[layer + 1]).any() or (intervals.bounds[rows, end] != y).any():
            joint["t"] = math.inf  # it lies beyond an open end, and can no longer matter
            continue
        joint["u"] = past[rows[0], end[0]]
        if np.isnan(joint["u"]):
            impedance = joint["impedance"][:sides]
            joint["u"] = impedance @ (ends[rows, end] - twist) / impedance.sum()
        past[rows, end] = joint["u"] + twist
    return np.where(np.isnan(past), even, past)


def _front(intervals: Intervals, past: Array, layers: Array) -> Array:
    """In each layer, a P and a Q piece for each interval, between two ends."""
    count, n = intervals.p.shape
    pieces = np.zeros(2 * (count + len(layers)), PIECE)
    pieces["kind"], pieces["changed"] = END, True
    pieces["neighbour"] = np.arange(len(pieces))[:, None] + [-1, 1]
    earlier = np.arange(len(layers) + 1)  # how many layers come before each
    first = np.searchsorted(intervals.layer, earlier) + earlier
    layers["ends"][:, LOWER], layers["ends"][:, UPPER] = 2 * first[:-1], 2 * first[1:] - 1

    p = 2 * (np.arange(count) + intervals.layer) + 1
    lower, upper = intervals.bounds.T
    for index, kind, start, stop, rise, end in (
        (p, P, lower, upper, intervals.p, LEFT),
        (p + 1, Q, -upper, -lower, intervals.q[:, ::-1], RIGHT),
    ):
        pieces["kind"][index], pieces["rise"][index, :n] = kind, rise
        pieces["start"][index], pieces["stop"][index] = start, stop
        pieces["u"][index] = past[:, end]
        pieces["jump"][index] = intervals.ends[:, end] - past[:, end]
    return pieces


def with_spare_pieces(pieces: Array, march: np.void, count: int) -> Array:
    """A longer array, whose new pieces are put on the list of unused ones."""
    longer = np.zeros(len(pieces) + count, PIECE)
    longer[: len(pieces)] = pieces
    longer["neighbour"][len(pieces) :, RIGHT] = np.arange(len(pieces), len(longer)) + 1
    longer["neighbour"][-1, RIGHT] = march["free"]
    march["free"], march["spare"] = len(pieces), march["spare"] + count
    return longer
