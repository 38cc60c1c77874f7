"""Estimates of a run's time and memory. `benchmarks/estimates.py` checks them."""

import math
from typing import TYPE_CHECKING

from hrlri.methods.base import Method
from hrlri.spectral.domain import mode_count

if TYPE_CHECKING:
    from hrlri.solver.run import Run

PROCESS_BYTES = 350 * 2**20  # Python with NumPy, Numba, xarray and Zarr loaded
CALL_SECONDS = 2e-6  # the fixed cost of one evaluation of F
POINT_SECONDS = {1: 4e-10, 2: 4.6e-10, 3: 10e-10}  # its cost for each point·log₂(points)
MODE_SECONDS = 6e-9  # recovering one mode


def stored_points(N: int, dim: int) -> int:
    """Points a direction in the physical snapshots of a store."""
    return max(4 * N, 1024) if dim == 1 else max(2 * N, 128 if dim == 2 else 32)


def step_seconds(run: "Run", method: type[Method]) -> float:
    dim = run.problem.dim
    points = float(2 * run.N) ** dim
    transforms = POINT_SECONDS[dim] * points * math.log2(points)
    return method.work * (CALL_SECONDS * dim**2 + transforms)


def recovered_modes(run: "Run") -> float:
    return mode_count(run.band, run.problem.dim) if math.isfinite(run.band) else 16.0 * run.N


def seconds(run: "Run", method: type[Method]) -> float:
    """One core's time to step, to recover once for the CPU time, and to store each snapshot."""
    recovery = MODE_SECONDS * recovered_modes(run) * (1 + len(run.times))
    return run.steps * step_seconds(run, method) + recovery


def memory_bytes(run: "Run", method: type[Method]) -> float:
    dim = run.problem.dim
    grid = 8 * float(2 * run.N) ** dim
    stored = 8 * float(stored_points(run.N, dim)) ** dim
    snapshots = 2 * len(run.times)
    stepping = (method.grids + snapshots) * grid
    storing = snapshots * 2 * (grid + stored) + 4 * stored
    return PROCESS_BYTES + max(stepping, storing)
