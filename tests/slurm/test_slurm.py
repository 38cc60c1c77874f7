"""Both routes to a real Slurm. `make test-cluster` starts one and runs these."""

import subprocess

import numpy as np
import pytest
from helpers import cli, stamps, table, write_study

import hrlri

pytestmark = pytest.mark.slurm


def run_study(folder, cluster, *arguments):
    figures = {"name": "errors", "panels": "convergence"}
    study = {"problem": "one-box-2d", "reference": {"N": 200}, "figures": figures}
    write_study(folder, {"cluster": cluster}, methods=["hr-lri", "strang"], **study)
    cli("run", "--cores", 2, *arguments, cwd=folder)
    return folder / "results"


def slurm_jobs():
    listing = ["squeue", "--noheader", "--states=all", "--format=%i %T %m %l %k"]
    return {
        line.split()[0]: line for line in subprocess.check_output(listing, text=True).splitlines()
    }


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    return run_study(tmp_path_factory.mktemp("local"), {})


def assert_equal(results, local):
    assert stamps(results).keys() == stamps(local).keys()
    for run in stamps(local):
        ours, theirs = (hrlri.open(folder, run=run) for folder in (results, local))
        assert np.array_equal(ours.v_modes, theirs.v_modes)
    ours, theirs = (table(folder / "s" / "errors.csv") for folder in (results, local))
    assert [row["error"] for row in ours] == [row["error"] for row in theirs]


def test_the_profile_submits_only_the_large_run(local, tmp_path):
    before = slurm_jobs()
    quickly = ["--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", 3]
    results = run_study(tmp_path, {"large_seconds": 0.5}, "--profile", "slurm", "--", *quickly)
    [job] = [line for number, line in slurm_jobs().items() if number not in before]
    assert "COMPLETED" in job
    assert "11:00" in job  # the estimated time
    assert "N200" in job
    assert_equal(results, local)


def test_dask_jobqueue_runs_its_workers_as_slurm_jobs(local, tmp_path):
    before = slurm_jobs()
    options = {"cores": 1, "memory": "2GB", "walltime": "00:10:00"}
    results = run_study(
        tmp_path, {"backend": "slurm", "jobs": 2, "timeout": 120, "options": options}
    )
    jobs = [line for number, line in slurm_jobs().items() if number not in before]
    assert len(jobs) == 2
    assert not any("RUNNING" in job for job in jobs)
    assert_equal(results, local)
