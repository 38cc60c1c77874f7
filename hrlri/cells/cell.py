"""One rectangle in (ξ, η): where its nodes lie, and the iteration for u on them.

With S the Gauss integration matrix, and p and q the rises along the two lower edges,

    U = u₀ + S·p ⊕ S·q + S·M·Sᵀ,    M = (hk/4)·G(U).

A triangle, along the start of a slab or along a joint, is solved as the whole square of which it
is half. Its data are then given on the diagonal, and p and q follow from them in each iteration.
"""

import numpy as np

from hrlri.base.arrays import Array, Record, Records
from hrlri.base.jit import part
from hrlri.cells import gauss
from hrlri.cells.front import EPSILON, allowed_error
from hrlri.cells.records import MOST_NODES, U_T, U_Y, WHOLE, X_BRANCH, T, U, Work, X
from hrlri.cells.segments import Effect, hidden_error
from hrlri.cells.vectors import outer_sum, product, row_times, times_column
from hrlri.formulas import tape

MOST_ITERATIONS = 80
MOST_GROWING = 12  # in a large cell the changes grow at first, like the terms of a Bessel series
OVERFLOW = 1e150  # a larger u has blown up, unless the data are nearly as large
GOING, SETTLED, FAILED = range(3)


@part
def place(work: Work, side: int, inside_only: bool) -> None:
    """Find x and t at the nodes, and evaluate the parts of G that depend on nothing else.

    Nodes may lie beyond the layer or the slab, where G continues on the same branch. If it has no
    value there, `inside_only` mirrors them back in.
    """
    march, cell, registers = work.marches[0], work.cells[side], work.registers[side]
    if not march.uses_position:
        return
    n, nodes, layer = march.rule.n, march.rule.nodes, work.layers[cell.layer]
    x, t = registers[X], registers[T]
    for i in range(MOST_NODES):
        cell.down[i], cell.across[i] = cell.h * nodes[i] / 2, cell.k * nodes[i] / 2
    outer_sum(n, cell.down, cell.across, t)
    for i in range(MOST_NODES):
        cell.across[i] = -cell.across[i]
    outer_sum(n, cell.down, cell.across, x)
    for i in range(n * n):
        x[i], t[i] = cell.y + cell.facing * x[i], cell.t + t[i]
    if inside_only:
        for i in range(n * n):
            x[i] = _mirrored(x[i], layer.lower, layer.upper)
            t[i] = _mirrored(t[i], 0.0, march.duration)
    locate(work.panels, layer, registers, n * n, march.since)
    tape.run(work.tape, march.source.fixed, march.source.varying, registers, n * n)


@part
def _mirrored(value: float, lower: float, upper: float) -> float:
    if value < lower:
        return min(2 * lower - value, (lower + upper) / 2)
    return max(2 * upper - value, (lower + upper) / 2) if value > upper else value


@part
def locate(panels: Records, layer: Record, registers: Array, count: int, since: float) -> None:
    """Turn the travel times in the register of x into positions, and the slab's times into t."""
    x, index = registers[X], layer.first_panel
    for i in range(count):
        registers[T, i] += since
        registers[X_BRANCH, i] = layer.middle
    if layer.stop_panel == index + 1 and panels[index].terms == 2:  # a constant speed
        panel = panels[index]
        # Counted from the lower end, x keeps all its digits beside an axis.
        lowest = panel.series[0] - panel.series[1]
        slope = 2 * panel.series[1] / (panel.upper - panel.lower)
        for i in range(count):
            x[i] = lowest + slope * (x[i] - panel.lower)
        return
    for i in range(count):
        while x[i] > panels[index].upper and index + 1 < layer.stop_panel:
            index += 1
        while x[i] < panels[index].lower and index > layer.first_panel:
            index -= 1
        panel = panels[index]
        z = (2 * x[i] - panel.lower - panel.upper) / (panel.upper - panel.lower)
        before, current, total = 1.0, z, panel.series[1] * z
        for degree in range(2, panel.terms):
            before, current = current, (2 - 1 / degree) * z * current - (1 - 1 / degree) * before
            total += panel.series[degree] * current
        x[i] = panel.series[0] + total


@part
def clear(march: Record, cell: Record) -> None:
    """Begin with no source."""
    for i in range(march.rule.n**2):
        cell.source[i] = cell.p_gain[i] = cell.q_gain[i] = 0.0


@part
def spread_edges(march: Record, cell: Record) -> None:
    """The free wave that the two lower edges send across the cell."""
    row_times(march.rule.n, cell.p, march.rule.integral_T, cell.down)
    row_times(march.rule.n, cell.q, march.rule.integral_T, cell.across)
    for i in range(MOST_NODES):
        cell.down[i] += cell.u
    outer_sum(march.rule.n, cell.down, cell.across, cell.free)


