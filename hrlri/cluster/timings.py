"""The timing pass: a study's runs, in turns, in one process. docs/clusters.md describes it."""

import json
import math
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from itertools import zip_longest

import numpy as np

from hrlri.exceptions import BlowUpError
from hrlri.files import write_text
from hrlri.solver.march import Loop
from hrlri.solver.timing import Recovery
from hrlri.spectral.domain import Array
from hrlri.store.folder import Results, read_json
from hrlri.store.provenance import provenance
from hrlri.store.read import load_run
from hrlri.study.expand import Job

ROUNDS = 5
STRETCH_SECONDS = 0.006  # a run that steps for over twice as long is timed on about this much
PARTS = 3  # of a stretch: early, in the middle and late, since a step's cost may grow with t
PATIENCE = 3.0, 0.1  # no round starts after these seconds, plus this share of the runs' own time


@dataclass
class Timing:
    steps: int
    timed_steps: int
    stretch: bool = False  # whether it is scaled up from a part of the steps or of the band
    stepping_seconds: float = 0.0
    recovery_seconds: float = 0.0


def write_timings(jobs: list[Job], study: str, results: Results) -> None:
    records = {job.name: read_json(results.record(job.name)) for job in jobs}
    jobs = [job for job in _interleaved(jobs) if records[job.name]["status"] == "ok"]
    rough = {job.name: records[job.name]["stepping_seconds"] for job in jobs}
    timings = {job.name: _planned(job, rough[job.name]) for job in jobs}
    deadline = time.monotonic() + PATIENCE[0] + PATIENCE[1] * sum(rough.values())
    trials: list[list[list[tuple[float, float]]]] = []
    while jobs and len(trials) < ROUNDS and (not trials or time.monotonic() < deadline):
        trials.append([_trial(timings[job.name], job, results) for job in jobs])
    if trials:
        seconds, paces = np.moveaxis(np.array(trials), -1, 0)
        for job, parts in zip(jobs, at_full_speed(seconds, paces).tolist(), strict=True):
            timings[job.name].stepping_seconds, timings[job.name].recovery_seconds = parts
    runs = {run: asdict(timing) for run, timing in sorted(timings.items())}
    text = json.dumps({"cpu": provenance()["cpu"], "runs": runs}, indent=1)
    write_text(results.timings_file(study), text + "\n")


def _interleaved(jobs: list[Job]) -> list[Job]:
    """The methods take turns, so that a slow spell of the machine favours none."""
    by_method: dict[str, list[Job]] = {}
    for job in jobs:
        by_method.setdefault(job.run.method, []).append(job)
    return [job for turn in zip_longest(*by_method.values()) for job in turn if job]


def _planned(job: Job, rough_seconds: float) -> Timing:
    steps = max(1, math.ceil(job.run.steps * (1 - 1e-12)))
    part = math.ceil(steps * STRETCH_SECONDS / PARTS / (rough_seconds or STRETCH_SECONDS))
    timed = 1 + PARTS * part
    return Timing(steps, timed, stretch=True) if 2 * timed < steps else Timing(steps, steps)


def at_full_speed(seconds: Array, paces: Array) -> Array:
    """The lower quartile over rounds, the first axis, with the machine's slow spells taken out.

    A shared machine runs at little over half its speed for seconds at a time, whatever we do. How
    strongly our times follow those of `_machine_pace` is found from the rounds themselves.
    """
    timed = (seconds > 0).all(axis=0)
    x, y = (np.log(values[:, timed]) for values in (paces, seconds))
    x, y = x - x.mean(axis=0), y - y.mean(axis=0)
    power = np.clip((x * y).sum() / (x * x).sum(), 0, 1) if x.any() else 1
    slowness = np.maximum(paces / np.quantile(paces, 0.03), 1)
    return np.quantile(seconds / slowness**power, 0.25, axis=0)


def _machine_pace() -> float:
    """The time of a fixed piece of work, which tells how fast the machine is just now."""
    wave, times = np.arange(1024.0), []
    for _ in range(3):
        start = time.thread_time()
        for _ in range(4):
            np.fft.irfft(np.fft.rfft(wave))
        times.append(time.thread_time() - start)
    return max(min(times), 1e-9)


def _trial(timing: Timing, job: Job, results: Results) -> list[tuple[float, float]]:
    """For stepping and for recovery: the seconds, and the machine's pace around them."""
    solution = load_run(results, job.name)
    recovery = Recovery(solution.at())
    timing.stretch |= recovery.stretch
    with np.errstate(all="ignore"):
        loop = Loop(job.run, job.method, 1)
        if timing.timed_steps == timing.steps:  # so short that cold caches would show
            _stepping_seconds(loop, timing)
            loop.restart()
        before = _machine_pace()
        stepping, between = _stepping_seconds(loop, timing), _machine_pace()
        recovering, after = recovery.seconds(), _machine_pace()
    return [(stepping, (before + between) / 2), (recovering, (between + after) / 2)]


def _stepping_seconds(loop: Loop, timing: Timing) -> float:
    """A stretch counts the start and the first step once, and scales the other steps up."""
    with suppress(BlowUpError):  # the last step may reach beyond T
        loop.take(1)
        once, steps = loop.seconds, timing.steps
        if timing.timed_steps == steps:
            loop.take(steps - 1)
            return loop.seconds
        part = (timing.timed_steps - 1) // PARTS
        for i in range(PARTS):
            loop.steps = round((i + 0.5) / PARTS * steps - part / 2)
            loop.take(part)
        return once + (loop.seconds - once) * (steps - 1) / (PARTS * part)
    return loop.seconds * timing.steps / max(loop.steps, 1)
