"""Solutions by cells, and problems that only cells takes, in stores, studies and the commands."""

import json
import pickle
import shutil
import signal
import subprocess
import warnings

import numpy as np
import pytest
import xarray
from helpers import HRLRI, cli
from numpy.polynomial.legendre import Legendre
from studies import measured, planned

import hrlri
from hrlri.analysis.orders import fit
from hrlri.analysis.rows import curves
from hrlri.cluster.execute import execute
from hrlri.store import write
from hrlri.store.checkpoint import CheckpointFile
from hrlri.workflow.verify import verify

LAYERS = {
    "g": "-(1 - 0.7*delta(x - 2))*sin(u) + step(t - 2.5)",
    "T": 6,
    "domain": [0, 5],
    "density": "where(x < 1, 1, 4)",
    "damping": "max(x - 4, 0)",
    "boundary": {"x": [{"dirichlet": "sin(3*t)"}, "absorbing"]},
    "initial": {"boxes": {"x": [2.3, 3.1], "u": 1}},
}
BALL = {
    "g": "-u^3",
    "T": 3,
    "domain": [0, 5],
    "symmetry": "spherical",
    "boundary": "dirichlet",
    "initial": {"u": "2*exp(-4*x^2)"},
}
GRADED = {
    "g": "-sin(u)",
    "T": 1,
    "speed": "1 + 0.5*tanh(x)",
    "boundary": "open",
    "initial": {"boxes": {"x": [0.21, 0.52], "u": 1}},
}
TWISTED = {"g": "-sin(u)", "T": 1, "boundary": {"periodic": "2*pi"}, "initial": {"u": "2*pi*x"}}
KINK = "4*atan(exp((x + 3 - 0.6*t)/0.8))"
DRIVEN_KINK = {
    "g": "-sin(u)",
    "T": 12,
    "domain": [0, 10],
    "boundary": [{"dirichlet": KINK.replace("x + ", f"{x} + ")} for x in (0, 10)],
    "initial": {"u": KINK.replace("*t", "*0"), "v": "-1.5*sech((x + 3)/0.8)"},
}


def assert_same_bits(ours, theirs, times):
    x = np.linspace(*ours.problem.domain[0], 77)
    for t in times:
        assert np.array_equal(ours.u(x, t=t), theirs.u(x, t=t))
        assert np.array_equal(ours.v(x, t=t), theirs.v(x, t=t))


# Stores


@pytest.mark.parametrize("how", [{"tol": 1e-8}, {"N": 24}, {"tol": 1e-6, "N": 64}], ids=str)
@pytest.mark.parametrize("problem", ["sine-gordon-1d", LAYERS, BALL, GRADED, TWISTED])
def test_a_store_gives_back_the_same_bits_at_any_time(problem, how, tmp_path):
    solution, path = hrlri.solve(problem, "cells", times=[0, 0.1], **how), tmp_path / "run.zarr"
    with warnings.catch_warnings(action="error"):
        solution.save(path)
        opened, dataset = hrlri.open(path), xarray.open_zarr(path).load()
    times = solution.problem.T * np.array([0, 0.123, 0.77, 1])
    assert_same_bits(opened, solution, times)
    assert_same_bits(pickle.loads(pickle.dumps(opened)), solution, times)
    assert (opened.run.key, opened.error_estimate) == (solution.run.key, solution.error_estimate)
    assert np.array_equal(dataset.u.sel(t=0.1), solution.u(dataset.x, t=0.1))
    assert verify(path, recompute=1).remarks[0].endswith("solved again, it is identical")


def test_attributes_keep_their_types_and_convert_to_netcdf(tmp_path):
    types = []
    for method in ("hr-front", "cells"):
        hrlri.solve("sine-gordon-1d", method, tol=1e-3).save(tmp_path / "run.zarr")
        dataset = xarray.open_zarr(tmp_path / "run.zarr")
        run = json.loads(dataset.attrs["run"])
        run.pop("settings", None)
        types.append([{k: type(v) for k, v in each.items()} for each in (dataset.attrs, run)])
    assert types[0] == types[1]
    dataset[["u", "v"]].to_netcdf(tmp_path / "run.nc")
    with xarray.open_dataset(tmp_path / "run.nc") as converted:
        assert np.array_equal(converted.u, dataset.u)


