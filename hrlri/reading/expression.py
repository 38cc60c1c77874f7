"""Typed formulas. They are parsed against a whitelist into a tree, and never executed."""

import ast
import math
import re
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hrlri import limits
from hrlri.exceptions import InputError, LimitError, unknown

CONSTANTS = {"pi": math.pi, "e": math.e}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ["sin", "cos", "tan", "sinh", "cosh", "tanh"]},
    **{name: getattr(np, name) for name in ["asin", "acos", "atan", "asinh", "acosh", "atanh"]},
    **{name: getattr(np, name) for name in ["exp", "log", "sqrt", "abs", "sign", "floor", "ceil"]},
    "sech": lambda x: 1 / np.cosh(x),
    "erf": np.vectorize(math.erf, otypes=[float]),
    "step": lambda x: np.heaviside(x, 0.5),
    "min": np.minimum,
    "max": np.maximum,
    "mod": np.mod,
    "atan2": np.atan2,
}
_OF_TWO = {"min", "max", "mod", "atan2"}
_ALIASES = {"ln": "log", "heaviside": "step", "sgn": "sign"}
_OPERATORS = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "**",
    ast.Mod: "mod",
}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **FUNCTIONS,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
}
# For each operation that is not smooth, a quantity that changes exactly where it breaks.
_BRANCHES: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(["abs", "sign", "step"], lambda x: x >= 0),
    **dict.fromkeys(["min", "max"], lambda a, b: a >= b),
    "floor": np.floor,
    "ceil": np.ceil,
    "mod": lambda a, b: np.floor(a / b),
    "atan2": lambda y, x: y >= 0,
    "/": lambda a, b: b >= 0,
    "tan": lambda x: np.cos(x) >= 0,
}
_SYMBOLS = str.maketrans({"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "π": "pi", "\n": " "})
THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")  # or a decimal comma: there is no telling
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")


@dataclass(frozen=True)
class Node:
    """A number, a variable (whose name is `operation`), or an operation on `arguments`."""

    operation: str
    arguments: tuple["Node", ...] = ()
    value: float | None = None

    def walk(self) -> Iterator["Node"]:
        yield self
        for argument in self.arguments:
            yield from argument.walk()

    @property
    def operations(self) -> set[str]:
        return {node.operation for node in self.walk() if node.arguments}

    @property
    def variables(self) -> set[str]:
        return {node.operation for node in self.walk() if not node.arguments and node.value is None}

    def evaluate(self, variables: Mapping[str, Any], branches: list[Any] | None = None) -> Any:
        """The value, by NumPy. `branches` collects which side of each break the points lie on."""
        if not self.arguments:
            return variables[self.operation] if self.value is None else self.value
        arguments = [argument.evaluate(variables, branches) for argument in self.arguments]
        with np.errstate(all="ignore"):
            if branches is not None and self.operation in _BRANCHES:
                branches.append(_BRANCHES[self.operation](*arguments))
            return _OPERATIONS[self.operation](*arguments)


def normalise(text: str) -> str:
    """The same formula in Python's spelling."""
    limits.EXPRESSION_LENGTH.check(len(text), "the expression has")
    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda m: f"**({m[0].translate(_SUPERSCRIPTS)})", text)
    return " ".join(text.translate(_SYMBOLS).split())


def parse(
    text: str, variables: Collection[str] = (), parameters: Mapping[str, float] | None = None
) -> Node:
    """Parse a formula in `variables`. Parameters and all constant parts become numbers."""
    source = normalise(text)
    shown = repr(text if len(text) <= 60 else text[:57] + "…")
    if stray := re.search(r"[^A-Za-z0-9_+\-*/%()., ]", source):
        hint = "; for a condition, use step(…) or pieces" if stray[0] in "<>=" else ""
        raise InputError(f"{stray[0]!r} is not allowed in the expression {shown}{hint}")
    depth = np.cumsum([0] + [(c == "(") - (c == ")") for c in source]).max()
    limits.NESTING.check(depth, "the expression has")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval").body
        return _convert(tree, variables, {**CONSTANTS, **(parameters or {})}, 0)
    except SyntaxError:
        raise InputError(
            f"cannot read the expression {shown}: check the brackets, and write * in every product"
        ) from None
    except (RecursionError, MemoryError):
        raise LimitError(f"the expression {shown} is beyond Python's limit on nesting") from None
    except InputError as cause:
        raise type(cause)(f"in the expression {shown}: {cause}") from None


def _convert(
    tree: ast.expr, variables: Collection[str], constants: Mapping[str, float], depth: int
) -> Node:
    limits.NESTING.check(depth, "there are")

    def apply(operation: str, *arguments: ast.expr) -> Node:
        node = Node(
            operation, tuple(_convert(a, variables, constants, depth + 1) for a in arguments)
        )
        return node if node.variables else _number(node.evaluate({}))

    match tree:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return _number(value if abs(value) < 2**1023 else math.inf)
        case ast.Name(id=name) if name in variables:
            return Node(name)
        case ast.Name(id=name) if name in constants:
            return _number(constants[name])
        case ast.Name(id=name):
            raise InputError(unknown("name", name, [*variables, *constants]))
        case ast.UnaryOp(op=ast.UAdd() | ast.USub() as sign, operand=operand):
            return apply("*", ast.Constant(-1 if isinstance(sign, ast.USub) else 1), operand)
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            return apply(_OPERATORS[type(operator)], left, right)
        case ast.Call(func=ast.Name(id=typed), args=arguments, keywords=[]):
            name = re.sub("^arc?(?=[sct])", "a", _ALIASES.get(typed.lower(), typed.lower()))
            if name not in FUNCTIONS:
                raise InputError(unknown("function", typed, FUNCTIONS))
            if len(arguments) != (2 if name in _OF_TWO else 1):
                takes = "two arguments" if name in _OF_TWO else "one argument"
                raise InputError(f"{name} takes {takes} (decimals need a point, not a comma)")
            return apply(name, *arguments)
        case ast.Tuple():
            raise InputError("stray comma: write decimals with a point, and lists in [brackets]")
    raise InputError("only numbers, names, + - * / ^ and the listed functions are allowed")


def _number(value: float) -> Node:
    if math.isnan(value):
        raise InputError("a constant part is not a real number (NaN)")
    if math.isinf(value):
        raise LimitError(
            "a constant part divides by zero or is too large. The limit is 1.8e308, that of double "
            "precision, and cannot be raised: rescale the problem"
        )
    return Node("number", value=float(value))


def number(value: Any, parameters: Mapping[str, float] | None = None) -> float:
    """A finite float from a number, or from text such as '1e-3', '2^-8', '1/512' or '0,25'."""
    if isinstance(value, str):
        text = normalise(value)
        if THOUSANDS.fullmatch(text):
            raise InputError(f"{value!r} is ambiguous: is the comma for decimals or for thousands?")
        if re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", text):
            text = text.replace(",", ".")
        if re.fullmatch(r"[-+]?\.?(nan|inf|infinity)", text, re.IGNORECASE):
            raise InputError(f"must be a finite number, not {value} (NaN or infinity)")
        try:
            return number(float(text))
        except ValueError:
            return parse(text, (), parameters).evaluate({})
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        raise InputError(f"must be a number, not {str(value)[:60]!r}")
    if not (abs(value) < 2**1023 if isinstance(value, int) else math.isfinite(value)):
        raise InputError(f"must be a finite number, not {str(value)[:20]} (NaN or infinity)")
    return float(value)