@part
def update_u(march: Record, cell: Record, registers: Array) -> float:
    """U from the edges and the source. Returns its largest change."""
    n, u = march.rule.n, registers[U]
    product(n, march.rule.integral, cell.p_gain, cell.work)
    change = size = 0
    for i in range(n * n):
        value = cell.free[i] + cell.work[i]
        change = max(change, gauss.bits_of_size(value - u[i]))
        size = max(size, gauss.bits_of_size(value))
        u[i] = value
    cell.size = gauss.size_from_bits(size)
    march.iterations += 1
    return gauss.size_from_bits(change)


@part
def update_source(march: Record, cell: Record, code: Records, registers: Array) -> None:
    """The source from U."""
    n = march.rule.n
    if march.uses_slopes:
        # u_t = P + Q and u_y = P − Q: first the share of the edges, and then that of the source.
        per_h, per_k, facing = 1 / cell.h, 1 / cell.k, cell.facing
        u_t, u_y = registers[U_T], registers[U_Y]
        for i in range(MOST_NODES):
            cell.down[i], cell.across[i] = cell.p[i] * per_h, cell.q[i] * per_k
        outer_sum(n, cell.down, cell.across, u_t)
        for i in range(MOST_NODES):
            cell.across[i] = -cell.across[i]
        outer_sum(n, cell.down, cell.across, u_y)
        for i in range(n * n):
            u_t[i] += cell.p_gain[i] * per_h + cell.q_gain[i] * per_k
        for i in range(n * n):
            u_y[i] = facing * (u_y[i] + cell.p_gain[i] * per_h - cell.q_gain[i] * per_k)
    tape.run(code, march.source.varying, march.source.stop, registers, n * n)
    values, quarter_area = registers[march.source.first], cell.h * cell.k / 4
    share = relaxation(march, cell)
    if share < 1:
        for i in range(n * n):
            cell.source[i] += share * (quarter_area * values[i] - cell.source[i])
    else:
        for i in range(n * n):
            cell.source[i] = quarter_area * values[i]


@part
def relaxation(march: Record, cell: Record) -> float:
    """The share of each change of the source that the iteration takes.

    With a damping a/t, an iteration multiplies an error in u_t like t^k by −a/k, however small the
    cell on t = 0 is. A share of 1/(1 + a) makes that converge.
    """
    return 1 / (1 + march.pole) if 4 * cell.t < cell.h + cell.k else 1.0


@part
def update_gains(march: Record, cell: Record, both: bool) -> None:
    """Integrate the source along η, and if `both`, along ξ too."""
    product(march.rule.n, cell.source, march.rule.integral_T, cell.p_gain)
    if both:
        product(march.rule.n, march.rule.integral, cell.source, cell.q_gain)


@part
def fill_diagonal(rule: Record, source: Array, rising: bool, always: bool) -> None:
    """Interpolate the source on a diagonal where it has no value, as sin(x)/x has none at 0."""
    n, weights = rule.n, rule.barycentric
    for i in range(n):
        j = i if rising else n - 1 - i
        if always or not np.isfinite(source[i * n + j]):
            source[i * n + j] = 0.0
            total = 0.0  # of the estimates along its row and along its column
            for other in range(n):
                along_both = source[i * n + other] / weights[j] + source[other * n + j] / weights[i]
                total -= weights[other] * along_both
            source[i * n + j] = total / 2


@part
def verdict(
    march: Record, cell: Record, size: float, iteration: int, change: float, before: float
) -> int:
    """Whether the iteration has settled, from its last two changes.

    The change in iteration 0 means nothing, since there is no U before it.
    """
    if not size < min(max(OVERFLOW, 1e10 * march.least_size), 1e305):
        return FAILED
    if iteration == 0:
        return GOING
    if change <= EPSILON * size:
        return SETTLED
    if iteration == 1:
        return GOING
    # The next change will be smaller than this one by at least the same factor, unless the
    # iteration is relaxed: its quick errors go first, and leave the slow ones.
    allowed, rounding, share = allowed_error(march, size), EPSILON * size, relaxation(march, cell)
    to_come = change * min(change / before, 1.0) if share == 1 else change / share
    if to_come <= max(march.settling * allowed, rounding / 16):
        return SETTLED
    if change > 0.9 * before and change <= max(100 * march.settling * allowed, 16 * rounding):
        return SETTLED  # rounding, or a jump of g in u, keeps it from settling further
    diverges = share == 1 and iteration > MOST_GROWING and change > before
    return FAILED if diverges or share * iteration >= MOST_ITERATIONS else GOING


