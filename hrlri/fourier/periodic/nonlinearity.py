"""f = g + m·u and its derivatives, as compiled loops.

SymPy differentiates the parsed tree, and the result is written out as a small module that Numba
compiles and caches. No typed text reaches that module: it holds only names from the tables below.
Numbers are passed as arguments, so 4·sin u and 40·sin u share one kernel.
"""

import hashlib
import math
import sys
from collections.abc import Sequence
from functools import cache, lru_cache, partial, reduce
from itertools import product
from types import ModuleType
from typing import Any, Literal

import numpy as np

from hrlri.base import elementary, jit
from hrlri.base.arrays import AXES, Array
from hrlri.base.jit import Kernel
from hrlri.exceptions import LimitError
from hrlri.files import write_text
from hrlri.formulas.trees import evaluate
from hrlri.fourier.periodic.symbolic import M, Program, T, U
from hrlri.reading.expression import Node

_NUMPY_NAMES = {
    **{name: f"np.{name}" for name in ["tan", "sinh", "cosh", "tanh", "log"]},
    **{f"a{name}": f"np.arc{name}" for name in ["sin", "cos", "tan", "sinh", "cosh", "tanh"]},
    "atan2": "np.arctan2",
    "erf": "math.erf",
    "Magnitude": "abs",
    "Sign": "np.sign",
    "Floor": "np.floor",
    "Larger": "np.maximum",
}
_MODULE = """\
import math
import numpy as np
from hrlri.base.elementary import complex_exp, complex_sincos, exp, sincos
from hrlri.base.jit import kernel


@kernel
def evaluate(constants, {arrays}):
    {names}, = {constants},
    in_range = True
    for i in range(len(values)):
        {variables}
{fast}
        in_range &= {in_range}
    if in_range:
        return
    for i in range(len(values)):
        {variables}
{safe}
"""


Order = int | Literal["t"]
"""A derivative of f: its order in u, or "t" for ∂f/∂t."""


def compile_f(
    g: Node,
    m: float,
    orders: tuple[Order, ...],
    complex_values: bool = False,
    clock: Array | None = None,
    places: Array | None = None,
    steepest: float = math.inf,
) -> Kernel:
    """A kernel (values, *outputs) that writes the derivatives of f of the given orders.

    With complex values, each array is given as two: its real part and its imaginary part. If g has
    t, each call reads it from clock[0]. If it has x, y or z, they are the rows of `places`.

    Beside the cusp of a root, a derivative is 0·∞ or huge, and says nothing of the next step. So
    it is taken as 0 where it is not finite, and beyond `steepest` if g has a root.
    """
    roots = (n.arguments[1].value for n in g.walk() if n.operation == "**" and "u" in n.variables)
    cusps = "sqrt" in g.operations or any(p is not None and 0 < p < 1 for p in roots)
    function, constants = _compile(g, orders, complex_values)
    given = {"clock": clock, "places": places}
    numbers = np.array([*constants, m, steepest if cusps else math.inf])
    return partial(function, numbers, *(given[name] for name in _arrays(g)))


def on_grid(g: Node, axes: Sequence[Array]) -> tuple[Node, Array]:
    """Evaluate the parts of g that depend on the position alone, once, on a tensor grid.

    Returns a g that looks them up, and the `places` for it.
    """
    parts: dict[Node, Node] = {}

    def looked_up(node: Node) -> Node:
        if node.variables and node.variables <= set(AXES):
            return parts.setdefault(node, Node(f"p{len(parts)}"))
        return Node(node.operation, tuple(map(looked_up, node.arguments)), node.value)

    g = looked_up(g)
    return g, np.array([evaluate(part, np.ix_(*axes)).ravel() for part in parts])


def _places(g: Node) -> dict[str, int]:
    """The row of `places` that holds each variable but u and t."""
    names = sorted(g.variables - {"u", "t"})
    return {name: AXES.index(name) if name in AXES else int(name[1:]) for name in names}


def _arrays(g: Node) -> list[str]:
    return ["clock"] * ("t" in g.variables) + ["places"] * bool(_places(g))


@lru_cache(maxsize=256)
def _compile(
    g: Node, orders: tuple[Order, ...], complex_values: bool
) -> tuple[Kernel, list[float]]:
    program = Program()
    try:
        f = program.name(program.add(g) + M * U)
        derivatives = [
            program.derivative(f, T) if order == "t" else reduce(program.derivative, [U] * order, f)
            for order in orders
        ]
        source = _source(g, [*zip(derivatives, orders, strict=True)], program, complex_values)
    except RecursionError:
        raise LimitError("g is nested beyond Python's limit on recursion") from None
    return _load(source), program.constants


