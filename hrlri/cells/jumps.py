"""How a jump of u grows or fades along its characteristic.

Where u jumps, P or Q holds a delta function, and the terms of G in u_t and u_y act on it. A jump a
that moves left, with the value u⁻ before it, obeys

    a_η = ¼ ∫ (∂G/∂u_t + ∂G/∂u_y) du    from u⁻ to u⁻ + a,

and one that moves right the same with −∂G/∂u_y. Its change adds to the edge that it crosses.
"""

import numpy as np

from hrlri.cells import gauss, tape
from hrlri.cells.cell import MOST_ITERATIONS, locate
from hrlri.cells.front import EPSILON, allowed_error
from hrlri.cells.records import MOST_NODES, Record, Work
from hrlri.cells.vectors import row_times, times_column
from hrlri.spectral.domain import Array
from hrlri.spectral.jit import part


@part
def carry(
    work: Work, cell: Record, heading: float, width: float, jump: float, rise: Array
) -> tuple[float, float]:
    """Carry a jump along a lower edge of a cell, and add its change to that edge's `rise`.

    The jump moves towards greater y if `heading` is 1, and towards smaller y if it is −1.
    Returns the jump at the far end, and an estimate of its error.
    """
    march, registers = work.marches[0], work.registers[2]
    if jump == 0 or not march.uses_slopes:
        return jump, 0.0
    rule, n, program = march.rule, march.rule.n, march.carry
    # Row i is node i of the edge. Its columns are the nodes of the integral over u.
    before, jumps, rate, x = cell.down, cell.across, cell.series, registers[tape.X]
    for i in range(n * n):
        elapsed = width * rule.nodes[i // n] / 2
        x[i], registers[tape.T, i] = cell.y + heading * elapsed, cell.t + elapsed
        registers[tape.U_T, i] = registers[tape.U_Y, i] = 0.0
    locate(work.panels, work.layers[cell.layer], registers, n * n, march.since)
    tape.run(work.tape, program.fixed, program.varying, registers, n * n)

    row_times(n, rise, rule.integral_T, before)
    for i in range(MOST_NODES):
        before[i], rate[i] = before[i] + cell.u - jump, 0.0
    allowed, change = allowed_error(march, max(abs(cell.u), abs(jump))), np.inf
    for _ in range(MOST_ITERATIONS):
        row_times(n, rate, rule.integral_T, jumps)
        for i in range(n):
            jumps[i] += jump
            for j in range(n):
                registers[tape.U, i * n + j] = before[i] + jumps[i] * rule.nodes[j]
        tape.run(work.tape, program.varying, program.stop, registers, n * n)
        by_time, by_slope = cell.free, cell.work
        times_column(n, registers[program.first], rule.weights, by_time)
        times_column(n, registers[program.second], rule.weights, by_slope)
        change = 0.0
        for i in range(n):
            new = width / 4 * jumps[i] * (by_time[i] - heading * by_slope[i])
            change += rule.weights[i] * abs(new - rate[i])
            rate[i] = new
        if not change > max(march.settling * allowed, EPSILON * abs(jump)):
            break
    for i in range(MOST_NODES):
        rise[i] += rate[i]
    return jump + gauss.mean(rule, rate), change + gauss.tail(rule, rate)
