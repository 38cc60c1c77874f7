"""The solution at many points whose cells are known, n points at a time.

Observables ask for hundreds of points in each cell, so the points make up a vector.
`solved.py` describes the series.
"""

from collections.abc import Sequence
from typing import Any

from hrlri.base.arrays import Array, Records
from hrlri.base.jit import kernel
from hrlri.cells.records import NONE
from hrlri.cells.vectors import Rows, for_each_order

MARGIN = 0.01  # of a cell. In a sliver, rounding alone can put a point far outside


def _basis(rows: Rows, share: Any) -> tuple[list[Any], list[Any]]:
    """Each B_i at some shares of a side, and each derivative."""
    one, add_product = rows.constant(1), rows.multiply_add
    z = add_product(rows.constant(2), share, rows.constant(-1))
    values, slopes = [one, share], [rows.zero, one, z]
    for i in range(2, rows.n + 1):
        rise = add_product(z, slopes[i], rows.builder.fneg(slopes[i - 1]))
        values.append(rows.builder.fmul(rise, rows.constant(1 / (2 * i))))
        slopes.append(add_product(rise, rows.constant(2 - 1 / i), slopes[i - 1]))
    return values, slopes[:-1]


def _summed(rows: Rows, series: Any, along: Sequence[Any], across: Sequence[Any]) -> Any:
    """Σ series[i, j]·along[i]·across[j], from the small terms on."""
    terms, total = len(along), rows.zero
    for i in reversed(range(terms)):
        inner = rows.zero
        for j in reversed(range(terms)):
            inner = rows.multiply_add(rows.repeated(series, i * terms + j), across[j], inner)
        total = rows.multiply_add(along[i], inner, total)
    return total


@for_each_order
def _values(rows: Rows, series: Any, shares: Any, out: Any) -> None:
    (along, _), (across, _) = (_basis(rows, rows.load(shares, side)) for side in (0, 1))
    rows.store(_summed(rows, series, along, across), out)


@for_each_order
def _values_and_slopes(rows: Rows, series: Any, shares: Any, out: Any) -> None:
    (along, by_a), (across, by_b) = (_basis(rows, rows.load(shares, side)) for side in (0, 1))
    factors = (along, across), (by_a, across), (along, by_b)
    for row, total in enumerate([_summed(rows, series, *pair) for pair in factors]):
        rows.store(total, out, row)


@kernel
def sum_series(
    solved: Records, series: Array, index: Array, t: Array, y: Array, room: Array, out: Array
) -> None:
    """Each row of y has a cell and a time. `out` has a row for u, and may have two for u_t and u_y.

    A row whose cell is NONE is skipped. `room` has two rows of 3n numbers.
    """
    n, shares, found = series.shape[1] - 1, room[0], room[1]
    done = row = column = 0
    while done < y.size:
        own, count = index[row], 0
        if own == NONE:
            row, done = row + 1, done + y.shape[1]
            continue
        cell = solved[own]
        per_h, per_k = 1 / cell.h, 1 / cell.k
        while count < n and row < len(index) and index[row] == own:
            age, shift = t[row] - cell.t, y[row, column] - cell.y
            shares[count] = min(max((age + shift) * per_h, -MARGIN), 1 + MARGIN)
            shares[n + count] = min(max((age - shift) * per_k, -MARGIN), 1 + MARGIN)
            count, column = count + 1, column + 1
            if column == y.shape[1]:
                row, column = row + 1, 0
        if len(out) == 1:
            _values(n, series[own], shares, found)
        else:
            _values_and_slopes(n, series[own], shares, found)
            for lane in range(count):
                by_xi, by_eta = found[n + lane] * per_h, found[2 * n + lane] * per_k
                out[1, done + lane], out[2, done + lane] = by_xi + by_eta, by_xi - by_eta
        for lane in range(count):
            out[0, done + lane] = found[lane]
        done += count
