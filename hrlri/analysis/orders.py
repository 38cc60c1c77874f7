"""Rows of results, and what is read from them: orders, trust and verdicts on claims."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hrlri.study.plan import StudyPlan
from hrlri.study.schema import Claim


@dataclass
class Row:
    """One run in one norm. NaN stands for what is not known."""

    run: str
    problem: str
    method: str
    label: str
    N: int
    tau: float
    alpha: float
    m: float
    reconstruction: bool
    series: str
    refines: str
    norm: str
    over: str
    status: str
    note: str = ""
    reference: str = ""
    error: float = math.nan
    order: float = math.nan
    cpu_seconds: float = math.nan
    stepping_seconds: float = math.nan
    recovery_seconds: float = math.nan
    reference_bias: float = math.nan
    near_reference: bool = False
    # What the bias is estimated from:
    error_within: float = math.nan
    reference_lacks: float = math.nan
    reference_size: float = math.nan
    reference_has_full_order: bool = False

    @property
    def step(self) -> float:
        """What the order refers to: τ, or 1/N where τ is fixed."""
        return self.tau if self.refines == "tau" else 1 / self.N

    @property
    def measured(self) -> bool:
        return 0 < self.error < math.inf

    @property
    def trusted(self) -> bool:
        return self.status == "ok" and not self.near_reference


class Fit(NamedTuple):
    order: float
    points: int
    trusted: bool  # False if it had to use rows that are too near the reference


def curves(rows: Iterable[Row]) -> list[list[Row]]:
    """Each convergence curve, from coarse to fine."""
    groups = defaultdict(list)
    for row in rows:
        groups[row.problem, row.series, row.norm, row.over].append(row)
    return [sorted(group, key=lambda row: -row.step) for group in groups.values()]


def add_orders(curve: list[Row]) -> None:
    """Signed, so that a growing error has a negative order. None is taken across a failed run."""
    for coarse, fine in pairwise(curve):
        if coarse.measured and fine.measured and coarse.step != fine.step:
            fine.order = math.log(coarse.error / fine.error) / math.log(coarse.step / fine.step)


def slope(steps: list[float], errors: list[float]) -> float:
    if len(set(steps)) < 2:
        return math.nan
    return float(np.polyfit(np.log(steps), np.log(errors), 1)[0])


def fit(curve: list[Row]) -> Fit:
    """Least squares through the trusted rows or, if there are not two, through all."""
    measured = [row for row in curve if row.measured]
    trusted = [row for row in measured if not row.near_reference]
    used = trusted if len(trusted) >= 2 else measured
    order = slope([row.step for row in used], [row.error for row in used])
    return Fit(order, len(used), len(used) == len(trusted))


class Verdict(NamedTuple):
    claim: Claim
    problem: str
    series: str
    fit: Fit

    @property
    def claimed(self) -> str:
        sign = {"about": "", "at-least": "≥ ", "at-most": "≤ "}[self.claim.relation]
        return f"{sign}{self.claim.order:g}"

    @property
    def outcome(self) -> str:
        if math.isnan(self.fit.order):
            return "not measured"
        excess = self.fit.order - self.claim.order
        miss = {"about": abs(excess), "at-least": -excess, "at-most": excess}[self.claim.relation]
        outcome = "holds" if miss <= self.claim.tolerance else "does not hold"
        return outcome if self.fit.trusted else f"{outcome} (too near the reference to trust)"


def verdicts(plan: StudyPlan, rows: list[Row]) -> list[Verdict]:
    by_key = {(c[0].problem, c[0].series, c[0].norm, c[0].over): c for c in curves(rows)}
    found = []
    for planned in plan.claims:
        claim = planned.terms
        key = (
            planned.problem,
            planned.series,
            claim.norm or plan.norms[0],
            claim.over or plan.over[0],
        )
        found.append(Verdict(claim, planned.problem, planned.series, fit(by_key[key])))
    return found
