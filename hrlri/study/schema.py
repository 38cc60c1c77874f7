"""The schema of a study file. docs/studies.md describes each key."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from hrlri.exceptions import InputError
from hrlri.reading.expression import number
from hrlri.reading.schema import (
    Alpha,
    Count,
    Interval,
    ListOf,
    Model,
    NonNegative,
    Number,
    OneOrMore,
    Positive,
    Text,
    choice,
)
from hrlri.spectral.norms import Norm

CURVE_KINDS = ("convergence", "cost", "alpha", "timing")
LINE_KINDS = ("profile", "energy")  # one line for each of several solutions
MAP_KINDS = ("spacetime", "field", "surface")  # one solution
_DIMENSIONS = {"profile": (1,), "spacetime": (1,), "field": (2, 3), "surface": (2, 3)}

_UNITS = {
    "k": 1e3,
    "m": 1e6,
    "g": 1e9,
    "t": 1e12,
    "ki": 2**10,
    "mi": 2**20,
    "gi": 2**30,
    "ti": 2**40,
}


def size_in_bytes(value: Any) -> float:
    size = re.fullmatch(r"(.+?)\s*([kmgt]i?)b?", str(value).strip().lower())
    if not size or number(size[1]) <= 0:
        raise InputError(f"must be a size with a unit, such as 8 GiB or 500 MB, not {value!r}")
    return number(size[1]) * _UNITS[size[2]]


NormName = Annotated[str, BeforeValidator(lambda value: str(Norm.parse(value)))]
Over = Annotated[str, choice("time", "final", "max")]
Bytes = Annotated[float, BeforeValidator(size_in_bytes)]


class MethodChoice(Model):
    name: Text
    alpha: Alpha | None = None
    m: NonNegative | None = None
    label: Text | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return {"name": data} if isinstance(data, str) else data


class Reference(Model):
    method: Text | None = None
    N: Count | None = None
    tau: Text | None = None
    alpha: Alpha | None = None
    m: NonNegative | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return {"method": data} if isinstance(data, str) else data

    @property
    def wanted(self) -> bool:
        return (self.method or "").lower() != "none"


class View(Model):
    """How a panel is drawn."""

    kind: Annotated[str, choice("kind", *CURVE_KINDS, *LINE_KINDS, *MAP_KINDS)]
    title: Text | None = None
    norm: NormName | None = None
    over: Over | None = None
    along: Annotated[str, choice("direction", "refinement", "alpha")] = "refinement"
    field: Annotated[str, choice("field", "u", "v")] = "u"
    t: NonNegative | None = None
    x: Interval | None = None
    y: Interval | None = None
    z: Number | None = None
    zoom: Interval | None = None
    range: Interval | None = None

    def require_dimension(self, dim: int) -> None:
        if dim not in _DIMENSIONS.get(self.kind, (1, 2, 3)):
            raise InputError(f"a {self.kind} cannot show a {dim}-D problem")


class Panel(View):
    """A view, and what it shows."""

    problem: Text | None = None
    methods: ListOf[MethodChoice] = ()
    N: Count | None = None
    snapshots: Count | None = None
    reference: bool = True

    @model_validator(mode="before")
    @classmethod
    def _from_kind(cls, data: Any) -> Any:
        return {"kind": data} if isinstance(data, str) else data


class Figure(Model):
    name: Text
    title: Text | None = None
    panels: OneOrMore[Panel]


class Claim(Model):
    text: Text
    order: Number
    relation: Annotated[str, choice("relation", "about", "at-least", "at-most")] = "about"
    tolerance: Positive = 0.1
    methods: ListOf[MethodChoice] = ()
    problem: Text | None = None
    norm: NormName | None = None
    over: Over | None = None


class Study(Model):
    problem: OneOrMore[Any]
    methods: OneOrMore[MethodChoice]
    N: OneOrMore[Count]
    tau: ListOf[Text] = ()
    alpha: ListOf[Alpha] = ()
    m: ListOf[NonNegative] = ()
    parameters: dict[str, OneOrMore[Number]] = Field(default_factory=dict)
    times: ListOf[NonNegative] = ()
    snapshots: Count | None = None
    norms: OneOrMore[NormName] = ("L2xH-1",)
    over: OneOrMore[Over] = ("final",)
    reference: Reference = Field(default_factory=Reference)
    title: Text | None = None
    figures: ListOf[Figure] | None = None
    claims: ListOf[Claim] = ()
    plugins: ListOf[Text] = ()


class ClusterSettings(Model):
    backend: Annotated[
        str, choice("back end", "local", "scheduler", "slurm", "pbs", "sge", "lsf")
    ] = "local"
    address: Text | None = None
    timeout: Positive | None = None  # seconds to wait for the scheduler and the first worker
    jobs: Count = 1
    options: dict[str, Any] = Field(default_factory=dict)
    threads: Count = 4
    large_seconds: NonNegative = 60.0

    @model_validator(mode="before")
    @classmethod
    def _implied_backend(cls, data: Any) -> Any:
        if isinstance(data, str):
            return {"backend": data}
        if isinstance(data, Mapping) and data.get("address"):
            return {"backend": "scheduler", **data}
        return data

    @model_validator(mode="after")
    def _fits_the_backend(self) -> "ClusterSettings":
        if (self.backend == "scheduler") != bool(self.address):
            raise InputError("`backend: scheduler` and `address` go together")
        if self.options and self.backend in ("local", "scheduler"):
            raise InputError(
                "`options` are for dask-jobqueue: the back ends slurm, pbs, sge and lsf"
            )
        return self


class StudyFile(Model):
    studies: Annotated[dict[str, Study], Field(min_length=1)]
    results: Text = "results"
    title: Text | None = None
    plugins: ListOf[Text] = ()
    memory: Bytes | None = None
    checkpoint_seconds: Positive = 60.0
    cluster: ClusterSettings = Field(default_factory=ClusterSettings)
