"""The schema of a scan. docs/reference/scans.md describes each key."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from hrlri.exceptions import InputError
from hrlri.observables.language import Observe
from hrlri.reading.schema import (
    Interval,
    ListOf,
    Number,
    OneOrMore,
    Positive,
    Text,
    as_list,
    choice,
    spelling,
)
from hrlri.study.schema import RUN_KINDS, SCAN_KEYS, SCAN_KINDS, Declared, Figure, MethodChoice
from hrlri.study.settings import Abbreviated

# With one of these keys, a scan is a study of errors as well, and has a store for each run.
_ASKS_FOR_ERRORS = ("reference", "claims", "norms", "over")
_ASKS_FOR_STORES = ("times", "snapshots")

Swept = Annotated[tuple[Any, ...], BeforeValidator(as_list)]
"""Numbers and ranges. The ranges stay as they are typed, since one may hold a million values."""


class ScanPanel(Abbreviated):
    kind: Annotated[str, choice("kind", *SCAN_KINDS)]
    show: Text | None = None
    x: Text | None = None
    y: Text | None = None
    at: dict[str, OneOrMore[Any]] = Field(default_factory=dict)
    range: Interval | None = None
    after: Number | None = None
    title: Text | None = None


class ScanFigure(Figure):
    panels: OneOrMore[ScanPanel]  # type: ignore[assignment]


class Scan(Declared):
    problem: Any
    observe: Observe
    every: Positive | None = None
    damping: Swept = ()
    T: Swept = ()
    tol: Swept = ()
    methods: ListOf[MethodChoice] = ()
    N: Swept = ()
    tau: ListOf[Text] = ()
    carry: Text | None = None
    budget: Positive | None = None
    figures: ListOf[ScanFigure] | None = None

    @model_validator(mode="after")
    def _can_run(self) -> "Scan":
        if not self.observe:
            raise InputError("observe: must not be empty")
        if not (self.tol or self.N):
            raise InputError("tol: a scan needs a tolerance, such as `tol: 1e-4`, or else `N`")
        if len(self.tau) > 1:
            raise InputError("tau: a scan takes one step, or one expression in N")
        if len(as_list(self.problem)) != 1:
            raise InputError("problem: a scan has one problem: give each its own study")
        return self


def is_scan(study: Any) -> bool:
    return isinstance(study, Mapping) and study.get("observe") is not None


def split(study: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any] | None]:
    """The keys of the scan, and those of the study of errors if one is asked for."""
    given = {key: value for key, value in study.items() if value is not None}
    if spelling(given.get("reference", "")) == "none":
        del given["reference"]
    figures = as_list(given.get("figures", []))
    of_runs = [figure for figure in figures if _draws_runs(figure)]
    has_errors = any(key in given for key in _ASKS_FOR_ERRORS)
    scan = {k: v for k, v in given.items() if k not in (*_ASKS_FOR_ERRORS, *_ASKS_FOR_STORES)}
    if not (has_errors or of_runs or any(key in given for key in _ASKS_FOR_STORES)):
        return scan, None
    if "carry" in given:
        raise InputError(
            "carry: its runs start from one another, so they can have no reference, snapshots or "
            "panels of single solutions. `results.solution` gives any one of them"
        )
    rest = {key: value for key, value in given.items() if key not in SCAN_KEYS}
    if figures:
        scan["figures"] = [figure for figure in figures if not _draws_runs(figure)] or None
    if figures or not has_errors:
        rest["figures"] = of_runs
    return scan, rest if has_errors else rest | {"reference": "none"}


def _draws_runs(figure: Any) -> bool:
    """Whether all its panels are those of an ordinary study. A bad one is left to the scan."""
    panels = as_list(figure.get("panels", [])) if isinstance(figure, Mapping) else []
    kinds = [panel.get("kind") if isinstance(panel, Mapping) else panel for panel in panels]
    return bool(kinds) and all(spelling(kind) in RUN_KINDS for kind in kinds)
