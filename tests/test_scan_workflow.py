"""Scans, and studies with `tol`, as a user runs them."""

import math
import os
import signal
import subprocess

import pytest
import xarray
import yaml
from helpers import HRLRI, cli, table, wait_for
from studies import measured, planned, scanned

import hrlri
from hrlri.exceptions import InputError
from hrlri.scan.observed import checksums
from hrlri.scan.sheets import rows_in
from hrlri.store.folder import Results
from hrlri.workflow.archives import archive_results, rebuild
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
    sheets = {path: path.stat().st_mtime_ns for path in folder.glob("batches/*.npz")}
    lacking = 301 - sum(map(rows_in, sheets))
    assert f"scan s: {lacking} of 301 runs to do" in cli("run", "-n", cwd=tmp_path).stdout

    cli("run", "-c", "2", cwd=tmp_path)
    assert all(path.stat().st_mtime_ns == stamp for path, stamp in sheets.items())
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


def test_a_scan_that_asks_for_a_reference_is_a_study_of_errors_too(tmp_path):
    keys = {"parameters": {"w": [1, 2]}, "reference": {"exact": "cos(w*t)"}}
    figures = [{"name": "a", "panels": "scan"}, {"name": "b", "panels": "profile"}]
    results = hrlri.run_study(SCAN | keys | {"figures": figures}, 1, results=tmp_path)
    assert results.observed()["last"].values == pytest.approx([math.cos(2), math.cos(4)])
    assert results.errors().error.max() < 1e-8
    assert results.solution(w=2).u(0.5) == pytest.approx(math.cos(4))
    assert sorted(path.name for path in tmp_path.glob("study/*.png")) == ["a.png", "b.png"]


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
