"""Scans, and studies with `tol`, as a user runs them."""

import itertools
import math
import os
import re
import signal
import subprocess
import zipfile
from functools import partial

import pytest
import xarray
import yaml
from helpers import HRLRI, cli, table, wait_for
from studies import measured, planned, scan_of, scanned

import hrlri
from hrlri.exceptions import InputError
from hrlri.observables.estimates import Observation
from hrlri.scan import trial
from hrlri.scan.batch_files import rows_in
from hrlri.scan.points import solve_point
from hrlri.store.checksums import checksums
from hrlri.store.folder import Results
from hrlri.workflow.archives import archive_results, rebuild
from hrlri.workflow.scans import batches_of
from hrlri.workflow.verify import verify

SPRING = {"parameters": {"w": 1}, "g": "-w^2*u", "T": 2, "initial": {"u": 1}}
OBSERVE = {"centre": "u(0.5)", "last": {"of": "u(0.5)", "take": "final"}}
SCAN = {"problem": SPRING, "tol": 1e-8, "observe": OBSERVE}


def write(folder, **keys):
    (folder / "study.yaml").write_text(yaml.safe_dump({"studies": {"s": SCAN | keys}}))


def test_a_scan_is_killed_resumed_redrawn_archived_and_rebuilt(tmp_path):
    swept = {"w": {"from": 1, "to": 4, "count": 301}}
    write(tmp_path, parameters=swept)
    folder = tmp_path / "results" / "s"
    with subprocess.Popen([*HRLRI, "run", "-c", "1"], cwd=tmp_path, start_new_session=True) as main:
        wait_for(lambda: list(folder.glob("batches/*.npz")), 200)
        os.killpg(main.pid, signal.SIGKILL)
    files = {path: path.stat().st_mtime_ns for path in folder.glob("batches/*.npz")}
    lacking = 301 - sum(map(rows_in, files))
    assert f"scan s: {lacking} of 301 runs to do" in cli("run", "-n", cwd=tmp_path).stdout

    cli("run", "-c", "2", cwd=tmp_path)
    assert all(path.stat().st_mtime_ns == stamp for path, stamp in files.items())
    assert sum(map(rows_in, folder.glob("batches/*"))) == 301
    scanned(tmp_path / "whole", **yaml.safe_load(yaml.safe_dump(SCAN)), parameters=swept)
    assert checksums(folder / "observed.zarr") == checksums(tmp_path / "whole/s/observed.zarr")
    report = (tmp_path / "results" / "report.html").read_text()
    assert report.index("<img") < report.index("<table")

    written = (folder / "observed.json").stat().st_mtime_ns
    write(tmp_path, parameters=swept, figures={"name": "waves", "panels": "series"})
    cli("run", "-c", "1", cwd=tmp_path)
    assert [path.name for path in folder.glob("*.png")] == ["waves.png"]
    assert (folder / "observed.json").stat().st_mtime_ns == written

    archive = tmp_path / "scan.zip"
    archive_results(Results(folder.parent), archive)
    findings = verify(archive, recompute=2)
    assert not findings.faults
    assert [remark.endswith("is identical") for remark in findings.remarks] == [True, True]
    rebuilt = rebuild(archive, tmp_path / "rebuilt").root
    for name in ("observed.csv", "waves.png"):
        assert (rebuilt / "s" / name).read_bytes() == (folder / name).read_bytes()
    xarray.testing.assert_identical(*(hrlri.open_results(p).observed() for p in (archive, rebuilt)))
    (rebuilt / "s" / "observed.zarr" / "last" / "c.0").write_bytes(b"rot")
    assert "last/c.0 is truncated or altered" in verify(rebuilt).faults[0]


def test_a_forced_scan_is_solved_again_and_a_dry_run_only_says_so(tmp_path):
    scanned(tmp_path / "results", **yaml.safe_load(yaml.safe_dump(SCAN)), parameters={"w": [1, 2]})
    write(tmp_path, parameters={"w": [1, 2]}, figures=[])
    folder = tmp_path / "results" / "s"

    def stamps():
        files = [*folder.glob("batches/*"), folder / "observed.zarr" / "zarr.json"]
        return {path.stat().st_mtime_ns for path in files}

    before, sums = stamps(), checksums(folder / "observed.zarr")
    done = cli("run", "--", "-n", "--forceall", cwd=tmp_path)
    assert "small_batch" in done.stdout + done.stderr
    assert stamps() == before
    cli("run", "-c", "1", "--", "--forcerun", "small_batch", cwd=tmp_path)
    assert not stamps() & before
    assert checksums(folder / "observed.zarr") == sums


