"""The timing pass, against a clock that counts work, so that nothing here depends on speed."""

import json
import time

import numpy as np
import pytest
from helpers import write_study

import hrlri
from hrlri.cluster import timings
from hrlri.cluster.execute import execute
from hrlri.fourier.state.snapshot import Snapshot
from hrlri.fourier.state.timing import Recovery
from hrlri.study.load import load_sweep

SCHEMES = """import time, hrlri
class Even(hrlri.Method):
    name, order = "even", 1
    def start(self, u, v):
        time.thread_time.spend(self.name, 0.004)
    def step(self, u, v):
        time.thread_time.spend(self.name, 0.001)
        return u, v
class Other(Even):
    name = "other"
"""


class Clock:
    def __init__(self):
        self.now, self.slowness, self.turns = 0.0, 1, []

    def __call__(self):
        return self.now

    def spend(self, who, seconds):
        self.turns += [who] * (self.turns[-1:] != [who])
        self.now += seconds * (2 if len(self.turns) in (1, 2, 20) else self.slowness)


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(time, "thread_time", Clock())
    monkeypatch.setattr(timings, "PATIENCE", (np.inf, 0))  # it is counted on the wall clock
    return time.thread_time


def test_runs_take_turns_and_a_long_one_is_scaled_up_from_a_stretch(clock, tmp_path):
    (tmp_path / "schemes.py").write_text(SCHEMES)
    top = {"plugins": "schemes.py", "results": str(tmp_path)}
    study = {"methods": ["even", "other"], "N": 4, "tau": ["T/3", "T/500"], "reference": "none"}
    sweep = load_sweep(write_study(tmp_path, top, **study))
    clock.slowness = 2  # beside other jobs
    for job in sweep.jobs.values():
        execute(job, sweep.results, 1, 60)
    clock.slowness, clock.turns, start = 1, [], clock.now
    timings.write_timings([*sweep.jobs.values()], "s", sweep.results)

    assert clock.turns == ["even", "other"] * 2 * timings.ROUNDS
    assert clock.now - start < 0.6  # where one whole round would take over 1
    for run, timing in json.loads((tmp_path / "s" / "timings.json").read_text())["runs"].items():
        steps = round(sweep.jobs[run].run.steps)
        assert timing["stepping_seconds"] == pytest.approx(0.004 + 0.001 * steps)
        assert timing["stretch"] == (timing["timed_steps"] < steps) == (steps == 500)


def test_slow_spells_of_the_machine_are_taken_out():
    """The last run never meets the machine at its full speed."""
    true = np.array([1.0, 3.0, 9.0])
    slow = np.array([[0, 1, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1], [1, 1, 1]])
    found = timings.at_full_speed(true * 1.7**slow, 1e-4 * 2.1**slow)
    assert found == pytest.approx(true)


@pytest.mark.parametrize(("alpha", "stretch"), [(1.5, False), (2.4, True)])
def test_a_wide_band_is_scaled_up_from_some_blocks(alpha, stretch, clock, monkeypatch):
    solution = hrlri.solve("sine-gordon-1d", N=1024, alpha=alpha, tau=0.25, check=False)
    monkeypatch.setattr(Snapshot, "coefficients", lambda _, block: clock.spend("", len(block[0])))
    clock.turns = [""] * 3
    recovery = Recovery(solution.at())
    assert recovery.stretch == stretch
    assert recovery.seconds() == pytest.approx(solution.run.band - 1024)
