"""Results are right or raise, whatever becomes of their folder. u = cos(wt) is the exact answer."""

import math
import pickle
import shutil
import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
import xarray
import yaml
from helpers import DATA, cli
from studies import measured, planned, scan_of, scanned

import hrlri
from hrlri.cluster.execute import execute
from hrlri.exceptions import InputError, LimitError, StoreError
from hrlri.store.folder import Results
from hrlri.workflow.archives import archive_results, rebuild
from hrlri.workflow.disk import check_disk
from hrlri.workflow.listing import list_runs
from hrlri.workflow.scans import batches_of
from hrlri.workflow.verify import verify

SPRING = {"parameters": {"w": 1}, "g": "-w^2*u", "T": 2, "initial": {"u": 1}}
OBSERVE = {"centre": "u(0.5)", "last": {"of": "u(0.5)", "take": "final"}}
SCAN = {"problem": SPRING, "tol": 1e-8, "every": 0.25, "observe": OBSERVE, "figures": []}


def spring(folder, w=(1, 2), **keys):
    return scanned(folder, **SCAN | {"parameters": {"w": list(w)}} | keys)


def to_do(folder, **keys):
    return sum(len(batch.points) for batch in batches_of(scan_of(folder, **SCAN | keys)).values())


def collisions(folder):
    paths = [str(path).casefold() for path in folder.rglob("*")]
    return len(paths) - len(set(paths))


@pytest.mark.parametrize("event", ["run again", "moved", "chunk lost"])
def test_an_open_scan_raises_once_its_store_has_changed(tmp_path, event):
    folder = tmp_path / "results"
    results = spring(folder)
    observed, loaded = pickle.loads(pickle.dumps(results.observed())), results.observed().load()
    if event == "run again":
        spring(folder, w=(3, 4))
    elif event == "moved":
        folder.rename(tmp_path / "elsewhere")
    else:
        (folder / "s" / "observed.zarr" / "last" / "c.0").unlink()
    with pytest.raises(StoreError, match="after it was opened"):
        observed["last"].load()
    assert loaded["last"].values == pytest.approx(np.cos([2, 4]))


def test_an_open_archive_raises_once_it_is_replaced(tmp_path):
    folder, archive = tmp_path / "a::b", tmp_path / "a.zip"
    spring(folder)
    archive_results(Results(folder), archive)
    observed = hrlri.open_results(archive).observed()
    assert observed["last"].values == pytest.approx(np.cos([2, 4]))
    spring(folder, w=(3, 4))
    archive_results(Results(folder), archive)
    with pytest.raises(StoreError, match="after it was opened"):
        observed.centre.load()


def test_an_open_study_refuses_the_errors_of_its_next_version(tmp_path):
    keys = {"problem": SPRING, "methods": "d79", "N": [4, 8]}
    measured(tmp_path, **keys, reference={"exact": "cos(t)"})
    results = hrlri.open_results(tmp_path)
    measured(tmp_path, **keys, reference={"exact": "cos(t) + 1e-9"})
    with pytest.raises(StoreError, match="has changed"):
        results.errors()


def test_xarray_pads_and_selects_a_scan(tmp_path):
    observed = spring(tmp_path, methods=["cells", "bm6"]).observed()
    fast = observed.where(observed.w > 1)["last"].sel(method="bm6")
    assert fast.values == pytest.approx([math.nan, math.cos(4)], nan_ok=True, abs=1e-7)
    assert observed.reindex(w=[2.0, 3.0]).status.isnull().values.tolist() == [[False, True]] * 2
    halves = [observed.isel(w=[i], scheme=[i]) for i in (0, 1)]
    merged = xarray.merge(halves, join="outer", compat="no_conflicts")
    assert merged.status.sel(scheme="cells", w=1) == "ok"
    one = observed.sel(method="cells")
    assert one.centre.dims == one.sel(method="cells").centre.dims == ("w", "t")
    with pytest.raises(KeyError):
        one.sel(method="bm6")


