"""The triangles at a joint: a wall, an interface, a point source or the periodic edge.

Unless u is given there, the joint's one or two sides balance their flux:

    ΣZ·u_t = Σ 2Z·(the P or Q that comes in) + F(u, u_t, t).

What leaves on each side is u_t less what came in. The cell on an upper end is mirrored, so that on
every side the rows run along the wave that comes in.
"""

import numpy as np

from hrlri.base.arrays import Array, Record
from hrlri.base.jit import part, spliced
from hrlri.cells import cell as cells
from hrlri.cells import front, gauss
from hrlri.cells.cell import GOING, SETTLED
from hrlri.cells.interior import STUCK_WIDTH, give_up, halve, is_fine_enough
from hrlri.cells.jumps import carry
from hrlri.cells.records import GIVEN, LOWER, MOST_NODES, ON_LOWER, U_T, T, U, Work
from hrlri.cells.segments import Effect, hidden_error
from hrlri.cells.size_limits import too_large
from hrlri.cells.vectors import row_times
from hrlri.formulas import tape


@part
def arriving(work: Work, joint: Record, side: int) -> int:
    """The piece that touches one side of a joint."""
    end = joint.end[side]
    return work.pieces[work.layers[joint.layer[side]].ends[end]].neighbour[1 - end]


@part
def _delay(work: Work, joint: Record, side: int) -> float:
    """The coordinate of a piece that arrives on one side, less the time at which it does."""
    layer = work.layers[joint.layer[side]]
    return layer.lower if joint.end[side] == LOWER else -layer.upper


@part
def advance_joint(work: Work, joint: Record) -> None:
    """Make one attempt at the triangles over the pieces that have arrived."""
    march, pieces, room = work.marches[0], work.pieces, work.cells[0]
    until = march.duration
    for side in range(joint.sides):
        until = min(until, pieces[arriving(work, joint, side)].stop - _delay(work, joint, side))
    until = max(until, joint.t + march.slack / 4)  # rounding can leave a sliver with no width
    fits = True
    for side in range(joint.sides):
        index, delay = arriving(work, joint, side), _delay(work, joint, side)
        cell = work.cells[side]
        if pieces[index].stop - delay > until + march.slack:
            front.cut(march, pieces, index, until + delay, room)
        cell.layer, cell.facing = joint.layer[side], 1.0 - 2 * joint.end[side]
        cell.y, cell.t = cell.facing * delay, joint.t
        cell.h = cell.k = until - joint.t
        fits &= not too_large(march, work.size_limits, cell)
    if fits and _solve(work, joint):
        joint.t = until
    elif until - joint.t < STUCK_WIDTH * march.slack:
        give_up(march, joint.t)
    else:
        halve(march, pieces, arriving(work, joint, 0), room)


@spliced
def _solve(work: Work, joint: Record) -> bool:
    """If the triangles are accurate, turn the pieces that came in into pieces that leave."""
    march, rule, pieces = work.marches[0], work.marches[0].rule, work.pieces
    foot = _after_jumps(work, joint)
    error = 0.0
    for side in range(joint.sides):
        cell, piece = work.cells[side], pieces[arriving(work, joint, side)]
        cell.u, cell.jump = foot + joint.twist[side], foot - joint.u - piece.jump
        if abs(cell.jump) <= front.ROUNDING * abs(foot):
            cell.jump = 0.0
        for i in range(MOST_NODES):
            cell.p[i] = piece.rise[i]
        cell.jump, jump_error = carry(work, cell, cell.facing, cell.h, cell.jump, cell.p)
        error += jump_error

    rate = joint.rate  # u_t at the nodes, times the height of the triangles
    if joint.kind == GIVEN:
        error += _given_rate(work, joint, foot, rate)
    if _iterate(work, joint, rate) != SETTLED:
        return False
    weight = work.cells[0].h / (joint.impedance[0] + joint.impedance[1])
    effect = Effect(weight, U, weight, work.cells[0].size, -np.inf)
    error += hidden_error(work, joint.rule, work.registers[2], rule.n, effect)
    size = 0.0
    for side in range(joint.sides):
        cell = work.cells[side]
        incoming_tail, outgoing_tail = cells.tails(march, cell)
        error += max(incoming_tail, outgoing_tail) + gauss.tail(rule, cell.q)
        error += cells.unseen_error(work, side)
        size = max(size, cell.size)
    if not (np.isfinite(error) and is_fine_enough(march, error, size, work.cells[0].h)):
        return False

    for side in range(joint.sides):
        cell, piece = work.cells[side], pieces[arriving(work, joint, side)]
        piece.u = joint.u + joint.twist[side] + piece.jump + gauss.mean(rule, piece.rise)
        piece.kind, piece.jump, piece.changed = 1 - piece.kind, cell.jump, True
        piece.start = joint.t - _delay(work, joint, side)
        piece.stop = joint.t + cell.h - _delay(work, joint, side)
        cells.leave(rule, cell, cell.work, piece.rise)
        cells.keep(march, cell, ON_LOWER + joint.end[side], work.solved, work.series)
    joint.u = foot + gauss.mean(rule, rate)
    return True


