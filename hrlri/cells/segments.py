"""A formula along a straight segment between two sets of values of its variables.

The solution is continuous in a cell, so it takes every value between those at the nodes. A narrow
feature in u may lie between them, on one of the formula's levels (see `levels.py`).

The segment is held in `work.cells[0].ends`, and a place on it is a share from 0 to 1.
"""

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.jit import part
from hrlri.cells import gauss, tape
from hrlri.cells.front import EPSILON
from hrlri.cells.records import Record, Work

ZOOMS = 4  # onto a level, each by a factor of about ten
SCALES, SCALE_RATIO = 6, 16  # of the panels beside a level
RESOLVED = 1e-4  # of the change across a panel
MOST_PANELS = 2**14
MOST_HIDDEN = 1e-9  # of u, in a cell of a fixed mesh


@part
def _sample(work: Work, program: Record, mix: float, start: float, width: float) -> None:
    """Fill `samples` with the first formula plus `mix` times the second, across a panel."""
    rule, room, registers = work.marches[0].rule, work.cells[0], work.registers[3]
    for variable in range(tape.T_BRANCH):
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
def hidden_error(march: Record, error: float, size: float) -> float:
    """A fixed mesh has no tolerance. An infinite error makes it cut a cell all the same."""
    too_much = march.tolerance == 0 and error > MOST_HIDDEN * max(size, march.least_size)
    return np.inf if too_much else error


@part
def hidden_mean(work: Work, program: Record, nodes: Array, count: int, least_x: float) -> float:
    """Roughly how much of a formula's mean lies unseen between some nodes, given as registers."""
    rule, ends, worst = work.marches[0].rule, work.cells[0].ends, 0.0
    samples = work.cells[0].samples
    margin = 2 * rule.nodes[0]  # the solution goes on from the outermost nodes to the edges
    for index in range(program.first_level, program.stop_level):
        level = work.levels[index]
        tape.run(work.tape, level.fixed, level.stop, nodes, count)
        low, high, lowest, highest = np.inf, -np.inf, 0, 0
        for i in range(count):
            if not nodes[tape.X, i] < least_x:
                if nodes[level.first, i] < low:
                    low, lowest = nodes[level.first, i], i
                if nodes[level.first, i] > high:
                    high, highest = nodes[level.first, i], i
        if not low - margin * (high - low) < 0 < high + margin * (high - low):
            continue
        for variable in range(tape.T_BRANCH):
            a, b = nodes[variable, lowest], nodes[variable, highest]
            ends[0, variable], ends[1, variable] = a - margin * (b - a), b + margin * (b - a)
        crossing = _first_crossing(work, level, 0.0, 1.0)
        for end in range(2 if crossing <= 1 else 0):
            width = end - crossing
            for scale in range(SCALES):
                _sample(work, program, 0.0, crossing, width)
                error = abs(width) * _error(rule, samples)
                if scale == 0:  # the nodes see what so wide a panel nearly resolves
                    error -= RESOLVED * abs(width * (samples[rule.n + 1] - samples[0]))
                worst, width = error if worst < error < np.inf else worst, width / SCALE_RATIO
    return worst
