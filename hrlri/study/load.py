"""Reading and checking a whole study file, before anything runs."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from hrlri import limits
from hrlri.exceptions import InputError, LimitError
from hrlri.methods.plugins import Plugin
from hrlri.reading.schema import FOLDER, located, setting
from hrlri.reading.yaml_file import read_yaml
from hrlri.solver import cost
from hrlri.store.folder import RESERVED, Results
from hrlri.study.expand import Job, run_count
from hrlri.study.plan import StudyPlan, file_name
from hrlri.study.planning import plan_study
from hrlri.study.schema import StudyFile

SECONDS_A_THREAD = 30


@dataclass(frozen=True)
class Sweep:
    settings: StudyFile
    results: Results
    studies: dict[str, StudyPlan]  # by folder
    jobs: dict[str, Job]  # by name

    @cached_property
    def seconds(self) -> dict[str, float]:
        return {name: cost.seconds(job.run, job.method) for name, job in self.jobs.items()}

    @cached_property
    def memory(self) -> dict[str, float]:
        return {name: cost.memory_bytes(job.run, job.method) for name, job in self.jobs.items()}

    @cached_property
    def _timed(self) -> set[str]:
        return {entry.run for study in self.studies.values() for entry in study.entries}

    def threads(self, run: str) -> int:
        """A run whose CPU time goes into a table gets one thread, so that all are timed alike."""
        if run in self._timed or self.jobs[run].run.problem.dim == 1:
            return 1
        return min(self.settings.cluster.threads, math.ceil(self.seconds[run] / SECONDS_A_THREAD))

    @property
    def index(self) -> str:
        """The text of index.json."""
        return json.dumps({"title": self.settings.title, "studies": [*self.studies]}) + "\n"


def load_sweep(path: Path, overrides: Mapping[str, Any] | None = None) -> Sweep:
    data = read_yaml(path) | dict(overrides or {})
    with located(path), setting(FOLDER, path.parent):
        settings = StudyFile.model_validate(data)
        counts = map(run_count, settings.studies.values())
        limits.RUNS.check(min(sum(counts), 1e300), "the studies ask for")
        studies: dict[str, StudyPlan] = {}
        jobs: dict[str, Job] = {}
        for name, study in settings.studies.items():
            with located(f"studies.{name}"):
                folder = file_name(name)
                taken = {*RESERVED, *map(str.lower, studies), "report.html", "index.json"}
                if folder.lower() in taken:
                    raise InputError(f"the folder name {folder!r} is taken: rename the study")
                plugins = _plugins([path.parent / p for p in (*settings.plugins, *study.plugins)])
                studies[folder] = plan_study(name, folder, study, plugins, jobs)
        limits.RUNS.check(len(jobs), "with their references and figures, the studies have")
        if "{" in settings.results or "}" in settings.results:
            raise InputError("results: Snakemake cannot use a path with { or }")
        root = Path(settings.results).expanduser()
        sweep = Sweep(settings, Results(root if root.name else root.resolve()), studies, jobs)
        _check_budget(sweep)
        for problem in {job.run.problem for job in jobs.values()}:
            with located(f"problem {problem.name}"):
                problem.warn()
    return sweep


def _plugins(paths: list[Path]) -> dict[str, Plugin]:
    """The plug-in that defines each method."""
    owners: dict[str, Plugin] = {}
    with located("plugins"):
        for plugin in map(Plugin.at, paths):
            for name in plugin.methods():
                if owners.setdefault(name, plugin) != plugin:
                    raise InputError(f"{owners[name].path} and {plugin.path} both define {name!r}")
    return owners


def _check_budget(sweep: Sweep) -> None:
    budget, largest = sweep.settings.memory, max(sweep.memory, key=sweep.memory.__getitem__)
    if budget and sweep.memory[largest] > budget:
        raise LimitError(
            f"memory: the run {largest} alone needs about {sweep.memory[largest] / 2**30:.3g} GiB, "
            f"beyond the budget of {budget / 2**30:.3g} GiB. To raise the limit, change `memory`."
        )
