"""Steps that follow g in time. They end where g switches, and are shorter during a brief pulse.

A step is divided by a factor that depends on the time alone and not on τ. So every piece shrinks
with τ, and runs with different τ still show the error.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from hrlri.base.arrays import AXES, Array
from hrlri.exceptions import LimitError
from hrlri.formulas.breaks import end_cusps, listed_breaks, lost_spike, same_place
from hrlri.formulas.bumps import known_parts, tame_boxes
from hrlri.formulas.probes import scattered
from hrlri.formulas.resolution import resolution
from hrlri.formulas.trees import STAIRS
from hrlri.fourier.stepping.scales import range_of_u, time_scale
from hrlri.problem.equation import Problem
from hrlri.reading.expression import Node

BRIEF = 1 / 8  # of the problem's time scale: a shorter feature of g gets shorter steps
CUSP_LEVELS = 36  # halvings of the distance to a cusp
CUSP_GRADING = 0.8  # steps shrink like this power of that distance, which keeps order 6 for sqrt
EARLY = 2.0**-30  # of T: before it, times are told apart so much more finely, if g needs that

Piece = tuple[float, float]  # the start and the length of a step, or of a part of one


@dataclass(frozen=True)
class Schedule:
    """Between `edges[i]` and the next edge, steps are at most `shares[i]` of τ."""

    switches: Array  # the times at which g is not smooth, and 0 and T
    edges: Array
    shares: Array
    longest_tau: float  # runs with longer τ may all take the same steps, which hides their error
    early: float  # the end of a start that has a rounding of its own, or 0

    def rounding(self, t: float) -> float:
        return same_place((0, self.early if t < self.early else self.switches[-1]))

    @property
    def steps_factor(self) -> float:
        """By how much the division multiplies the number of steps."""
        pieces = 2 ** np.ceil(-np.log2(self.shares))
        return float(np.diff(self.edges) @ pieces / self.edges[-1])

    @property
    def restarts(self) -> int:
        """About how often the length of the step changes."""
        return 3 * (len(self.switches) - 2) + 2 * int(np.count_nonzero(np.diff(self.shares)))

    def window(self, piece: Piece) -> tuple[float, float]:
        """The times at which a piece may evaluate g: strictly between the switches around it."""
        start, length = piece
        after = int(self.switches[:-1].searchsorted(start + length / 2, "right"))
        lower, upper = self.switches[after - 1 : after + 1]
        return lower + self.rounding(lower), upper - self.rounding(upper)

    def whole_steps(self, start: float, tau: float) -> int:
        """How many steps from `start` on need no division."""
        now = start + self.rounding(start)
        i = int(self.edges.searchsorted(now, "right")) - 1
        if i >= len(self.shares) or self.shares[i] < 1:
            return 0
        end = self.edges[i + 1]
        return math.floor((end + self.rounding(end) - start) / tau)

    def pieces(self, start: float, length: float, tau: float) -> Iterator[Piece]:
        """The parts of a step."""
        end = start + length
        inside = start + self.rounding(start), end - self.rounding(end)
        cuts = self.switches[slice(*self.switches.searchsorted(inside))]
        uncut = [(start, length)]
        waiting = [(a, b - a) for a, b in pairwise([start, *cuts, end])] if len(cuts) else uncut
        waiting.reverse()
        while waiting:
            start, length = waiting.pop()
            first, last = self.edges.searchsorted([start, start + length], "right")
            share = self.shares[first - 1 : last].min(initial=1)
            if length > max(tau * share * (1 + 1e-9), 8 * self.rounding(start)):
                waiting += [(start + length / 2, length / 2), (start, length / 2)]
            else:
                yield start, length


@lru_cache(maxsize=256)
def schedule(problem: Problem) -> Schedule | None:
    """None if g needs no divided steps, or switches too often to follow."""
    g, T = problem.nonlinearity, problem.T
    if "t" not in g.variables:
        return None
    extent, brief = {"t": (0.0, T)}, BRIEF * min(T, time_scale(problem))
    if (found := listed_breaks(g, "t", extent)) is None:
        return None
    # A pulse at t = 0 can be far briefer than the rounding of T.
    early, sharp = EARLY * T, [*_sharp_spans(g, T, brief)]
    first = listed_breaks(g, "t", {"t": (0.0, early)})
    sharp_first = [*_sharp_spans(g, early, early)]
    if first or sharp_first:
        found = (*(first or ()), *(each for each in found if each.at >= early))
        sharp += [rows * (1, 1, early / brief) for rows in sharp_first]
    else:
        early = 0.0
    switches = np.array([0, *(each.at for each in found), T])
    cusps = [each.at for each in found if each.kind == "cusp"]
    cusps += [end for end, cusp in zip((0, T), end_cusps(g, "t", extent), strict=True) if cusp]

    # Each row is the start and the end of a span of time, and the share of τ that it allows.
    spans = [np.column_stack([switches[:-1], switches[1:], np.diff(switches) / brief])]
    spans += sharp
    distances = 0.5 ** np.arange(1, CUSP_LEVELS)
    for cusp in cusps:
        radii = brief * distances
        spans.append(np.column_stack([cusp - radii, cusp + radii, distances**CUSP_GRADING]))
    start, end, share = np.concatenate(spans).T
    divided = share < 1
    if not (found or divided.any() or g.operations & STAIRS):
        return None
    start, end = start[divided].clip(0, T), end[divided].clip(0, T)
    edges, levels = np.unique([*switches, *start, *end]), np.floor(np.log2(share[divided]))
    shares = np.ones(len(edges) - 1)
    for level in np.unique(levels)[::-1]:
        begun, ended = (
            np.sort(x[levels == level]).searchsorted(edges[:-1], "right") for x in (start, end)
        )
        shares[begun > ended] = 2**level
    longest = brief if divided.any() else float(np.diff(switches).min())
    return Schedule(switches, edges, shares, longest, early)


@lru_cache(maxsize=256)
def at_switches(problem: Problem) -> tuple[bool, float]:
    """Whether g has a pole in t, and the impulse that every run loses to the rounding of t."""
    if (divided := schedule(problem)) is None:
        return False, 0.0
    starts, ends = divided.switches[:-1], divided.switches[1:]
    at, lengths = np.append(starts, ends), np.tile(ends - starts, 2)
    inwards = np.repeat([1, -1], len(starts)) * [divided.rounding(t) for t in at]
    u = np.linspace(*range_of_u(problem, BRIEF * time_scale(problem)), 16)
    probes = scattered(problem.extents, 16) | {"u": u}
    values = problem.nonlinearity.evaluate(probes | {"t": (at + [[1], [4]] * inwards)[..., None]})
    nearest, further = np.nan_to_num(np.abs(values), posinf=0).max(axis=-1)
    # Beside a pole g grows like distance^(−power), and the shortest steps span some 30 roundings.
    is_pole = (nearest > 1.02 * further) & (further > 0)
    power = np.minimum(np.log2(nearest[is_pole] / further[is_pole]) / 2, 0.99)
    at_poles = np.sum(32 * (nearest * np.abs(inwards))[is_pole] * power / (1 - power))
    is_brief = lengths < 1e9 * np.spacing(at)  # so that the rounding of its ends matters
    return bool(is_pole.any()), float(at_poles + np.sum(is_brief * nearest * np.spacing(at)))


def lost_spikes(problem: Problem) -> list[str]:
    """Warnings of the spikes of g that neither a grid nor a schedule can follow."""
    g, extents, early = problem.nonlinearity, problem.extents, EARLY * problem.T
    found = [lost_spike(g, x, extents) for x in AXES[: problem.dim]]
    found += [lost_spike(g, "t", extents | {"t": t}) for t in ((0, early), (early, problem.T))]
    return [f"g {each}" for each in found if each]


def _sharp_spans(g: Node, T: float, brief: float) -> Iterator[Array]:
    """Rows (start, end, share of τ) where a part of g in t alone has a pulse or a steep edge."""
    extent = {"t": (0.0, T)}
    for part in known_parts(g, extent):
        needed = resolution(part, "t", extent)
        if (finest := T / max(needed.to_see, needed.to_resolve)) < brief / 8:
            with suppress(LimitError):  # it then varies all the time, and τ itself follows that
                start, end = (corners.ravel() for corners in tame_boxes(part, extent))
                widths = np.maximum(end - start, finest)
                yield np.column_stack([start, end, widths / brief])[widths < brief / 2]
