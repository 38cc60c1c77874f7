"""Initial data given as values on a grid."""

import base64
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import ValidationInfo, field_validator, model_validator

from hrlri.base.arrays import Array
from hrlri.base.domain import Domain
from hrlri.exceptions import HrlriWarning, InputError, LimitError
from hrlri.problem.boundary import Ends
from hrlri.problem.part import Part
from hrlri.problem.sample_axis import SampleAxis
from hrlri.reading.schema import FOLDER, Count, Model, OneOrMore, choice, located
from hrlri.samples.files import (
    Readings,
    SampleFile,
    of_array,
    read_literally,
    read_samples,
    real_values,
)
from hrlri.samples.grid import Coordinates, Grid

# Kept beside the fields, like cached properties, and so in no key and no store.
_READINGS, _AS_GIVEN, _PIECES = "_readings", "_as_given", "_pieces"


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
    def _embed(cls, source: Any, info: ValidationInfo) -> Any:
        if isinstance(source, SampleValues) or (isinstance(source, Mapping) and "shape" in source):
            return source
        readings = _Readings.of(source, str(info.field_name))
        values = SampleValues.of(readings.stand_in())
        vars(values)[_READINGS] = readings
        return values

    @model_validator(mode="after")
    def _has_values(self) -> "Samples":
        if self.u is None and self.v is None:
            raise InputError("give samples of u, of v or of both")
        if self.endpoint and self.read_as == "cells":
            raise InputError("endpoint: only points have one; cells are given by their centres")
        return self

    def fitted_to(
        self,
        domain: Domain,
        periodic: tuple[bool, ...],
        twists: tuple[float, ...] = (0.0,) * 3,
        ends: tuple[Ends, ...] = (),
    ) -> "Samples":
        """These samples as they lie on a domain, with some periodic axes, or why they cannot.

        Where their likeliest meaning is in doubt or does not fit, but their literal one does, that
        is taken, with a warning.
        """
        given: Samples = vars(self).get(_AS_GIVEN, self)
        try:
            fitted, notes = given._interpreted(domain, periodic, twists, ends)
        except InputError as doubt:
            if literal := given._literal(doubt, domain, periodic):
                return literal
            raise
        for note in notes:
            warnings.warn(f"samples of {note}", HrlriWarning, stacklevel=1)
        return fitted

    def split(self) -> tuple[list["Samples"], dict[str, tuple[Array, Array]]]:
        """Of fitted samples: those on equal steps, and the others as `SampleAxis.pieces`."""
        if not (pieces := vars(self).get(_PIECES)):
            return [self], {}
        rest = {field: values for field, values in self._fields().items() if field not in pieces}
        return [Samples.model_validate({"read_as": self.read_as, **rest})] if rest else [], pieces

    def without_domain(self, dim: int, only_periodic: bool) -> "Samples":
        """For a problem that takes its dimension, so far `dim`, from its data.

        Two rows that cannot be x and u on the unit interval, say, are a matrix on the unit square.
        """
        given: Samples = vars(self).get(_AS_GIVEN, self)
        for periodic in (True,) if only_periodic else (True, False):
            try:
                given._interpreted(Domain(((0.0, 1.0),) * dim), (periodic,) * dim)
            except InputError as cause:
                doubt = cause
            else:
                return self
        for more in range(dim + 1, 4):
            if literal := given._literal(doubt, Domain(((0.0, 1.0),) * more), (True,) * more):
                del vars(literal)[_AS_GIVEN]  # it is settled, and is not interpreted again
                return literal
        return self

    def _fields(self) -> dict[str, SampleValues]:
        return {field: values for field in "uv" if (values := getattr(self, field))}

    def _literal(
        self, doubt: InputError, domain: Domain, periodic: tuple[bool, ...]
    ) -> "Samples | None":
        """With nothing left out and nothing taken for a coordinate, if they fit in that way."""
        if self.endpoint:
            return None
        grids = {}
        for field, values in self._fields().items():
            readings = vars(values).get(_READINGS)
            grid = readings.literal if readings else _embedded(values)
            if grid is None or grid.values.ndim != domain.dim:
                return None
            for axis in range(domain.dim):
                side = SampleAxis(domain, axis, self.read_as, periodic[axis])
                if side.has_too_few(grid) or not side.is_regular(grid, may_trim=False):
                    return None
            grids[field] = grid
        shapes = [f"{f} as {'×'.join(map(str, g.values.shape))} values" for f, g in grids.items()]
        warnings.warn(
            f"the samples are read just as they stand, {' and '.join(shapes)}, but may be meant "
            f"otherwise: {doubt}",
            HrlriWarning,
            stacklevel=1,
        )
        return self._with_values(grids)

    def _with_values(self, grids: dict[str, Grid]) -> "Samples":
        arrays = {field: SampleValues.of(grid.values) for field, grid in grids.items()}
        fitted = Samples.model_validate({"read_as": self.read_as, **arrays})
        vars(fitted)[_AS_GIVEN] = self  # for a copy of the problem with other boundaries
        return fitted

    def _interpreted(
        self,
        domain: Domain,
        periodic: tuple[bool, ...],
        twists: tuple[float, ...] = (0.0,) * 3,
        ends: tuple[Ends, ...] = (),
    ) -> tuple["Samples", list[str]]:
        """The fitted samples, and the warnings that go with them."""
        fields, grids, pieces, notes = self._fields(), {}, {}, []
        for field, values in fields.items():
            with located(field):
                grids[field] = _reading(values, domain.dim)
        grids = {field: _without_fields_as_x(grid, grids.values()) for field, grid in grids.items()}
        # Values from `to_dict` or a store are fitted already, and are only checked.
        is_new = self.endpoint or any(_READINGS in vars(values) for values in fields.values())
        if self.endpoint and len(self.endpoint) not in (1, domain.dim):
            raise InputError(f"endpoint: give one value, or one for each of the {domain.dim} axes")
        for axis in range(domain.dim):
            side = SampleAxis(
                domain, axis, self.read_as, periodic[axis], twists[axis], ends[axis] if ends else ()
            )
            for field, grid in grids.items():
                with located(field):
                    grids[field] = side.checked(grid, field)
            for field in side.irregular(grids):
                with located(field):
                    if domain.dim == 1:
                        pieces[field] = side.pieces(grids[field], field)
                    else:
                        grids[field] = side.resampled(grids[field], field)
            if is_new and self.read_as == "points":
                regular = {field: grid for field, grid in grids.items() if field not in pieces}
                endpoint = self.endpoint and self.endpoint[axis % len(self.endpoint)]
                grids |= side.trimmed(regular, endpoint)
            notes += side.notes
        fitted = self._with_values(grids) if is_new or pieces else self
        if pieces:
            vars(fitted)[_PIECES] = pieces
        return fitted, notes


