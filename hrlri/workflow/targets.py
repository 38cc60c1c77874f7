"""The files that Snakemake is to make for a sweep, and what each job needs."""

import math
import re
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

from hrlri import limits, memory
from hrlri.analysis.tables import TABLE_FILES
from hrlri.scan.batches import LARGE, Batch
from hrlri.solution.solver import PROCESS_BYTES
from hrlri.study.load import Sweep
from hrlri.study.plan import FigurePlan, runs_drawn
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
        return [f"{self.root}/{study}/{name}" for name in (*TABLE_FILES, "measurements.json")]

    def pictures(self, study: str, figure: str) -> list[str]:
        return [str(path) for path in self.results.pictures(study, figure)]

    def study_files(self) -> list[str]:
        files = []
        for folder, study in self.sweep.studies.items():
            files += [str(self.results.plan(folder)), str(self.results.timings_file(folder))]
            files += self.tables(folder)
            files += [path for f in study.figures for path in self.pictures(folder, f.name)]
        for folder, scan in self.sweep.scans.items():
            files += [str(self.results.scan_plan(folder)), str(self.results.scan_table(folder))]
            files += [path for f in scan.plan.figures for path in self.pictures(folder, f.name)]
        return files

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

    @property
    def any_scan_figure(self) -> str:
        """A scan's folder, where one of its own figures follows. A study may share the folder."""
        figures = {name: [f.name for f in s.plan.figures] for name, s in self.sweep.scans.items()}
        return _followed_by_figure(figures)

    @property
    def any_study_figure(self) -> str:
        studies = self.sweep.studies.items()
        return _followed_by_figure({name: [f.name for f in s.figures] for name, s in studies})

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
        seconds = sum(self.sweep.seconds[run] for run in runs)
        return seconds / (1 + seconds)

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
        largest = max((self.sweep.memory[run] - PROCESS_BYTES for run in runs), default=0)
        return self.share_mb(PROCESS_BYTES + largest / 2 + extra)

    def figure_mb(self, study: str, name: str) -> int:
        drawn = runs_drawn(self.figure(study, name))
        return self.reading_mb(drawn, FIGURE_BYTES if drawn else 0)

    def requested_mb(self, runs: list[str], attempt: int) -> int:
        return mb_to_request(max(self.sweep.memory[run] for run in runs), attempt)

    def requested_minutes(self, runs: list[str], attempt: int, share: float = 3) -> int:
        """Three times the estimate for one core: nodes differ, and threads scale imperfectly."""
        return minutes_to_request(share * sum(self.sweep.seconds[run] for run in runs), attempt)


def mb_to_request(size: float, attempt: int) -> int:
    """With room for two Snakemake processes. A job that failed may have had too little."""
    return (math.ceil(1.5 * size / MB) + 500) * 2 ** (attempt - 1)


def minutes_to_request(seconds: float, attempt: int) -> int:
    return (10 + math.ceil(seconds / 60)) * 2 ** (attempt - 1)


def _followed_by_figure(figures: Mapping[str, list[str]]) -> str:
    patterns = (rf"{re.escape(f)}(?=/(?:{_one_of(names)})\.\w+$)" for f, names in figures.items())
    return "|".join(patterns) or "(?!)"


def _one_of(names: Iterable[str]) -> str:
    return "|".join(map(re.escape, names)) or "(?!)"
