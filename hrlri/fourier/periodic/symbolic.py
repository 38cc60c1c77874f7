"""From a parsed tree to SymPy, and its derivatives in u and t."""

import operator
from typing import Any

import sympy

from hrlri.reading.expression import Node

U, M, T = sympy.symbols("u m t")


class Sign(sympy.Function):
    """SymPy's own sign and Abs differentiate into deltas and complex parts."""

    def fdiff(self, argindex: int = 1) -> Any:
        return sympy.S.Zero


class Magnitude(sympy.Function):
    def fdiff(self, argindex: int = 1) -> Any:
        return Sign(self.args[0])


class Floor(sympy.Function):
    def fdiff(self, argindex: int = 1) -> Any:
        return sympy.S.Zero


class Larger(sympy.Function):
    """max(a, b). As (a + b + |a − b|)/2, it would lose the smaller of the two to rounding."""

    def fdiff(self, argindex: int = 1) -> Any:
        return (1 + Sign(self.args[argindex - 1] - self.args[2 - argindex])) / 2


class Choice(sympy.Function):
    """(condition, a, b): a where the condition is not 0, else b. The other may be NaN."""


_SYMBOLIC: dict[str, Any] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "abs": Magnitude,
    "sign": Sign,
    "step": lambda x: (1 + Sign(x)) / 2,
    "max": Larger,
    "min": lambda a, b: -Larger(-a, -b),
    "where": Choice,
    "floor": Floor,
    "ceil": lambda x: -Floor(-x),
    "mod": lambda a, b: a - b * Floor(a / b),
    "sech": lambda x: 1 / sympy.cosh(x),
}


class Program:
    """A formula as a list of named operations, each on earlier names.

    SymPy then differentiates one operation at a time. Given a whole expression, its time would grow
    exponentially with nested tanh, and it would compute the 2^n of (u + u)^n as an exact integer.
    """

    def __init__(self) -> None:
        self.constants: list[float] = []
        self.definitions: dict[Any, Any] = {}
        self._names: dict[Any, Any] = {}
        self._derivatives: dict[Any, Any] = {(U, U): sympy.S.One, (T, T): sympy.S.One}

    def name(self, expression: Any) -> Any:
        if expression.is_Atom:
            return expression
        symbol = self._names.setdefault(expression, sympy.Symbol(f"s{len(self._names)}"))
        self.definitions[symbol] = expression
        return symbol

    def add(self, node: Node) -> Any:
        if node.value is not None:
            self.constants.append(node.value)
            return sympy.Symbol(f"c{len(self.constants) - 1}")
        if not node.arguments:
            return sympy.Symbol(node.operation)
        if node.operation == "**" and (power := node.arguments[1].value) is not None:
            by_products = (2 * power).is_integer() and abs(power) <= 64
            exponent = sympy.Rational(power) if by_products else sympy.Float(power)
            base = self.add(node.arguments[0])
            return self.name((base.evalf() if base.is_number else base) ** exponent)
        function = _SYMBOLIC.get(node.operation) or getattr(sympy, node.operation)
        return self.name(function(*map(self.add, node.arguments)))

    def derivative(self, symbol: Any, by: Any = U) -> Any:
        if symbol in self.definitions and (symbol, by) not in self._derivatives:
            expression = self.definitions[symbol]
            if isinstance(expression, Choice):
                condition, *branches = expression.args
                derivative = Choice(condition, *(self.derivative(each, by) for each in branches))
            else:
                parts = sorted(expression.free_symbols, key=str)  # the same code in every process
                derivative = sympy.Add(
                    *(expression.diff(p) * self.derivative(p, by) for p in parts)
                )
            self._derivatives[symbol, by] = self.name(derivative)
        return self._derivatives.get((symbol, by), sympy.S.Zero)
