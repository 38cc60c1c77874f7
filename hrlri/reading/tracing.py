"""A Python function of NumPy operations, as the text of an expression.

The function is called once, with arguments that record what is done to them.
"""

import ast
import inspect
import math
from collections.abc import Callable, Collection
from functools import partial
from numbers import Real
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from hrlri import limits
from hrlri.exceptions import InputError
from hrlri.reading.dialects import function_name
from hrlri.reading.expression import KNOWN_FUNCTIONS
from hrlri.reading.hints import SYSTEMS

_ARITHMETIC: dict[str, ast.operator] = {
    "add": ast.Add(),
    "subtract": ast.Sub(),
    "multiply": ast.Mult(),
    "divide": ast.Div(),
    **dict.fromkeys(["power", "float_power"], ast.Pow()),
    "remainder": ast.Mod(),
}
_LOGIC: dict[str, ast.operator] = {
    **dict.fromkeys(["bitwise_and", "logical_and", "multiply"], ast.BitAnd()),
    **dict.fromkeys(["bitwise_or", "logical_or", "add"], ast.BitOr()),  # True + True is True
}
_COMPARISONS: dict[str, ast.cmpop] = {
    "less": ast.Lt(),
    "less_equal": ast.LtE(),
    "greater": ast.Gt(),
    "greater_equal": ast.GtE(),
    "equal": ast.Eq(),
    "not_equal": ast.NotEq(),
}
_IN_OTHER_TERMS: dict[str, Callable[..., Any]] = {
    "positive": lambda a: a,
    "square": lambda a: a**2,
    "reciprocal": lambda a: 1 / a,
    "exp2": lambda a: 2**a,
    "expm1": lambda a: np.tanh(a / 2) * (np.exp(a) + 1),  # exp(a) − 1 would cancel
    "cbrt": lambda a: np.sign(a) * abs(a) ** (1 / 3),
    "floor_divide": lambda a, b: np.floor(a / b),
    "deg2rad": lambda a: a * (math.pi / 180),
    "clip": lambda a, low, high: _clip(a, low, high),
    "zeros_like": lambda a: _Traced.of(0),
    "ones_like": lambda a: _Traced.of(1),
    "full_like": lambda a, value: _Traced.of(value),
}


def _refusal(reason: str) -> Callable[..., NoReturn]:
    def refuse(*_: Any, **__: Any) -> NoReturn:
        raise InputError(reason)

    return refuse


class _Traced(NDArrayOperatorsMixin):
    def __init__(self, tree: ast.expr, size: int = 1, is_condition: bool = False) -> None:
        limits.EXPRESSION_LENGTH.check(size, "its expression has at least")
        self._tree, self._size, self._is_condition = tree, size, is_condition

    @classmethod
    def of(cls, value: Any) -> "_Traced":
        if isinstance(value, _Traced):
            return value
        if isinstance(value, np.ndarray | np.bool_) and not value.ndim:
            value = value.item()
        if isinstance(value, list | tuple):
            raise InputError(f"it has several values, but {SYSTEMS}")
        if not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"it has {str(value)[:40]!r} in place of one finite real number")
        return cls(ast.parse(_number_text(float(value)), mode="eval").body)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        [target] = options.pop("out", [None])
        if method != "__call__" or options or not isinstance(target, _Traced | None):
            raise InputError(f"only plain calls of {ufunc.__name__} can be traced")
        result = _apply(ufunc.__name__, inputs)
        if target is not None:  # as in u *= 2
            vars(target).update(vars(result))
        return result if target is None else target

    def __array_function__(self, function: Any, _: Any, inputs: Any, options: Any) -> Any:
        if function.__name__ not in ("where", *_IN_OTHER_TERMS):
            raise InputError(f"{function.__name__} is not among the functions of an expression")
        if any((key, value) != ("dtype", float) for key, value in options.items()):
            raise InputError(f"give the arguments of {function.__name__} without keywords")
        return _apply(function.__name__, inputs)

    def astype(self, kind: Any) -> "_Traced":
        if kind is not float and not (kind is int and self._is_condition):
            raise InputError("only astype(float) can be traced")
        return _Traced(self._tree, self._size)

    __bool__ = _refusal(
        "it branches on its argument. In place of if, and, or, min and max, use np.where, &, |, "
        "np.minimum and np.maximum"
    )
    __float__ = __int__ = __complex__ = _refusal(
        "it turns its argument into a number, as the math module does. Use NumPy's functions"
    )
    __array__ = __len__ = __getitem__ = __setitem__ = __getattr__ = _refusal(
        "it treats its argument as a whole array. Use only operations on each value by itself"
    )


