"""Judging the Fourier methods' estimates, warnings and `tol` on a problem with a known answer."""

import warnings
from dataclasses import dataclass
from typing import Any
from unittest import mock

import numpy as np

import hrlri
from hrlri.fourier.methods.registry import METHODS
from hrlri.fourier.solver import FourierSolver
from hrlri.fourier.stepping import cost
from hrlri.fourier.stepping.march import Loop
from hrlri.fourier.stepping.specify import default_tau
from tests.answers.family import Case, between

WAYS = ("defaults", "given", "tol")


def solve_without_cells(problem: Any, **arguments: Any) -> hrlri.Solution:
    """`tol` then chooses among the Fourier methods, in 1-D as it does in 2-D."""
    with mock.patch("hrlri.solver.kinds.KINDS", [FourierSolver()]):
        return hrlri.solve(problem, **arguments)


@dataclass(frozen=True)
class Trial:
    arguments: dict[str, Any]
    error: float = np.nan  # if there is no result
    estimate: float = np.nan
    warned: bool = False
    work: float = np.nan  # of all runs, over that of the result's own, by the cost model
    outcome: str = ""

    @property
    def missed(self) -> bool:
        return self.error > 0.1 and not self.warned

    @property
    def false_alarm(self) -> bool:
        return self.error < 0.01 and self.warned


def arguments_for(way: str, case: Case, seed: int) -> dict[str, Any]:
    """`given` is a user's guess at the method, N and τ, which is often a poor one."""
    rng, flat = np.random.default_rng([seed, WAYS.index(way)]), len(case.axes) == 1
    if way == "tol":
        return {"tol": between(rng, *case.tols)}
    if way == "defaults":
        return {}
    method = str(rng.choice(["hr-lri", "strang", "d79", "lie", "bm6", "hr-front"]))
    N = int(rng.choice([16, 24, 32, 50, 64, 100, 128, 200, 256, 512][: 10 if flat else 5]))
    longer = between(rng, 1, 16) * (8 if method == "bm6" else 1)
    tau = longer * default_tau(hrlri.Problem(**case.problem), N)
    return {"method": method, "N": N, "tau": tau}


def trial(case: Case, arguments: dict[str, Any]) -> Trial:
    with (
        warnings.catch_warnings(record=True, action="always") as caught,
        mock.patch("hrlri.fourier.stepping.march.Loop", wraps=Loop) as loops,
    ):
        try:
            solution = solve_without_cells(case.problem, **arguments, threads=1, progress=False)
        except (hrlri.BlowUpError, hrlri.LimitError) as refusal:
            return Trial(arguments, outcome=str(refusal))
    work = sum(cost.stepping_seconds(*call.args[:2]) for call in loops.call_args_list)
    work /= cost.stepping_seconds(solution.run, METHODS[solution.method])
    warned = any("estimated error" in str(warning.message) for warning in caught)
    estimate = solution.error_estimate
    return Trial(arguments, case.error(solution), estimate, warned, work, repr(solution))
