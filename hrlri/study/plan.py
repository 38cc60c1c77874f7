"""A study with every choice made: what `study.json` holds.

Tables, figures and the report are built from this and the stores alone. So an archive can be
rebuilt without the study file, its sample files or its plug-ins.
"""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, ClassVar, Protocol, Self

from pydantic import ConfigDict, Field, StringConstraints

import hrlri
from hrlri.files import file_name as file_name
from hrlri.problem.equation import Problem, read_problem
from hrlri.reading.schema import FOLDER, Alpha, Model, located, setting
from hrlri.solution.solver import Solver
from hrlri.store import FORMAT_VERSION, check_format
from hrlri.store.folder import PLAN, Results, read_json
from hrlri.study.schema import Claim, Declared, Described, NormName, Over, View

FileName = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9_][A-Za-z0-9_.+-]*$")]


class Plan(Described):
    """What the plans of a study and of a scan share. Each is one JSON file in its folder."""

    FILE: ClassVar[str]

    hrlri_format: int = FORMAT_VERSION
    hrlri_version: str
    name: str
    folder: FileName
    figures: tuple[Any, ...] = ()

    @classmethod
    def of(cls, declared: Declared, name: str, folder: str, **choices: Any) -> Self:
        words = {key: getattr(declared, key) for key in Described.model_fields}
        return cls(hrlri_version=hrlri.__version__, name=name, folder=folder, **words, **choices)

    @classmethod
    def read(cls, results: Results, folder: str) -> Self:
        path = results.root / folder / cls.FILE
        return cls.from_data(read_json(path), folder, path)

    @classmethod
    def from_data(cls, data: Any, folder: str, place: str | Path) -> Self:
        check_format(data.get("hrlri_format") if isinstance(data, dict) else None, place)
        with located(place):
            return cls.model_validate(data | {"folder": folder})

    def to_json(self) -> str:
        return json.dumps(json.loads(self.model_dump_json(exclude_none=True)), indent=1) + "\n"

    def path(self, results: Results) -> Path:
        return results.root / self.folder / self.FILE

    def pictures(self, results: Results) -> list[Path]:
        return [path for each in self.figures for path in results.pictures(self.folder, each.name)]


class Case(Model):
    """Where a problem stands in a sweep."""

    problem: str
    parameters: dict[str, float]

    @property
    def swept(self) -> str:
        return ", ".join(f"{name} = {value:.12g}" for name, value in self.parameters.items())


class Entry(Model):
    """A run, as a study shows it."""

    model_config = ConfigDict(ser_json_inf_nan="strings")

    run: FileName
    problem: str
    method: str
    label: str
    N: int
    tau: float
    alpha: Alpha
    m: float
    reconstruction: bool = False
    series: str = ""  # the entries of a problem that share it make one convergence curve
    refines: str = "tau"  # what changes along that curve: "tau" (N may too), "N" alone, or "tol"
    tol: float | None = None  # if set, the settings above are stand-ins: see the store

    @property
    def title(self) -> str:
        size = f"tol = {self.tol:g}" if self.tol else f"N = {self.N}, tau = {self.tau:.3g}"
        return f"{self.label} on {self.problem} ({size})"


class RunSettings(Protocol):
    N: int
    tau: float
    alpha: float


def fixed_setting(curve: Sequence[RunSettings]) -> str:
    """Which of N and tau stays the same along a curve, if just one of them does."""
    same = [name for name in ("N", "tau") if len({getattr(run, name) for run in curve}) == 1]
    return same[0] if len(same) == 1 else ""


def shared_setting(curve: Sequence[RunSettings], reference: RunSettings) -> str:
    """N or tau, if a curve fixes it at the reference's value. Its error then cancels."""
    shared = {
        "N": (curve[0].N, curve[0].alpha) == (reference.N, reference.alpha),
        "tau": curve[0].tau == reference.tau,
    }
    return fixed_setting(curve) if shared.get(fixed_setting(curve)) else ""


class ReferencePlan(Entry):
    order: float  # the best that its error can fall at
    dim: int
    band: Alpha
    times: tuple[float, ...]
    # The same method at half and at a quarter of the resolution, for each `shared_setting` of
    # the study's curves, which they leave as it is. Plans of format 1 have none.
    companions: dict[str, tuple[FileName, FileName]] = Field(default_factory=dict)
    adaptive: bool = False  # whether its method estimates its own error well enough for a study


class ExactPlan(Model):
    formula: str
    times: tuple[float, ...]
    defect: float  # how far it is from solving the problem, relatively


class MethodPlan(Model):
    """What the report says of a method. A plug-in's file is not there to be asked later."""

    summary: str
    order: float
    source: str
    reconstruction: bool

    @classmethod
    def of(cls, method: Solver) -> "MethodPlan":
        return cls(**{name: getattr(method, name) for name in cls.model_fields})


class PanelPlan(Model):
    view: View
    problem: str
    entries: tuple[Entry, ...] = ()  # the solutions to draw
    series: tuple[str, ...] = ()  # or the curves
    reference: FileName | None = None


class FigurePlan(Model):
    name: FileName
    title: str | None = None
    caption: str | None = None
    panels: tuple[PanelPlan, ...]


class ClaimPlan(Model):
    claim: dict[str, Any]
    problem: str
    series: str
    than: str | None = None  # the series that it is compared with

    @property
    def terms(self) -> Claim:
        return Claim.model_validate(self.claim)


class StudyPlan(Plan):
    FILE = PLAN

    problems: dict[str, dict[str, Any]]
    cases: dict[str, Case] = Field(default_factory=dict)  # by problem
    methods: dict[str, MethodPlan] = Field(default_factory=dict)
    entries: tuple[Entry, ...]
    references: dict[str, ReferencePlan]  # by problem, where it is computed
    exact: dict[str, ExactPlan] = Field(default_factory=dict)  # by problem, where it is a formula
    norms: tuple[NormName, ...]
    over: tuple[Over, ...]
    figures: tuple[FigurePlan, ...]
    claims: tuple[ClaimPlan, ...]

    @property
    def has_errors(self) -> bool:
        return bool(self.references or self.exact)

    @property
    def measured_runs(self) -> list[str]:
        references = self.references.values()
        companions = [run for r in references for pair in r.companions.values() for run in pair]
        return list(dict.fromkeys([*(e.run for e in (*references, *self.entries)), *companions]))

    @property
    def runs(self) -> list[str]:
        drawn = [run for figure in self.figures for run in runs_drawn(figure)]
        return list(dict.fromkeys([*self.measured_runs, *drawn]))

    def problem(self, name: str) -> Problem:
        """A plan may come from somebody else's archive, so its problems may name no file."""
        with located(f"{self.folder}/{PLAN}: problem {name}"), setting(FOLDER, None):
            return read_problem(self.problems[name])

    def case(self, problem: str) -> Case:
        """A plan of format 1 has its swept parameters only in the names of its problems."""
        if self.cases:
            return self.cases[problem]
        values = self.problems[problem].get("parameters", {})
        swept = [name for name in re.findall(r", (\w+) = ", problem) if name in values]
        name = self.problems[problem]["name"] if swept and problem[-1] != ")" else problem
        return Case(problem=name, parameters={name: values[name] for name in swept})


def runs_drawn(figure: FigurePlan) -> list[str]:
    references = [panel.reference for panel in figure.panels if panel.reference]
    return [*references, *(entry.run for panel in figure.panels for entry in panel.entries)]


read_plan, plan_from = StudyPlan.read, StudyPlan.from_data
