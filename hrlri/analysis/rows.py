"""Rows of results, and the curves that they make."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass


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
    status: str  # "ok", "failed", or "unresolved" if the error is larger than the solution
    note: str = ""
    tol: float | None = None  # if set, N and tau are those that the search has found
    solved_by: str = ""  # and this is its method
    reference: str = ""
    error: float = math.nan
    order: float = math.nan
    cpu_seconds: float = math.nan
    stepping_seconds: float = math.nan
    recovery_seconds: float = math.nan
    reference_bias: float = math.nan
    near_reference: bool = False
    reference_error: float = math.nan  # in this norm
    reference_label: str = ""
    reference_doubt: str = ""  # why nothing at all can be read from this reference
    timed_in_part: bool = False  # the CPU time is scaled up from a stretch of the work
    unrefined: bool = False  # the next finer run has the same error, as N did not limit its cells
    samples: int = 0  # points a direction, if the norm is sampled
    # What the bias is estimated from:
    error_within: float = math.nan  # the part of the error in the modes that the run has
    reference_lacks: float = math.nan  # the norm of the modes above the reference's band
    reference_size: float = math.nan
    reference_has_full_order: bool = False

    @property
    def step(self) -> float:
        """What the order refers to: τ, or 1/N where τ is fixed, or the tolerance."""
        if self.tol:
            return self.tol
        return self.tau if self.refines == "tau" else 1 / self.N

    @property
    def measured(self) -> bool:
        return 0 < self.error < math.inf

    @property
    def meaningful(self) -> bool:
        """Whether the error says anything of convergence, if perhaps with a bias."""
        return self.measured and self.status == "ok" and not self.reference_doubt

    @property
    def trusted(self) -> bool:
        return self.status == "ok" and not self.near_reference


def curves(rows: Iterable[Row]) -> list[list[Row]]:
    """Each convergence curve, from coarse to fine."""
    groups = defaultdict(list)
    for row in rows:
        groups[row.problem, row.series, row.norm, row.over].append(row)
    return [sorted(group, key=lambda row: -row.step) for group in groups.values()]
