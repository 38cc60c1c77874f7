"""dask-jobqueue: its scripts for each queue, and a stand-in queue whose jobs end early."""

import os
import shlex
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from itertools import product

import dask
import numpy as np
import pytest
from helpers import HRLRI, cli, wait_for, write_study

import hrlri
from hrlri.cluster import jobqueue, pool
from hrlri.cluster.execute import execute
from hrlri.study.load import load_sweep
from hrlri.study.settings import ClusterSettings

OPTIONS = {"cores": "4", "memory": "8GiB", "walltime": "02:00"}


def script(backend, tmp_path, site=None, **options):
    import dask_jobqueue  # noqa: F401  its defaults must be there before the site's

    with dask.config.set({f"jobqueue.{backend}.{key}": x for key, x in (site or {}).items()}):
        jobs = jobqueue.Jobs(ClusterSettings(backend=backend, options=options), tmp_path)
        own = {key: x for key, x in jobs.options.items() if key != "scheduler_options"}
        return jobs, jobs.cluster_class.job_cls("tcp://127.0.0.1:1", name="w", **own).job_script()


@pytest.fixture(autouse=True)
def usual_interrupt():
    handler = signal.getsignal(signal.SIGINT)
    yield
    signal.signal(signal.SIGINT, handler)


@pytest.mark.parametrize(
    ("backend", "key", "seconds", "lines"),
    [
        ("slurm", "account", 120, ["-A 00123", "--cpus-per-task=4", "--mem=8G", "-t 02:00"]),
        ("pbs", "account", 120, ["-A 00123", "ncpus=4:mem=8192MB", "walltime=02:00"]),
        ("sge", "project", 120, ["-P 00123", "-pe smp 4", "-l mem_free=2048M", "h_rt=02:00"]),
        ("lsf", "project", 7200, ['-P "00123"', "-n 4", "-M 8589935", "-W 02:00"]),
    ],
)
def test_each_queue_is_asked_for_what_the_study_says(backend, key, seconds, lines, tmp_path):
    jobs, text = script(backend, tmp_path, **OPTIONS, **{key: "00123"})
    for line in [*lines, "--nthreads 1", "--nworkers 4", "--host 127.0.0.1"]:
        assert line in text
    assert (jobs.walltime, jobs.worker_bytes) == (seconds, 2 * 2**30)


@pytest.mark.parametrize("backend", ["slurm", "pbs", "sge", "lsf"])
def test_the_settings_of_a_site_hold_unless_the_study_gives_its_own(backend, tmp_path):
    site = {"cores": 6, "memory": "6GB", "interface": "lo", "worker-extra-args": ["--no-dashboard"]}
    jobs, text = script(backend, tmp_path, site)
    assert "--nworkers 6" in text
    assert text.rstrip().endswith("--no-dashboard --interface lo")
    assert "--host" not in text
    assert "host" not in jobs.options["scheduler_options"]
    assert "--nworkers 2" in script(backend, tmp_path, site, cores="2")[1]


def test_a_sites_own_grid_engine_requests_are_not_doubled(tmp_path):
    site = {"job-extra-directives": ["-pe shm 4"], "resource-spec": "m_mem_free=2G"}
    _, text = script("sge", tmp_path, site, **OPTIONS)
    assert (text.count("-pe "), text.count("mem_free")) == (1, 1)


@pytest.mark.parametrize("backend", ["slurm", "pbs", "sge", "lsf"])
def test_odd_paths_stay_one_word_in_a_job_script(backend, tmp_path, monkeypatch):
    logs, python = tmp_path / "Ann's runs #2 (50%)", "/opt/my $env/bin/python"
    monkeypatch.setattr("sys.executable", python)
    lines = script(backend, logs, **OPTIONS, local_directory="/scratch/$USER/a b")[1].splitlines()
    [[_, _, log]] = [shlex.split(line) for line in lines if line.split()[1:2] == ["-o"]]
    assert log.startswith(str(logs).replace("%", "%%") if backend == "slurm" else str(logs))
    command = f"USER=ann; printf '%s\\n' {lines[-1]}"
    words = subprocess.check_output(["bash", "-c", command], text=True).splitlines()
    assert (words[0], words[words.index("--local-directory") + 1]) == (python, "/scratch/ann/a b")
    with pytest.raises(hrlri.WorkflowError, match="log_directory"):
        script(backend, tmp_path / "two\nlines", **OPTIONS)


