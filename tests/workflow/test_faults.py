"""Real processes, interrupted and killed."""

import os
import re
import resource
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import numpy as np
import psutil
import pytest
from helpers import HRLRI, cli, stamps, table, wait_for, write_study

import hrlri
from hrlri.files import draft_beside

REFERENCE = {"N": 64, "tau": 1e-3}
# It stands still in the middle of the reference while a file is there, on a machine of any speed.
HELD = """import os, time
from hrlri.fourier.methods.hr_front import HrFront
class Held(HrFront):
    name, carried, work = "held", HrFront.carried, 1e3
    def step(self, u, v):
        while self.space.t > 0.125 and self.space.N == 64 and os.path.exists({hold!r}):
            time.sleep(0.05)
        return super().step(u, v)
"""


@pytest.fixture(scope="module")
def uninterrupted():
    return hrlri.solve("sine-gordon-1d", "hr-front", **REFERENCE, check=False)


@contextmanager
def in_mid_run(folder):
    """A workflow with a small run done, whose reference has a checkpoint and waits for `hold`."""
    (folder / "hold").touch()
    (folder / "held.py").write_text(HELD.format(hold=str(folder / "hold")))
    top = {"checkpoint_seconds": 1e-6, "plugins": "held.py"}
    write_study(folder, top, methods="d79", reference=REFERENCE | {"method": "held"})
    with open(folder / "output", "w") as output:
        main = psutil.Popen([*HRLRI, "run", "-c", "2"], cwd=folder, stderr=output, process_group=0)
    family = [main]
    try:
        results = folder / "results"
        wait_for(lambda: list(results.glob("checkpoints/*_N64*.npz")) and stamps(results), 250)
        family += main.children(recursive=True)
        yield main, family
    finally:
        for process in [*family, *(main.children(recursive=True) if alive([main]) else ())]:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        main.wait()
        (folder / "hold").unlink(missing_ok=True)


def alive(processes):
    def running(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return [process for process in processes if running(process)]


def assert_resumed(folder, uninterrupted):
    [log] = (folder / "results").glob("logs/*held_N64*.log")
    assert int(re.search(r"resuming from the checkpoint at step (\d+)", log.read_text())[1]) > 0
    resumed = hrlri.open(folder / "results" / "runs" / log.stem)
    assert np.array_equal(resumed.v_modes, uninterrupted.v_modes)
    assert np.array_equal(resumed.kinks, uninterrupted.kinks)
    assert [row["status"] for row in table(folder / "results" / "s" / "errors.csv")] == ["ok"] * 2
    assert not list((folder / "results").glob("checkpoints/*"))


@pytest.mark.parametrize("whole_group", [True, False], ids=["terminal", "main process alone"])
def test_ctrl_c_ends_the_workflow_and_its_workers(tmp_path, whole_group):
    with in_mid_run(tmp_path) as (main, family):
        listening = [
            c.laddr.ip for p in family for c in p.net_connections() if c.status == "LISTEN"
        ]
        assert set(listening) == {"127.0.0.1"}
        for _ in range(10):  # as an impatient user does
            (os.killpg if whole_group else os.kill)(main.pid, signal.SIGINT)
            time.sleep(0.02)
        assert main.wait(15) == 130
        wait_for(lambda: not alive(family), 5)
    assert not any("held_N64" in run for run in stamps(tmp_path / "results"))
    assert "Traceback" not in (tmp_path / "output").read_text()


def test_the_sweep_survives_killed_workers(tmp_path, uninterrupted):
    with in_mid_run(tmp_path) as (main, family):
        workers = [process for process in family[1:] if process.ppid() != main.pid]
        assert len(workers) == 2
        for worker in workers:
            worker.kill()
        draft_beside(tmp_path / "results" / "checkpoints" / "any").touch()  # as if in mid-write
        (tmp_path / "hold").unlink()
        assert main.wait(120) == 0
    assert_resumed(tmp_path, uninterrupted)


def test_a_live_workflow_excludes_a_second_and_a_killed_one_does_not(tmp_path, uninterrupted):
    with in_mid_run(tmp_path) as (main, family):
        assert "another workflow is already running" in cli("run", cwd=tmp_path, code=1).stderr
        main.kill()
        wait_for(lambda: not alive(family), 15)
    finished = stamps(tmp_path / "results")
    for run in finished:  # as if the kill had come between the store and its record
        (tmp_path / "results" / "runs" / run / "run.json").unlink(missing_ok=True)
    cli("run", cwd=tmp_path)
    assert finished.items() <= stamps(tmp_path / "results").items()
    assert_resumed(tmp_path, uninterrupted)


def test_a_write_that_runs_out_of_room_keeps_the_old_store(tmp_path):
    hrlri.solve("sine-gordon-1d", N=4).save(tmp_path / "run.zarr")

    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))

    arguments = ["solve", "one-box-2d", "-N", 200, "--tau", 0.25, "--alpha", 1, "-o", "run.zarr"]
    assert (
        "cannot write run.zarr"
        in cli(*arguments, cwd=tmp_path, code=4, preexec_fn=little_room).stderr
    )
    assert [path.name for path in tmp_path.iterdir()] == ["run.zarr"]
    assert hrlri.open(tmp_path / "run.zarr").N == 4


def test_a_kill_during_a_write_leaves_nothing_that_opens(tmp_path):
    script = """
import os, pathlib, signal, hrlri
write = pathlib.Path.write_bytes
def write_or_die(path, data):
    write(path, data)
    if "v_modes/c" in str(path):
        os.kill(os.getpid(), signal.SIGKILL)
pathlib.Path.write_bytes = write_or_die
hrlri.solve("sine-gordon-1d", N=8).save("run.zarr")
"""
    assert (
        subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == -signal.SIGKILL
    )
    [draft] = tmp_path.iterdir()
    assert draft.suffix == ".partial"
    with pytest.raises(hrlri.StoreError):
        hrlri.open(draft)


def test_runs_that_would_exceed_the_memory_budget_together_take_turns(tmp_path):
    (tmp_path / "greedy.py").write_text(f"""
import time, hrlri
class Greedy(hrlri.Method):
    name, order, grids = "greedy", 1, 5e6  # 0.6 to 0.8 GB at these N
    def step(self, u, v):
        with open({str(tmp_path / "trace")!r}, "a") as trace:
            trace.write(f"{{self.space.N}} " * (self.space.N > 7))  # not its coarser companion
        time.sleep(0.02)
        return u, v
""")
    top = {"memory": "1.5 GB", "plugins": "greedy.py"}
    write_study(tmp_path, top, methods="greedy", N=[8, 9, 10], reference="none")
    cli("run", "--cores", 2, cwd=tmp_path)
    trace = np.loadtxt(tmp_path / "trace")
    turns = trace[np.diff(trace, prepend=0) != 0]
    assert sorted(turns[:3]) == [8, 9, 10]
    timed = turns[2 if turns[2] == 8 else 3 :]  # the last run may also be the first to be timed
    assert list(timed) == [8, 9, 10] * max(1, len(timed) // 3)
