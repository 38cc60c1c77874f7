"""The base of all validated input: field types, and errors that name the file and the key."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import to_jsonable_python

from hrlri.exceptions import InputError, LimitError, unknown
from hrlri.reading.dialects import NAME, as_python, normalise, symbol
from hrlri.reading.expression import number
from hrlri.reading.hints import SYSTEMS, misplaced_key
from hrlri.reading.tracing import trace

Value = TypeVar("Value")

PARAMETERS: ContextVar[Mapping[str, float] | None] = ContextVar("parameters", default=None)
"""The names that numbers may use, while a problem is read."""

FOLDER: ContextVar[Path | None] = ContextVar("folder", default=Path())
"""What paths are relative to. It is None while a store is read, which may name no other file."""

_TYPED = "_typed"  # beside a model's fields, like a cached property


@contextmanager
def setting(variable: ContextVar[Value], value: Value) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@contextmanager
def located(place: str | Path) -> Iterator[None]:
    """Put a file or a key in front of the input errors raised inside."""
    prefix = f"{place}: " if place else ""
    try:
        yield
    except ValidationError as cause:
        faults = cause.errors()
        limit = any(isinstance(f.get("ctx", {}).get("error"), LimitError) for f in faults)
        # A list whose only item is bad also counts as too short, which would mislead.
        faults = [f for f in faults if f["type"] != "too_short"] or faults
        text = "\n".join(prefix + _describe(fault) for fault in faults[:5])
        raise (LimitError if limit else InputError)(text) from None
    except InputError as cause:
        text = "\n".join(prefix + line for line in str(cause).split("\n"))
        raise type(cause)(text) from None


def _describe(fault: Mapping[str, Any]) -> str:
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in fault["loc"])
    if fault["type"] == "value_error":
        reason = str(fault["ctx"]["error"])
    elif fault["type"] == "missing":
        reason = "this key is required"
    elif fault["type"] == "too_short":
        reason = "must not be empty"
    else:
        expected = "must be a mapping of keys to values" if "dict" in fault["msg"] else fault["msg"]
        reason = f"{expected.replace('Input should', 'must')}, not {str(fault['input'])[:60]!r}"
    return f"{key.lstrip('.')}: {reason}" if key else reason


if TYPE_CHECKING:
    _Base = BaseModel
else:

    class _RaisesInputError(type(BaseModel)):
        def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
            with located(cls.__name__):
                return super().__call__(*arguments, **keywords)

    class _Base(BaseModel, metaclass=_RaisesInputError):
        pass


class Model(_Base):
    """Frozen, and strict about keys. A key with no value counts as absent."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        for key in data:
            if key not in cls.model_fields:
                advice = misplaced_key(str(key), cls.model_fields)
                raise InputError(unknown("key", key, cls.model_fields, advice))
        return {key: value for key, value in data.items() if value is not None}

    @model_validator(mode="wrap")
    @classmethod
    def _keep_formulas(cls, data: Any, read: ModelWrapValidatorHandler[Self]) -> Self:
        """Keep numbers such as `2*w` as typed too, for a copy with other parameters."""
        model = read(data)
        if isinstance(data, Mapping) and (names := PARAMETERS.get()):
            vars(model)[_TYPED] = {
                key: value
                for key, value in data.items()
                if not _holds_models(getattr(model, key, None)) and mentions(value, names)
            }
        return model

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        """Leave out what is absent."""
        return ((key, x) for key, x in super().__repr_args__() if x is not None and x != ())

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """With `update`, the copy is validated like a new model and shares no cached value."""
        copy = super().model_copy(deep=deep)
        if not update:
            return copy
        given = {key: getattr(copy, key) for key in copy.model_fields_set}
        with located(type(self).__name__ if PARAMETERS.get() is None else ""):
            if "parameters" in update:
                typed = {key: _as_typed(value) for key, value in given.items()}
                return self.model_validate({**typed, **vars(self).get(_TYPED, {}), **update})
            copy = self.model_validate({**given, **update})
        if kept := {key: x for key, x in vars(self).get(_TYPED, {}).items() if key not in update}:
            vars(copy)[_TYPED] = vars(copy).get(_TYPED, {}) | kept
        return copy

    def copy(self, *, update: Any = None, deep: bool = False) -> Self:  # type: ignore[override]
        """pydantic's older name for `model_copy`."""
        return self.model_copy(update=update, deep=deep)


def typed_numbers(model: Model) -> dict[str, Any]:
    """Those of a model's values that name a parameter, as they were typed, in JSON data."""
    return to_jsonable_python(vars(model).get(_TYPED, {}), fallback=lambda value: value.tolist())