@pytest.fixture
def queue(tmp_path, monkeypatch):
    """An sbatch that starts its script here, and lists its jobs.

    With a file `full` they wait, and with `broken` they die at once: only one, if it is not empty.
    """
    folder = tmp_path / "queue"
    folder.mkdir()
    commands = {
        "sbatch": f"""cp "$1" {folder}/script
[ -e {folder}/full ] && echo "sleep 60" >{folder}/script
[ -e {folder}/broken ] && echo "exit 1" >{folder}/script
[ -s {folder}/broken ] && rm {folder}/broken
setsid bash {folder}/script >/dev/null 2>&1 </dev/null &
echo $! | tee -a {folder}/submitted""",
        "squeue": 'grep -qs "^State:.[^Z]" "/proc/${@: -1}/status" && echo RUNNING; true',
        "scancel": f'echo "$1" >>{folder}/cancelled; kill -9 -- "-$1"',
    }
    for name, text in commands.items():
        (folder / name).write_text(f"#!/bin/bash\n{text}\n")
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")

    def jobs(state="submitted"):
        path = folder / state
        return [*map(int, path.read_text().split())] if path.exists() else []

    yield jobs
    for job in set(jobs()) - set(jobs("cancelled")):
        with suppress(ProcessLookupError):
            os.killpg(job, signal.SIGKILL)


SLURM = {"backend": "slurm", "options": {"cores": 1, "memory": "4GB", "nanny": False}}


def test_a_job_that_ends_is_replaced_and_its_run_resumes(queue, tmp_path, monkeypatch):
    monkeypatch.setattr(jobqueue, "GRACE_SECONDS", 0.5)
    monkeypatch.chdir(tmp_path)
    run = {"N": 64, "tau": 2e-6}
    top = {"cluster": SLURM, "results": str(tmp_path / "results")}
    sweep = load_sweep(write_study(tmp_path, top, methods="d79", reference="none", **run))
    [job], results = sweep.jobs.values(), sweep.results
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        ThreadPoolExecutor() as threads,
        closing(pool.Cluster(sweep.settings.cluster, 1, results.root)) as cluster,
    ):
        cluster.connect()
        wait_for(lambda: cluster.jobs._last_seen)
        done = threads.submit(cluster.call, execute, job, results, 1, 0.02)
        wait_for(results.checkpoint(job.name).exists)
        os.killpg(queue()[0], signal.SIGKILL)
        done.result(200)
    assert len(queue()) == 2
    assert queue("cancelled") == queue()
    assert "resuming from the checkpoint" in results.log(job.name).read_text()
    whole = hrlri.solve("sine-gordon-1d", "d79", **run, check=False)
    assert np.array_equal(hrlri.open(results.store(job.name)).v_modes, whole.v_modes)


@pytest.mark.parametrize("own_certificates", [False, True])
def test_security_lets_in_only_those_with_a_certificate(queue, tmp_path, own_certificates):
    from distributed import Client, Security

    folder, security = tmp_path / "my results", "true"
    folder.mkdir()
    if own_certificates:
        made, security = Security.temporary(), {}
        for role, part in product(["scheduler", "worker", "client"], ["key", "cert"]):
            (folder / part).write_text(getattr(made, f"tls_{role}_{part}"))
            security[f"tls_{role}_{part}"] = str(folder / part)
        security["tls_ca_file"] = str(folder / "cert")
    options = SLURM["options"] | {"security": security}
    settings = ClusterSettings(backend="slurm", options=options, timeout=100)
    with closing(pool.Cluster(settings, 1, folder)) as cluster:
        assert cluster.call(abs, -1) == 1
        address = cluster.jobs.cluster.scheduler_address
        assert address.startswith("tls://127.0.0.1:")
        with pytest.raises(OSError):
            Client(address, security=Security.temporary(), timeout=1, set_as_default=False)


