"""Dividing the points that a scan still lacks into batches, by their expected cost."""

import hashlib
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hrlri.base.arrays import Array
from hrlri.exceptions import InputError
from hrlri.files import digest
from hrlri.scan.batch_files import FAMILY_DIGITS, Known, marks_of
from hrlri.scan.points import SET_UP_SECONDS, expected_seconds, solvers_for
from hrlri.solution.solver import PROCESS_BYTES
from hrlri.study.scans.plan import Place, ScanPlan
from hrlri.study.scans.planning import ScanJob, corners

# A scan of S seconds has 4·√S batches: 50 of 3 s for 150 s, and 400 of 25 s for 10,000 s. Longer
# ones would leave cores idle at the end, and more would slow Snakemake down.
BATCHES_FOR_A_SECOND = 4
MOST_BATCHES = 2000
SAMPLES_AN_AXIS = 5
LARGE = "-large"  # ends a name, so that Snakemake can choose the rule before a batch is planned


@dataclass(frozen=True)
class Batch:
    scan: str  # its folder
    name: str  # which holds a digest of its points
    points: Array
    starts: dict[int, tuple[Path, int]]  # by point: the file and the row of the state before it
    seconds: float
    memory: float
    limits: dict[str, float]

    @property
    def is_large(self) -> bool:
        """Whether it is a job of its own under profiles/slurm."""
        return self.name.endswith(LARGE)


def plan_batches(
    job: ScanJob, known: Known, large_seconds: float, in_force: dict[str, float], salt: str = ""
) -> list[Batch]:
    """`salt` goes into the names of the batches. With a new one, they find nothing to resume."""
    plan = job.plan
    points = _missing(plan, known)
    if not points.size:
        return []
    seconds, memory = (
        _seconds(job)[points],
        max(point_cost(job, place)[1] for place in corners(plan)),
    )
    is_large, batches = bool(seconds.sum() >= large_seconds), []
    for part in _parts(plan, points, seconds):
        own = points[part]
        content = marks_of(plan, own).tobytes() + digest([plan.budget, in_force, salt]).encode()
        name = f"{plan.family[:FAMILY_DIGITS]}-{hashlib.sha256(content).hexdigest()[:12]}"
        name += LARGE * is_large
        starts = {
            point: (known.states[point - 1][0].resolve(), known.states[point - 1][1])
            for point in (own.tolist() if plan.carried else ())
            if point - 1 in known.states
        }
        cost = float(seconds[part].sum())
        batches.append(Batch(plan.folder, name, own, starts, cost, memory, in_force))
    return batches


def _missing(plan: ScanPlan, known: Known) -> Array:
    """A chain with a gap goes on from the last state that was kept before the gap."""
    missing = known.file < 0
    if plan.carried:
        steps = plan.carried.size
        for chain in np.flatnonzero(missing.reshape(-1, steps).any(axis=1)):
            first = chain * steps
            start = first + missing[first : first + steps].argmax()
            while start > first and start - 1 not in known.states:
                start -= 1
            missing[start : first + steps] = True
    return np.flatnonzero(missing).astype(np.int32)


def _parts(plan: ScanPlan, points: Array, seconds: Array) -> Iterator[slice]:
    """Stretches of about equal cost. No chain is cut, since its runs wait for one another."""
    before, total = np.cumsum(seconds) - seconds, seconds.sum()
    count = min(math.ceil(BATCHES_FOR_A_SECOND * math.sqrt(total)), MOST_BATCHES)
    cuts = np.searchsorted(before, total * np.arange(count) / count).clip(max=len(points) - 1)
    if plan.carried:
        chains = points // plan.carried.size
        cuts = np.searchsorted(chains, chains[cuts])
    edges = [*np.unique(cuts).tolist(), len(points)]
    return map(slice, edges, edges[1:])


def _seconds(job: ScanJob) -> Array:
    """For every point, from a few along each axis: their effects are taken to multiply."""
    plan = job.plan
    middle = [size // 2 for size in plan.shape]
    seconds = np.array(central := point_cost(job, middle)[0])
    for i, size in enumerate(plan.shape):
        places = np.unique(np.linspace(0, size - 1, SAMPLES_AN_AXIS).round().astype(int))
        sampled = [point_cost(job, [*middle[:i], j, *middle[i + 1 :]])[0] for j in places]
        seconds = np.multiply.outer(seconds, np.interp(np.arange(size), places, sampled) / central)
    return seconds.ravel()


def point_cost(job: ScanJob, place: Place) -> tuple[float, float]:
    """Seconds and bytes. A point that is refused costs next to nothing."""
    with suppress(InputError):
        request = job.request(place)
        solver, tol = solvers_for(job, place, request)[0], job.plan.values_at(place).get("tol")
        return expected_seconds(solver, request, tol), solver.memory_bytes(solver.specify(request))
    return SET_UP_SECONDS, PROCESS_BYTES