def mentions(value: Any, names: Mapping[str, float]) -> bool:
    if isinstance(value, str):
        return not {*map(symbol, names)}.isdisjoint(NAME.findall(as_python(value)))
    if isinstance(value, Mapping):
        value = list(value.values())
    return isinstance(value, list | tuple) and any(mentions(item, names) for item in value)


def _holds_models(value: Any) -> bool:
    return isinstance(value, Model) or (isinstance(value, tuple) and any(map(_holds_models, value)))


def _as_typed(value: Any) -> Any:
    """Input that builds `value` again, with the parameters still named in its numbers."""
    if isinstance(value, Model):
        fields = {key: getattr(value, key) for key in value.model_fields_set}
        typed = {key: _as_typed(field) for key, field in fields.items()}
        typed |= vars(value).get(_TYPED, {})
        return value if typed == fields else typed
    return tuple(map(_as_typed, value)) if isinstance(value, tuple) else value


def as_list(value: Any) -> list[Any]:
    """A single value may stand for a list of one."""
    if isinstance(value, np.ndarray):
        return np.atleast_1d(value).tolist()
    if isinstance(value, list | tuple | range):
        return list(value)
    if isinstance(value, str) and re.fullmatch(r"[1-9]\d*(, ?\d+)+", value.strip()):
        raise InputError(
            f"{value!r} is ambiguous: write a list in [brackets], or a decimal with a point in "
            "place of the comma"
        )
    return [value]


def _number(value: Any) -> float:
    return number(value, PARAMETERS.get())


def _integer(value: Any) -> int:
    if type(value) is int or (isinstance(value, str) and value.isdecimal() and len(value) < 30):
        return int(value)  # exactly: a float would round a large seed
    result = _number(value)
    if not result.is_integer():
        raise InputError(f"must be a whole number, not {value}")
    return int(result)


def _alpha(value: Any) -> float:
    infinite = str(value).lower().lstrip(".") in ("inf", "infinity")
    return math.inf if infinite else _number(value)


def _interval(value: Any) -> tuple[float, float]:
    ends = as_list(value)
    if len(ends) != 2:
        hint = " (decimals need a point, not a comma)" if len(ends) > 2 else ""
        raise InputError(f"must be [lower, upper], not {str(value)[:60]}{hint}")
    lower, upper = map(_number, ends)
    if not lower < upper:
        raise InputError(f"[{lower:g}, {upper:g}] is reversed or empty: write [lower, upper]")
    return lower, upper


def _text(value: Any) -> Any:
    is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    return str(value) if is_number else value


def _formula(value: Any, info: ValidationInfo) -> Any:
    key = info.field_name or ""
    if callable(value):
        variables = {"g": "uxyzt", "u": "xyz", "v": "xyz"}.get(key, "xyzt")
        return trace(value, [*variables, *(PARAMETERS.get() or ())])
    if key == "g" and isinstance(value, list | tuple | Mapping):
        raise InputError(f"must be one expression, as {SYSTEMS}")
    if key in ("u", "v") and isinstance(value, np.ndarray | list):
        raise InputError("must be an expression or a function. Give values on a grid as `samples`")
    return value


def _require(holds: Callable[[Any], bool], wanted: str) -> AfterValidator:
    def check(value: Any) -> Any:
        if not holds(value):
            raise InputError(f"must be {wanted}, not {value:g}")
        return value

    return AfterValidator(check)


def spelling(name: object) -> str:
    """Case, and _ for -, make no difference to a name."""
    return str(name).strip().lower().replace("_", "-")


def choice(kind: str, *options: str) -> BeforeValidator:
    """One of some names, in any spelling."""

    def pick(value: Any) -> str:
        for option in options:
            if spelling(option) == spelling(value):
                return option
        raise InputError(unknown(kind, value, options))

    return BeforeValidator(pick)


Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[Number, _require(lambda x: x > 0, "positive")]
NonNegative = Annotated[Number, _require(lambda x: x >= 0, "at least 0")]
Whole = Annotated[int, BeforeValidator(_integer), _require(lambda n: n >= 0, "at least 0")]
Count = Annotated[int, BeforeValidator(_integer), _require(lambda n: n > 0, "at least 1")]
Alpha = Annotated[float, BeforeValidator(_alpha), _require(lambda x: x >= 1, "at least 1")]
Interval = Annotated[tuple[float, float], BeforeValidator(_interval)]
Text = Annotated[str, BeforeValidator(_text)]
Expression = Annotated[Text, BeforeValidator(_formula), AfterValidator(normalise)]
ListOf = Annotated[tuple[Value, ...], BeforeValidator(as_list)]
OneOrMore = Annotated[ListOf[Value], Field(min_length=1)]