@part
def tails(march: Record, cell: Record) -> tuple[float, float]:
    """The error in u that the last Legendre coefficients of the source suggest, along ξ and η."""
    rule, n, series = march.rule, march.rule.n, cell.series
    product(n, rule.legendre, cell.source, cell.work)
    product(n, cell.work, rule.legendre_T, series)
    along_rows = along_columns = 0.0
    for j in range(n):
        weight = 1 / (2 * n * (2 * j + 1))
        along_rows += weight * (abs(series[(n - 1) * n + j]) + abs(series[(n - 2) * n + j]))
        along_columns += weight * (abs(series[j * n + n - 1]) + abs(series[j * n + n - 2]))
    return along_rows, along_columns


@part
def unseen_error(work: Work, side: int) -> float:
    """The error in u from what the nodes miss of G: a narrow feature in the solution, or a break.

    A break between the outermost nodes and an edge cuts off a corner, where G then differs from
    its polynomial.
    """
    march, cell, corners = work.marches[0], work.cells[side], work.registers[2]
    hidden, has_axis = 0.0, len(work.joints) > 0 and work.joints[0].on_axis
    if march.hiding.first_level < march.hiding.stop_level:
        nodes, n = work.registers[side], march.rule.n
        # G may divide by x, so a segment keeps away from the axis.
        least_x = max(nodes[X, n - 1], nodes[X, n * n - n]) / 4 if has_axis else -np.inf
        duration = (cell.h + cell.k) / 2 if march.hides_in_u_t else 0.0
        effect = Effect(cell.h * cell.k / 4, U_T, duration, cell.size, least_x)
        hidden = hidden_error(work, march.hiding, nodes, n * n, effect)
    if not march.is_rough:
        return hidden
    for variable in range(X_BRANCH):
        _at_corners(march.rule, work.registers[side, variable], corners[variable], cell)
    for i in range(4):
        corners[X_BRANCH, i] = work.layers[cell.layer].middle
    tape.run(work.tape, march.source.fixed, march.source.stop, corners, np.int64(4))
    _at_corners(march.rule, cell.source, cell.work, cell)
    worst = 0.0
    for i in range(4):
        if has_axis and corners[X, i] < 1e-4 * corners[X, 2]:
            continue  # G divides by x there, which magnifies every error
        if march.pole and abs(corners[T, i] - march.since) < 1e-4 * (cell.h + cell.k):
            continue  # G divides by t there
        mismatch = abs(cell.h * cell.k / 4 * corners[march.source.first, i] - cell.work[i])
        worst = mismatch if worst < mismatch < np.inf else worst
    return hidden + worst * march.rule.nodes[0] / 4


@part
def _at_corners(rule: Record, values: Array, out: Array, room: Record) -> None:
    row_times(rule.n, rule.near_0, values, room.down)
    row_times(rule.n, rule.near_1, values, room.across)
    out[0] = out[1] = out[2] = out[3] = 0.0
    for j in range(rule.n):
        out[0] += room.down[j] * rule.near_0[j]
        out[1] += room.down[j] * rule.near_1[j]
        out[2] += room.across[j] * rule.near_0[j]
        out[3] += room.across[j] * rule.near_1[j]


@part
def leave(rule: Record, cell: Record, p_out: Array, q_out: Array) -> None:
    """The rises along the two upper edges."""
    times_column(rule.n, cell.source, rule.weights, cell.down)
    row_times(rule.n, rule.weights, cell.source, cell.across)
    for i in range(MOST_NODES):
        p_out[i], q_out[i] = cell.p[i] + cell.down[i], cell.q[i] + cell.across[i]


@part
def keep(march: Record, cell: Record, shape: int, solved: Records, all_series: Array) -> None:
    """Add a solved cell to the list. `solved.py` describes its series."""
    kept, series, rule = solved[march.solved], all_series[march.solved], march.rule
    march.solved += 1
    kept.layer, kept.shape, kept.y, kept.t = cell.layer, shape, cell.y, march.since + cell.t
    kept.h, kept.k = cell.h, cell.k  # a mirrored cell is a square
    kept.since, kept.until = march.since, march.since + march.duration
    n = rule.n
    row_times(n, cell.p, rule.legendre_T, cell.down)
    row_times(n, cell.q, rule.legendre_T, cell.across)
    series[0, 0] = cell.u
    for i in range(n):
        series[i + 1, 0], series[0, i + 1] = cell.down[i], cell.across[i]
        for j in range(n):
            series[i + 1, j + 1] = cell.series[np.uint64(i * n + j)]
    for i in range(n + 1 if cell.facing < 0 else 0):  # undo the mirroring
        for j in range(i):
            series[i, j], series[j, i] = series[j, i], series[i, j]
    area, foot = cell.h * cell.k / (2 if shape == WHOLE else 4), max(cell.t, 0.0)
    march.area += min(area, (march.duration - foot) * min(cell.h, cell.k))  # within the slab
