"""Solve the problems on a line at several tolerances, and say what went wrong."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import hrlri
from benchmarks import line
from benchmarks.line.case import Case
from benchmarks.timing import print_machine, print_table

TOLS = (1e-4, 1e-6, 1e-8, 1e-10, 1e-12)
SLOW = 2  # seconds
ROUNDING = 1e-13  # below this, an error may be the answer's own
Solve = Callable[[dict[str, Any], float], Any]


def by_cells(problem: dict[str, Any], tol: float) -> Any:
    return hrlri.solve(problem, "cells", tol=tol, progress=False)


@dataclass(frozen=True)
class Verdict:
    outcome: str  # met, missed, refused (as it may be), or failed (refused where it may not be)
    tol: float
    seconds: float
    error: float = np.nan
    estimate: float = np.nan
    message: str = ""


def tolerances(case: Case) -> Sequence[float]:
    return case.tols or sorted({max(tol, case.least_tol) for tol in TOLS}, reverse=True)


def judge(case: Case, tol: float, solve: Solve = by_cells) -> Verdict:
    """A miss is an error beyond 3·tol, a result beyond a blow-up, or a blow-up at a wrong time."""
    start, blows_up = time.process_time(), case.blow_up <= case.problem["T"]
    try:
        solution = solve(case.problem, tol)
    except hrlri.HrlriError as refusal:
        outcome = "refused" if case.may_refuse else "failed"
        if isinstance(refusal, hrlri.BlowUpError):
            on_time = blows_up and abs(refusal.time / case.blow_up - 1) < 0.01
            outcome = "refused" if on_time else "missed"
        return Verdict(outcome, tol, time.process_time() - start, message=str(refusal))
    seconds = time.process_time() - start
    error = np.inf if blows_up else case.error(lambda x, t: solution.u(x))
    outcome = "met" if error <= 3 * tol else "missed"
    return Verdict(outcome, tol, seconds, error, solution.error_estimate)


def _summary(name: str, verdicts: Sequence[Verdict]) -> list[object]:
    outcomes = [verdict.outcome for verdict in verdicts]
    results = [verdict for verdict in verdicts if not verdict.message]
    over_tol = max((v.error / v.tol for v in results), default=np.nan)
    over_estimate = [v.error / max(v.estimate, 1e-300) for v in results if v.error > ROUNDING]
    worst = (over_tol, max(over_estimate, default=np.nan), max(v.seconds for v in verdicts))
    counts = map(outcomes.count, ("met", "missed", "refused", "failed"))
    return [name, *counts, *(f"{value:.2g}" for value in worst)]


def chosen_seeds(words: Sequence[str]) -> Iterator[int]:
    """Seeds and the names of kinds; if there are none, all."""
    if not words:
        yield from range(line.TURNS * len(line.KINDS))
    for word in words:
        yield from [int(word)] if word.isdigit() else line.seeds_of(word)


def main(words: Sequence[str], solve: Solve = by_cells) -> None:
    print_machine()
    kinds: dict[str, list[Verdict]] = {}
    for seed in chosen_seeds(words):
        case = line.member(seed)
        for tol in tolerances(case):
            kinds.setdefault(case.kind, []).append(verdict := judge(case, tol, solve))
            if verdict.outcome != "met" or verdict.seconds > SLOW:
                print(f"{case.kind} {seed}: {verdict}", flush=True)
    kinds["all"] = [verdict for verdicts in kinds.values() for verdict in verdicts]
    header = [
        "kind",
        "met",
        "missed",
        "refused",
        "failed",
        "error/tol",
        "error/estimate",
        "seconds",
    ]
    title = "cells: solves by outcome, and the worst of each measure"
    print_table(title, header, [_summary(*entry) for entry in kinds.items()])
