"""The two kinds of cell inside a layer: the triangles on the start of a slab, and rectangles.

Each function makes one attempt. If the cell is too large, it halves a piece and returns, and the
march comes back to the smaller cells.
"""

import numpy as np

from hrlri.base.arrays import Record, Records
from hrlri.base.jit import part, spliced
from hrlri.cells import cell as cells
from hrlri.cells import front, gauss
from hrlri.cells.cell import GOING, SETTLED
from hrlri.cells.jumps import carry
from hrlri.cells.records import MOST_NODES, ON_START, RIGHT, WHOLE, Work
from hrlri.cells.size_limits import too_large

STEP_BACK = 3e-3  # of the time of a blow-up: the earliest one is found to within this
STUCK_WIDTH = 16  # times the slack: a cell this small is not halved again


@part
def is_fine_enough(march: Record, error: float, size: float, width: float) -> bool:
    """A cell is as accurate as it should be, or as narrow as it may be."""
    narrowest = STUCK_WIDTH * march.slack if error == np.inf else march.narrowest
    return error <= front.allowed_error(march, size) or width <= narrowest + march.slack


@spliced
def halve(march: Record, pieces: Records, index: int, room: Record) -> int:
    piece = pieces[index]
    march.finest = min(march.finest, (piece.stop - piece.start) / 2)
    return front.cut(march, pieces, index, (piece.start + piece.stop) / 2, room)


@part
def give_up(march: Record, t: float) -> None:
    """Even the smallest cell fails at t. End the slab before it, to find any earlier failure."""
    march.stuck_at = march.since + max(t, 0.0)
    march.duration = min(march.duration, t - STEP_BACK * march.stuck_at - march.slack)


@part
def solve_rectangle(work: Work, q_index: int, p_index: int) -> None:
    march, cell, pieces = work.marches[0], work.cells[0], work.pieces
    rule, p, q = march.rule, pieces[p_index], pieces[q_index]
    cell.layer, cell.facing, cell.h, cell.k = march.layer, 1.0, p.stop - p.start, q.stop - q.start
    cell.y, cell.t = (p.start - q.start) / 2, (p.start + q.start) / 2
    halve_p = cell.h > cell.k
    if not too_large(march, work.size_limits, cell):
        cell.u = p.u + p.jump + q.jump
        for i in range(MOST_NODES):
            cell.p[i], cell.q[i] = p.rise[i], q.rise[i]
        q_jump, p_error = carry(work, cell, 1.0, cell.h, q.jump, cell.p)
        p_jump, q_error = carry(work, cell, -1.0, cell.k, p.jump, cell.q)
        if _iterate(work, p, q, False) == SETTLED and np.isfinite(p_error + q_error):
            p_tail, q_tail = cells.tails(march, cell)
            unseen = cells.unseen_error(work, 0)  # it is blamed on the longer side
            p_error += p_tail + (unseen if halve_p else 0.0)
            q_error += q_tail + (0.0 if halve_p else unseen)
            p_fine = is_fine_enough(march, p_error, cell.size, cell.h)
            q_fine = is_fine_enough(march, q_error, cell.size, cell.k)
            if p_fine and q_fine:
                corner = p.u
                p.u = corner + q.jump + gauss.mean(rule, q.rise)
                q.u = corner + p.jump + gauss.mean(rule, p.rise)
                p.jump, q.jump, p.changed, q.changed = p_jump, q_jump, True, True
                cells.leave(rule, cell, p.rise, q.rise)
                cells.keep(march, cell, WHOLE, work.solved, work.series)
                front.swap(pieces, q_index, p_index, p_index)
                return
            halve_p = q_fine or (not p_fine and p_error > q_error)
        elif max(cell.h, cell.k) < STUCK_WIDTH * march.slack:
            give_up(march, cell.t)
            return
    halve(march, pieces, p_index if halve_p else q_index, cell)


@part
def solve_triangle(work: Work, p_index: int) -> bool:
    """Solve the triangle over an interval of the data. Returns whether that has succeeded.

    The data of the interval are a P piece and the Q piece to its right. They become the two upper
    sides of the triangle.
    """
    march, cell, pieces = work.marches[0], work.cells[0], work.pieces
    rule, p = march.rule, pieces[p_index]
    q_index = p.neighbour[RIGHT]
    q, width = pieces[q_index], p.stop - p.start
    cell.layer, cell.facing, cell.h, cell.k = march.layer, 1.0, width, width
    cell.y, cell.t = p.start + width / 2, -width / 2
    if not too_large(march, work.size_limits, cell):
        if _iterate(work, p, q, True) == SETTLED:
            p_tail, q_tail = cells.tails(march, cell)
            error = max(p_tail, q_tail) + cells.unseen_error(work, 0)
            if is_fine_enough(march, error, cell.size, width):
                p.changed = q.changed = True
                cells.leave(rule, cell, p.rise, q.rise)
                cells.keep(march, cell, ON_START, work.solved, work.series)
                return True
        elif width < STUCK_WIDTH * march.slack:
            give_up(march, 0.0)
            return True
    # From P Q to P₁ P₂ Q₁ Q₂, and then to P₁ Q₁ P₂ Q₂. Q runs backwards in y.
    second_p = halve(march, pieces, p_index, cell)
    first_q = front.cut(march, pieces, q_index, -p.stop, cell)
    front.swap(pieces, second_p, first_q, first_q)
    middle = pieces[second_p].u - gauss.mean(rule, pieces[first_q].rise)
    pieces[second_p].u = pieces[first_q].u = middle
    return False


@spliced
def _iterate(work: Work, p: Record, q: Record, is_triangle: bool) -> int:
    march, cell, registers = work.marches[0], work.cells[0], work.registers[0]
    rule, n = march.rule, march.rule.n
    for inside_only in range(2):
        cells.place(work, 0, inside_only > 0)
        cells.clear(march, cell)
        outcome, iteration, before = GOING, 0, np.inf
        while outcome == GOING:
            if is_triangle:
                # The lower edges are those that the source turns into the data on the diagonal.
                for i in range(n):
                    cell.p[i] = p.rise[i] - cell.p_gain[i * n + n - 1 - i]
                    cell.q[i] = q.rise[i] - cell.q_gain[(n - 1 - i) * n + i]
                cell.u = p.u + p.jump - gauss.mean(rule, cell.q)
            if is_triangle or iteration == 0:
                cells.spread_edges(march, cell)
            change = cells.update_u(march, cell, registers)
            outcome = cells.verdict(march, cell, cell.size, iteration, change, before)
            if outcome == GOING:
                cells.update_source(march, cell, work.tape, registers)
                if is_triangle:
                    cells.fill_diagonal(rule, cell.source, False, march.pole > 0)
                cells.update_gains(march, cell, is_triangle or march.uses_slopes)
            iteration, before = iteration + 1, change
        if outcome == SETTLED or iteration > 2 or not march.uses_position:
            break  # G had values at all nodes, so the nodes outside are not to blame
    return outcome
