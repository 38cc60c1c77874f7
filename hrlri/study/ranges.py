"""Lists of values that may hold ranges: {from, to, count, spacing}."""

from collections.abc import Mapping
from decimal import Decimal, localcontext
from typing import Annotated, Any

from pydantic import Field, model_validator

from hrlri import limits
from hrlri.exceptions import InputError, unknown
from hrlri.reading.schema import Count, Model, Number, as_list, choice, located

_KEYS = ("from", "to", "count", "spacing")


class SpacedValues(Model):
    start: Number = Field(alias="from")
    to: Number
    count: Count
    spacing: Annotated[str, choice("spacing", "linear", "geometric")] = "linear"

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        """In place of Model's own check, since `from` cannot name a field."""
        for key in data:
            if key not in _KEYS:
                raise InputError(unknown("key of a range", key, _KEYS))
        return data

    def values(self) -> list[float]:
        """In decimal arithmetic, so that 0.3 and 2^-7 come out as if they had been typed."""
        limits.RUNS.check(min(self.count, 1e300), "count: the range asks for")
        if self.count == 1 and self.start != self.to:
            raise InputError("count: a range needs at least 2 values to reach from `from` to `to`")
        with localcontext(prec=40):
            start, end = Decimal(repr(self.start)), Decimal(repr(self.to))
            gaps, places = max(1, self.count - 1), range(self.count)
            if self.spacing == "linear":
                return [float((start * (gaps - i) + end * i) / gaps) for i in places]
            if start * end <= 0:
                raise InputError("a geometric range needs two ends of the same sign, and not 0")
            return [float(start * (end / start) ** (Decimal(i) / gaps)) for i in places]


def with_ranges(value: Any, whole: bool = False) -> list[Any]:
    """`whole` rounds the values of ranges, for sizes."""
    values: list[Any] = []
    for item in as_list(value):
        if isinstance(item, Mapping):
            with located(""):
                spaced = SpacedValues.model_validate(item).values()
            values += map(round, spaced) if whole else spaced
        else:
            values.append(item)
    return values
