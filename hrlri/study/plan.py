"""A study with every choice made: what `study.json` holds.

Tables, figures and the report are built from this and the stores alone. So an archive can be
rebuilt without the study file, its sample files or its plug-ins.
"""

import json
import re
from typing import Annotated, Any

from pydantic import ConfigDict, StringConstraints

from hrlri.reading.schema import Alpha, Model, located
from hrlri.store import FORMAT_VERSION, check_format
from hrlri.store.folder import Results, read_json
from hrlri.study.schema import Claim, NormName, Over, View

FileName = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9_][A-Za-z0-9_.+-]*$")]


def file_name(text: str, longest: int = 60) -> str:
    """Text as a name that is safe in a path, a shell and a Snakemake pattern."""
    return re.sub(r"[^A-Za-z0-9_.+]+", "-", text)[:longest].strip("-.+") or "unnamed"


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
    refines: str = "tau"  # what changes along that curve: "tau" (N may too) or "N" alone


class ReferencePlan(Entry):
    order: float  # the best that its error can fall at
    dim: int
    band: Alpha
    times: tuple[float, ...]


class PanelPlan(Model):
    view: View
    problem: str
    entries: tuple[Entry, ...] = ()  # the solutions to draw
    series: tuple[str, ...] = ()  # or the curves
    reference: FileName | None = None


class FigurePlan(Model):
    name: FileName
    title: str | None = None
    panels: tuple[PanelPlan, ...]


class ClaimPlan(Model):
    claim: dict[str, Any]
    problem: str
    series: str

    @property
    def terms(self) -> Claim:
        return Claim.model_validate(self.claim)


class StudyPlan(Model):
    hrlri_format: int = FORMAT_VERSION
    hrlri_version: str
    name: str
    folder: FileName
    title: str | None = None
    problems: dict[str, dict[str, Any]]
    entries: tuple[Entry, ...]
    references: dict[str, ReferencePlan]  # by problem; empty if the study measures no errors
    norms: tuple[NormName, ...]
    over: tuple[Over, ...]
    figures: tuple[FigurePlan, ...]
    claims: tuple[ClaimPlan, ...]

    @property
    def measured_runs(self) -> list[str]:
        return list(dict.fromkeys(e.run for e in (*self.references.values(), *self.entries)))

    @property
    def runs(self) -> list[str]:
        drawn = [run for figure in self.figures for run in runs_drawn(figure)]
        return list(dict.fromkeys([*self.measured_runs, *drawn]))

    def to_json(self) -> str:
        return json.dumps(json.loads(self.model_dump_json(exclude_none=True)), indent=1) + "\n"


def runs_drawn(figure: FigurePlan) -> list[str]:
    references = [panel.reference for panel in figure.panels if panel.reference]
    return [*references, *(entry.run for panel in figure.panels for entry in panel.entries)]


def read_plan(results: Results, folder: str) -> StudyPlan:
    path = results.plan(folder)
    data = read_json(path)
    check_format(data.get("hrlri_format") if isinstance(data, dict) else None, path)
    with located(path):
        return StudyPlan.model_validate(data | {"folder": folder})
