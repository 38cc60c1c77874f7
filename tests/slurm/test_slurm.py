"""Both routes to a real Slurm with two nodes. `make test-cluster` starts one and runs these."""

import subprocess
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import pytest
import yaml
from helpers import HRLRI, cli, stamps, table, wait_for, write_study

import hrlri
from hrlri.scan.observed import checksums
from hrlri.store.folder import Results

pytestmark = pytest.mark.slurm
QUICKLY = ["--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "3"]

# It stands still in the middle of a run for as long as a file says, on a machine of any speed.
HELD = """import pathlib, time, hrlri
from hrlri.fourier.methods.registry import METHODS
class Held(METHODS["d79"]):
    name, carried, work = "held", METHODS["d79"].carried, 1e4  # so that it counts as large
    def step(self, u, v):
        while self.space.t > 0.125 and self.space.N == 64 and pathlib.Path({hold!r}).exists():
            time.sleep(0.2)
        return super().step(u, v)
"""


class Job(NamedTuple):
    number: str
    state: str
    node: str
    memory: str
    limit: str
    comment: str


def slurm_jobs(after=()):
    listing = ["squeue", "--noheader", "--states=all", "--sort=i", "--format=%i|%T|%N|%m|%l|%k"]
    lines = subprocess.check_output(listing, text=True).splitlines()
    known = {job.number for job in after}
    return [job for job in (Job(*line.split("|")) for line in lines) if job.number not in known]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("home")
    (folder / "held.py").write_text(HELD.format(hold=str(folder / "hold")))
    return folder


def write(folder, home, cluster):
    top = {"cluster": cluster, "plugins": str(home / "held.py"), "checkpoint_seconds": 1e-6}
    study = {"methods": ["held", "hr-lri"], "N": [8, 64], "reference": {"N": 256}}
    return write_study(folder, top, figures={"name": "errors", "panels": "cost"}, **study)


@pytest.fixture(scope="module")
def local(home):
    write(home, home, {})
    cli("run", cwd=home)
    return home / "results"


@contextmanager
def held_sweep(folder, home, *arguments):
    """A sweep that can end only after the block."""
    (home / "hold").touch()
    command = [*HRLRI, "run", "--cores", "2", *arguments]
    with (folder / "output").open("w") as output:
        main = subprocess.Popen(command, cwd=folder, stderr=output)
    try:
        yield
        (home / "hold").unlink()
        assert main.wait(900) == 0, (folder / "output").read_text()
    finally:
        main.terminate()
        main.wait()


def assert_equal(results, local):
    assert stamps(results).keys() == stamps(local).keys()
    for run in stamps(local):
        ours, theirs = (hrlri.open(folder, run=run) for folder in (results, local))
        assert np.array_equal(ours.v_modes, theirs.v_modes)
    ours, theirs = (table(folder / "s" / "errors.csv") for folder in (results, local))
    assert [row["error"] for row in ours] == [row["error"] for row in theirs]
    assert len(Results(results).timings("s")["runs"]) == 4
    [log] = results.glob("logs/*held_N64*.log")
    assert "resuming from the checkpoint" in log.read_text()


def test_a_large_run_that_times_out_is_retried_with_more(local, home, tmp_path):
    before, study = slurm_jobs(), write(tmp_path, home, {"large_seconds": 1})
    with held_sweep(tmp_path, home, "--profile", "slurm", "--", *QUICKLY):
        wait_for(lambda: slurm_jobs(before))
        study.write_text("studies: [edited while the job waits")
        wait_for(lambda: list(tmp_path.glob("results/checkpoints/*held_N64*")), 300)
        [first] = slurm_jobs(before)
        subprocess.run(["scontrol", "update", f"JobId={first.number}", "EndTime=now+1"], check=True)
        wait_for(lambda: len(slurm_jobs(before)) > 1, 400)
    ended, second, timing = slurm_jobs(before)  # and no small run
    assert [ended.state, second.state, timing.state] == ["TIMEOUT", "COMPLETED", "COMPLETED"]
    assert (first.limit, second.limit) == ("11:00", "22:00")
    assert int(second.memory[:-1]) == 2 * int(first.memory[:-1])
    assert "held_N64" in second.comment
    assert "large_timings" in timing.comment
    assert_equal(tmp_path / "results", local)


def test_dask_workers_that_reach_their_walltime_are_replaced(local, home, tmp_path):
    before = slurm_jobs()
    options = {"cores": 1, "memory": "2GB", "walltime": "00:01:00"}
    write(tmp_path, home, {"backend": "slurm", "jobs": 2, "timeout": 120, "options": options})

    def ended():
        return [job for job in slurm_jobs(before) if job.state == "TIMEOUT"]

    with held_sweep(tmp_path, home):
        wait_for(lambda: len(ended()) >= 2 and list(tmp_path.glob("results/*/*held_N64*.npz")), 400)
    assert {job.node for job in ended()} == {"one", "two"}
    assert not any(job.state in ("RUNNING", "PENDING") for job in slurm_jobs(before))
    assert "were replaced" in (tmp_path / "output").read_text()
    assert_equal(tmp_path / "results", local)


@pytest.mark.parametrize("route", ["profile", "jobqueue"])
def test_a_scan_on_two_nodes_equals_a_local_one(route, tmp_path):
    scan = {"problem": "kink-collision", "T": 100, "tol": 1e-4, "observe": {"centre": "u(0)"}}
    scan |= {"parameters": {"V": {"from": 0.18, "to": 0.28, "count": 200}}}
    local = hrlri.run_study(scan, 2, results=tmp_path / "local").path

    workers = {"backend": "slurm", "jobs": 2, "options": {"cores": 1, "memory": "2GB"}}
    cluster = {"large_seconds": 0} if route == "profile" else workers
    study = {"cluster": cluster, "studies": {"study": scan}}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(study))
    before, profile = slurm_jobs(), ["--profile", "slurm", "--", *QUICKLY]
    cli("run", "--cores", "2", *profile * (route == "profile"), cwd=tmp_path)
    assert {job.node for job in slurm_jobs(before)} == {"one", "two"}
    ours, theirs = (folder / "study" / "observed.zarr" for folder in (tmp_path / "results", local))
    assert checksums(ours) == checksums(theirs)
