"""Formulas as instructions for compiled code, against NumPy."""

import numba
import numpy as np

from hrlri.formulas import tape
from hrlri.reading.expression import FUNCTIONS, parse

TWO_ARGUMENTS = ("min", "max", "mod", "atan2")
FORMULAS = [
    *(f"{name}(u, x)" if name in TWO_ARGUMENTS else f"{name}(u)" for name in FUNCTIONS),
    *("where(u > x, u, t)", "u^x", "u^-2.5", "u^7 - x^0.5", "u^0", "u^1", "(u - x)/t", "u^1.5"),
    *("sin(1e9*u)", "cos(1e9*u)", "exp(1e3*u)", "3", "x"),
]


@numba.njit
def run(instructions, start, stop, registers, count):
    tape.run(instructions, start, stop, registers, count)


def test_a_tape_computes_what_numpy_does():
    values = dict(zip("uxt", np.random.default_rng(0).uniform(-2, 2, (3, 144)), strict=True))
    recorder, trees = tape.Tape("uxt", unknowns="u"), [parse(text, "uxt") for text in FORMULAS]
    programs = [recorder.add(tree) for tree in trees]
    [registers] = recorder.registers(sets=1, length=144)
    for name, value in values.items():
        registers["uxt".index(name)] = value
    for text, tree, program in zip(FORMULAS, trees, programs, strict=True):
        run(recorder.instructions(), program["fixed"], program["stop"], registers, 144)
        found = registers[program["first"]]
        np.testing.assert_allclose(found, tree.evaluate(values), rtol=1e-14, err_msg=text)
