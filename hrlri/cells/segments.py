"""A formula along a straight segment between two sets of values of its variables.

The solution is continuous in a cell, so it takes every value between those at the nodes. A narrow
feature in u may lie between them, on one of the formula's levels (see `formulas/levels.py`).

The segment is held in `work.cells[0].ends`, and a place on it is a share from 0 to 1.
"""

from typing import NamedTuple

import numpy as np

from hrlri.base.arrays import Array, Record
from hrlri.base.jit import part
from hrlri.cells import gauss
from hrlri.cells.front import EPSILON
from hrlri.cells.records import T_BRANCH, Work, X
from hrlri.formulas import tape

ZOOMS = 4  # onto a level, each by a factor of about ten
SCALES, SCALE_RATIO = 6, 16  # of the panels beside a level
RESOLVED = 1e-4  # of the change across a panel
MOST_PANELS = 2**14
MOST_HIDDEN = 1e-9  # of u, in a cell of a fixed mesh
SPIKE_WIDTH = 0.1  # of the segment: the nodes see a feature that reaches further from its level
STOPPING = 0.25  # of the rate of a variable
SPIKE_TOLERANCE = 1e-4  # of the change of u across a cell that hides such a spike


class Effect(NamedTuple):
    """How a formula acts on the solution in one cell."""

    on_u: float  # the change of u for a mean of 1
    driven: int  # the variable whose rate the formula adds to
    on_driven: float  # the change of that variable for a mean of 1, or 0 if no level depends on it
    size: float  # of u
    least_x: float  # nodes below this are left out


@part
def _sample(work: Work, program: Record, mix: float, start: float, width: float) -> None:
    """Fill `samples` with the first formula plus `mix` times the second, across a panel."""
    rule, room, registers = work.marches[0].rule, work.cells[0], work.registers[3]
    for variable in range(T_BRANCH):
        first, span = room.ends[0, variable], room.ends[1, variable] - room.ends[0, variable]
        for i in range(rule.n + 2):
            registers[variable, i] = first + span * (start + width * rule.framed[i])
    tape.run(work.tape, program.fixed, program.stop, registers, rule.n + 2)
    for i in range(rule.n + 2):
        second = mix * registers[program.second, i] if mix else 0.0
        room.samples[i] = registers[program.first, i] + second


@part
def _error(rule: Record, samples: Array) -> float:
    """That of the mean of a panel, beyond rounding. A feature on an end shows in the frame."""
    below, above, size = samples[0], samples[rule.n + 1], 0.0
    for i in range(rule.n):
        below -= rule.near_0[i] * samples[i + 1]
        above -= rule.near_1[i] * samples[i + 1]
        size = max(size, abs(samples[i + 1]))
    unseen = rule.nodes[0] * (abs(below) + abs(above))
    return gauss.tail(rule, samples[1:]) + unseen - 16 * EPSILON * size


@part
def _first_crossing(work: Work, level: Record, start: float, width: float) -> float:
    """Where a level first changes its sign in a panel, or infinity."""
    rule, values, found = work.marches[0].rule, work.cells[0].samples, np.inf
    for _ in range(ZOOMS):
        _sample(work, level, 0.0, start, width)
        i = 0
        while i <= rule.n and not (
            values[i] < 0 <= values[i + 1] or values[i] >= 0 > values[i + 1]
        ):
            i += 1
        if i > rule.n:
            break
        start, width = start + width * rule.framed[i], width * (rule.framed[i + 1] - rule.framed[i])
        found = start + width * values[i] / (values[i] - values[i + 1])
    return found


@part
def mean_along(work: Work, program: Record, mix: float, allowed: float) -> float:
    """The mean over the segment, by panels that end on the levels and are halved as needed."""
    rule, start, step, total = work.marches[0].rule, 0.0, 1.0, 0.0
    samples = work.cells[0].samples
    for _ in range(MOST_PANELS):
        width = min(step, 1 - start)
        for index in range(program.first_level, program.stop_level):
            crossing = _first_crossing(work, work.levels[index], start, width)
            width = min(width, max(crossing - start, 4 * EPSILON))
        _sample(work, program, mix, start, width)
        if width * _error(rule, samples) > allowed and width > 64 * EPSILON:
            step = width / 2
            continue
        start, total = start + width, total + width * gauss.mean(rule, samples[1:])
        step = max(step, 2 * width)
        if start >= 1 - EPSILON:
            return total
    return np.nan


