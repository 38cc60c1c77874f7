"""What observables add to the CPU time of a run with its check.

python -m benchmarks.calls.observables
"""

import time
from collections.abc import Iterator
from typing import Any

import hrlri
from benchmarks.timing import duration, print_machine, print_table

WAVE = {"g": "-sin(u)", "T": 100, "domain": [0, "8*pi"], "initial": {"u": "2*cos(x/4) + sin(x)"}}
PROBE = {"observe": {"probe": "u(1)"}, "every": "T/2000"}
PULSE = {
    "g": "-sin(u)",
    "T": 10,
    "domain": [[-10, 10]] * 2,
    "initial": {"u": "3*exp(-(x^2 + y^2)/2)"},
}
PLANE_PROBE = PROBE | {"observe": {"probe": "u(1, 1)"}}
OUTGOING = {"of": "root(u)", "take": "slope", "after": 40}
KINKS = {"observe": {"centre": "u(0)", "outgoing": OUTGOING}, "every": 0.25}
INTEGRAL = {"observe": {"square": "integral(u^2)"}}
CASES: list[tuple[str, Any, dict[str, Any], dict[str, Any]]] = [
    ("a probe at 2,000 times", WAVE, {"method": "cells", "tol": 1e-8}, PROBE),
    ("a probe at 2,000 times", WAVE, {"method": "hr-lri", "N": 256}, PROBE),
    ("a probe at 2,000 times", WAVE, {"method": "bm6", "tol": 1e-8}, PROBE),
    ("a probe at 2,000 times, in 2-D", PULSE, {"method": "hr-lri", "N": 48}, PLANE_PROBE),
    ("a probe at 2,000 times, in 2-D", PULSE, {"method": "bm6", "tol": 1e-4}, PLANE_PROBE),
    ("an integral at 200 times", WAVE, {"method": "cells", "tol": 1e-8}, INTEGRAL),
    ("an integral at 200 times", WAVE, {"method": "hr-lri", "N": 256}, INTEGRAL),
    (
        "φ⁴: a probe, and a root at 80 times",
        "kink-collision",
        {"method": "cells", "tol": 1e-4},
        KINKS,
    ),
]
ROUNDS = 5


def seconds(problem: hrlri.Problem, options: dict[str, Any]) -> float:
    start = time.thread_time()
    hrlri.solve(problem, threads=1, progress=False, **options)
    return time.thread_time() - start


def lines() -> Iterator[list[str]]:
    for what, source, options, observing in CASES:
        problem, both = hrlri.load_problem(source), (options, options | observing)
        rounds = [[seconds(problem, each) for each in both] for _ in range(ROUNDS)]
        plain, observed = map(min, zip(*rounds, strict=True))
        method, size = (f"{key} = {value}" for key, value in options.items())
        run = f"{method.removeprefix('method = ')}, {size}"
        yield [what, run, duration(plain), f"{observed / plain:.2f}"]


if __name__ == "__main__":
    print_machine()
    print_table("Observables", ["observed", "run", "without", "with, over without"], lines())
