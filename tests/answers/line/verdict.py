"""Judging `cells` on a problem with a known answer."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import hrlri
from tests.answers.line.case import Case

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
