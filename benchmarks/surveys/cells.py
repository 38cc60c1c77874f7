"""Solve the problems on a line at several tolerances, and say what went wrong."""

from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.timing import print_machine, print_table
from tests.answers import line
from tests.answers.line.case import Case
from tests.answers.line.check import mismatch
from tests.answers.line.verdict import Solve, Verdict, by_cells, judge

TOLS = (1e-4, 1e-6, 1e-8, 1e-10, 1e-12)
SLOW = 2  # seconds
ROUNDING = 1e-13  # below this, an error may be the answer's own


def tolerances(case: Case) -> Sequence[float]:
    return case.tols or sorted({max(tol, case.least_tol) for tol in TOLS}, reverse=True)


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


def check_answers(words: Sequence[str]) -> None:
    for seed in chosen_seeds(words):
        print(f"{line.unscaled(seed).kind} {seed}: {mismatch(seed):.1e}", flush=True)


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