def test_a_forecast_counts_what_the_trial_runs_took(tmp_path, monkeypatch):
    sweep = scan_of(tmp_path, **SCAN, parameters={"w": {"from": 1, "to": 1.01, "count": 1000}})
    job, batches = sweep.scans["s"], list(batches_of(sweep).values())
    solve_point(job, job.plan.place(0))  # compiles, if need be
    monkeypatch.setattr(trial, "PATIENCE", 200)
    monkeypatch.setattr(trial.time, "process_time", partial(next, itertools.count(0, 0.1)))
    assert trial.forecast(job, batches) == (pytest.approx(1000 * 0.1, rel=0.02), 16)
    monkeypatch.setattr(trial, "PATIENCE", 0)
    assert trial.forecast(job, batches) == (sum(batch.seconds for batch in batches), 0)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("settings", [{"tol": 1e-8}, {"N": 16}])
def test_verify_solves_the_observables_of_a_store_again(tmp_path, settings):
    solution = hrlri.solve(SPRING, observe=OBSERVE, **settings)
    solution.save(tmp_path / "true.zarr")
    assert not verify(tmp_path / "true.zarr", recompute=1).faults
    value, error = solution.observations["last"]
    solution.observations["last"] = Observation(value + 2 * error + 1e-7, error)
    solution.save(tmp_path / "false.zarr")
    [fault] = verify(tmp_path / "false.zarr", recompute=1).faults
    assert fault.endswith("differs in last")


def test_a_scan_that_asks_for_a_reference_is_a_study_of_errors_too(tmp_path):
    keys = {"parameters": {"w": [1, 2]}, "reference": {"exact": "cos(w*t)"}}
    figures = [{"name": "a", "panels": "scan"}, {"name": "b", "panels": "profile"}]
    both = SCAN | keys | {"figures": figures}
    results = hrlri.run_study(both, 1, results=tmp_path)
    assert results.observed()["last"].values == pytest.approx([math.cos(2), math.cos(4)])
    assert results.errors().error.max() < 1e-8
    assert results.solution(w=2).u(0.5) == pytest.approx(math.cos(4))
    assert sorted(path.name for path in tmp_path.glob("study/*.png")) == ["a.png", "b.png"]

    # The study of errors stays just as it is, and nothing of the scan may pass for a result.
    with pytest.warns(hrlri.HrlriWarning, match="observed.kept-1.zarr"):
        results = hrlri.run_study(
            both | {"observe": None, "figures": figures[1:]}, 1, results=tmp_path
        )
    assert not results.scans
    archive_results(Results(tmp_path), tmp_path / "a.zip")
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        left = [name for name in archive.namelist() if re.search("observed|batches|a.png", name)]
    assert not left


def test_tolerances_give_a_work_precision_diagram(tmp_path):
    race = {"problem": "klein-gordon-1d", "methods": ["cells", "hr-front", "auto"], "T": 0.1}
    _, _, rows = measured(tmp_path, **race, N=None, tol=[1e-4, 1e-2])
    assert [(row.series, row.tol) for row in rows] == [
        (method, tol) for method in race["methods"] for tol in (1e-2, 1e-4)
    ]
    assert all(0 < row.error < 2 * row.tol * row.reference_size for row in rows)
    assert rows[2].N < rows[3].N
    assert table(tmp_path / "s" / "errors.csv")[-1]["solved_by"] == "cells"
    results = hrlri.open_results(tmp_path)
    assert results.errors().error.dims == ("method", "tol")
    solution = results.solution(scheme="hr-front", tol=1e-4)
    assert (solution.N, solution.problem.T) == (rows[3].N, 0.1)
    with pytest.raises(InputError, match="either it or them"):
        planned(tmp_path, tol=1e-3)


def test_T_is_swept_like_a_parameter(tmp_path):
    keys = {"problem": SPRING, "methods": None, "N": None, "tol": 1e-8, "reference": "none"}
    measured(tmp_path, **keys, T={"from": 1, "to": 2, "count": 4})
    solution = hrlri.open_results(tmp_path).solution(T=1.33333)
    assert solution.u(0.5) == pytest.approx(math.cos(4 / 3))


def test_T_is_set_on_the_command_line(tmp_path):
    (tmp_path / "spring.yaml").write_text(yaml.safe_dump(SPRING))
    cli("solve", "spring.yaml", "--tol", "1e-8", "--set", "w=2", "--set", "T=pi/w", cwd=tmp_path)
    assert hrlri.open(tmp_path / "spring.zarr").u(0.5) == pytest.approx(-1)
