"""The schema of a study file. docs/studies.md describes each key."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from hrlri.exceptions import InputError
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
from hrlri.study.settings import ClusterSettings as ClusterSettings
from hrlri.study.settings import Settings

CURVE_KINDS = ("convergence", "cost", "alpha", "timing")
LINE_KINDS = ("profile", "energy")  # one line for each of several solutions
MAP_KINDS = ("spacetime", "field", "surface")  # one solution
_DIMENSIONS = {"profile": (1,), "spacetime": (1,), "field": (2, 3), "surface": (2, 3)}

NormName = Annotated[str, BeforeValidator(lambda value: str(Norm.parse(value)))]
Over = Annotated[str, choice("time", "final", "max")]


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


class StudyFile(Settings):
    studies: Annotated[dict[str, Study], Field(min_length=1)]
