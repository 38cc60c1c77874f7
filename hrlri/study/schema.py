"""The schema of a study file. docs/reference/studies.md describes each key."""

from contextlib import suppress
from functools import partial
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from hrlri.base.sobolev import Norm
from hrlri.exceptions import InputError
from hrlri.reading.schema import (
    Alpha,
    Count,
    Expression,
    Interval,
    ListOf,
    Model,
    NonNegative,
    Number,
    OneOrMore,
    Positive,
    Text,
    Value,
    choice,
)
from hrlri.state.sampled import sampled_name
from hrlri.study.ranges import with_ranges
from hrlri.study.settings import Abbreviated, Settings
from hrlri.study.settings import ClusterSettings as ClusterSettings

CURVE_KINDS = ("convergence", "cost", "alpha", "timing")
LINE_KINDS = ("profile", "energy")  # one line for each of several solutions
SPACETIME_KINDS = ("spacetime", "cells")  # over x and t
MAP_KINDS = (*SPACETIME_KINDS, "field", "surface")  # one solution
RUN_KINDS = (*CURVE_KINDS, *LINE_KINDS, *MAP_KINDS)
SCAN_KINDS = ("map", "scan", "series", "spectrum")  # those of a study with `observe`
SCAN_KEYS = ("observe", "every", "carry", "budget")
_DIMENSIONS = {
    **dict.fromkeys(("profile", *SPACETIME_KINDS), (1,)),
    **dict.fromkeys(("field", "surface"), (2, 3)),
}
AUTOMATIC = "auto"  # in place of a method: whichever `solve` chooses for a tolerance
MEASURES = ("order", "cost_order", "cost", "speedup")  # what a claim can be about
RELATIONS = {"about": "", "at-least": "≥", "at-most": "≤", "above": ">", "below": "<"}


def _norm_name(value: Any) -> str:
    try:
        return sampled_name(value) or str(Norm.parse(value))
    except InputError as cause:
        raise InputError(f"{cause}; or L1 or Linf") from None


NormName = Annotated[str, BeforeValidator(_norm_name)]
Values = Annotated[tuple[Value, ...], BeforeValidator(with_ranges)]
Sizes = Annotated[tuple[Count, ...], BeforeValidator(partial(with_ranges, whole=True))]
Over = Annotated[str, choice("time", "final", "max")]


class MethodChoice(Abbreviated):
    name: Text
    alpha: Alpha | None = None
    m: NonNegative | None = None
    label: Text | None = None

    def shown_as(self, name: str, digits: int) -> str:
        """Its label, or else the name with what the user has set."""
        own = {"α": self.alpha, "m": self.m}
        settings = [f"{key} = {x:.{digits}g}" for key, x in own.items() if x is not None]
        return self.label or ", ".join([name, *settings])


class Reference(Abbreviated):
    method: Text | None = None
    N: Count | None = None
    tau: Text | None = None
    alpha: Alpha | None = None
    m: NonNegative | None = None
    tol: Positive | None = None
    exact: Expression | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> "Reference":
        if self.exact and (others := sorted(self.model_fields_set - {"exact"})):
            raise InputError(f"an exact reference is not computed, so it takes no `{others[0]}`")
        if self.tol and self.tol >= 1:
            raise InputError(f"tol: is a relative error, so it must be below 1, not {self.tol:g}")
        return self

    @property
    def wanted(self) -> bool:
        return (self.method or "").lower() != "none"


class View(Abbreviated):
    """How a panel is drawn."""

    kind: Annotated[str, choice("kind", *RUN_KINDS)]
    title: Text | None = None
    norm: NormName | None = None
    over: Over | None = None
    along: Annotated[str, choice("direction", "refinement", "alpha")] = "refinement"
    field: Annotated[str, choice("field", "u", "v", "u_x")] = "u"
    t: NonNegative | None = None
    x: Interval | None = None
    y: Interval | None = None
    z: Number | None = None
    zoom: Interval | None = None
    range: Interval | None = None

    def require_dimension(self, dim: int) -> None:
        if dim not in _DIMENSIONS.get(self.kind, (1, 2, 3)):
            name = "picture of the cells" if self.kind == "cells" else self.kind
            raise InputError(f"a {name} cannot show a {dim}-D problem")


class PanelSpec(View):
    """A view, and what it shows."""

    problem: Text | None = None
    methods: ListOf[MethodChoice] = ()
    N: Count | None = None
    snapshots: Count | None = None
    reference: bool = True


class Figure(Model):
    name: Text
    title: Text | None = None
    caption: Text | None = None
    panels: OneOrMore[PanelSpec]

    @model_validator(mode="before")
    @classmethod
    def _is_no_bare_panel(cls, data: Any) -> Any:
        kind = data.get("kind") if isinstance(data, dict) and "panels" not in data else data
        if isinstance(kind, str):
            panel = kind if kind is data else f"{{kind: {kind}, …}}"
            raise InputError(
                f"a figure has a name and panels: write {{name: {kind}, panels: [{panel}]}}"
            )
        return data


