"""How a jump of u grows or fades along its characteristic.

Where u jumps, P or Q holds a delta function, and the terms of G in u_t and u_y act on it. A jump a
that moves left, with the value u⁻ before it, obeys

    a_η = ¼ ∫ (∂G/∂u_t + ∂G/∂u_y) du    from u⁻ to u⁻ + a,

and one that moves right the same with −∂G/∂u_y. Its change adds to the edge that it crosses.
"""

import numpy as np

from hrlri.base.arrays import Array, Record
from hrlri.base.jit import part
from hrlri.cells import gauss
from hrlri.cells.cell import MOST_ITERATIONS, locate
from hrlri.cells.front import EPSILON, allowed_error
from hrlri.cells.records import MOST_NODES, T_BRANCH, U_T, U_Y, T, U, Work, X
from hrlri.cells.segments import mean_along
from hrlri.cells.vectors import row_times
from hrlri.formulas import tape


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
    before, jumps, rate, ends = cell.down, cell.across, cell.series, work.cells[0].ends
    for i in range(n):
        elapsed = width * rule.nodes[i] / 2
        registers[X, i], registers[T, i] = cell.y + heading * elapsed, cell.t + elapsed
        registers[U_T, i] = registers[U_Y, i] = 0.0
    locate(work.panels, work.layers[cell.layer], registers, n, march.since)
    if not march.carry_uses_u:
        tape.run(work.tape, program.fixed, program.stop, registers, n)

    row_times(n, rise, rule.integral_T, before)
    for i in range(MOST_NODES):
        before[i], rate[i] = before[i] + cell.u - jump, 0.0
    allowed, change = allowed_error(march, max(abs(cell.u), abs(jump))), np.inf
    settled = max(march.settling * allowed, EPSILON * abs(jump))
    for _ in range(MOST_ITERATIONS):
        row_times(n, rate, rule.integral_T, jumps)
        change = 0.0
        for i in range(n):
            jumps[i] += jump
            weight = width / 4 * jumps[i]
            if march.carry_uses_u:  # no smaller cell makes this integral any easier
                for variable in range(T_BRANCH):
                    ends[0, variable] = ends[1, variable] = registers[variable, i]
                ends[0, U], ends[1, U] = before[i], before[i] + jumps[i]
                new = weight * mean_along(work, program, -heading, settled / abs(weight))
            else:
                by_time, by_slope = registers[program.first, i], registers[program.second, i]
                new = weight * (by_time - heading * by_slope)
            change += rule.weights[i] * abs(new - rate[i])
            rate[i] = new
        if not settled < change < 1e3 * (abs(jump) + allowed):  # it has settled, or diverges
            break
    for i in range(MOST_NODES):
        rise[i] += rate[i]
    return jump + gauss.mean(rule, rate), change + gauss.tail(rule, rate)
