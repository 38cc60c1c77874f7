"""Initial data given as values on a grid."""

import base64
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import ValidationInfo, field_validator, model_validator

from hrlri.exceptions import InputError
from hrlri.problem.part import Part
from hrlri.problem.sample_axis import SampleAxis
from hrlri.problem.sample_files import Readings, SampleFile, of_array, read_samples
from hrlri.problem.sample_grid import Grid
from hrlri.reading.schema import FOLDER, Count, Model, OneOrMore, choice, located
from hrlri.spectral.domain import Array, Domain

# Kept beside the fields, like cached properties, and so in no key and no store.
_READINGS, _AS_GIVEN = "_readings", "_as_given"


class SampleValues(Model):
    """An array inside a problem, so that a run or a store does not depend on the file."""

    shape: tuple[Count, ...]
    float64: str  # base64 of the little-endian values, in C order
    x: tuple[float, float] | None = None  # the first and the last, in some stores

    @classmethod
    def of(cls, values: Array) -> "SampleValues":
        return cls(shape=values.shape, float64=base64.b64encode(values.tobytes()).decode())

    def array(self) -> Array:
        return np.frombuffer(base64.b64decode(self.float64), "<f8").reshape(self.shape)

    def __repr__(self) -> str:
        return f"<{'×'.join(map(str, self.shape))} samples>"


class Samples(Part):
    """Values on a uniform grid, from an array or a file.

    As "cells" they are the averages of a piecewise constant function. As "points" the data are
    their trigonometric interpolant. Points include both ends of an axis that is not periodic. On
    a periodic one, `endpoint` says whether they do; in a problem, the upper end is left out.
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
    def _embed(cls, source: Any, info: ValidationInfo) -> Any:
        if isinstance(source, SampleValues) or (isinstance(source, Mapping) and "shape" in source):
            return source
        if isinstance(source, str | Path | Mapping):
            folder = FOLDER.get()
            if folder is None:
                raise InputError("a stored problem must hold its samples, not name a file")
            with located(""):
                typed = source if isinstance(source, Mapping) else {"file": source}
                file = SampleFile.model_validate(typed)
            readings = read_samples(file, folder, str(info.field_name))
        else:
            readings = of_array(source)
        # Until the domain is known, the likeliest reading stands in, and gives the dimension.
        dim, likeliest = next(iter(readings.items()))
        if isinstance(likeliest, str) and len(readings) == 1:
            raise InputError(likeliest)
        values = SampleValues.of(likeliest.values if isinstance(likeliest, Grid) else np.zeros(dim))
        vars(values)[_READINGS] = _Readings(readings)
        return values

    @model_validator(mode="after")
    def _has_values(self) -> "Samples":
        if self.u is None and self.v is None:
            raise InputError("give samples of u, of v or of both")
        if self.endpoint and self.read_as == "cells":
            raise InputError("endpoint: only points have one; cells are given by their centres")
        return self

    def fitted_to(
        self, domain: Domain, periodic: tuple[bool, ...], twists: tuple[float, ...] = (0.0,) * 3
    ) -> "Samples":
        """These samples as they lie on a domain, with some periodic axes, or why they cannot."""
        given: Samples = vars(self).get(_AS_GIVEN, self)
        fields = {field: values for field in "uv" if (values := getattr(given, field))}
        grids = {}
        for field, values in fields.items():
            with located(field):
                grids[field] = _reading(values, domain.dim)
        # Values from `to_dict` or a store are fitted already, and are only checked.
        is_new = given.endpoint or any(_READINGS in vars(values) for values in fields.values())
        if given.endpoint and len(given.endpoint) not in (1, domain.dim):
            raise InputError(f"endpoint: give one value, or one for each of the {domain.dim} axes")
        for axis in range(domain.dim):
            side = SampleAxis(domain, axis, given.read_as, periodic[axis], twists[axis])
            if is_new and given.read_as == "points":
                grids = side.trimmed(
                    grids, given.endpoint and given.endpoint[axis % len(given.endpoint)]
                )
            for field, grid in grids.items():
                with located(field):
                    side.check(grid)
        if not is_new:
            return given
        arrays = {field: SampleValues.of(grid.values) for field, grid in grids.items()}
        fitted = Samples.model_validate({"read_as": given.read_as, **arrays})
        vars(fitted)[_AS_GIVEN] = given  # for a copy of the problem with other boundaries
        return fitted


class _Readings:
    """Compared by identity, since models compare all that they hold, and arrays cannot be."""

    def __init__(self, by_dimension: Readings) -> None:
        self.by_dimension = by_dimension


def _reading(values: SampleValues, dim: int) -> Grid:
    if _READINGS in vars(values):
        readings = vars(values)[_READINGS].by_dimension
    else:
        readings = {len(values.shape): Grid(values.array(), {0: values.x} if values.x else {})}
    reading = readings.get(dim, next(iter(readings.values())))
    if isinstance(reading, str):
        raise InputError(reading)
    if dim not in readings:
        raise InputError(f"the samples have the shape {reading.values.shape}, in a {dim}-D domain")
    return reading