class Claim(Model):
    text: Text
    order: Number | None = None
    cost_order: Number | None = None
    cost: Positive | None = None
    speedup: Positive | None = None
    relation: Annotated[str, choice("relation", *RELATIONS)] = "about"
    tolerance: Positive = 0.1
    methods: ListOf[MethodChoice] = ()
    than: ListOf[MethodChoice] = ()
    error: Positive | None = None
    problem: ListOf[Text] = ()
    norm: NormName | None = None
    over: Over | None = None
    note: Text | None = None

    @model_validator(mode="before")
    @classmethod
    def _a_speedup_is_a_least_one(cls, data: Any) -> Any:
        is_speedup = isinstance(data, dict) and data.get("speedup") is not None
        return {"relation": "at-least"} | data if is_speedup else data

    @model_validator(mode="after")
    def _one_measure(self) -> "Claim":
        if sum(getattr(self, name) is not None for name in MEASURES) != 1:
            raise InputError(f"give exactly one of {', '.join(f'`{m}`' for m in MEASURES)}")
        if self.error and not self.speedup:
            raise InputError("error: only a `speedup` is taken at an error")
        return self

    @property
    def measure(self) -> str:
        return next(name for name in MEASURES if getattr(self, name) is not None)

    @property
    def value(self) -> float:
        return getattr(self, self.measure)

    @property
    def is_ratio(self) -> bool:
        return self.measure in ("cost", "speedup")


class Described(Model):
    """What the report says of a study or a scan, in the user's words."""

    title: Text | None = None
    description: Text | None = None
    source: Text | None = None


class Declared(Described):
    """The keys that a study and a scan share."""

    parameters: dict[str, Any] = Field(default_factory=dict)
    damping: tuple[Any, ...] = ()
    plugins: ListOf[Text] = ()

    @model_validator(mode="after")
    def _damping_once(self) -> Self:
        if self.damping and "damping" in self.parameters:
            raise InputError("damping: it is swept under `parameters` too: keep one of the two")
        return self


class Study(Declared):
    problem: OneOrMore[Any]
    methods: OneOrMore[MethodChoice]
    N: Sizes = ()
    tol: Values[Positive] = ()
    T: Values[Positive] = ()
    tau: Values[Text] = ()
    alpha: Values[Alpha] = ()
    m: Values[NonNegative] = ()
    damping: Values[NonNegative] = ()
    parameters: dict[str, Annotated[Values[Number], Field(min_length=1)]] = Field(
        default_factory=dict
    )
    times: Values[NonNegative] = ()
    snapshots: Count | None = None
    norms: OneOrMore[NormName] = ("L2xH-1",)
    over: OneOrMore[Over] = ("final",)
    reference: Reference = Field(default_factory=Reference)
    figures: ListOf[Figure] | None = None
    claims: ListOf[Claim] = ()
    observe: None = None  # a study that has it is a scan. It is here so that a slip gets a hint

    @property
    def swept(self) -> dict[str, tuple[float, ...]]:
        """What varies from one problem to the next, with each value once."""
        lists = self.parameters | ({"damping": self.damping} if self.damping else {})
        lists |= {"T": self.T} if len(set(self.T)) > 1 else {}
        return {name: tuple(dict.fromkeys(values)) for name, values in lists.items()}

    @model_validator(mode="before")
    @classmethod
    def _is_no_scan(cls, data: Any) -> Any:
        for key in ("every", "carry", "budget"):
            if isinstance(data, dict) and key in data:
                raise InputError(f"{key}: this belongs to a scan, which needs `observe` too")
        return data

    @model_validator(mode="before")
    @classmethod
    def _defaults_with_tol(cls, data: Any) -> Any:
        """The method may then be left to the search, and errors are taken in the norm of tol."""
        if not isinstance(data, dict) or data.get("tol") is None:
            return data
        given = {key: value for key, value in data.items() if value is not None}
        return {"methods": AUTOMATIC, "norms": "L2"} | given

    @model_validator(mode="after")
    def _sizes_or_tolerances(self) -> "Study":
        if not (self.N or self.tol):
            fault = "must not be empty" if "N" in self.model_fields_set else "this key is required"
            raise InputError(f"N: {fault}, unless the study gives `tol`")
        if self.tol and (self.N or self.tau):
            raise InputError("tol: it chooses N and tau, so give either it or them")
        if self.tol and (loosest := max(self.tol)) >= 1:
            raise InputError(f"tol: is a relative error, so it must be below 1, not {loosest:g}")
        return self


class StudyFile(Settings):
    studies: Annotated[dict[str, Study | None], Field(min_length=1)]  # None stands for a scan
    source: Text | None = None

    @model_validator(mode="before")
    @classmethod
    def _studies_have_names(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        form = "`studies: {my-study: {problem: …, methods: […], N: […]}}`"
        studies = data.get("studies")
        if not studies and "g" in data:
            raise InputError(
                "unknown key 'g': this is a problem, for `hrlri solve`. A study names it in a "
                f"file like {form}"
            )
        is_unnamed = isinstance(studies, dict) and isinstance(studies.get("problem"), str | list)
        if not studies or is_unnamed or isinstance(studies, list):
            raise InputError(f"each study needs a name under `studies:`, as in {form}")
        return data

    @model_validator(mode="before")
    @classmethod
    def _source_of_each_study(cls, data: Any) -> Any:
        """A results folder may hold the studies of several files, so each carries its source."""
        with suppress(AttributeError, KeyError, TypeError):  # reported in their own places
            cited = {"source": data["source"]}
            return data | {
                "studies": {name: s and cited | s for name, s in data["studies"].items()}
            }
        return data