def _without_fields_as_x(grid: Grid, all_grids: Iterable[Grid]) -> Grid:
    """A column that is read as u or v is no coordinate, although it may rise like one."""
    if (axis := grid.coordinates.get(0)) and axis.is_guess:
        for other in all_grids:
            if other is not grid and np.array_equal(np.sort(other.values), axis.x):
                return grid.without(0)
    return grid


class _Readings:
    """What a file or an array may mean.

    Compared by identity, since models compare all that they hold, and arrays cannot be.
    """

    def __init__(self, by_dimension: Readings, literal: Callable[[], Grid] | None) -> None:
        self.by_dimension, self._read_literally = by_dimension, literal

    @classmethod
    def of(cls, source: Any, field: str) -> "_Readings":
        if not isinstance(source, str | Path | Mapping):
            values = real_values(source)
            return cls(of_array(values), partial(Grid, values))
        folder = FOLDER.get()
        if folder is None:
            raise InputError("a stored problem must hold its samples, not name a file")
        with located(""):
            typed = source if isinstance(source, Mapping) else {"file": source}
            file = SampleFile.model_validate(typed)
        is_settled = file.column is not None or file.header is not None
        path = (folder / file.file).absolute()
        literal = None if is_settled else partial(read_literally, path, field)
        try:
            return cls(read_samples(file, folder, field), literal)
        except LimitError:
            raise
        except InputError as doubt:
            return cls({1: str(doubt)}, literal)

    @cached_property
    def literal(self) -> Grid | None:
        """Read only when there is a doubt, since that is slow for a long file."""
        try:
            return self._read_literally() if self._read_literally else None
        except InputError:
            return None

    def stand_in(self) -> Array:
        """Until the domain is known, the likeliest reading gives the dimension."""
        dim, likeliest = next(iter(self.by_dimension.items()))
        if isinstance(likeliest, Grid):
            return likeliest.values
        if len(self.by_dimension) > 1:
            return np.zeros(dim)
        if self.literal is None:
            raise InputError(likeliest)
        return self.literal.values


def _embedded(values: SampleValues) -> Grid:
    axes = {0: Coordinates("x", np.linspace(*values.x, values.shape[0]))} if values.x else {}
    return Grid(values.array(), axes)


def _reading(values: SampleValues, dim: int) -> Grid:
    if _READINGS in vars(values):
        readings = vars(values)[_READINGS].by_dimension
    else:
        readings = {len(values.shape): _embedded(values)}
    reading = readings.get(dim, next(iter(readings.values())))
    if isinstance(reading, str):
        raise InputError(reading)
    if dim not in readings:
        raise InputError(f"the samples have the shape {reading.values.shape}, in a {dim}-D domain")
    return reading
