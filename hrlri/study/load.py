"""Reading and checking a whole study file, before anything runs."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from hrlri import limits
from hrlri.exceptions import InputError, LimitError
from hrlri.problem.equation import Problem
from hrlri.reading.schema import FOLDER, located, setting
from hrlri.reading.yaml_file import read_yaml
from hrlri.solver.kinds import warn
from hrlri.solver.plugins import Plugin
from hrlri.store.folder import RESERVED, Results
from hrlri.study.expand import Job, at_values, run_count
from hrlri.study.plan import Plan, StudyPlan, file_name, runs_drawn
from hrlri.study.planning import plan_study
from hrlri.study.scans.planning import ScanJob, corners, plan_scan
from hrlri.study.scans.schema import Scan, is_scan, split
from hrlri.study.schema import StudyFile

SECONDS_A_THREAD = 30
_TAKEN = {*RESERVED, "report.html", "index.json"}  # names that no study's folder can have
MOST_NAMED = 3  # of the parameter values at which one warning holds


@dataclass(frozen=True)
class Sweep:
    settings: StudyFile
    results: Results
    studies: dict[str, StudyPlan]  # by folder
    jobs: dict[str, Job]  # by name
    scans: dict[str, ScanJob] = field(default_factory=dict)  # by folder
    # Those of the process that planned it. A worker on another machine has another memory limit.
    limits_in_force: dict[str, float] = field(default_factory=limits.in_force)

    @property
    def folders(self) -> list[str]:
        """Those of the studies and the scans, in the order of the file."""
        return [file_name(name) for name in self.settings.studies]

    @property
    def plans(self) -> list[Plan]:
        return [*self.studies.values(), *(scan.plan for scan in self.scans.values())]

    @cached_property
    def seconds(self) -> dict[str, float]:
        return {name: job.seconds() for name, job in self.jobs.items()}

    @cached_property
    def memory(self) -> dict[str, float]:
        return {name: job.solver.memory_bytes(job.run) for name, job in self.jobs.items()}

    def title(self, run: str) -> str:
        """A run as messages name it, with the first study that needs it."""
        names = (plan.name for plan in self.studies.values() if run in plan.runs)
        return self.jobs[run].title + next((f" in the study {name}" for name in names), "")

    def threads(self, run: str) -> int:
        if self.jobs[run].run.problem.dim == 1:
            return 1
        return min(self.settings.cluster.threads, math.ceil(self.seconds[run] / SECONDS_A_THREAD))

    def is_large(self, run: str) -> bool:
        return self.seconds[run] >= self.settings.cluster.large_seconds

    def check_memory(self, submits: bool) -> None:
        """Refuse a run that cannot fit where it will run. `submits`: large ones become jobs."""
        runs = [run for run in self.jobs if not (submits and self.is_large(run))]
        if runs := [run for run in runs if not self.results.record(run).exists()]:
            largest = max(runs, key=self.memory.__getitem__)
            self.require_memory(self.memory[largest], f"the run of {self.title(largest)}")

    def require_memory(self, size: float, what: str) -> None:
        if (budget := self.settings.memory) and size > budget:
            raise LimitError(
                f"memory: {what} alone needs about {size / 2**30:.3g} GiB, beyond the budget "
                f"of {budget / 2**30:.3g} GiB. To raise the limit, change `memory`."
            )
        if self.settings.cluster.backend == "local":
            limits.MEMORY.check(size / 2**30, f"{what} needs about")


def merged(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """As Snakemake updates its config: mappings key by key, and all else whole."""
    data = dict(base)
    for key, value in overrides.items():
        old = data.get(key)
        if key == "cluster" and isinstance(old, str):
            old = {"backend": old}
        both = isinstance(old, Mapping) and isinstance(value, Mapping)
        data[key] = merged(old, value) if both else value  # type: ignore[arg-type]
    return data


def load_sweep(
    source: Path | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    check_memory: bool = True,
) -> Sweep:
    """Read a study file, or its contents with paths relative to the working directory."""
    if isinstance(source, Mapping):
        data, place, home = source, "", Path()
    else:
        data, place, home = read_yaml(source), str(source), source.parent
    with located(place), setting(FOLDER, home), limits.RUN_MEMORY.lifted():
        plugin_at = cache(Plugin.at)
        settings, declared = _read(merged(data, overrides or {}))
        counts = map(run_count, filter(None, settings.studies.values()))
        limits.RUNS.check(min(sum(counts), 1e300), "the studies ask for")
        studies: dict[str, StudyPlan] = {}
        jobs: dict[str, Job] = {}
        scans: dict[str, ScanJob] = {}
        for name, study in settings.studies.items():
            with located(f"studies.{name}"):
                folder = file_name(name)
                if folder.lower() in {*_TAKEN, *map(str.lower, [*studies, *scans])}:
                    raise InputError(f"the folder name {folder!r} is taken: rename the study")
                if (own := declared.get(name) or study) is None:
                    raise InputError("must be a mapping of keys to values")
                with located("plugins"):
                    files = *settings.plugins, *own.plugins
                    plugins = _owners([plugin_at(home / file) for file in files])
                if name in declared:
                    scans[folder] = plan_scan(name, folder, declared[name], plugins)
                if study:
                    studies[folder] = plan_study(name, folder, study, plugins, jobs)
                if study and name in declared:
                    _require_own_figures(studies[folder], scans[folder])
        limits.RUNS.check(len(jobs), "with their references and figures, the studies have")
        if settings.stores == "compact":
            drawn = {run for s in studies.values() for f in s.figures for run in runs_drawn(f)}
            jobs = {name: replace(job, compact=name not in drawn) for name, job in jobs.items()}
        if "{" in settings.results or "}" in settings.results:
            raise InputError("results: Snakemake cannot use a path with { or }")
        root = Path(settings.results).expanduser()
        results = Results(root if root.name else root.resolve())
        sweep = Sweep(settings, results, studies, jobs, scans)
        if check_memory:
            sweep.check_memory(submits=False)
        problems = {job.run.problem: job.swept for job in jobs.values()}
        for plan in (scan.plan for scan in scans.values()):
            problems |= {plan.problem_at(at): plan.describe(at) for at in corners(plan)}
        _warn_of_problems(problems)
    return sweep


def _read(data: dict[str, Any]) -> tuple[StudyFile, dict[str, Scan]]:
    """The file without its scans, and those by name. A scan may leave a study of errors behind."""
    scans, studies = {}, data.get("studies")
    if isinstance(studies, Mapping) and not is_scan(studies):
        data = data | {"studies": dict(studies)}
        for name in (name for name, study in studies.items() if is_scan(study)):
            with located(f"studies.{name}"):
                keys, data["studies"][name] = split(studies[name])
                scans[name] = Scan.model_validate({"source": data.get("source")} | keys)
    return StudyFile.model_validate(data), scans


def _require_own_figures(study: StudyPlan, scan: ScanJob) -> None:
    names = [{figure.name.lower() for figure in each.figures} for each in (study, scan.plan)]
    if shared := names[0] & names[1]:
        raise InputError(f"figures: two figures would be written to {shared.pop()}.png")


def _warn_of_problems(problems: Mapping[Problem, str]) -> None:
    """Say each thing once, with the values of the swept parameters at which it holds."""
    where: dict[tuple[str, type[Warning]], list[str]] = {}
    for problem, swept in problems.items():
        with (
            located(f"problem {problem.name}"),
            at_values(swept),
            warnings.catch_warnings(record=True, action="always") as said,
        ):
            warn(problem)
        for each in said:
            where.setdefault((str(each.message), each.category), []).append(swept)
    for (message, category), places in where.items():
        if values := [*dict.fromkeys(filter(None, places))]:
            others = f" and {len(values) - MOST_NAMED} more" if len(values) > MOST_NAMED else ""
            message = f"with {'; '.join(values[:MOST_NAMED])}{others}: {message}"
        warnings.warn(message, category, stacklevel=1)


def _owners(plugins: list[Plugin]) -> dict[str, Plugin]:
    """The plug-in that defines each method."""
    owners: dict[str, Plugin] = {}
    for plugin in plugins:
        for name in plugin.methods():
            if owners.setdefault(name, plugin) != plugin:
                raise InputError(f"{owners[name].path} and {plugin.path} both define {name!r}")
    return owners