@part
def hidden_error(work: Work, program: Record, nodes: Array, count: int, effect: Effect) -> float:
    """Roughly the error in u from what a formula hides between some nodes, given as registers."""
    march, ends, worst = work.marches[0], work.cells[0].ends, 0.0
    margin = 2 * march.rule.nodes[0]  # the solution goes on from the outermost nodes to the edges
    for index in range(program.first_level, program.stop_level):
        level = work.levels[index]
        tape.run(work.tape, level.fixed, level.stop, nodes, count)
        low, high, lowest, highest = np.inf, -np.inf, 0, 0
        for i in range(count):
            if not nodes[X, i] < effect.least_x:
                if nodes[level.first, i] < low:
                    low, lowest = nodes[level.first, i], i
                if nodes[level.first, i] > high:
                    high, highest = nodes[level.first, i], i
        if not low - margin * (high - low) < 0 < high + margin * (high - low):
            continue
        for variable in range(T_BRANCH):
            a, b = nodes[variable, lowest], nodes[variable, highest]
            ends[0, variable], ends[1, variable] = a - margin * (b - a), b + margin * (b - a)
        crossing = _first_crossing(work, level, 0.0, 1.0)
        if not crossing <= 1:
            continue
        area, least, most = _around(work, program, crossing)
        worst = max(worst, effect.on_u * area)
        # A spike that is as high as the rate at which a variable passes it can stop that variable
        # for good, however small its area. Then it must be resolved.
        passed = abs(ends[1, effect.driven] - ends[0, effect.driven])
        stopping = max(STOPPING * passed, EPSILON * effect.size)
        may_stop = effect.on_driven * (most - least) > stopping
        height = _spike(work, program, crossing, least, most) if may_stop else 0.0
        if effect.on_driven * height > stopping:
            # The cells that resolve it are so small that the usual error would step over it.
            width = passed * effect.on_u / effect.on_driven / max(effect.size, march.least_size)
            march.tolerance = min(march.tolerance, max(SPIKE_TOLERANCE * width, EPSILON))
            return np.inf
    # A fixed mesh has no tolerance. An infinite error makes it cut a cell all the same.
    too_much = march.tolerance == 0 and worst > MOST_HIDDEN * max(effect.size, march.least_size)
    return np.inf if too_much else worst


@part
def _around(work: Work, program: Record, crossing: float) -> tuple[float, float, float]:
    """Look at ever narrower panels on both sides of a level.

    Returns the area that they leave unresolved, and the least and greatest value close to it.
    """
    rule, samples = work.marches[0].rule, work.cells[0].samples
    area, low, high = 0.0, np.inf, -np.inf
    for end in range(2):
        width = end - crossing
        for scale in range(SCALES):
            _sample(work, program, 0.0, crossing, width)
            error = _error(rule, samples)
            if scale == 0:  # the nodes see what so wide a panel nearly resolves
                error -= RESOLVED * abs(samples[rule.n + 1] - samples[0])
            else:
                low, high = _widened(rule, samples, low, high)
                if error <= 0:  # even the sample beside the level fits, to rounding
                    break
            area = max(area, abs(width) * error) if error < np.inf else area
            width /= SCALE_RATIO
    return area, low, high


@part
def _spike(work: Work, program: Record, crossing: float, low: float, high: float) -> float:
    """How far the values close to a level stand out from those on both sides. 0 for a mere step."""
    rule, least, most = work.marches[0].rule, np.inf, -np.inf
    for way in (-SPIKE_WIDTH, SPIKE_WIDTH):
        _sample(work, program, 0.0, crossing + way, way)
        least, most = _widened(rule, work.cells[0].samples, least, most)
    height = max(high - most, least - low)
    return height if np.inf > height > 4 * (most - least) else 0.0


@part
def _widened(rule: Record, samples: Array, low: float, high: float) -> tuple[float, float]:
    for i in range(rule.n + 2):
        low = samples[i] if samples[i] < low else low
        high = samples[i] if samples[i] > high else high
    return low, high
