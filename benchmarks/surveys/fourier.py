"""Error estimates, warnings and `tol` of the Fourier methods, on seeded families of problems."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from benchmarks.timing import print_machine, print_table
from tests.answers import family
from tests.answers.family import Case
from tests.answers.trials import WAYS, Trial, arguments_for, trial

SEEDS = range(2000, 2208)
FEATURE_SEEDS = range(3000, 3040)
THIN_SEEDS = range(5000, 5060)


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
