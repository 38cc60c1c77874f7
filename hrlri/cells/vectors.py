"""Sums over the n nodes of a cell's side, written as vector instructions.

They take most of the march's time. Numba does not vectorise loops that are this short, and a call
to BLAS takes as long as the sum itself. Matrices are n × n, and stored row by row.
"""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

from hrlri.base.arrays import Array
from hrlri.base.jit import part
from hrlri.base.kernel_cache import processor_features

ORDERS = (8, 12, 16)  # the values of n for which there is code
# How many running sums fit beside the factors. More would spill to memory, with the same result.
SUMS_IN_REGISTERS = 192 if "+avx512f" in processor_features() else 48

_LANE = ir.IntType(32)


class Rows:
    """Writes the instructions for vectors of one length."""

    def __init__(self, builder: ir.IRBuilder, n: int) -> None:
        self.builder, self.n, self.type = builder, n, ir.VectorType(ir.DoubleType(), n)
        self.zero = ir.Constant(self.type, None)

    def _address(self, array: Any, row: int) -> Any:
        first = self.builder.gep(array, [_LANE(row * self.n)])
        return self.builder.bitcast(first, self.type.as_pointer())

    def load(self, array: Any, row: int = 0) -> Any:
        return self.builder.load(self._address(array, row), align=8)

    def store(self, vector: Any, array: Any, row: int = 0) -> None:
        self.builder.store(vector, self._address(array, row), align=8)

    def constant(self, value: float) -> Any:
        return ir.Constant(self.type, [float(value)] * self.n)

    def repeated(self, array: Any, index: int) -> Any:
        """One entry of an array in every lane."""
        entry = self.builder.load(self.builder.gep(array, [_LANE(index)]))
        return self.lanes(self.builder.insert_element(self.zero, entry, _LANE(0)), [0] * self.n)

    def lanes(self, vector: Any, chosen: Any) -> Any:
        mask = ir.Constant(ir.VectorType(_LANE, len(chosen)), list(chosen))
        return self.builder.shuffle_vector(vector, vector, mask)

    def multiply_add(self, a: Any, b: Any, c: Any) -> Any:
        return self.builder.fadd(self.builder.fmul(a, b, flags=["contract"]), c, flags=["contract"])

    def total(self, vector: Any) -> Any:
        """The sum of the lanes."""
        four = self.lanes(vector, range(4))
        for first in range(4, self.n, 4):
            four = self.builder.fadd(four, self.lanes(vector, range(first, first + 4)))
        two = self.builder.fadd(self.lanes(four, [0, 1]), self.lanes(four, [2, 3]))
        return self.builder.fadd(*(self.builder.extract_element(two, _LANE(i)) for i in (0, 1)))


def for_each_order(write: Callable[[Rows, Any, Any, Any], None]) -> Any:
    """A compiled function (n, a, b, out) that runs the instructions which `write` gives for n."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        n, *arrays = arguments
        kinds = zip(signature.args[1:], arrays, strict=True)
        data = [context.make_array(kind)(context, builder, array).data for kind, array in kinds]
        for order in ORDERS:
            with builder.if_then(builder.icmp_signed("==", n, n.type(order))):
                write(Rows(builder, order), *data)

    def typed(typing_context: Any, n: Any, a: Any, b: Any, out: Any) -> Any:
        return numba.void(numba.int64, a, b, out), generate

    return intrinsic(typed)


def vector_part(write: Callable[[Rows, Any, Any, Any], None]) -> Any:
    """As `for_each_order`, but its callers share one copy of the instructions."""
    instructions = for_each_order(write)

    def run(n: int, a: Array, b: Array, out: Array) -> None:
        instructions(n, a, b, out)

    run.__qualname__ = write.__qualname__
    return part(run)


@for_each_order
def _four_rows(rows: Rows, left: Any, right: Any, out: Any) -> None:
    together = 4 if 4 * rows.n <= SUMS_IN_REGISTERS else 2
    for first in range(0, 4, together):
        sums = dict.fromkeys(range(first, first + together), rows.zero)
        for j in range(rows.n):
            theirs = rows.load(right, j)
            for i, before in sums.items():
                sums[i] = rows.multiply_add(rows.repeated(left, i * rows.n + j), theirs, before)
        for i, row in sums.items():
            rows.store(row, out, i)


@vector_part
def row_times(rows: Rows, vector: Any, matrix: Any, out: Any) -> None:
    """out[j] = Σ vector[i]·matrix[i, j]"""
    sums = [rows.zero] * 2
    for j in range(rows.n):
        sums[j % 2] = rows.multiply_add(rows.repeated(vector, j), rows.load(matrix, j), sums[j % 2])
    rows.store(rows.builder.fadd(*sums), out)


@vector_part
def times_column(rows: Rows, matrix: Any, vector: Any, out: Any) -> None:
    """out[i] = Σ matrix[i, j]·vector[j]"""
    theirs, sums = rows.load(vector), rows.zero
    for i in range(rows.n):
        total = rows.total(rows.builder.fmul(rows.load(matrix, i), theirs))
        sums = rows.builder.insert_element(sums, total, _LANE(i))
    rows.store(sums, out)


@vector_part
def outer_sum(rows: Rows, column: Any, row: Any, out: Any) -> None:
    """out[i, j] = column[i] + row[j]"""
    theirs = rows.load(row)
    for i in range(rows.n):
        rows.store(rows.builder.fadd(rows.repeated(column, i), theirs), out, i)


@vector_part
def outer_product(rows: Rows, column: Any, row: Any, out: Any) -> None:
    """out[i, j] = column[i]·row[j]"""
    theirs = rows.load(row)
    for i in range(rows.n):
        rows.store(rows.builder.fmul(rows.repeated(column, i), theirs), out, i)


@part
def product(n: int, left: Array, right: Array, out: Array) -> None:
    """out = left · right"""
    for first in range(0, n * n, 4 * n):
        _four_rows(n, left[first:], right, out[first:])
