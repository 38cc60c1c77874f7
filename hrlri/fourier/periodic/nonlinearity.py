"""f = g + m·u and its derivatives, as compiled loops.

The parsed tree and its derivatives are written out as a small module that Numba compiles and
caches. No typed text reaches that module: it holds only the names of known operations.
Numbers are passed as arguments, so 4·sin u and 40·sin u share one kernel.
"""

import hashlib
import math
import sys
from collections.abc import Sequence
from functools import cache, lru_cache, partial, reduce
from itertools import product
from types import ModuleType
from typing import Literal

import numpy as np

from hrlri.base import jit
from hrlri.base.arrays import AXES, Array
from hrlri.base.elementary import EXP_LIMIT, SINCOS_LIMIT
from hrlri.base.jit import Kernel
from hrlri.exceptions import LimitError
from hrlri.files import write_text
from hrlri.formulas.calculus import formula, text_of
from hrlri.formulas.trees import evaluate
from hrlri.fourier.periodic.symbolic import Program
from hrlri.reading.expression import Node

# The code for an operation, unless it is NumPy's function of the same name.
_CODE = {
    **{name: f"{{}} {name} {{}}" for name in ["+", "-", "*", "**"]},
    **{f"a{name}": f"np.arc{name}({{}})" for name in ["sin", "cos", "tan", "sinh", "cosh", "tanh"]},
    "atan2": "np.arctan2({}, {})",
    "erf": "math.erf({})",
    "max": "np.maximum({}, {})",
    "min": "np.minimum({}, {})",
    "where": "{1} if {0} != 0 else {2}",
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
        f = program.add(formula("g + m*u", g=program.with_named_constants(g)))
    except RecursionError:
        raise LimitError("g is nested beyond Python's limit on recursion") from None
    results = [reduce(program.derivative, "t" if n == "t" else "u" * n, f) for n in orders]
    halves = (".real", ".imag") if complex_values else ("",)
    stores: list[str] = []
    for (result, order), half in product(zip(results, orders, strict=True), halves):
        value, limit = text_of(result) + half, "steepest" if order == 1 else "np.inf"
        guard = f" if abs({value}) < {limit} else 0.0" if order else ""
        stores.append(f"out{len(stores)}[i] = {value}{guard}")
    source = _source(g, program.steps_for(results), stores, len(program.constants), complex_values)
    return _load(source), program.constants


def _source(
    g: Node, steps: list[tuple[Node, Node]], stores: list[str], constants: int, complex_values: bool
) -> str:
    """The module's text: a vectorised loop, and a second one that redoes with libm the values at
    which an argument was too large for the vectorised functions."""
    fast, safe, conditions = [], [], []
    prefix = "complex_" if complex_values else ""
    for step, name in steps:
        result, x = text_of(name), text_of(step.arguments[0])
        safe.append(f"{result} = {_code(step)}")
        if step.operation == "exp":
            fast.append(f"{result} = {prefix}exp({x})")
        elif step.operation in ("sin", "cos"):
            if (both := f"both_{x} = {prefix}sincos({x})") not in fast:
                fast.append(both)
            fast.append(f"{result} = both_{x}[{int(step.operation == 'cos')}]")
        else:
            fast.append(safe[-1])
            continue
        size = f"abs({x}.real) + abs({x}.imag)" if complex_values else f"abs({x})"
        grows = complex_values or step.operation == "exp"
        conditions.append(f"({size} < {EXP_LIMIT if grows else SINCOS_LIMIT!r})")
    in_range = " & ".join(dict.fromkeys(conditions)) or "True"
    safe += [f"if not ({in_range}):", *(f"    {store}" for store in stores)]

    inputs = [*_arrays(g), "values", *["imaginary"] * complex_values]
    variables = {"u": "complex(values[i], imaginary[i])" if complex_values else "values[i]"}
    variables |= {name: f"places[{row}, i]" for name, row in _places(g).items()}
    names = [*(f"c{n}" for n in range(constants)), "m", "steepest"]
    numbers = {name: f"constants[{n}]" for n, name in enumerate(names)}
    numbers |= {"t": "clock[0]"} if "clock" in inputs else {}
    return _MODULE.format(
        arrays=", ".join([*inputs, *(f"out{n}" for n in range(len(stores)))]),
        variables=f"{', '.join(variables)}, = {', '.join(variables.values())},",
        names=", ".join(numbers),
        constants=", ".join(numbers.values()),
        fast="\n".join(" " * 8 + line for line in fast + stores),
        safe="\n".join(" " * 8 + line for line in safe),
        in_range=in_range,
    )


def _code(step: Node) -> str:
    """One operation. A whole or half-whole power becomes a product, which vectorises."""
    arguments, power = list(map(text_of, step.arguments)), step.arguments[-1].value
    if step.operation != "**" or power is None or (2 * power) % 1 or abs(power) > 128:
        return _CODE.get(step.operation, f"np.{step.operation}({{}})").format(*arguments)
    factors = arguments[:1] * int(abs(power)) + [f"np.sqrt({arguments[0]})"] * bool(power % 1)
    # Numba's complex division raises at zero; NumPy's gives the NaN that reports a blow-up.
    return " * ".join(factors) if power > 0 else f"np.divide(1.0, {' * '.join(factors)})"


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