class _Writer:
    """Straight-line code, one operation a line, in which each subexpression stands once."""

    def __init__(self, program: Program, vectorised: bool, complex_values: bool) -> None:
        self.program, self.vectorised, self.complex_values = program, vectorised, complex_values
        self.names: dict[str, str] = {}
        self.conditions: list[str] = []  # under which the vectorised functions hold
        self.write = cache(self._write)

    def assign(self, code: str) -> str:
        return self.names.setdefault(code, f"t{len(self.names)}")

    def lines(self) -> list[str]:
        return [f"{name} = {code}" for code, name in self.names.items()]

    def _write(self, expression: Any) -> str:
        if expression in self.program.definitions:
            return self.write(self.program.definitions[expression])
        if expression.is_Symbol:
            return str(expression)
        if expression.is_number:
            value = float(expression) if expression.is_real is True else math.nan
            return f"({value!r})" if math.isfinite(value) else "np.nan"
        if expression.is_Pow:
            return self._power(*expression.args)
        arguments = [self.write(argument) for argument in expression.args]
        if expression.is_Add or expression.is_Mul:
            return self.assign((" + " if expression.is_Add else " * ").join(arguments))
        name = type(expression).__name__
        if name == "Choice":
            return self.assign("{1} if {0} != 0 else {2}".format(*arguments))
        if name in ("sin", "cos", "exp"):
            return self._elementary(name, arguments[0])
        return self.assign(f"{_NUMPY_NAMES[name]}({', '.join(arguments)})")

    def _power(self, base: Any, exponent: Any) -> str:
        if not exponent.is_Rational or exponent.q > 2:
            return self.assign(f"{self.write(base)} ** {self.write(exponent)}")
        factor = (
            self.write(base) if exponent.q == 1 else self.assign(f"np.sqrt({self.write(base)})")
        )
        power = self.assign(" * ".join([factor] * abs(exponent.p)))
        # Numba's complex division raises at zero; NumPy's gives the NaN that reports a blow-up.
        return power if exponent > 0 else self.assign(f"np.divide(1.0, {power})")

    def _elementary(self, name: str, x: str) -> str:
        limit = elementary.EXP_LIMIT if name == "exp" else elementary.SINCOS_LIMIT
        prefix, size = "", f"abs({x})"
        if self.complex_values:
            prefix, size, limit = "complex_", f"abs({x}.real) + abs({x}.imag)", elementary.EXP_LIMIT
        self.conditions.append(f"({size} < {limit!r})")
        if not self.vectorised:
            return self.assign(f"np.{name}({x})")
        if name == "exp":
            return self.assign(f"{prefix}exp({x})")
        return self.assign(f"{self.assign(f'{prefix}sincos({x})')}[{int(name == 'cos')}]")


def _source(
    g: Node, derivatives: list[tuple[Any, Order]], program: Program, complex_values: bool
) -> str:
    """The module's text: a vectorised loop, and a second one that redoes with libm the values at
    which an argument was too large for the vectorised functions."""
    fast, safe = (_Writer(program, vectorised, complex_values) for vectorised in (True, False))
    halves = (".real", ".imag") if complex_values else ("",)
    outputs = list(enumerate(product(derivatives, halves)))

    def store(writer: _Writer, n: int, derivative: Any, order: Order, half: str) -> str:
        value, limit = writer.write(derivative) + half, "steepest" if order == 1 else "np.inf"
        return f"out{n}[i] = {value}" + (f" if abs({value}) < {limit} else 0.0" if order else "")

    fast_stores, safe_stores = (
        [store(writer, n, derivative, order, half) for n, ((derivative, order), half) in outputs]
        for writer in (fast, safe)
    )
    inputs = [*_arrays(g), "values", *["imaginary"] * complex_values]
    variables = {"u": "complex(values[i], imaginary[i])" if complex_values else "values[i]"}
    variables |= {name: f"places[{row}, i]" for name, row in _places(g).items()}
    names = [*(f"c{n}" for n in range(len(program.constants))), "m", "steepest"]
    numbers = {name: f"constants[{n}]" for n, name in enumerate(names)}
    numbers |= {"t": "clock[0]"} if "clock" in inputs else {}

    def in_range(writer: _Writer) -> str:
        return " & ".join(dict.fromkeys(writer.conditions)) or "True"

    redo = [f"if not ({in_range(safe)}):", *(f"    {store}" for store in safe_stores)]
    return _MODULE.format(
        arrays=", ".join([*inputs, *(f"out{n}" for n, _ in outputs)]),
        variables=f"{', '.join(variables)}, = {', '.join(variables.values())},",
        names=", ".join(numbers),
        constants=", ".join(numbers.values()),
        fast="\n".join(" " * 8 + line for line in fast.lines() + fast_stores),
        safe="\n".join(" " * 8 + line for line in safe.lines() + redo),
        in_range=in_range(fast),
    )


@cache
def _load(source: str) -> Kernel:
    name = "hrlri_f_" + hashlib.sha256(source.encode()).hexdigest()[:24]
    path = jit.cache_folder() / f"{name}.py"
    if not path.is_file() or path.read_bytes() != source.encode():
        write_text(path, source)
    # An import would keep bytecode beside it, and fail if that is damaged.
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    exec(compile(source, path, "exec"), vars(module))
    return module.evaluate