@part
def _after_jumps(work: Work, joint: Record) -> float:
    """u at the foot of the triangles, once the jumps that arrive there have acted."""
    if joint.kind == GIVEN:
        return _given_value(work, joint, joint.t, 1.0) if joint.t == 0 else joint.u
    pushed = impedance = 0.0
    for side in range(joint.sides):
        pushed += 2 * joint.impedance[side] * work.pieces[arriving(work, joint, side)].jump
        impedance += joint.impedance[side]
    if pushed == 0:
        return joint.u
    registers = work.registers[2]
    registers[U, 0], registers[U_T, 0] = joint.u, 0.0
    registers[T, 0] = work.marches[0].since + joint.t
    tape.run(work.tape, joint.rule.fixed, joint.rule.stop, registers, np.int64(1))
    return joint.u + pushed / (impedance - registers[joint.rule.second, 0])


@part
def _given_value(work: Work, joint: Record, t: float, inward: float) -> float:
    """The given u at one time, or just beside it if the formula has no value there."""
    march, registers = work.marches[0], work.registers[2]
    for nudge in range(2):
        registers[T, 0] = march.since + t + nudge * inward * march.slack
        tape.run(work.tape, joint.rule.fixed, joint.rule.stop, registers, np.int64(1))
        if np.isfinite(registers[joint.rule.first, 0]):
            break
    return registers[joint.rule.first, 0]


@part
def _given_rate(work: Work, joint: Record, foot: float, rate: Array) -> float:
    """Fill in the rate of a given u, such that it ends at the given value. Returns its error."""
    march, registers, height = work.marches[0], work.registers[2], work.cells[0].h
    rule, top = march.rule, _given_value(work, joint, joint.t + height, -1.0)
    for i in range(rule.n):
        registers[T, i] = march.since + joint.t + height * rule.nodes[i]
    tape.run(work.tape, joint.rule.fixed, joint.rule.stop, registers, rule.n)
    for i in range(rule.n):
        rate[i] = height * registers[joint.rule.second, i]
    missing = top - foot - gauss.mean(rule, rate)
    # The rounding of t moves the values at the ends, and no smaller cell would mend that.
    noise = front.ROUNDING * abs(top) + march.slack * abs(top - foot) / height
    if abs(missing) <= noise:
        return 0.0
    for i in range(rule.n):
        rate[i] += missing
    return abs(missing) - noise


@spliced
def _iterate(work: Work, joint: Record, rate: Array) -> int:
    march, rule, n = work.marches[0], work.marches[0].rule, work.marches[0].rule.n
    for inside_only in range(2):
        for side in range(joint.sides):
            cells.place(work, side, inside_only > 0)
            cells.clear(march, work.cells[side])
        if joint.kind != GIVEN:
            for i in range(n):
                rate[i] = 0.0
                work.registers[2, T, i] = march.since + joint.t + work.cells[0].h * rule.nodes[i]
            tape.run(work.tape, joint.rule.fixed, joint.rule.varying, work.registers[2], n)
        outcome, iteration, before = GOING, 0, np.inf
        while outcome == GOING:
            if joint.kind != GIVEN:
                _balance(work, joint, rate)
            change = size = 0.0
            for side in range(joint.sides):
                cell = work.cells[side]
                for i in range(n):
                    came_in = cell.p[i] + cell.p_gain[i * n + i]
                    cell.q[i] = rate[i] - came_in - cell.q_gain[i * n + i]
                cells.spread_edges(march, cell)
                change += cells.update_u(march, cell, work.registers[side])
                size += cell.size / joint.sides
            outcome = cells.verdict(march, work.cells[0], size, iteration, change, before)
            for side in range(joint.sides if outcome == GOING else 0):
                cell = work.cells[side]
                cells.update_source(march, cell, work.tape, work.registers[side])
                cells.fill_diagonal(rule, cell.source, True, joint.on_axis)
                cells.update_gains(march, cell, True)
            iteration, before = iteration + 1, change
        if outcome == SETTLED or iteration > 2 or not march.uses_position:
            break
    return outcome


@part
def _balance(work: Work, joint: Record, rate: Array) -> None:
    """One Newton step towards the rate that balances the flux at each node."""
    rule, registers, height = work.marches[0].rule, work.registers[2], work.cells[0].h
    n = rule.n
    row_times(n, rate, rule.integral_T, registers[U])
    for i in range(MOST_NODES):
        registers[U, i] += work.cells[0].u
        registers[U_T, i] = rate[i] / height
    tape.run(work.tape, joint.rule.varying, joint.rule.stop, registers, n)
    for i in range(n):
        excess, slope = height * registers[joint.rule.first, i], -registers[joint.rule.second, i]
        for side in range(joint.sides):
            cell = work.cells[side]
            excess += joint.impedance[side] * (2 * (cell.p[i] + cell.p_gain[i * n + i]) - rate[i])
            slope += joint.impedance[side]
        rate[i] += excess / slope
