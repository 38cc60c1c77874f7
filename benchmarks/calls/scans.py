"""Scans: python -m benchmarks.calls.scans [collisions POINTS | cheap POINTS ...] [--cores 2]

`collisions` scans u(0, t) and the outgoing speed in φ⁴ collisions to T = 100 at tol = 1e-4. It is
compared with a plain loop over `solve`, and with a compiled leapfrog under multiprocessing, which
records only u(0, t). Both are timed on a sample of the speeds and scaled up.

`cheap` scans an oscillator at each of some sizes, to show how time and memory grow with the number
of points.
"""

import argparse
import math
import multiprocessing
import tempfile
import time
from pathlib import Path
from typing import Any

import numba
import numpy as np
import yaml

import hrlri
from benchmarks.calls.sweeps import watch
from benchmarks.timing import duration, print_machine, print_table
from hrlri import bundled
from hrlri.reading.yaml_file import read_yaml

T, EVERY, TOL = 100.0, 0.25, 1e-4
SLOWEST, FASTEST = 0.18, 0.28
SAMPLE = 401  # speeds for the plain loop
# Errors are measured where the pair escapes. A bound pair is chaotic, and the leapfrog loses it.
COMPARED = np.array([0.196, 0.2, 0.226, 0.27, 0.28])
HALF_WIDTH = 62.0  # no echo from the end reaches the centre by T
COURANT = 0.8
FINEST = 160  # leapfrog steps between two samples
# The solution is even, so every entrant solves only for x ≥ 0.
HALF = {"T": T, "domain": [0, HALF_WIDTH], "boundary": "neumann"}
PROBLEM = read_yaml(bundled.PROBLEMS / "kink-collision.yaml") | HALF
OBSERVE = {"centre": "u(0)", "outgoing": {"of": "root(u)", "take": "slope", "after": 80}}


