"""The kinds of initial data, as users describe them. They add with `+`."""

import base64
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, ValidationInfo, field_validator, model_validator

from hrlri.exceptions import InputError
from hrlri.problem.sample_files import read_samples
from hrlri.reading.expression import normalise
from hrlri.reading.schema import (
    FOLDER,
    Count,
    Interval,
    ListOf,
    Model,
    Number,
    Positive,
    Text,
    Whole,
    choice,
)
from hrlri.spectral.domain import Array

Expression = Annotated[Text, AfterValidator(normalise)]


class Part(Model):
    """Something that can be added to other initial data."""

    def __add__(self, other: "Part") -> "Initial":
        return Initial.model_validate([self, other])


class Box(Part):
    """Constants on an interval, a rectangle or a cuboid."""

    x: Interval
    y: Interval | None = None
    z: Interval | None = None
    u: Number = 0.0
    v: Number = 0.0

    @property
    def sides(self) -> tuple[tuple[float, float], ...]:
        return tuple(side for side in (self.x, self.y, self.z) if side)

    @model_validator(mode="after")
    def _no_axis_skipped(self) -> "Box":
        if self.z and not self.y:
            raise InputError("a box with z needs y too")
        return self


class Formula(Part):
    """Expressions in x, y and z on the whole domain."""

    u: Expression = "0"
    v: Expression = "0"


class Piece(Part):
    """Expressions in x on an interval, in 1-D."""

    x: Interval
    u: Expression = "0"
    v: Expression = "0"


class Disc(Part):
    """Constants on a disc, in 2-D."""

    center: tuple[Number, Number]
    radius: Positive
    u: Number = 0.0
    v: Number = 0.0


class RandomData(Part):
    """Coefficients Π_i rand(0, 1)·|k_i|^(−decay) for |k_i| ≤ cutoff.

    They are scaled so that u has the norm `u` in H^regularity, and v the norm `v` in
    H^(regularity − 1). The decays default to regularity + 0.51 and regularity − 0.49.
    """

    regularity: Number = 0.5
    decay_u: Number | None = None
    decay_v: Number | None = None
    seed: Whole = 0
    cutoff: Count = 8192
    u: Number = 1.0
    v: Number = 1.0

    def decay(self, field: str) -> float:
        given, offset = (self.decay_u, 0.51) if field == "u" else (self.decay_v, -0.49)
        return self.regularity + offset if given is None else given


class SampleValues(Model):
    """An array inside a problem, so that a run or a store does not depend on the file."""

    shape: tuple[Count, ...]
    float64: str  # base64 of the little-endian values, in C order
    x: tuple[float, float] | None = None  # the first and the last, if the file has an x column

    def array(self) -> Array:
        return np.frombuffer(base64.b64decode(self.float64), "<f8").reshape(self.shape)

    def __repr__(self) -> str:
        return f"<{'×'.join(map(str, self.shape))} samples>"


class Samples(Part):
    """Values on a uniform grid, from an array, a .npy file or a CSV file.

    As "cells" they are the averages of a piecewise constant function. As "points" they lie at
    lower + j·length/count, and the data are their trigonometric interpolant.
    """

    read_as: Annotated[str, choice("reading", "cells", "points")]
    u: SampleValues | None = None
    v: SampleValues | None = None

    @model_validator(mode="before")
    @classmethod
    def _reading_is_chosen(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and set(data) <= {"u", "v"}:
            raise InputError("say how to read the samples: `read_as: cells` or `read_as: points`")
        return data

    @field_validator("u", "v", mode="before")
    @classmethod
    def _embed(cls, source: Any, info: ValidationInfo) -> Any:
        if isinstance(source, Mapping | SampleValues):
            return source
        x = None
        if isinstance(source, str | Path):
            folder = FOLDER.get()
            if folder is None:
                raise InputError("a stored problem must hold its samples, not name a file")
            source, x = read_samples(folder / source, str(info.field_name))
        values = np.asarray(source)
        if values.dtype.kind not in "biufU" or not 1 <= values.ndim <= 3 or not values.size:
            raise InputError("samples must be real numbers in an array of 1, 2 or 3 dimensions")
        values = values.astype("<f8")
        if not np.isfinite(values).all():
            place = np.argwhere(~np.isfinite(values))[0].tolist()
            raise InputError(f"the sample at index {place} is NaN or infinite")
        encoded = base64.b64encode(values.tobytes()).decode()
        return {"shape": values.shape, "float64": encoded, "x": x}

    @model_validator(mode="after")
    def _has_values(self) -> "Samples":
        if self.u is None and self.v is None:
            raise InputError("give samples of u, of v or of both")
        return self


_KEYS: dict[type, str] = {
    Box: "boxes",
    Formula: "formulas",
    Piece: "pieces",
    Disc: "discs",
    RandomData: "random",
    Samples: "samples",
}


class Initial(Part):
    """A sum of initial data: the `initial:` section of a problem file."""

    u: Expression | None = None
    v: Expression | None = None
    formulas: ListOf[Formula] = ()
    boxes: ListOf[Box] = ()
    pieces: ListOf[Piece] = ()
    discs: ListOf[Disc] = ()
    random: ListOf[RandomData] = ()
    samples: ListOf[Samples] = ()

    @model_validator(mode="before")
    @classmethod
    def _from_parts(cls, data: Any) -> Any:
        if type(data) in _KEYS:
            return {_KEYS[type(data)]: [data]}
        if not isinstance(data, list | tuple):
            return data
        terms = [cls.model_validate(term) for term in data]
        return {key: [part for term in terms for part in term.parts(key)] for key in _KEYS.values()}

    def parts(self, key: str) -> tuple[Any, ...]:
        """The parts of one kind. `u:` and `v:` are short for one more formula."""
        if key == "formulas" and (self.u or self.v):
            return (Formula(u=self.u or "0", v=self.v or "0"), *self.formulas)
        return getattr(self, key)

    def to_dict(self) -> dict[str, Any]:
        return {
            key: [part.model_dump(mode="json", exclude_none=True) for part in self.parts(key)]
            for key in _KEYS.values()
            if self.parts(key)
        }
