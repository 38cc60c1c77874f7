"""Initial data given as values on a grid."""

import base64
import warnings
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import ValidationInfo, field_validator, model_validator

from hrlri.base.arrays import Array
from hrlri.base.domain import Domain
from hrlri.exceptions import HrlriWarning, InputError
from hrlri.problem.part import Part
from hrlri.reading.schema import Count, Model, OneOrMore, choice
from hrlri.samples import placing
from hrlri.samples.axis import Side
from hrlri.samples.files import SampleSource

# Kept beside the fields, like cached properties, and so in no key and no store.
_SOURCE, _AS_GIVEN = "_source", "_as_given"


class SampleValues(Model):
    """An array inside a problem, so that a run or a store does not depend on the file."""

    shape: tuple[Count, ...]
    float64: str  # base64 of the little-endian values, in C order
    x: tuple[float, float] | None = None  # the first and the last, in some stores

    @model_validator(mode="wrap")
    @classmethod
    def _keep_formulas(cls, data: Any, read: Any) -> Any:
        """Their text is no formula, so it is not searched for parameters."""
        return read(data)

    @classmethod
    def of(cls, values: Array) -> "SampleValues":
        return cls(shape=values.shape, float64=base64.b64encode(values.tobytes()).decode())

    def array(self) -> Array:
        return np.frombuffer(base64.b64decode(self.float64), "<f8").reshape(self.shape)

    def source(self) -> SampleSource:
        return vars(self).get(_SOURCE) or SampleSource.of_stored(self.array(), self.x)

    def __repr__(self) -> str:
        return f"<{'×'.join(map(str, self.shape))} samples>"


class Samples(Part):
    """Values on a grid, from an array or a file.

    As "cells" they are the averages of a piecewise constant function. As "points" the data are
    their trigonometric interpolant. Points include both ends of an axis that is not periodic. On
    a periodic one, `endpoint` says whether they do; in a problem, the upper end is left out.
    Points whose coordinates put them elsewhere are joined by a cubic spline.
    """

    read_as: Annotated[str, choice("reading", "cells", "points")]
    u: SampleValues | None = None
    v: SampleValues | None = None
    endpoint: OneOrMore[bool] | None = None

    @model_validator(mode="before")
    @classmethod
    def _reading_is_chosen(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and set(data) <= {"u", "v"}:
            raise InputError("say how to read the samples: `read_as: cells` or `read_as: points`")
        return data

    @field_validator("u", "v", mode="before")
    @classmethod
    def _embed(cls, typed: Any, info: ValidationInfo) -> Any:
        if isinstance(typed, SampleValues) or (isinstance(typed, Mapping) and "shape" in typed):
            return typed
        source = SampleSource.of(typed, str(info.field_name))
        values = SampleValues.of(source.stand_in())
        vars(values)[_SOURCE] = source
        return values

    @model_validator(mode="after")
    def _has_values(self) -> "Samples":
        if self.u is None and self.v is None:
            raise InputError("give samples of u, of v or of both")
        if self.endpoint and self.read_as == "cells":
            raise InputError("endpoint: only points have one; cells are given by their centres")
        return self

    def placed(self, sides: Sequence[Side]) -> tuple[list["Samples"], placing.Pieces]:
        """These samples as they lie on a domain: those on equal steps, if any, and the others.

        Where their likeliest meaning is in doubt or does not fit, but their literal one does, that
        is taken, with a warning.
        """
        given: Samples = vars(self).get(_AS_GIVEN, self)
        sources = given._sources()
        try:
            placed = placing.as_meant(sources, sides, given.read_as, given.endpoint)
        except InputError as doubt:
            if literal := given._literal(sides, doubt):
                vars(literal)[_AS_GIVEN] = given
                return [literal], {}
            raise
        regular = given._with_values(placed)
        if not placed.pieces:
            if not given.endpoint and all(source.is_placed for source in sources.values()):
                return [given], {}  # with all that its key was made from
            vars(regular[0])[_AS_GIVEN] = given  # for a copy of the problem with other boundaries
        return regular, placed.pieces

    def fitted_to(
        self, domain: Domain, periodic: tuple[bool, ...], twists: tuple[float, ...] = (0.0,) * 3
    ) -> "Samples":
        """`placed`, for samples on equal steps."""
        regular, pieces = self.placed(list(map(Side, domain.bounds, periodic, twists)))
        if pieces:
            raise InputError("samples at unequal steps can be fitted only as part of a problem")
        return regular[0]

    def without_domain(self, dim: int, only_periodic: bool) -> "Samples":
        """For a problem that takes its dimension, so far `dim`, from its data.

        Two rows that cannot be x and u on the unit interval, say, are a matrix on the unit square.
        """
        given: Samples = vars(self).get(_AS_GIVEN, self)
        for periodic in (True,) if only_periodic else (True, False):
            try:
                sides = [Side((0.0, 1.0), periodic)] * dim
                placing.as_meant(given._sources(), sides, given.read_as, given.endpoint)
            except InputError as cause:
                doubt = cause
            else:
                return self
        for more in range(dim + 1, 4):
            if literal := given._literal([Side((0.0, 1.0), True)] * more, doubt):
                return literal
        return self

    def _sources(self) -> placing.Sources:
        return {field: values.source() for field in "uv" if (values := getattr(self, field))}

    def _literal(self, sides: Sequence[Side], doubt: InputError) -> "Samples | None":
        if self.endpoint:
            return None
        placed = placing.literally(self._sources(), sides, self.read_as, doubt)
        return self._with_values(placed)[0] if placed else None

    def _with_values(self, placed: placing.Placed) -> list["Samples"]:
        for note in placed.notes:
            warnings.warn(note, HrlriWarning, stacklevel=1)
        arrays = {field: SampleValues.of(values) for field, values in placed.values.items()}
        return [Samples.model_validate({"read_as": self.read_as, **arrays})] if arrays else []