@pytest.mark.parametrize("name", ["drop", "tolerance", "method"])
def test_a_parameter_may_have_the_name_of_a_keyword_of_sel(tmp_path, name):
    problem = SPRING | {"parameters": {name: 1}, "g": f"-{name}^2*u"}
    observed = spring(tmp_path, problem=problem, parameters={name: [1, 2]}).observed()
    assert observed["last"].sel(**{name: 2}).item() == pytest.approx(math.cos(4))


def test_names_that_differ_only_in_case_have_files_of_their_own(tmp_path):
    observe = {"e": "u(0)", "E": "2*u(0)", "E_": "3*u(0)", "W": "4*u(0)"}
    observed = spring(tmp_path, T=[1, 2], observe=observe).observed().sel(T=2, w=2, t=1)
    solution = hrlri.solve(SPRING | {"parameters": {"w": 2}}, observe=observe | {"T": "t"})
    solution.save(tmp_path / "run.zarr")
    assert not collisions(tmp_path)
    for dataset in (observed, hrlri.open(tmp_path / "run.zarr").observed.sel(t=1)):
        found = [dataset[name].item() for name in observe]
        assert found == pytest.approx(math.cos(2) * np.arange(1, 5), rel=1e-3)
    assert xarray.open_zarr(tmp_path / "s" / "observed.zarr").e.dims == ("T_", "w", "t")


def test_the_scan_of_format_3_opens_verifies_and_is_rebuilt(tmp_path):
    """Never written again. It has `T` beside `t`, `E` beside `e`, and no checksum of its table."""
    archive, folder = DATA / "format-3-scan.zip", tmp_path / "old"
    shutil.unpack_archive(archive, folder)
    for place in (archive, folder, rebuild(archive, tmp_path / "new").root):
        assert not verify(place).faults
        observed = hrlri.open_results(place).observed().sel(method="bm6", T=1)
        assert observed.e.values == pytest.approx(2 * np.cos([1, 2]), abs=1e-5)
        assert observed.E.values == pytest.approx(np.cos([1, 2]), abs=1e-5)
    table = folder / "s" / "observed.csv"
    table.write_text("".join(table.read_text().splitlines(keepends=True)[:-1]))
    assert verify(folder).faults == [f"{table} is truncated or altered"]


@pytest.mark.parametrize("carry", [None, "w"])
def test_a_point_that_met_a_limit_is_tried_again_once_that_is_raised(tmp_path, monkeypatch, carry):
    """The run with w = 2 is long. In a chain, the next one depends on it."""
    keys = {"problem": SPRING | {"T": "1 + 20*(w - 1)*(3 - w)"}, "parameters": {"w": [1, 2, 3]}}
    keys |= {"carry": carry, "methods": "d79", "tol": None, "N": 4, "tau": 0.01}
    keys |= {"observe": {"last": OBSERVE["last"]}}
    fresh = spring(tmp_path / "fresh", **keys).observed()
    monkeypatch.setenv("HRLRI_MAX_STEPS", "1000")
    low = spring(tmp_path, **keys).observed().load()
    assert low.status.values.tolist() == ["ok", "failed", "ok"]
    assert to_do(tmp_path, **keys) == 0
    monkeypatch.delenv("HRLRI_MAX_STEPS")
    assert not verify(tmp_path).faults
    assert to_do(tmp_path, **keys) == (3 if carry else 1)
    xarray.testing.assert_identical(spring(tmp_path, **keys).observed(), fresh)
    monkeypatch.setenv("HRLRI_MAX_STEPS", "1000")
    assert to_do(tmp_path, **keys) == 0