def _apply(name: str, inputs: tuple[Any, ...]) -> _Traced:
    if name in _IN_OTHER_TERMS:
        return _IN_OTHER_TERMS[name](*inputs)
    arguments = [_Traced.of(value) for value in inputs]
    trees, size = [a._tree for a in arguments], 1 + sum(a._size for a in arguments)
    if all(argument._is_condition for argument in arguments):
        if name in _LOGIC:
            return _Traced(ast.BinOp(trees[0], _LOGIC[name], trees[1]), size, is_condition=True)
        if name in ("invert", "logical_not"):
            return _apply("equal", (arguments[0], 0))
    if name in _COMPARISONS:
        comparison = ast.Compare(trees[0], [_COMPARISONS[name]], trees[1:])
        return _Traced(comparison, size, is_condition=True)
    if name in _ARITHMETIC:
        return _Traced(ast.BinOp(trees[0], _ARITHMETIC[name], trees[1]), size)
    if name == "negative":
        return _Traced(ast.UnaryOp(ast.USub(), trees[0]), size)
    name = name if name == "heaviside" else function_name(name)  # step has no second argument
    if function_name(name) not in KNOWN_FUNCTIONS:
        raise InputError(f"{name} is not among the functions of an expression")
    return _Traced(ast.Call(ast.Name(name), trees, []), size)


def _clip(a: Any, low: Any, high: Any) -> Any:
    a = a if low is None else np.maximum(a, low)
    return a if high is None else np.minimum(a, high)


def _number_text(value: float) -> str:
    """Text that gives the same double, with small multiples of π named."""
    turns = round(value / math.pi)
    if 0 < abs(turns) <= 64 and turns * math.pi == value:
        return {1: "pi", -1: "-pi"}.get(turns, f"{turns}*pi")
    return repr(value).removesuffix(".0")


def trace(function: Callable[..., Any], variables: Collection[str]) -> str:
    """Arguments are known by their names. One with a default keeps it, unless it is a variable.

    A NumPy function such as np.sin, whose argument has no name of the user's, takes the first
    variable.
    """
    try:
        if isinstance(function, np.ufunc) or inspect.isbuiltin(function):
            result = function(_Traced(ast.Name(next(iter(variables)))))
        else:
            result = _call(function, variables)
        text = ast.unparse(_Traced.of(result)._tree)
    except Exception as cause:  # the function is the user's, and may raise anything
        known = isinstance(cause, InputError)
        kind, reason = (type(cause), str(cause)) if known else (InputError, f"it raised {cause!r}")
        raise kind(
            f"cannot trace the function {getattr(function, '__name__', type(function).__name__)} "
            f"into an expression: {reason}. You can also write the expression as text, or give "
            "initial data as `samples`."
        ) from cause
    return text.replace(" ** ", "**").replace(" * ", "*").replace(" / ", "/")


def _call(function: Callable[..., Any], variables: Collection[str]) -> Any:
    signature = inspect.signature(function)
    bound = function.keywords if isinstance(function, partial) else {}
    call = signature.bind_partial()
    for name, argument in signature.parameters.items():
        is_plain = argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
        is_free = argument.default is argument.empty or (name in variables and name not in bound)
        if is_plain and is_free:
            call.arguments[name] = _Traced(ast.Name(name))
    call.apply_defaults()
    return function(*call.args, **call.kwargs)