def test_a_job_that_dies_before_it_connects_is_replaced(queue, tmp_path, monkeypatch):
    monkeypatch.setattr(jobqueue, "ASK_SECONDS", 0.2)
    (tmp_path / "queue" / "broken").write_text("once")
    with closing(pool.Cluster(ClusterSettings(**SLURM, timeout=60), 1, tmp_path)) as cluster:
        assert cluster.call(dask.config.get, "distributed.worker.memory.pause") is False
    assert len(queue()) == 2

    (tmp_path / "queue" / "broken").touch()
    with (
        closing(pool.Cluster(ClusterSettings(**SLURM, timeout=60), 1, tmp_path)) as cluster,
        pytest.raises(hrlri.WorkflowError, match=r"3 batch jobs ended .* see their logs"),
    ):
        cluster.connect()


@pytest.mark.parametrize(
    ("backend", "command", "waiting", "over"),
    [
        ("slurm", "squeue", "PENDING", "slurm_load_jobs error: Invalid job id specified"),
        ("pbs", "qstat", "    job_state = Q", "qstat: 7.host Job has finished, use -x or -H"),
        ("sge", "qstat", "job_number: 7", "Following jobs do not exist: 7"),
        ("lsf", "bjobs", "PEND", "EXIT"),
    ],
)
def test_a_job_is_over_only_if_its_queue_says_so(
    backend, command, waiting, over, tmp_path, monkeypatch
):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert not jobqueue.has_left_queue(backend, "7")  # there is no such command
    for script, left in [
        (f"echo '{waiting}'", False),
        ("echo 'cannot reach the server' >&2; exit 1", False),
        (f"echo '{over}' >&2; exit 1", True),
    ]:
        (tmp_path / command).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / command).chmod(0o755)
        assert jobqueue.has_left_queue(backend, "7") == left


def test_waiting_for_workers_is_said_and_times_out(queue, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(pool, "NOTICE_SECONDS", 0.1)
    (tmp_path / "queue" / "full").touch()
    with (
        closing(pool.Cluster(ClusterSettings(**SLURM, timeout=1), 1, tmp_path)) as cluster,
        pytest.raises(hrlri.WorkflowError, match="no Dask worker has joined after 1 s"),
    ):
        cluster.call(abs, -1)
    assert "Waiting for Dask workers" in capsys.readouterr().err
    assert queue("cancelled") == queue() != []


def test_ctrl_c_while_waiting_cancels_the_jobs(queue, tmp_path):
    (tmp_path / "queue" / "full").touch()
    write_study(tmp_path, {"cluster": SLURM})
    with subprocess.Popen([*HRLRI, "run"], cwd=tmp_path, stderr=subprocess.PIPE, text=True) as main:
        try:
            wait_for(queue)
            for _ in range(20):  # as an impatient user does
                main.send_signal(signal.SIGINT)
                time.sleep(0.01)
            said = main.communicate(timeout=60)[1]
        finally:
            main.kill()
    assert (main.returncode, "Traceback" in said) == (130, False), said
    assert queue("cancelled") == queue()


def test_a_run_is_checked_against_its_worker_and_not_against_this_host(queue, tmp_path):
    huge = {"problem": "one-box-2d", "N": 2**16, "alpha": 1, "tau": 0.125, "reference": "none"}
    with pytest.raises(hrlri.LimitError, match="HRLRI_MAX_MEMORY_GIB"):
        load_sweep(write_study(tmp_path, **huge))
    cli("run", "-n", "--profile", "slurm", cwd=tmp_path)
    write_study(tmp_path, {"cluster": SLURM}, **huge)
    assert "but a Dask worker has 3.73 GiB" in cli("run", cwd=tmp_path, code=2).stderr
    assert not queue()
