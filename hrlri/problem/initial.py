"""The kinds of initial data, as users describe them. They add with `+`."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, field_validator, model_validator

from hrlri.base.arrays import Array
from hrlri.base.domain import Domain
from hrlri.base.gauss import end_values
from hrlri.exceptions import InputError
from hrlri.problem.boundary import Ends, twists_of
from hrlri.problem.part import Part
from hrlri.problem.polygon import require_simple
from hrlri.problem.samples import Samples, SampleValues
from hrlri.problem.saved import SavedPieces, SavedState
from hrlri.reading.schema import (
    Count,
    Expression,
    Interval,
    ListOf,
    Number,
    Positive,
    Whole,
    as_list,
    located,
)
from hrlri.samples.axis import Side


def _pair(value: Any) -> list[Any]:
    if len(coordinates := as_list(value)) != 2:
        raise InputError(f"must be a point [x, y], not {str(value)[:60]}")
    return coordinates


Point = Annotated[tuple[Number, Number], BeforeValidator(_pair)]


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

    center: Point
    radius: Positive
    u: Number = 0.0
    v: Number = 0.0


class Polygon(Part):
    """Constants on a simple polygon, in 2-D. Its points may run either way round."""

    points: ListOf[Point]
    u: Number = 0.0
    v: Number = 0.0

    @property
    def sides(self) -> tuple[tuple[float, float], ...]:
        """Those of the smallest box that holds it."""
        return tuple((min(axis), max(axis)) for axis in zip(*self.points, strict=True))

    @field_validator("points")
    @classmethod
    def _is_simple(cls, points: tuple[Point, ...]) -> tuple[Point, ...]:
        require_simple(np.array(points).reshape(-1, 2))
        return points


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


_KEYS: dict[type, str] = {
    Box: "boxes",
    Formula: "formulas",
    Piece: "pieces",
    Disc: "discs",
    Polygon: "polygons",
    RandomData: "random",
    Samples: "samples",
    SavedState: "states",
}


class Initial(Part):
    """A sum of initial data: the `initial:` section of a problem file."""

    u: Expression | None = None
    v: Expression | None = None
    formulas: ListOf[Formula] = ()
    boxes: ListOf[Box] = ()
    pieces: ListOf[Piece] = ()
    discs: ListOf[Disc] = ()
    polygons: ListOf[Polygon] = ()
    random: ListOf[RandomData] = ()
    samples: ListOf[Samples] = ()
    states: ListOf[SavedState] = ()

    @model_validator(mode="before")
    @classmethod
    def _from_parts(cls, data: Any) -> Any:
        if hasattr(data, "as_initial"):  # a solution
            data = data.as_initial()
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

    def fitted_to(self, domain: Domain, ends: tuple[Ends, ...]) -> "Initial":
        """With the samples as they lie on a domain. In 1-D, unequal steps become a saved state."""
        samples, states = [], list(self.states)
        for i, part in enumerate(self.samples):
            with located(f"initial.samples[{i}]"):
                regular, pieces = part.placed(list(map(_side, domain.bounds, ends)))
            samples += regular
            states += [_state(field, *pieces[field], domain, ends) for field in pieces]
        return self.model_copy(update={"samples": tuple(samples), "states": tuple(states)})

    def to_dict(self) -> dict[str, Any]:
        return {
            key: [part.model_dump(mode="json", exclude_none=True) for part in self.parts(key)]
            for key in _KEYS.values()
            if self.parts(key)
        }


def _side(bounds: tuple[float, float], ends: Ends) -> Side:
    walls = tuple(
        float(end.formula.evaluate({"t": 0.0}))
        if end.kind == "dirichlet" and end.formula.variables <= {"t"}
        else None
        for end in ends
    )
    [twist], kind = twists_of((ends,)), ends[0].kind
    return Side(bounds, kind == "periodic", twist, walls, radial=kind == "axis")


def _state(
    field: str, edges: Array, series: Array, domain: Domain, ends: tuple[Ends, ...]
) -> SavedState:
    u, v = (series * (field == name) for name in "uv")
    arrays = {"edges": edges, "u": u, "v": v, "impulses": np.zeros_like(edges)}
    first, last = end_values(v)  # v keeps its last value beyond an open end
    pieces = {name: SampleValues.of(array) for name, array in arrays.items()}
    return SavedState(
        domain=domain.bounds,
        ends=tuple((lower.kind, upper.kind) for lower, upper in ends),
        twists=twists_of(ends),
        pieces=SavedPieces(**pieces, beyond=(float(first[0]), float(last[-1]))),
    )


Part.sum_type = Initial
