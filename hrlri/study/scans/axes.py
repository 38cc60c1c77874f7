"""What a scan varies. Its points are all combinations of the values of its axes."""

import hashlib
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from hrlri.base.arrays import Array
from hrlri.exceptions import InputError
from hrlri.reading.expression import number
from hrlri.reading.schema import Model, spelling
from hrlri.study.ranges import SpacedValues, read_ranges

SCHEME = "scheme"  # not "method", which xarray's `sel` reserves
SETTINGS = (SCHEME, "N", "tol", "T")  # the axes that are no parameters of the problem
SHOWN_DIGITS = 1e-5  # a value that is this near, relatively, is the one meant by its label


def _numbers_and_ranges(typed: Any) -> list[float | SpacedValues]:
    return [x if isinstance(x, SpacedValues) else number(x) for x in read_ranges(typed)]


class Axis(Model):
    name: str
    given: Annotated[tuple[Any, ...], BeforeValidator(_numbers_and_ranges)]
    is_dimension: bool = True  # of the result; if not, it has one value
    carried: bool = False
    labels: tuple[str, ...] = ()  # of the methods, which `given` then counts

    @classmethod
    def read(cls, name: str, typed: Sequence[Any], **more: Any) -> "Axis":
        if not typed:
            raise InputError("must not be empty")
        return cls(name=name, given=tuple(_numbers_and_ranges(typed)), **more)

    @property
    def most_values(self) -> int:
        """Their number with any repeats, which is known without making them."""
        return sum(item.count if isinstance(item, SpacedValues) else 1 for item in self.given)

    @cached_property
    def values(self) -> Array:
        """Ascending and each once, or as they are listed if the axis is carried."""
        parts = [x.spaced() if isinstance(x, SpacedValues) else [x] for x in self.given]
        values = np.concatenate(parts)
        values = values.round() if self.name == "N" else values
        return values if self.carried else np.unique(values)

    @cached_property
    def marks(self) -> Array:
        """A number for each value, which identifies it in any version of the scan.

        A carried run depends on all the values before it, so its mark is a digest of those.
        """
        if not (self.carried or self.labels):
            return self.values
        history, marks = hashlib.sha256(), np.empty(self.size)
        for i, value in enumerate(self.values):
            if self.labels:
                history = hashlib.sha256(self.labels[i].encode())
            else:
                history.update(repr(float(value)).encode())
            marks[i] = int.from_bytes(history.digest()[:6], "big")  # which a float holds exactly
        return marks

    @property
    def coordinate(self) -> Array:
        """The values as a user sees them."""
        if self.labels:
            return np.array(self.labels)
        return self.values.astype(int) if self.name == "N" else self.values

    @property
    def size(self) -> int:
        return len(self.values)

    @property
    def ends(self) -> list[int]:
        """The places of the least and the greatest value."""
        return sorted({int(self.values.argmin()), int(self.values.argmax())})

    @property
    def is_geometric(self) -> bool:
        spacings = {item.spacing for item in self.given if isinstance(item, SpacedValues)}
        return bool(self.values.min() > 0) and (spacings == {"geometric"} or self.name == "tol")

    def describe(self, place: int) -> str:
        """Such as "V = 0.155172"."""
        return self.labels[place] if self.labels else f"{self.name} = {self.values[place]:g}"

    def nearest(self, wanted: Any) -> int:
        if self.labels:
            return self.places_of(wanted)[0]
        return int(np.abs(self.values - number(wanted)).argmin())

    def places_of(self, wanted: Any) -> list[int]:
        """Where a value stands, given to at least the six digits of a label."""
        wanted = wanted.item() if hasattr(wanted, "item") else wanted  # from a Dataset
        if self.labels:
            if found := [i for i, x in enumerate(self.labels) if spelling(x) == spelling(wanted)]:
                return found
            raise InputError(f"no run has the method {wanted}; there are {', '.join(self.labels)}")
        nearest = self.values[self.nearest(wanted)]
        if not math.isclose(nearest, number(wanted), rel_tol=SHOWN_DIGITS):
            raise InputError(f"no run has {self.name} = {wanted}; the nearest has {nearest:g}")
        return np.flatnonzero(self.values == nearest).tolist()