def run_scan(study: dict[str, Any], cores: int) -> tuple[float, float, int, int]:
    """Wall seconds, peak bytes, files, and the runs that are not ok."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "study.yaml").write_text(yaml.safe_dump({"studies": {"scan": study}}))
        seconds, peak, files, folders = watch(f"hrlri run --cores {cores}", bundled.ROOT, folder)
        status = hrlri.open_results(folder / "results").observed().status
        return seconds, peak, files + folders, int((status != "ok").sum())


def collide(V: float, tol: float) -> hrlri.Solution:
    """`load_problem` would also look for doubts about the data, which a loop can do without."""
    problem = PROBLEM | {"parameters": PROBLEM["parameters"] | {"V": V}}
    try:
        return hrlri.solve(problem, tol=tol, observe=OBSERVE, every=EVERY, progress=False)
    except hrlri.ToleranceError as failure:
        return failure.solution


def observe_only(V: float) -> None:
    collide(V, TOL)


@numba.njit(fastmath=True)
def _march(old: Any, u: Any, step: float, steps: int, samples: int) -> Any:
    """u(0) at each sample. The arrays begin with one ghost point."""
    centre = np.empty(samples)
    for sample in range(samples):
        centre[sample] = u[1]
        for _ in range(steps):
            u[0] = u[2]
            left, middle, right, new = u[:-2], u[1:-1], u[2:], old[1:-1]
            for j in range(len(new)):
                bend, own = left[j] - 2 * middle[j] + right[j], middle[j]
                new[j] = 2 * own - new[j] + COURANT**2 * bend + 2 * step**2 * own * (1 - own**2)
            old, u = u, old
    return centre


def leapfrog(V: float, steps: int) -> Any:
    """The problem `kink-collision`, with `steps` steps between two samples."""
    step, w = EVERY / steps, math.sqrt(1 - V**2)
    x = np.arange(-1, HALF_WIDTH * COURANT / step) * step / COURANT
    left, right = np.tanh((x + 5) / w), np.tanh((x - 5) / w)
    u, v = left - right - 1, -V / w * (2 - left**2 - right**2)
    u_xx = 2 / w**2 * (right * (1 - right**2) - left * (1 - left**2))
    before = u - step * v + step**2 / 2 * (u_xx + 2 * u * (1 - u**2))
    return _march(before, u, step, steps, round(T / EVERY) + 1)


def collisions(points: int, cores: int) -> None:
    study = {"problem": PROBLEM, "observe": OBSERVE, "every": EVERY, "tol": TOL}
    study["parameters"] = {"V": {"from": SLOWEST, "to": FASTEST, "count": points}}

    def centres(tol: float) -> Any:
        solutions = (collide(V, tol) for V in COMPARED)
        return np.array([solution.observed.centre.values for solution in solutions])

    truth = centres(1e-8)  # which also compiles the kernels

    def median_error(values: Any) -> float:
        return float(np.median(np.abs(values - truth).max(axis=1)))

    ours = median_error(centres(TOL))
    speeds, start = np.linspace(SLOWEST, FASTEST, min(points, SAMPLE)), time.perf_counter()
    for V in speeds:
        collide(V, TOL)
    loop = (time.perf_counter() - start) * points / len(speeds) / cores
    with multiprocessing.get_context("fork").Pool(cores) as pool:
        start = time.perf_counter()
        pool.map(observe_only, speeds, 4)
        pooled = (time.perf_counter() - start) * points / len(speeds)
    scan, peak, files, doubtful = run_scan(study, cores)
    rows = [
        ("scan", scan, f"{ours:.1e}"),
        (f"loop over solve, divided by {cores}", loop, "the same"),
        ("loop over solve, under multiprocessing", pooled, "the same"),
    ]

    steps, error, seconds = 5, math.inf, 0.0
    while error > ours and steps <= FINEST:
        error = median_error(np.array([leapfrog(V, steps) for V in COMPARED]))
        with multiprocessing.get_context("fork").Pool(cores) as pool:
            start = time.perf_counter()
            pool.starmap(leapfrog, [(V, steps) for V in np.resize(COMPARED, 4 * cores)], 1)
            seconds = (time.perf_counter() - start) * points / (4 * cores)
        rows.append((f"leapfrog, τ = {EVERY / steps:.3g}", seconds, f"{error:.1e}"))
        steps *= 2
    # Its error falls like τ², and its cost grows like 1/τ².
    rows.append(("leapfrog, scaled to equal error", seconds * error / ours, f"{ours:.1e}"))
    print_table(
        f"{points} collisions on {cores} cores",
        ["", "wall time", "over the scan's", "median error of u(0, t)"],
        [[name, duration(each), f"{each / scan:.3g}", miss] for name, each, miss in rows],
    )
    print(f"scan over loop: {scan / loop:.2f}; {files} files and folders; {peak / 2**30:.2f} GiB")
    print(f"{doubtful} runs are not ok")


def cheap(sizes: list[int], cores: int) -> None:
    spring = {"parameters": {"w": 1}, "g": "-w^2*u", "T": 1, "initial": {"u": 1}}
    observe = {"last": {"of": "u(0)", "take": "final"}}
    hrlri.solve(spring, tol=1e-3, observe=observe)  # compiles the kernels
    rows = []
    for points in sizes:
        swept = {"w": {"from": 1, "to": 2, "count": points}}
        study = {"problem": spring, "tol": 1e-3, "observe": observe, "parameters": swept}
        seconds, peak, files, _ = run_scan(study, cores)
        each = duration(seconds / points)
        rows.append([str(points), duration(seconds), each, f"{peak / 2**30:.2f}", str(files)])
    print_table("Cheap runs", ["points", "wall time", "a point", "GiB", "files and folders"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", nargs="?", choices=["collisions", "cheap"], default="collisions")
    parser.add_argument("points", nargs="*", type=int)
    parser.add_argument("--cores", type=int, default=2)
    options = parser.parse_args()
    print_machine()
    if options.what == "cheap":
        cheap(options.points or [1000, 10_000, 100_000], options.cores)
    else:
        for points in options.points or [10_000]:
            collisions(points, options.cores)


if __name__ == "__main__":
    main()