@pytest.mark.parametrize("boundary", ["periodic", "dirichlet", ["neumann", "open"]], ids=str)
def test_a_store_has_the_modes_that_a_fourier_method_would_give_it(boundary, tmp_path):
    problem = {"g": "-sin(u)", "T": 0.2, "boundary": boundary}  # nothing leaves by then
    problem["initial"] = {"u": "exp(-(16*(x - 0.5))^2)"}
    solution = hrlri.solve(problem, tol=1e-9, times=[0.1])
    solution.save(tmp_path / "cells.zarr")
    hrlri.solve(problem, "bm6", solution.N, times=[0.1]).save(tmp_path / "bm6.zarr")
    ours, theirs = (xarray.open_zarr(tmp_path / f"{name}.zarr") for name in ("cells", "bm6"))
    assert solution.method == "cells"
    for name in ("u_modes", "v_modes"):
        assert ours[name].dtype == theirs[name].dtype
        xarray.testing.assert_allclose(ours[name], theirs[name], atol=1e-5)
    assert np.array_equal(hrlri.open(tmp_path / "cells.zarr").u_modes, ours.u_modes)


def as_documented(dataset, y, t):
    """x and u at a point in travel time, by docs/reference/store-format.md."""
    ends = dataset.map_table.values
    panel = np.searchsorted(ends[:, 1], y)
    x = Legendre(dataset.map_series.values[panel], ends[panel])(y)
    _, shape, y0, t0, h, k, since, until = dataset.cell_table.values.T
    a, b = (t - t0 + (y - y0)) / h, (t - t0 - (y - y0)) / k
    holds = (a >= 0) & (a <= 1) & (b >= 0) & (b <= 1) & (since <= t) & (t <= until)
    [cell] = np.flatnonzero(holds & ((shape != 2) | (y >= y0)) & ((shape != 3) | (y <= y0)))
    series = dataset.cell_series.values[cell]
    basis = [Legendre.basis(i, [0, 1]).integ(lbnd=0) for i in range(len(series) - 1)]
    along, across = (np.array([1, *(B(z[cell]) for B in basis)]) for z in (a, b))
    return x, along @ series @ across


@pytest.mark.parametrize("problem", [LAYERS, BALL, GRADED, TWISTED])
def test_the_cells_of_a_store_can_be_evaluated_without_hrlri(problem, tmp_path):
    solution = hrlri.solve(problem, tol=1e-8)
    solution.save(tmp_path / "run.zarr")
    dataset, (lower, upper) = (
        xarray.open_zarr(tmp_path / "run.zarr").load(),
        solution.problem.domain[0],
    )
    shares = np.random.default_rng(0).random((40, 2))
    if problem is GRADED:  # its cells reach beyond the open ends, but not to the map's
        shares[:, 0] = 0.4 + 0.2 * shares[:, 0]
    for y, t in shares * [dataset.map_table.values[-1, 1], solution.problem.T]:
        x, value = as_documented(dataset, y, t)
        assert lower < x < upper
        assert value / (x if problem is BALL else 1) == pytest.approx(solution.u(x, t=t), abs=1e-7)


def test_a_store_of_snapshots_alone_says_so_and_is_verified_elsewhere(tmp_path, monkeypatch):
    with monkeypatch.context() as patch, warnings.catch_warnings(action="ignore"):
        patch.setenv("HRLRI_MAX_DENSE_MIB", "0.01")
        solution = hrlri.solve(LAYERS, tol=1e-8, times=[1])
    solution.save(tmp_path / "run.zarr")
    opened = hrlri.open(tmp_path / "run.zarr")
    assert_same_bits(opened, solution, [1, 6])
    with pytest.raises(hrlri.InputError, match="Only the snapshots were kept"):
        opened.u(1, t=2)
    assert not verify(tmp_path / "run.zarr", recompute=1).faults


