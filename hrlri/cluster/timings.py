"""The timing pass: a study's runs, in turns, in one process. See docs/how-it-works/timing.md."""

import json
import time
from dataclasses import asdict
from itertools import zip_longest

import numpy as np

from hrlri.base.arrays import Array
from hrlri.solution.solver import Timing
from hrlri.solver.kinds import solver_of
from hrlri.store.checksums import write_derived
from hrlri.store.folder import Results, read_json
from hrlri.store.provenance import provenance
from hrlri.store.read import load_run
from hrlri.study.expand import Job

ROUNDS = 5
PATIENCE = 3.0, 0.1  # no round starts after 3 s plus a tenth of the runs' own time


def write_timings(jobs: list[Job], study: str, results: Results) -> None:
    records = {job.name: read_json(results.record(job.name)) for job in jobs}
    jobs = [job for job in _interleaved(jobs) if records[job.name]["status"] == "ok"]
    rough = {job.name: records[job.name]["stepping_seconds"] for job in jobs}
    timings: dict[str, Timing] = {}
    deadline = time.monotonic() + PATIENCE[0] + PATIENCE[1] * sum(rough.values())
    trials: list[list[list[tuple[float, float]]]] = []
    while jobs and len(trials) < ROUNDS and (not trials or time.monotonic() < deadline):
        trials.append([_trial(job, results, rough[job.name], timings) for job in jobs])
    if trials:
        seconds, paces = np.moveaxis(np.array(trials), -1, 0)
        for job, parts in zip(jobs, at_full_speed(seconds, paces).tolist(), strict=True):
            timings[job.name].stepping_seconds, timings[job.name].recovery_seconds = parts
    runs = {run: asdict(timing) for run, timing in sorted(timings.items())}
    text = json.dumps({"cpu": provenance()["cpu"], "runs": runs}, indent=1)
    write_derived(results.timings_file(study), text + "\n")


def _interleaved(jobs: list[Job]) -> list[Job]:
    """The methods take turns, so that a slow spell of the machine favours none."""
    by_method: dict[str, list[Job]] = {}
    for job in jobs:
        by_method.setdefault(job.run.method, []).append(job)
    return [job for turn in zip_longest(*by_method.values()) for job in turn if job]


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


def _trial(job: Job, results: Results, rough: float, timings: dict[str, Timing]) -> list[tuple]:
    """For stepping and for recovery: the seconds, and the machine's pace around them."""
    solution = load_run(results, job.name)
    solver = job.solver if job.plugin else solver_of(solution.run)  # a search may choose another
    timings[job.name], step, recover = solver.study.trial(solution, rough)
    before = _machine_pace()
    stepping, between = step(), _machine_pace()
    recovering, after = recover(), _machine_pace()
    return [(stepping, (before + between) / 2), (recovering, (between + after) / 2)]
