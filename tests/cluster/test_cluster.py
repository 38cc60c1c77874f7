"""A separate Dask scheduler with its own workers, and fields larger than a worker."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import numpy as np
import psutil
import pytest
import xarray
from dask import config
from helpers import ROOT, cli, stamps, table, wait_for, write_study

import hrlri
from hrlri.cluster import render, watch
from hrlri.cluster.pool import Cluster, Inline
from hrlri.study.settings import ClusterSettings

LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
BUMP = {"g": "-sin(u)", "T": 0.3, "initial": {"boxes": {"x": [0.2, 0.5], "u": 1}}}
DRUM = BUMP | {"initial": {"boxes": {"x": [0.2, 0.5], "y": [0.1, 0.7], "u": 1}}}


@contextmanager
def dask(*arguments, folder, **environment):
    command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
    process = subprocess.Popen(
        command, cwd=folder, env=os.environ | environment, stderr=subprocess.DEVNULL
    )
    try:
        yield
    finally:
        process.kill()
        process.wait()


@pytest.fixture
def address(tmp_path):
    file = tmp_path / "scheduler.json"
    with dask("scheduler", "--port", "0", "--scheduler-file", file, folder=tmp_path):
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        yield json.loads(file.read_text())["address"]


def worker(address, folder, **environment):
    return dask("worker", address, "--nthreads", "1", "--no-nanny", folder=folder, **environment)


def test_a_study_on_an_existing_scheduler_equals_the_local_result(address, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    write_study(tmp_path, {"cluster": {"address": address, "timeout": 60}}, reference={"N": 256})
    with worker(address, tmp_path / "elsewhere"), worker(address, tmp_path / "elsewhere"):
        cli("run", cwd=tmp_path)
    reference = hrlri.solve("sine-gordon-1d", "hr-front", 256)
    wanted = [hrlri.error(hrlri.solve("sine-gordon-1d", N=N), reference) for N in (8, 16)]
    assert [
        float(row["error"]) for row in table(tmp_path / "results" / "s" / "errors.csv")
    ] == wanted


def test_an_unreachable_scheduler(tmp_path):
    with socket.socket() as closed:  # bound, so that the port is ours, but not listening
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        write_study(tmp_path, {"cluster": {"address": address, "timeout": 1}})
        assert (
            f"cannot reach a Dask scheduler at {address}" in cli("run", cwd=tmp_path, code=1).stderr
        )
    assert not stamps(tmp_path / "results")


def test_workers_that_are_absent_blind_or_of_another_version(address, tmp_path):
    def refusal(timeout=60):
        settings = ClusterSettings(address=address, timeout=timeout)
        with (
            closing(Cluster(settings, 1, tmp_path, latency=0.3)) as cluster,
            pytest.raises(hrlri.WorkflowError) as caught,
        ):
            cluster.call(abs, -1)
        return str(caught.value)

    assert "no Dask worker has joined" in refusal(timeout=1)

    other = tmp_path / "other"
    shutil.copytree(ROOT / "hrlri", other / "hrlri", ignore=shutil.ignore_patterns("__pycache__"))
    source = other / "hrlri" / "__init__.py"
    source.write_text(source.read_text().replace(hrlri.__version__, "0.0.1"))
    with worker(address, other, PYTHONPATH=str(other)):
        assert "another hrlri version: 0.0.1" in refusal()

    blind = tmp_path / "blind"  # stands for a machine on which that folder is not mounted
    blind.mkdir()
    (blind / "sitecustomize.py").write_text(
        "import os.path\nexists = os.path.exists\n"
        "os.path.exists = lambda path: not str(path).endswith('.partial') and exists(path)\n"
    )
    with worker(address, blind, PYTHONPATH=f"{blind}{os.pathsep}{ROOT}"):
        assert f"cannot see the results folder {tmp_path}" in refusal()


def test_workers_that_stay_paused_stop_the_sweep(address, tmp_path, monkeypatch):
    monkeypatch.setattr(watch, "PAUSED_SECONDS", 0.5)
    with (
        worker(address, tmp_path, DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE="1e-6"),
        closing(Cluster(ClusterSettings(address=address, timeout=60), 1, tmp_path)) as cluster,
        pytest.raises(hrlri.WorkflowError, match="paused every worker"),
    ):
        for _ in range(100):  # it may take a task or two before Dask looks at its memory
            cluster.call(time.sleep, 0.1)


def test_a_worker_goes_on_after_a_crashing_task_and_with_most_of_its_memory_held(tmp_path):
    limit = 600 * 10**6

    def crash():
        (tmp_path / "crashing").touch()
        time.sleep(0.5)  # while the other task comes to wait behind it
        os._exit(1)

    def hold():
        sys.held = b"x" * int(0.85 * limit - psutil.Process().memory_info().rss)
        time.sleep(0.5)  # for Dask to notice

    with (
        config.set({"distributed.scheduler.allowed-failures": 0}),  # Dask blames both at once
        ThreadPoolExecutor() as threads,
        closing(Cluster(ClusterSettings(), 1, tmp_path, worker_bytes=limit)) as cluster,
    ):
        crashing = threads.submit(cluster.call, crash)
        wait_for((tmp_path / "crashing").exists)
        assert cluster.call(abs, -1) == 1
        with pytest.raises(hrlri.WorkflowError, match="died each time"):
            crashing.result()
        cluster.call(hold)
        assert threads.submit(cluster.call, abs, -2).result(10) == 2
    assert [path.name for path in tmp_path.iterdir()] == ["crashing"]


@pytest.mark.parametrize(
    ("problem", "points"),
    [
        ("sine-gordon-1d", 333),
        ("two-boxes-2d", 45),
        (BUMP | {"boundary": {"x": [{"dirichlet": 2}, "open"]}, "damping": 1}, 100),
        (BUMP | {"boundary": {"x": {"periodic": "2*pi"}}, "initial": {"u": "2*pi*x"}}, 100),
        (DRUM | {"boundary": {"x": ["dirichlet", "neumann"], "y": "periodic"}, "damping": 1}, 20),
        (DRUM | {"boundary": {"x": "open", "y": "dirichlet"}}, 22),
        (
            {
                "g": "u",
                "T": 0.1,
                "initial": {"boxes": {"x": [0, 0.3], "y": [0.2, 0.6], "z": [0.1, 0.9], "v": 1}},
            },
            10,
        ),
    ],
)
def test_rendering_in_tasks_equals_rendering_whole(problem, points, tmp_path, monkeypatch):
    monkeypatch.setattr(render, "TASK_POINTS", 320)
    solution = hrlri.solve(problem, N=6, alpha=2.2, check=False)
    solution.save(tmp_path / "run.zarr")
    whole = solution.to_xarray(points)
    for field in "uv":
        render.render(tmp_path / "run.zarr", tmp_path / field, points, field, None, Inline())
        rendered = xarray.open_zarr(tmp_path / field)[field]
        xarray.testing.assert_allclose(rendered, whole[field][0], rtol=0, atol=1e-10)


def test_rendering_fronts_in_closed_form(tmp_path, monkeypatch):
    monkeypatch.setattr(render, "TASK_POINTS", 320)
    problem = DRUM | {"boundary": {"x": "dirichlet", "y": "periodic"}, "damping": 1}
    solution = hrlri.solve(problem, "hr-front", 6, check=False)
    solution.save(tmp_path / "run.zarr", points=4)
    render.render(tmp_path / "run.zarr", tmp_path / "u", 23, "u", None, Inline())
    rendered = xarray.open_zarr(tmp_path / "u").u
    xarray.testing.assert_allclose(rendered, solution.to_xarray(23).u[0], rtol=0, atol=1e-10)


def test_two_colons_in_a_path_do_not_make_it_a_url(tmp_path):
    folder, solution = tmp_path / "a::b", hrlri.solve("one-box-2d", N=4, check=False)
    solution.save(folder / "run.zarr")
    render.render(folder / "run.zarr", folder / "u", 8, "u", None, Inline())
    rendered = xarray.open_zarr(folder.rename(tmp_path / "plain") / "u").u
    xarray.testing.assert_allclose(rendered, solution.to_xarray(8).u[0], rtol=0, atol=1e-10)


def test_rendering_takes_a_file_or_two_a_task(tmp_path, monkeypatch):
    class Counting(Inline):
        most = 0

        def map(self, function, arguments):
            super().map(function, arguments)
            self.most = max(self.most, len(list(tmp_path.glob(".*.partial/**/*"))))

    monkeypatch.setattr(render, "TASK_POINTS", 64 * 4)  # 16 tasks a pass
    hrlri.solve("one-box-2d", N=4, check=False).save(tmp_path / "run.zarr")
    render.render(tmp_path / "run.zarr", tmp_path / "u", 64, "u", None, cluster := Counting())
    assert 2 * 16 < cluster.most < 2 * 16 + 25


def test_a_field_larger_than_the_workers_memory_limit(tmp_path):
    points, limit = 9216, 600 * 10**6
    assert 8 * points**2 > limit
    solution = hrlri.solve("two-boxes-2d", N=64, alpha=2)
    solution.save(tmp_path / "run.zarr")
    options = ["--points", points, "--worker-memory", "600MB", "-o", "u.zarr"]
    cli("render", "run.zarr", *options, cwd=tmp_path)
    sample = xarray.open_zarr(tmp_path / "u.zarr").u[::96, 96::768]
    assert np.abs(sample - solution.u(sample.x, sample.y)).max() < 1e-12
    shutil.rmtree(tmp_path / "u.zarr")