def test_recomputing_finds_a_wrong_cell(tmp_path):
    solution = hrlri.solve(LAYERS, tol=1e-8)
    solution.state.field.solved.series[3] *= 1 + 1e-4
    solution.save(tmp_path / "run.zarr")
    [fault] = verify(tmp_path / "run.zarr", recompute=1).faults
    assert "differs by" in fault


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("cell_table", lambda table: table[:, :5]),
        ("cell_table", lambda table: table[1:]),
        ("cell_table", lambda table: -table),
        ("cell_series", lambda series: series[:, 1:]),
        ("cell_series", lambda series: np.tile(series, (1, 2, 2))),
        ("cell_series", lambda series: series * np.nan),
        ("map_table", lambda table: table[:0]),
        ("map_table", lambda table: table[::-1]),
        ("map_series", lambda series: np.tile(series, 9)),
        ("map_series", lambda series: series[:, :1]),
        ("dense", None),
    ],
)
def test_malformed_cells_are_a_store_error(name, change, tmp_path):
    solution = hrlri.solve(LAYERS, N=8, check=False)
    arrays = dict(solution.state.arrays())
    dimensions, values = arrays.pop(name)
    if change:
        arrays[name] = dimensions, change(values)
    write.write(tmp_path / "run.zarr", arrays, write._attributes(solution))
    with pytest.raises(hrlri.StoreError, match="does not follow the store format"):
        hrlri.open(tmp_path / "run.zarr")


def test_a_lost_shard_of_cells_is_named(tmp_path):
    hrlri.solve(BALL, tol=1e-4).save(tmp_path / "run.zarr")
    (tmp_path / "run.zarr/cell_series/c.0.0.0").unlink()
    with pytest.raises(hrlri.StoreError, match=r"cell_series/c\.0\.0\.0 is missing"):
        hrlri.open(tmp_path / "run.zarr")


# Studies


def test_the_default_reference_measures_as_the_formula_does(tmp_path):
    study = {"problem": DRIVEN_KINK, "methods": "cells", "N": [4, 8, 16, 32, 256], "norms": "L2"}
    *_, true = measured(tmp_path, **study, reference={"exact": KINK})
    *_, rows = measured(tmp_path, **study)
    assert [row.error for row in rows] == pytest.approx([row.error for row in true], abs=1e-11)
    assert rows[0].trusted
    assert not rows[-1].trusted  # it is as accurate as the reference
    assert fit(rows).order > 6


@pytest.mark.parametrize("reference", [{"method": "cells", "N": 8}, {"tol": 1e-4}], ids=str)
def test_a_coarse_reference_by_cells_is_not_trusted_beyond_its_error(reference, tmp_path):
    study = {"problem": DRIVEN_KINK, "methods": "cells", "N": [4, 8, 16, 32, 64]}
    study["norms"] = ["L2", "max", "H1xL2"]
    *_, true = measured(tmp_path, **study, reference={"exact": KINK})
    *_, rows = measured(tmp_path, **study, reference=reference)
    assert not any(curve[-1].trusted for curve in curves(rows))
    for row, exact in zip(rows, true, strict=True):
        assert not row.trusted or row.error == pytest.approx(exact.error, rel=0.1)


def reference_of(folder, **study):
    sweep = planned(folder, **study)
    [job] = (job for job in sweep.jobs.values() if job.tol)
    execute(job, sweep.results, 1, 60)
    return hrlri.open(sweep.results.store(job.name))


