"""Typed formulas. They are parsed against a whitelist into a tree, and never executed."""

import ast
import math
import re
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from hrlri import limits
from hrlri.exceptions import InputError, LimitError
from hrlri.reading import hints
from hrlri.reading.dialects import NAME, as_python, function_name, is_delta, symbol
from hrlri.reading.dialects import normalise as normalise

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
# Written in terms of the others, so that nothing after the parser needs to know of them. Each uses
# its arguments a and b once, so that nesting cannot multiply the size of a tree.
_DERIVED = {
    "cot": "1/tan(a)",
    "sec": "1/cos(a)",
    "csc": "1/sin(a)",
    "coth": "1/tanh(a)",
    "csch": "1/sinh(a)",
    "log10": "log(a)/log(10)",
    "log2": "log(a)/log(2)",
    "pow": "a**b",
    "hypot": "sqrt(a**2 + b**2)",
}
_CONDITIONS: dict[type, str] = {
    ast.Gt: "max(sign(a - b), 0)",
    ast.Lt: "max(sign(b - a), 0)",
    ast.GtE: "min(sign(a - b) + 1, 1)",
    ast.LtE: "min(sign(b - a) + 1, 1)",
    ast.Eq: "1 - abs(sign(a - b))",
    ast.NotEq: "abs(sign(a - b))",
    ast.BitAnd: "a*b",
    ast.BitOr: "max(a, b)",
}
_HEAVISIDES: dict[Any, str] = {0: "a > 0", 0.5: "step(a)", 1: "a >= 0"}  # by the value at 0
KNOWN_FUNCTIONS = (*FUNCTIONS, *_DERIVED, "where")
_ARGUMENTS = {"where": 3} | dict.fromkeys(["min", "max", "mod", "atan2", "pow", "hypot"], 2)
_PI = {"Pi": math.pi, "PI": math.pi}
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
    "where": lambda condition, a, b: 1.0 * np.asarray(np.where(condition != 0, a, b)),
}
THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")  # or a decimal comma: there is no telling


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

    @cached_property
    def operations(self) -> frozenset[str]:
        own = frozenset([self.operation] if self.arguments else [])
        return own.union(*(argument.operations for argument in self.arguments))

    @cached_property
    def variables(self) -> frozenset[str]:
        own = frozenset([] if self.arguments or self.value is not None else [self.operation])
        return own.union(*(argument.variables for argument in self.arguments))

    @cached_property
    def _hash(self) -> int:
        return hash((self.operation, self.arguments, self.value))

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the cached hash, which is another in each process."""
        return Node, (self.operation, self.arguments, self.value)

    def evaluate(self, variables: Mapping[str, Any]) -> Any:
        """The value, by NumPy."""
        if not self.arguments:
            return variables[self.operation] if self.value is None else self.value
        arguments = [argument.evaluate(variables) for argument in self.arguments]
        with np.errstate(all="ignore"):
            return _OPERATIONS[self.operation](*arguments)


def parse(
    text: str,
    variables: Collection[str] = (),
    parameters: Mapping[str, float] | None = None,
    *,
    deltas: bool = False,
) -> Node:
    """Parse a formula in `variables`. Parameters and all constant parts become numbers.

    With `deltas`, the tree may hold the operation "delta", which cannot be evaluated.
    """
    given = tuple((parameters or {}).items())
    bounds = limits.NESTING.value, limits.EXPRESSION_LENGTH.value
    return _parse(text, tuple(variables), given, deltas, bounds)


@lru_cache(maxsize=256)  # a problem's formulas are read several times as it is checked and solved
def _parse(
    text: str,
    variables: tuple[str, ...],
    given: tuple[tuple[str, float], ...],
    deltas: bool,
    bounds: tuple[float, float],  # so that a lower limit is not answered from the cache
) -> Node:
    tree, parameters = syntax(text, variables), dict(given)
    names = {symbol(name): _number(x) for name, x in (CONSTANTS | _PI | parameters).items()}
    names |= {name: Node(name) for name in variables}
    try:
        _check_names(tree, text, names, variables, parameters, deltas)
        return _convert(tree, names)
    except InputError as cause:
        raise type(cause)(f"in the expression {_shown(text)}: {cause}") from None


def syntax(text: str, variables: Collection[str] = ()) -> ast.expr:
    """The formula as it is written, before any name is looked up."""
    source, shown = as_python(text), _shown(text)
    if stray := re.search(r"[^\w+\-*/%()., <>&|=!]|(?<![<>=!])=(?!=)|!(?!=)", source):
        hint = hints.stray_character(stray[0], variables)
        raise InputError(f"{stray[0]!r} is not allowed in the expression {shown}{hint}")
    depth = np.cumsum([0] + [(c == "(") - (c == ")") for c in source]).max()
    limits.NESTING.check(depth, "the expression has")
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(source, mode="eval").body
    except SyntaxError:
        hint = hints.bad_syntax(source, KNOWN_FUNCTIONS)
        raise InputError(f"cannot read the expression {shown}: {hint}") from None
    except (RecursionError, MemoryError):
        raise LimitError(f"the expression {shown} is beyond Python's limit on nesting") from None


def _shown(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "…")


def _check_names(
    tree: ast.expr,
    text: str,
    names: Collection[str],
    variables: Collection[str],
    parameters: Collection[str],
    deltas: bool,
) -> None:
    typed = {symbol(name): name for name in NAME.findall(text)}
    calls = {node.func: node for node in ast.walk(tree) if isinstance(node, ast.Call)}
    used = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]
    # Velocities first: in −gamma·u_t it would not help to define gamma.
    for node in sorted(used, key=lambda node: (not hints.is_velocity(node.id), node.col_offset)):
        name, is_function = typed.get(node.id, node.id), function_name(node.id) in KNOWN_FUNCTIONS
        if node not in calls and node.id not in names:
            if is_function:
                raise InputError(
                    f"{name} is a function: write {name}(…), or {name}(…)^2 for a power"
                )
            raise InputError(hints.unknown_name(name, variables, parameters))
        if node in calls and is_delta(node.id):
            if node.id in names:
                raise InputError(hints.hidden_delta(name, calls[node]))
            if not deltas:
                raise InputError(hints.MISPLACED_DELTA)
        elif node in calls and not is_function:
            if node.id not in names:
                raise InputError(hints.unknown_function(name, variables, KNOWN_FUNCTIONS))
            raise InputError(hints.not_a_function(name, calls[node]))


def _convert(tree: ast.expr, names: Mapping[str, Node], depth: int = 0) -> Node:
    limits.NESTING.check(depth, "there are")

    def nodes(*arguments: ast.expr) -> tuple[Node, ...]:
        return tuple(_convert(argument, names, depth + 1) for argument in arguments)

    def apply(operation: str, *arguments: ast.expr) -> Node:
        node = Node(operation, nodes(*arguments))
        varies = node.variables or "delta" in node.operations
        return node if varies else _number(node.evaluate({}))

    def substitute(formula: str, *arguments: ast.expr) -> Node:
        return _convert(syntax(formula), dict(zip("ab", nodes(*arguments), strict=False)))

    match tree:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return _number(value if abs(value) < 2**1023 else math.inf)
        case ast.Name(id=name):
            return names[name]
        case ast.UnaryOp(op=ast.UAdd() | ast.USub() as sign, operand=operand):
            return apply("*", ast.Constant(-1 if isinstance(sign, ast.USub) else 1), operand)
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            return apply(_OPERATORS[type(operator)], left, right)
        case ast.BinOp(left=a, op=op, right=b) | ast.Compare(left=a, ops=[op], comparators=[b]) if (
            _is_condition(tree)
        ):
            return substitute(_CONDITIONS[type(op)], a, b)
        case ast.Compare() | ast.BinOp(op=ast.BitAnd() | ast.BitOr()):
            raise InputError("put each comparison in brackets, as in (0 < x) & (x < 1)")
        case ast.Call(func=ast.Name(id=typed), args=arguments, keywords=[]) if is_delta(typed):
            if len(arguments) != 1:
                raise InputError("delta takes one argument (decimals need a point, not a comma)")
            return Node("delta", nodes(*arguments))
        case ast.Call(func=ast.Name(id=typed), args=arguments, keywords=[]):
            name = function_name(typed)
            match name, arguments:
                case "step", [a, ast.Constant(value=0 | 0.5 | 1 as at_zero)] if typed != "step":
                    return substitute(_HEAVISIDES[at_zero], a)
            if len(arguments) != (count := _ARGUMENTS.get(name, 1)):
                takes = ("one argument", "two arguments", "three arguments")[count - 1]
                raise InputError(f"{name} takes {takes} (decimals need a point, not a comma)")
            if name in _DERIVED:
                return substitute(_DERIVED[name], *arguments)
            return apply(name, *arguments)
        case ast.Call():
            raise InputError("write * in every product, also before a bracket")
        case ast.Tuple():
            systems = f"; {hints.SYSTEMS}" if "u" in names else ""
            raise InputError(
                f"stray comma: write decimals with a point, and lists in [brackets]{systems}"
            )
    raise InputError("only real numbers, names, + - * / ^ and the listed functions are allowed")


def _is_condition(tree: ast.expr) -> bool:
    match tree:
        case ast.BinOp(left=left, op=ast.BitAnd() | ast.BitOr(), right=right):
            return _is_condition(left) and _is_condition(right)
        case ast.Compare(ops=[operator]):
            return type(operator) in _CONDITIONS
    return False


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
