"""Interval arithmetic on formulas: bounds on every value that a tree takes in a box.

The bounds hold to rounding. They are wider than the true range where a variable occurs twice, and
close in on it as the box shrinks. Everything works on arrays of boxes at once.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from hrlri.reading.expression import FUNCTIONS, Node

Extents = Mapping[str, tuple[float, float]]
Pair = tuple[Any, Any]


class Range(NamedTuple):
    """Bounds on a tree in each box, and those on its arguments."""

    low: Any
    high: Any
    arguments: tuple["Range", ...] = ()

    @property
    def width(self) -> Any:
        return self.high - self.low

    @property
    def largest(self) -> Any:
        """The greatest magnitude."""
        return np.maximum(-self.low, self.high)

    @property
    def smallest(self) -> Any:
        """The least magnitude, which is 0 if the range holds 0."""
        return np.maximum(np.maximum(self.low, -self.high), 0.0)


def bounds(tree: Node, boxes: Mapping[str, Pair]) -> Range:
    """`boxes` holds the lower and upper ends for each variable. Any other can take every value."""
    with np.errstate(all="ignore"):
        return _bounds(tree, boxes)


def _bounds(tree: Node, boxes: Mapping[str, Pair]) -> Range:
    if tree.value is not None:
        return Range(np.float64(tree.value), np.float64(tree.value))
    if not tree.arguments:
        lower, upper = boxes.get(tree.operation, (-np.inf, np.inf))
        return Range(np.asarray(lower), np.asarray(upper))
    arguments = tuple(_bounds(argument, boxes) for argument in tree.arguments)
    low, high = _RULES[tree.operation](*arguments)
    # NaN, as from ∞ − ∞, means that nothing is known.
    return Range(np.fmax(low, -np.inf), np.fmin(high, np.inf), arguments)


def _is_number(a: Range) -> bool:
    return np.ndim(a.low) == 0 and a.low == a.high


def _ordered(first: Any, second: Any) -> Pair:
    return np.minimum(first, second), np.maximum(first, second)


def _monotone(name: str, least: float = -np.inf, most: float = np.inf) -> Callable[[Range], Pair]:
    """The rule for a function that is defined from `least` to `most`."""
    function = FUNCTIONS[name]
    if least == -np.inf:
        return lambda a: (function(a.low), function(a.high))
    return lambda a: _ordered(*(function(np.clip(end, least, most)) for end in (a.low, a.high)))


def _product(a: Range, b: Range) -> Pair:
    if _is_number(b):
        a, b = b, a
    if _is_number(a) and a.low:
        return (a.low * b.low, a.low * b.high) if a.low > 0 else (a.low * b.high, a.low * b.low)
    corners = np.array([p * q for p in (a.low, a.high) for q in (b.low, b.high)])
    corners[np.isnan(corners)] = 0  # 0·∞, where ∞ is only a bound on finite values
    return corners.min(axis=0), corners.max(axis=0)


def _reciprocal(a: Range) -> Range:
    if _is_number(a):
        return Range(1 / a.low, 1 / a.low)
    return Range(
        np.where((a.low < 0) & (a.high >= 0), -np.inf, 1 / a.high),
        np.where((a.low <= 0) & (a.high > 0), np.inf, 1 / a.low),
    )


def _quotient(a: Range, b: Range) -> Pair:
    return _ordered(a.low / b.low, a.high / b.low) if _is_number(b) else _product(a, _reciprocal(b))


def _power(base: Range, exponent: Range) -> Pair:
    if not _is_number(exponent):
        low, high = _product(exponent, Range(*_RULES["log"](base)))
        # A negative base has powers of either sign, at whole exponents.
        negative = base.low < 0
        return np.where(negative, -np.inf, np.exp(low)), np.where(negative, np.inf, np.exp(high))
    n = abs(exponent.low)
    if n % 2 == 0:
        low, high = base.smallest**n, base.largest**n
    elif n % 2 == 1:
        low, high = base.low**n, base.high**n
    else:
        low, high = np.maximum(base.low, 0) ** n, np.maximum(base.high, 0) ** n
    return (low, high) if exponent.low >= 0 else _reciprocal(Range(low, high))[:2]


def _passes(a: Range, phase: float, period: float) -> Any:
    """Whether the range holds `phase` plus some whole number of periods."""
    return np.floor((a.high - phase) / period) >= np.ceil((a.low - phase) / period)


def _wave(name: str, crest: float) -> Callable[[Range], Pair]:
    def rule(a: Range) -> Pair:
        low, high = _ordered(FUNCTIONS[name](a.low), FUNCTIONS[name](a.high))
        has_trough, has_crest = (_passes(a, at, math.tau) for at in (crest + math.pi, crest))
        return np.where(has_trough, -1.0, low), np.where(has_crest, 1.0, high)

    return rule


def _tan(a: Range) -> Pair:
    pole = _passes(a, math.pi / 2, math.pi)
    return np.where(pole, -np.inf, np.tan(a.low)), np.where(pole, np.inf, np.tan(a.high))


def _mod(a: Range, b: Range) -> Pair:
    first, last = np.floor(_quotient(a, b))
    low, high = _product(Range(first, first), b)
    wraps = (first != last) | ~np.isfinite(first)
    return (
        np.where(wraps, np.minimum(b.low, 0), a.low - high),
        np.where(wraps, np.maximum(b.high, 0), a.high - low),
    )


def _atan2(y: Range, x: Range) -> Pair:
    corners = np.array([np.atan2(p, q) for p in (y.low, y.high) for q in (x.low, x.high)])
    cut = (x.low < 0) & (y.low < 0) & (y.high >= 0)
    return np.where(cut, -np.pi, corners.min(axis=0)), np.where(cut, np.pi, corners.max(axis=0))


def _where(condition: Range, a: Range, b: Range) -> Pair:
    may_hold, may_fail = condition.largest > 0, condition.smallest == 0
    return (
        np.minimum(np.where(may_hold, a.low, np.inf), np.where(may_fail, b.low, np.inf)),
        np.maximum(np.where(may_hold, a.high, -np.inf), np.where(may_fail, b.high, -np.inf)),
    )


_RISING = ["exp", "sinh", "tanh", "asinh", "atan", "erf", "sign", "step", "floor", "ceil"]
_RULES: dict[str, Callable[..., Pair]] = {
    **{name: _monotone(name) for name in _RISING},
    **{name: _monotone(name, 0) for name in ["sqrt", "log"]},
    **{name: _monotone(name, -1, 1) for name in ["asin", "acos", "atanh"]},
    "acosh": _monotone("acosh", 1),
    "+": lambda a, b: (a.low + b.low, a.high + b.high),
    "-": lambda a, b: (a.low - b.high, a.high - b.low),
    "*": _product,
    "/": _quotient,
    "**": _power,
    "abs": lambda a: (a.smallest, a.largest),
    "cosh": lambda a: (np.cosh(a.smallest), np.cosh(a.largest)),
    "sech": lambda a: (1 / np.cosh(a.largest), 1 / np.cosh(a.smallest)),
    "sin": _wave("sin", math.pi / 2),
    "cos": _wave("cos", 0),
    "tan": _tan,
    "min": lambda a, b: (np.minimum(a.low, b.low), np.minimum(a.high, b.high)),
    "max": lambda a, b: (np.maximum(a.low, b.low), np.maximum(a.high, b.high)),
    "mod": _mod,
    "atan2": _atan2,
    "where": _where,
}


def lowest_point(tree: Node, extents: Extents) -> dict[str, float]:
    """Where the tree is least, by halving the boxes whose lower bounds are lowest."""
    names = sorted(tree.variables)
    lower, upper = np.array([[extents[name]] for name in names], float).transpose(2, 0, 1)
    for turn in range(40 * len(names)):
        axis, count = turn % len(names), lower.shape[1]
        middle = (lower[axis] + upper[axis]) / 2
        lower, upper = np.tile(lower, 2), np.tile(upper, 2)
        upper[axis, :count] = lower[axis, count:] = middle
        found = bounds(tree, dict(zip(names, zip(lower, upper, strict=True), strict=True)))
        best = np.lexsort((found.high, found.low))[:64]
        lower, upper = lower[:, best], upper[:, best]
    return dict(zip(names, (lower[:, 0] + upper[:, 0]) / 2, strict=True))
