"""Formulas as lists of instructions, each of which acts on many values at once.

A solver is compiled once and runs these tapes. So neither a new formula nor a new parameter value
compiles anything, and an instruction is a vectorised loop all the same.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np

from hrlri.base import elementary
from hrlri.base.arrays import Array, Record, Records
from hrlri.base.jit import part
from hrlri.formulas.trees import constant
from hrlri.reading.expression import Node


def _integers(names: str) -> np.dtype:
    return np.dtype([(name, np.int64) for name in names.split()], align=True)


INSTRUCTION = _integers("operation result a b c")  # all but the first are registers
# The instructions from `fixed` to `stop` leave one or two formulas in the registers `first` and
# `second`. Those before `varying` do not depend on the unknowns, so an iteration can skip them.
# Its levels (see `levels.py`) are programs too: a range of `Tape.levels()`.
PROGRAM = _integers("fixed varying stop first second first_level stop_level")

_OPERATIONS = (
    *("+", "-", "*", "/", "sin", "cos", "exp", "sqrt", "abs", "min", "max", "where"),
    *("sign", "step", "floor", "ceil", "mod", "**", "atan2", "tan", "sinh", "cosh", "tanh", "sech"),
    *("asin", "acos", "atan", "asinh", "acosh", "atanh", "log", "erf"),
)
ADD, SUBTRACT, MULTIPLY, DIVIDE, SIN, COS, EXP, SQRT, ABS, MIN, MAX, WHERE = range(12)
SIGN, STEP, FLOOR, CEIL, MOD, POWER, ATAN2, TAN, SINH, COSH, TANH, SECH = range(12, 24)
ASIN, ACOS, ATAN, ASINH, ACOSH, ATANH, LOG, ERF = range(24, 32)


class Tape:
    """Collects the programs of one problem. The first registers hold the variables, in order."""

    def __init__(self, variables: Sequence[str], unknowns: Collection[str]) -> None:
        self._variables, self._unknowns = variables, unknowns
        self._instructions: list[tuple[int, ...]] = []
        self._levels: list[Record] = []
        self._constants: dict[float, int] = {}
        self._count = len(variables)

    def add(self, first: Node, second: Node | None = None, levels: Sequence[Node] = ()) -> Record:
        """A program for one or two formulas. What they have in common is computed once."""
        first_level = len(self._levels)
        self._levels += [self.add(level) for level in levels]
        fixed: list[tuple[int, ...]] = []
        varying: list[tuple[int, ...]] = []
        known: dict[tuple[int, ...], int] = {}
        changing = set(map(self._variables.index, self._unknowns))

        def apply(operation: str, *arguments: int) -> int:
            key = (_OPERATIONS.index(operation), *arguments)
            if key not in known:
                result = known[key] = self._new_register()
                changes = not changing.isdisjoint(arguments)
                changing.update([result] * changes)
                (varying if changes else fixed).append((key[0], result, *(arguments * 3)[:3]))
            return known[key]

        def power(base: int, exponent: float) -> int:
            """By products and a square root, which are far quicker than `pow`."""
            if exponent < 0:
                return apply("/", register(constant(1)), power(base, -exponent))
            if exponent in (0.5, 1):
                return base if exponent == 1 else apply("sqrt", base)
            half = exponent // 2 or 1
            return apply("*", power(base, half), power(base, exponent - half))

        def register(node: Node) -> int:
            if node.value is not None:
                if node.value not in self._constants:
                    self._constants[node.value] = self._new_register()
                return self._constants[node.value]
            if not node.arguments:
                return self._variables.index(node.operation)
            exponent = node.arguments[-1].value
            if node.operation == "**" and exponent and abs(exponent) <= 64 and exponent % 0.5 == 0:
                return power(register(node.arguments[0]), exponent)
            return apply(node.operation, *map(register, node.arguments))

        results = register(first), register(second or first)
        start = len(self._instructions)
        self._instructions += fixed + varying
        stretch = start, start + len(fixed), len(self._instructions)
        return np.array([(*stretch, *results, first_level, len(self._levels))], PROGRAM)[0]

    def _new_register(self) -> int:
        self._count += 1
        return self._count - 1

    def instructions(self) -> Array:
        return np.array(self._instructions, INSTRUCTION)

    def levels(self) -> Array:
        return np.array(self._levels, PROGRAM)

    def registers(self, sets: int, length: int) -> Array:
        """Several sets of registers for `length` values each, with the constants filled in."""
        registers = np.zeros((sets, self._count, length))
        for value, index in self._constants.items():
            registers[:, index] = value
        return registers


@part
def run(tape: Records, start: int, stop: int, registers: Array, count: int) -> None:
    """Carry out some instructions on the first `count` entries of each register."""
    for index in range(start, stop):
        step = tape[index]
        out, a, b = registers[step.result], registers[step.a], registers[step.b]
        if step.operation == MULTIPLY:
            for i in range(count):
                out[i] = a[i] * b[i]
        elif step.operation == ADD:
            for i in range(count):
                out[i] = a[i] + b[i]
        elif step.operation == SUBTRACT:
            for i in range(count):
                out[i] = a[i] - b[i]
        elif step.operation == DIVIDE:
            for i in range(count):
                out[i] = a[i] / b[i]
        elif step.operation <= COS and _all_below(a, count, elementary.SINCOS_LIMIT):
            for i in range(count):
                sine, cosine = elementary.sincos(a[i])
                out[i] = sine if step.operation == SIN else cosine
        elif step.operation == EXP and _all_below(a, count, elementary.EXP_LIMIT):
            for i in range(count):
                out[i] = elementary.exp(a[i])
        else:
            for i in range(count):
                out[i] = _one_value(step.operation, a[i], b[i], registers[step.c, i])


@part
def _all_below(values: Array, count: int, limit: float) -> bool:
    below = True
    for i in range(count):
        below &= abs(values[i]) < limit
    return below


@part
def _one_value(operation: int, a: float, b: float, c: float) -> float:
    if operation == SQRT:
        return np.sqrt(a)
    if operation == ABS:
        return abs(a)
    if operation == MIN:
        return np.minimum(a, b)
    if operation == MAX:
        return np.maximum(a, b)
    if operation == WHERE:
        return b if a != 0 else c
    if operation == SIGN:
        return np.sign(a)
    if operation == STEP:
        return (1 + np.sign(a)) / 2
    if operation == FLOOR:
        return np.floor(a)
    if operation == CEIL:
        return np.ceil(a)
    if operation == MOD:
        return a % b
    if operation == POWER:
        return a**b
    if operation == ATAN2:
        return np.arctan2(a, b)
    if operation == SIN:
        return np.sin(a)
    if operation == COS:
        return np.cos(a)
    if operation == EXP:
        return np.exp(a)
    if operation == TAN:
        return np.tan(a)
    if operation == SINH:
        return np.sinh(a)
    if operation == COSH:
        return np.cosh(a)
    if operation == TANH:
        return np.tanh(a)
    if operation == SECH:
        return 1 / np.cosh(a)
    if operation == ASIN:
        return np.arcsin(a)
    if operation == ACOS:
        return np.arccos(a)
    if operation == ATAN:
        return np.arctan(a)
    if operation == ASINH:
        return np.arcsinh(a)
    if operation == ACOSH:
        return np.arccosh(a)
    if operation == ATANH:
        return np.arctanh(a)
    if operation == LOG:
        return np.log(a)
    return math.erf(a)
