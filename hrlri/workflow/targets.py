"""The files that Snakemake is to make for a sweep, and what each job needs."""

import math
import re
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from hrlri import limits, memory
from hrlri.scan.batches import LARGE, Batch
from hrlri.solution.solver import PROCESS_BYTES
from hrlri.study.load import Sweep
from hrlri.study.plan import FigurePlan, Plan, runs_drawn
from hrlri.workflow.scans import Batches

MB = 10**6
FIGURE_BYTES = 500 * MB  # beside the solutions that a figure draws
NO_BUDGET = 1e18


class Targets:
    def __init__(self, sweep: Sweep, batches: Batches) -> None:
        self.batches = batches  # by scan and name
        self.sweep, self.results = sweep, sweep.results
        self.root = self.results.root.as_posix()
        local = sweep.settings.cluster.backend == "local"
        # A limit on one process does not bound their sum.
        available = max(limits.MEMORY.value * 2**30, 0.8 * memory.shared())
        if limits.MEMORY.variable in limits.overrides():
            available = limits.MEMORY.value * 2**30
        budget = sweep.settings.memory or (available if local else NO_BUDGET)
        self.budget_mb = int(min(budget, NO_BUDGET) / MB)

    # Files

    def records(self, runs: list[str]) -> list[str]:
        return [str(self.results.record(run)) for run in runs]

    def tables(self, study: str) -> list[str]:
        return [*map(str, self.results.tables(study)), str(self.results.measurements(study))]

    def pictures(self, study: str, figure: str) -> list[str]:
        return [str(path) for path in self.results.pictures(study, figure)]

    def study_files(self) -> list[str]:
        results, plans = self.results, self.sweep.plans
        files = [path for plan in plans for path in (plan.path(results), *plan.pictures(results))]
        files += map(results.timings_file, self.sweep.studies)
        files += map(results.scan_table, self.sweep.scans)
        tables = [path for study in self.sweep.studies for path in self.tables(study)]
        return [*map(str, files), *tables]

    def batch_files(self, scan: str) -> list[str]:
        return [str(self.results.batch(*key)) for key in self.batches if key[0] == scan]

    def batch(self, wildcards: Any) -> Batch:
        return self.batches[wildcards.scan, wildcards.batch]

    def everything(self) -> list[str]:
        """Runs are named too: Snakemake would not remake a lost one whose tables still exist."""
        ends = [str(self.results.index), str(self.results.report)]
        return [*self.records(list(self.sweep.jobs)), *self.study_files(), *ends]

    def figure(self, study: str, name: str) -> FigurePlan:
        return next(f for f in self.sweep.studies[study].figures if f.name == name)

    def timed(self, study: str) -> list[str]:
        return list(dict.fromkeys(entry.run for entry in self.sweep.studies[study].entries))

    # Wildcards. What is large becomes a job of its own under profiles/slurm.

    @property
    def any_study(self) -> str:
        return _one_of(self.sweep.studies)

    @property
    def large_run(self) -> str:
        return _one_of(filter(self.sweep.is_large, self.sweep.jobs))

    @property
    def small_run(self) -> str:
        return f"(?!(?:{self.large_run})(?:/|\\.log))[^/]+"

    def study_pattern(self, large: bool) -> str:
        """The studies that time a large run, or the others."""
        is_large, studies = self.sweep.is_large, self.sweep.studies
        return _one_of(s for s in studies if any(map(is_large, self.timed(s))) == large)

    @property
    def any_scan(self) -> str:
        return _one_of(self.sweep.scans)

    def batch_pattern(self, large: bool) -> str:
        return "[0-9a-f-]+" + LARGE * large

    def folder_before_figure(self, plans: Iterable[Plan]) -> str:
        """A plan's folder, if one of its own figures follows. A study and a scan may share one."""
        figures = {plan.folder: _one_of(f.name for f in plan.figures) for plan in plans}
        patterns = (
            rf"{re.escape(folder)}(?=/(?:{name})\.\w+$)" for folder, name in figures.items()
        )
        return "|".join(patterns) or "(?!)"

    # Priorities. Each is a fraction, which orders the jobs of one rule.

    @cached_property
    def run_urgency(self) -> dict[str, float]:
        """Long runs come first, or one would keep a single core busy at the end. And the runs of a
        problem stay together, since a worker keeps the data of only a few problems."""
        seconds = self.sweep.seconds
        by_problem: dict[str, list[str]] = {}
        for run in sorted(seconds, key=seconds.__getitem__, reverse=True):
            by_problem.setdefault(self.sweep.jobs[run].run.problem.key, []).append(run)
        order = [run for runs in by_problem.values() for run in runs]
        return {run: place / len(order) for place, run in enumerate(reversed(order))}

    def reading_urgency(self, runs: list[str]) -> float:
        """What was long to solve and store is long to measure and to draw."""
        return self.seconds(runs) / (1 + self.seconds(runs))

    # Resources

    @property
    def scan_reading_mb(self) -> int:
        return self.share_mb(PROCESS_BYTES + FIGURE_BYTES)

    def share_mb(self, size: float) -> int:
        return min(self.budget_mb, math.ceil(size / MB))

    def run_mb(self, run: str) -> int:
        return self.share_mb(self.sweep.memory[run])

    def reading_mb(self, runs: list[str], extra: float = 0) -> int:
        """Reading a run takes a small part of what solving it took."""
        return self.share_mb((PROCESS_BYTES + self.largest_bytes(runs)) / 2 + extra)

    def figure_mb(self, study: str, name: str) -> int:
        drawn = runs_drawn(self.figure(study, name))
        return self.reading_mb(drawn, FIGURE_BYTES if drawn else 0)

    def largest_bytes(self, runs: list[str]) -> float:
        return max((self.sweep.memory[run] for run in runs), default=PROCESS_BYTES)

    def seconds(self, runs: list[str]) -> float:
        return sum(self.sweep.seconds[run] for run in runs)


def mb_to_request(size: float, attempt: int) -> int:
    """With room for two Snakemake processes. A job that failed may have had too little."""
    return (math.ceil(1.5 * size / MB) + 500) * 2 ** (attempt - 1)


def minutes_to_request(seconds: float, attempt: int) -> int:
    """Three times the estimate for one core: nodes differ, and threads scale imperfectly."""
    return (10 + math.ceil(3 * seconds / 60)) * 2 ** (attempt - 1)


def _one_of(names: Iterable[str]) -> str:
    return "|".join(map(re.escape, names)) or "(?!)"
