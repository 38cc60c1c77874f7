"""The estimates of `hrlri run --dry-run` against real runs, or the forecasts of `solve`.

python -m benchmarks.calls.estimates [forecasts]
"""

import os
import subprocess
import sys
import tempfile
import time

import hrlri
from benchmarks.timing import duration, print_machine, print_table
from hrlri import progress
from hrlri.fourier.methods.registry import METHODS
from hrlri.fourier.stepping import cost
from hrlri.fourier.stepping.specify import specify

CUBE = {
    "name": "box-3d",
    "g": "4*sin(u)",
    "T": 0.25,
    "initial": {"boxes": dict.fromkeys("xyz", (0.3, 0.6)) | {"u": 1}},
}
CASES = [
    ("sine-gordon-1d", "hr-lri", 8192),
    ("sine-gordon-1d", "hr-front", 8192),
    ("one-box-2d", "strang", 384),
    ("one-box-2d", "hr-lri", 256),
    ("one-box-2d", "hr-front", 256),
    (CUBE, "hr-lri", 40),
]
PULSE = {
    "name": "pulse-3d",
    "g": "-sin(u)",
    "T": 1,
    "domain": [[-7, 7]] * 3,
    "initial": {"u": "2*exp(-x^2 - y^2 - z^2)"},
}
LONG_CASES = [
    ("sine-gordon-1d", "hr-lri", 12288),
    ("one-box-2d", "hr-lri", 320),
    ("one-box-2d", "hr-front", 448),
    (PULSE, "hr-lri", 64),
    (PULSE, "bm6", 56),
]


def forecast_line(source: str | dict, method: str, N: int) -> list[str]:
    problem, heard = hrlri.load_problem(source), []
    progress.send_notices_to(heard.append)
    hrlri.solve(problem, method, 4, check=False)  # compile
    start = time.perf_counter()
    hrlri.solve(problem, method, N, threads=1)
    seconds = time.perf_counter() - start
    said = [text.split(".")[0].split("about ")[1] for text in heard if "will take" in text]
    return [f"{problem.name}, {method}, N = {N}", ", ".join(said) or "none", duration(seconds)]


def line(problem: str | dict, method: str, N: int) -> list[str]:
    run = specify(hrlri.load_problem(problem), METHODS[method], N)
    solve = f"hrlri.solve({problem!r}, {method!r}, {N}, threads=1, check=False)"
    command = [sys.executable, "-c", f"import hrlri; {solve}.save('run.zarr')"]
    with tempfile.TemporaryDirectory() as folder:
        _, status, usage = os.wait4(subprocess.Popen(command, cwd=folder).pid, 0)
    if status:
        raise SystemExit(f"{solve} failed")
    seconds, peak = usage.ru_utime + usage.ru_stime, 1024 * usage.ru_maxrss
    guess, size = cost.seconds(run, METHODS[method]), cost.memory_bytes(run, METHODS[method])
    return [
        f"{run.problem.name}, {method}, N = {N}",
        *map(duration, (guess, seconds)),
        *(f"{value / 2**30:.2f} GiB" for value in (size, peak)),
    ]


if __name__ == "__main__":
    print_machine()
    if "forecasts" in sys.argv:
        lines = (forecast_line(*case) for case in LONG_CASES)
        print_table("Solve and check, on one thread", ["run", "forecast", "measured"], lines)
    else:
        header = ["run", "estimated time", "measured", "estimated memory", "measured"]
        print_table("Solve and save, on one thread", header, (line(*case) for case in CASES))
