"""Initial data given as values on a grid."""

import base64
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import ValidationInfo, field_validator, model_validator

from hrlri.exceptions import InputError
from hrlri.problem.part import Part
from hrlri.problem.sample_files import read_samples
from hrlri.reading.schema import (
    FOLDER,
    Count,
    Model,
    choice,
    located,
)
from hrlri.spectral.domain import Array, Domain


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

    def fitted_to(self, domain: Domain, periodic: tuple[bool, ...]) -> "Samples":
        """These samples as they lie on a domain, with some periodic axes, or why they cannot."""
        for field in "uv":
            if values := getattr(self, field):
                with located(field):
                    self._check(values, domain)
        return self

    def _check(self, values: SampleValues, domain: Domain) -> None:
        if len(values.shape) != domain.dim:
            raise InputError(
                f"the samples have the shape {values.shape}, in a {domain.dim}-D domain"
            )
        if values.x is None:
            return
        spacing = domain.lengths[0] / values.shape[0]
        first = domain.bounds[0][0] + (spacing / 2 if self.read_as == "cells" else 0)
        wanted = (first, first + (values.shape[0] - 1) * spacing)
        if not all(
            math.isclose(*x, abs_tol=0.1 * spacing) for x in zip(values.x, wanted, strict=True)
        ):
            raise InputError(
                f"the x column runs from {values.x[0]:g} to {values.x[1]:g}, but {values.shape[0]} "
                f"{self.read_as} on this domain run from {wanted[0]:g} to {wanted[1]:g} (cells "
                "are given by their centres; points leave out the upper end, which is periodic)"
            )