def test_a_study_tries_a_run_again_once_its_limit_is_raised(tmp_path, monkeypatch, capsys):
    keys = {"problem": "sine-gordon-1d", "methods": "strang", "N": None, "tol": 1e-9}
    keys |= {"reference": "none", "figures": []}
    monkeypatch.setenv("HRLRI_MAX_TOL_SECONDS", "0.02")
    sweep = planned(tmp_path, **keys)
    [job] = sweep.jobs.values()
    execute(job, sweep.results, 1, 60)
    for seconds, left in (("0.02", 0), ("0.01", 0), ("5", 1)):
        monkeypatch.setenv("HRLRI_MAX_TOL_SECONDS", seconds)
        list_runs(planned(tmp_path, **keys))
        assert f"{left} of 1 runs to do" in capsys.readouterr().out


def test_the_key_of_a_run_covers_a_parameter_that_only_an_observable_uses():
    problems = (SPRING | {"parameters": {"w": 1, "at": at}} for at in (0.1, 0.2))
    first, second = (hrlri.solve(problem, observe={"probe": "u(at)"}) for problem in problems)
    assert first.run.key != second.run.key


@pytest.mark.parametrize("observe", [OBSERVE, {"last": OBSERVE["last"]}])
def test_planning_many_long_series_takes_little_memory(tmp_path, observe):
    keys = {"T": {"from": 50, "to": 100, "count": 1000}, "every": 1e-4, "observe": observe}
    tracemalloc.start()
    with suppress(InputError):  # as series, they have too many different times
        to_do(tmp_path, **keys)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 150e6


def test_a_result_that_cannot_fit_on_the_disk_is_refused(tmp_path, monkeypatch, capsys):
    usage = shutil.disk_usage(tmp_path)._replace(free=10**12)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    swept = {"w": {"from": 1, "to": 2, "count": 10**6}}
    sweep = scan_of(tmp_path / "new", **SCAN | {"T": 90, "every": 1e-4, "parameters": swept})
    batches = batches_of(sweep)
    check_disk(sweep, batches, refuse=False)
    assert "batches of scans take 14.4 TB" in capsys.readouterr().err
    with pytest.raises(LimitError, match="has 1 TB free"):
        check_disk(sweep, batches, refuse=True)


def test_the_workflow_redoes_what_is_forced_or_damaged_and_nothing_else(tmp_path):
    scan = SCAN | {"parameters": {"w": [1, 2]}}
    study = {"problem": SPRING, "methods": "d79", "N": [4, 8], "reference": {"exact": "cos(t)"}}
    studies = {"a": scan | {"figures": {"name": "f", "panels": "scan"}}, "b": scan}
    studies["c"] = study | {"figures": {"name": "f", "panels": "convergence"}}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump({"studies": studies}))
    folder = tmp_path / "results"

    def run(*options):
        cli("run", "-c", "1", "--", *options, cwd=tmp_path)

    def contents(part=""):
        return {path: path.read_bytes() for path in (folder / part).rglob("*") if path.is_file()}

    run()
    (folder / "checkpoints").mkdir(exist_ok=True)
    checkpoint = Results(folder).checkpoint(Results(folder).runs()[0])
    checkpoint.write_bytes(b"of a run that is not the target")
    whole, of_b, files = contents(), contents("b"), contents("a/batches")
    run("--touch", "--forceall")
    assert contents() == whole

    run("--forceall", "results/a/observed.csv")
    assert contents("b") == of_b
    assert checkpoint.exists()
    assert len(contents("a/batches").keys() - files.keys()) == len(contents("a/batches")) > 0

    names = "a/f.pdf", "b/observed.csv", "b/observed.json", "c/errors.csv", "c/f.png", "report.html"
    paths = [folder / name for name in names]
    for path in (*paths, folder / "c/timings.json", folder / "c/measurements.json"):
        path.write_bytes((before := path.read_bytes()).replace(b"1", b"2", 1))
        assert len(verify(folder).faults) == 1
        with pytest.raises(StoreError, match="nothing was archived"):
            archive_results(Results(folder), tmp_path / "a.zip")
        path.write_bytes(before)
    for path in (paths[0], paths[1], paths[3]):
        path.write_bytes(path.read_bytes()[:40])
    run()
    assert not verify(folder).faults
    assert all(path.read_bytes() == whole[path] for path in (paths[0], paths[1], paths[3]))