def test_a_default_reference_settles_for_what_is_within_reach(tmp_path, monkeypatch):
    monkeypatch.setenv("HRLRI_MAX_TOL_SECONDS", "0.3")
    rough = {"g": "-10*abs(u)", "T": 0.5, "initial": {"u": "sin(2*pi*x)"}}
    with pytest.raises(hrlri.ToleranceError):
        hrlri.solve(rough, "cells", tol=1e-11)
    assert 1e-11 < reference_of(tmp_path, problem=rough, reference="cells").error_estimate < 1e-5

    monkeypatch.setenv("HRLRI_MAX_TOL_SECONDS", "1e-6")
    monkeypatch.setattr("hrlri.cells.traversal.ITERATIONS_A_BATCH", 1)  # the budget is seen sooner
    fixed = reference_of(tmp_path)
    assert (fixed.method, fixed.N) == ("hr-front", 4096)
    assert 0 < fixed.error_estimate < 1e-6


# Checkpoints and commands


class Killed(BaseException):
    pass


@pytest.mark.parametrize("searches", [False, True])
def test_a_run_that_is_killed_again_and_again_resumes_to_the_same_bits(
    searches, tmp_path, monkeypatch
):
    sweep = planned(tmp_path, problem=LAYERS, methods="cells", N=32, reference={"tol": 1e-9})
    [job] = (job for job in sweep.jobs.values() if bool(job.tol) == searches)
    execute(job, sweep.results, 1, 60)
    whole = hrlri.open(sweep.results.store(job.name))
    shutil.rmtree(tmp_path / "runs")

    save, saves = CheckpointFile.save, []

    def save_and_die(self, arrays):
        save(self, arrays)
        saves.append(self.path)
        if len(saves) % 4 == 0:
            raise Killed

    monkeypatch.setattr(CheckpointFile, "save", save_and_die)
    monkeypatch.setattr("hrlri.cells.traversal.ITERATIONS_A_BATCH", 150)
    for _ in range(100):
        try:
            execute(job, sweep.results, 1, 0)
            break
        except Killed:
            pass
    assert sweep.results.log(job.name).read_text().count("resuming") >= 3
    resumed = hrlri.open(sweep.results.store(job.name))
    assert_same_bits(resumed, whole, [0.3, 2.5, 4.1, 6])
    assert (resumed.run, resumed.error_estimate) == (whole.run, whole.error_estimate)
    assert not any(tmp_path.glob("checkpoints/*"))


def test_ctrl_c_ends_a_march(tmp_path):
    (tmp_path / "long.yaml").write_text(json.dumps(LAYERS | {"T": 1e6}))
    hrlri.solve(LAYERS, N=4, check=False)  # which compiles
    code = "import hrlri.progress as p; p.LINE_SECONDS = 0.2; from hrlri.cli import main; main()"
    # A shell makes its background jobs ignore Ctrl-C.
    code = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); " + code
    command = [HRLRI[0], "-c", code, "solve", "long.yaml", "-N", "64"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr.readline().startswith("cells")
        process.send_signal(signal.SIGINT)
        assert process.wait(20) == 130
        assert "Traceback" not in process.stderr.read()


def test_ctrl_c_is_not_lost_in_a_callback_of_the_compiler():
    code = """
import ctypes, signal, time
from hrlri.cli.interrupt import prompt_interrupt
signal.signal(signal.SIGINT, signal.default_int_handler)
with prompt_interrupt():
    ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()
    time.sleep(30)
"""
    done = subprocess.run([HRLRI[0], "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "")


def test_the_commands_take_a_problem_with_extras(tmp_path):
    (tmp_path / "layers.yaml").write_text(json.dumps(LAYERS))
    said = cli("solve", "layers.yaml", cwd=tmp_path).stdout
    assert said.startswith("layers.zarr: cells, ")
    cli("render", "layers.zarr", "--points", 301, "-t", 1.23, "-o", "u.zarr", cwd=tmp_path)
    drawn, solution = xarray.open_zarr(tmp_path / "u.zarr"), hrlri.open(tmp_path / "layers.zarr")
    assert solution.error_estimate < 1e-6
    assert np.array_equal(drawn.u, solution.u(drawn.x, t=1.23))
