"""What it costs to read a wide band, beside the solve that made it. It is part of `make bench`."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import hrlri
from benchmarks.timing import duration, print_machine, print_table
from hrlri import Box, Disc
from hrlri.fourier.accuracy.spectrum import alpha_for
from hrlri.fourier.state.modes import reading_seconds, snapshot_of

N = 16
SLAB = Box(x=(0.3, 0.5), y=(0, 1), z=(0, 1), u=1)
BRICK = Box(x=(0.31, 0.52), y=(0.23, 0.67), z=(0.41, 0.74), u=1)
TILE, DISC = Box(x=(0.31, 0.52), y=(0.23, 0.67), u=1), Disc(center=(0.4, 0.5), radius=0.2, u=1)
CASES = {  # the data, the boundary and the band
    "3-D slab, Neumann": (SLAB, "neumann", 512),
    "3-D slab, Dirichlet": (SLAB, "dirichlet", 512),
    "3-D box, Dirichlet": (BRICK, "dirichlet", 512),
    "3-D box, periodic": (BRICK, "periodic", 512),
    "2-D box, Dirichlet": (TILE, "dirichlet", 2048),
    "2-D box, periodic": (TILE, "periodic", 4096),
    "2-D disc, Dirichlet": (DISC, "dirichlet", 1024),
}


def seconds(task: Callable[[], object]) -> float:
    start = time.process_time()
    task()
    return time.process_time() - start


def line(name: str, widest: float = np.inf) -> list[str]:
    initial, boundary, band = CASES[name]
    problem = hrlri.Problem(g="-sin(u)", T=0.3, damping=1, boundary=boundary, initial=initial)
    alpha = alpha_for(N, min(band, widest))
    solve = partial(hrlri.solve, problem, "bm6", N, alpha=alpha, check=False, threads=1)
    solution, x, rest = solve(), np.linspace(0, 1, 513), [0.5] * (problem.dim - 2)
    with tempfile.TemporaryDirectory() as folder:
        tasks = [
            solve,
            partial(solution.u, 0.4, 0.5, *rest),
            partial(solution.u, x, x, *rest),
            solution.norm,
            partial(solution.save, Path(folder, "run.zarr")),
        ]
        times = [*map(seconds, tasks)]
    every_mode = snapshot_of(solution).recipe.mode_seconds((0, band))
    return [name, str(band), *map(duration, [*times, reading_seconds(solution.run), every_mode])]


def main() -> None:
    for name in CASES:  # compile
        line(name, widest=128)
    header = ["data", "band", "solve", "a point", "513² points", "norm", "save"]
    header += ["a point, modelled", "the same mode by mode"]
    print_table(f"Reading the band of a damped run with N = {N}", header, map(line, CASES))


if __name__ == "__main__":
    print_machine()
    main()
