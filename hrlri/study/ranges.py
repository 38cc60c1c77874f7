"""Lists of values that may hold ranges: {from, to, count, spacing}."""

from collections.abc import Mapping
from decimal import Decimal, localcontext
from itertools import accumulate, repeat
from operator import mul
from typing import Annotated, Any

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from hrlri import limits
from hrlri.base.arrays import Array
from hrlri.exceptions import InputError, unknown
from hrlri.reading.schema import Count, Model, Number, as_list, choice, located

_KEYS = ("from", "to", "count", "spacing")


class SpacedValues(Model):
    model_config = ConfigDict(serialize_by_alias=True)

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

    def spaced(self) -> Array:
        """In decimal arithmetic, so that 0.3 and 2^-7 come out as if they had been typed."""
        if self.count == 1 and self.start != self.to:
            raise InputError("count: a range needs at least 2 values to reach from `from` to `to`")
        with localcontext(prec=40):
            start, end = Decimal(repr(self.start)), Decimal(repr(self.to))
            gaps, places = max(1, self.count - 1), range(self.count)
            if self.spacing == "linear":
                exact = (float((start * (gaps - i) + end * i) / gaps) for i in places)
                return np.fromiter(exact, float)
            if start * end <= 0:
                raise InputError("a geometric range needs two ends of the same sign, and not 0")
            factors = repeat((end / start) ** (Decimal(1) / gaps), self.count - 1)
            return np.fromiter(map(float, accumulate(factors, mul, initial=start)), float)


def read_ranges(value: Any) -> list[Any]:
    """A list in which each mapping has become a range, whose values are not yet made."""
    with located(""):
        items = as_list(value)
        return [SpacedValues.model_validate(x) if isinstance(x, Mapping) else x for x in items]


def with_ranges(value: Any, whole: bool = False) -> list[Any]:
    """The list with the values of each range in its place. `whole` rounds those, for sizes."""
    values: list[Any] = []
    for item in read_ranges(value):
        if isinstance(item, SpacedValues):
            limits.RUNS.check(min(item.count, 1e300), "count: the range asks for")
            values += map(round if whole else float, item.spaced().tolist())
        else:
            values.append(item)
    return values
