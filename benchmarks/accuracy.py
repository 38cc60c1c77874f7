"""Error estimates, warnings and `tol` on families of problems: the Fourier methods', or `cells`'.

python -m benchmarks.accuracy [features | thin | effort] [FIRST STOP]
python -m benchmarks.accuracy cells [SEED or KIND ...]
"""

import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from unittest import mock

import numpy as np

import hrlri
from benchmarks import effort, family, features, spatial
from benchmarks.family import Case, between
from benchmarks.fourier import solve_without_cells
from benchmarks.line import survey
from benchmarks.timing import print_machine, print_table
from hrlri.fourier.methods.registry import METHODS
from hrlri.fourier.stepping import cost
from hrlri.fourier.stepping.march import Loop
from hrlri.fourier.stepping.specify import default_tau

SEEDS = range(2000, 2208)
FEATURE_SEEDS = range(3000, 3040)
THIN_SEEDS = range(5000, 5060)
WAYS = ("defaults", "given", "tol")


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


def warning_lines(trials: dict[str, list[Trial]]) -> Iterator[Sequence[object]]:
    for way in WAYS[:2]:
        done = [t for t in trials[way] if not np.isnan(t.error)]
        ratios = [t.estimate / t.error for t in done if 1e-5 < t.error < 0.3]
        yield [
            way,
            len(done),
            f"{sum(t.missed for t in done)} of {sum(t.error > 0.1 for t in done)}",
            f"{sum(t.false_alarm for t in done)} of {sum(t.error < 0.01 for t in done)}",
            ", ".join(f"{q:.2g}" for q in np.quantile(ratios, [0, 0.05, 0.5, 0.95, 1])),
        ]


def report(trials: dict[str, list[Trial]]) -> None:
    header = ["N and τ", "results", "misses", "false alarms", "estimate/error: 0, 5, 50, 95, 100 %"]
    if "defaults" in trials:
        print_table("Warnings", header, warning_lines(trials))
    met = [t for t in trials["tol"] if not np.isnan(t.error)]
    shares = np.array([t.error / t.arguments["tol"] for t in met])
    works = ", ".join(f"{q:.2g}" for q in np.quantile([t.work for t in met], [0.5, 1]))
    header = [
        "results",
        "refused",
        "within tol",
        "largest error/tol",
        "work/last run: median, most",
    ]
    line = [len(met), len(trials["tol"]) - len(met), sum(shares <= 1), f"{shares.max():.2g}", works]
    print_table("tol", header, [line])


def main(
    seeds: Sequence[int] = SEEDS,
    member: Callable[[int], Case] = family.member,
    ways: Sequence[str] = WAYS,
) -> None:
    print_machine()
    trials: dict[str, list[Trial]] = {way: [] for way in ways}
    for seed in seeds:
        case = member(seed)
        for way in ways:
            trials[way].append(done := trial(case, arguments_for(way, case, seed)))
            if done.missed or done.false_alarm or done.error > done.arguments.get("tol", np.inf):
                print(f"seed {seed}: {done}", flush=True)
    report(trials)


if __name__ == "__main__":
    chosen = [int(word) for word in sys.argv[1:] if word.isdigit()]
    if "cells" in sys.argv:
        survey.main([word for word in sys.argv[1:] if word != "cells"])
    elif "features" in sys.argv:
        main(range(*chosen) if chosen else FEATURE_SEEDS, features.member)
    elif "thin" in sys.argv:
        main(range(*chosen) if chosen else THIN_SEEDS, spatial.thin_member, ["tol"])
    elif "effort" in sys.argv:
        effort.main(range(*chosen) if chosen else effort.SEEDS)
    else:
        main(range(*chosen) if chosen else SEEDS)
