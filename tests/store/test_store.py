import json
import math
import pickle
import shutil
import warnings

import numpy as np
import pytest
import xarray
import zarr
from helpers import DATA

import hrlri
from hrlri.files import digest
from hrlri.fourier.methods.registry import METHODS
from hrlri.fourier.stepping.march import march
from hrlri.store import arrays
from hrlri.store.checkpoint import CheckpointFile
from hrlri.store.read import StoreFiles, check
from hrlri.store.write import write
from hrlri.workflow.verify import verify

PULSE = {"g": "-sin(u)", "T": 0.3, "initial": {"boxes": {"x": [0.21, 0.52], "u": 1}}}
DRUM = PULSE | {"initial": {"boxes": {"x": [0.21, 0.52], "y": [0.1, 0.7], "u": 1}}}


@pytest.fixture
def store(tmp_path):
    hrlri.solve("sine-gordon-1d", N=16, times=[0.1], check=False).save(tmp_path / "run.zarr")
    return tmp_path / "run.zarr"


def reseal(store, change):
    """Edit the root metadata as a writer would, with a matching checksum."""
    root = json.loads((store / "zarr.json").read_text())
    del root["attributes"]["root_checksum"]
    run = json.loads(root["attributes"]["run"])
    change(root["attributes"], run)
    root["attributes"]["run"] = json.dumps(run)
    root["attributes"]["root_checksum"] = digest(root)
    (store / "zarr.json").write_text(json.dumps(root))


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        ("sine-gordon-1d", "hr-front"),
        ("rough-2d", "hr-lri"),
        (PULSE | {"boundary": {"x": [{"dirichlet": 1}, "open"]}, "damping": 2}, "hr-front"),
        (PULSE | {"boundary": {"x": {"periodic": "2*pi"}}, "initial": {"u": "2*pi*x"}}, "d79"),
        (DRUM | {"boundary": {"x": "neumann", "y": "periodic"}}, "hr-lri"),
        (DRUM, "hr-front"),
        ({"g": "-u", "T": 1, "initial": {}}, "hr-front"),
        (
            {
                "g": "-A*u",
                "T": 1,
                "parameters": {"A": 2},
                "initial": {"pieces": {"x": [0, "1/A"], "u": "A*x"}},
            },
            "d79",
        ),
    ],
)
def test_a_store_gives_back_the_solution_and_opens_in_plain_xarray(problem, method, tmp_path):
    solution = hrlri.solve(problem, method, 8, times=[0, 0.1], check=False)
    with warnings.catch_warnings(action="error"):
        solution.save(tmp_path / "run.zarr")
        opened, dataset = (
            hrlri.open(tmp_path / "run.zarr"),
            xarray.open_zarr(tmp_path / "run.zarr").load(),
        )
        xarray.open_zarr(tmp_path / "run.zarr", consolidated=False)
    assert opened.run.key == solution.run.key
    assert opened.cpu_seconds == solution.cpu_seconds
    assert hrlri.error(opened, solution, t="max") == 0
    [remark] = verify(tmp_path / "run.zarr", recompute=1).remarks
    assert remark.endswith("solved again, it is identical")
    axes = [dataset[axis].values for axis in dataset.u.dims[1:]]
    assert dataset.u.sel(t=0.1).values == pytest.approx(solution.u(*axes, t=0.1), abs=1e-12)
    assert dataset.v.sel(t=0.1).values == pytest.approx(solution.v(*axes, t=0.1), abs=1e-9)
    assert np.array_equal(dataset.u_modes, solution.u_modes)
    assert {"versions", "commit", "cpu"} <= set(json.loads(dataset.attrs["provenance"]))
    assert hrlri.error(pickle.loads(pickle.dumps(opened)), solution) == 0


BOX_3D = {"g": "u", "T": 0.25, "initial": {"boxes": dict.fromkeys("xyz", (0.2, 0.5)) | {"u": 1}}}


@pytest.mark.parametrize(
    ("problem", "method"),
    [("sine-gordon-1d", "hr-front"), ("one-box-2d", "hr-lri"), (BOX_3D, "strang")],
)
def test_a_store_takes_few_inodes_and_converts_to_netcdf(problem, method, tmp_path):
    solution = hrlri.solve(problem, method, 3, times=np.linspace(0, 0.25, 60), check=False)
    solution.save(tmp_path / "run.zarr", points=6)
    assert len(list(tmp_path.rglob("*"))) <= 40
    xarray.open_zarr(tmp_path / "run.zarr")[["u", "v"]].to_netcdf(tmp_path / "run.nc")
    with xarray.open_dataset(tmp_path / "run.nc") as converted:
        xarray.testing.assert_equal(converted, solution.to_xarray(6))
        assert json.loads(converted.attrs["run"])["method"] == method


def test_modes_are_labelled_with_their_wavenumbers(tmp_path):
    initial = {"u": "6*cos(2*pi*(3*y - 2*x))"}
    problem = {"g": 0, "T": 0.1, "domain": [[0, 1], [0, 1]], "initial": initial}
    hrlri.solve(problem, N=4, times=[0]).save(tmp_path / "run.zarr")
    modes = xarray.open_zarr(tmp_path / "run.zarr").u_modes.sel(t=0).load()
    assert modes.sel(kx=-2, ky=3).item() == pytest.approx(3)
    assert abs(modes).sum().item() == pytest.approx(3)


@pytest.mark.parametrize("shard_bytes", [2**30, 6000, 1500, 300])
def test_ragged_chunks_in_several_shards(shard_bytes, tmp_path, monkeypatch):
    monkeypatch.setattr(arrays, "SHARD_BYTES", shard_bytes)
    monkeypatch.setitem(arrays.CHUNK_EDGE, 2, 4)
    solution = hrlri.solve("one-box-2d", N=8, times=[0, 0.1, 0.15, 0.2])
    solution.save(tmp_path / "run.zarr", points=(11, 13))
    assert (len(list(tmp_path.glob("*/u_modes/c*"))) > 1) == (shard_bytes < 2**30)
    dataset = xarray.open_zarr(tmp_path / "run.zarr")
    assert np.array_equal(dataset.v_modes, solution.v_modes)
    assert np.array_equal(dataset.u, solution.to_xarray((11, 13)).u)
    assert np.array_equal(hrlri.open(tmp_path / "run.zarr").v_modes, solution.v_modes)


@pytest.mark.parametrize(
    ("shape", "dtype", "chunks"),
    [
        ((50_000, 4), "float64", 1),
        ((50_000,), "int64", 1),
        ((60_000, 17, 17), "int8", 128),
        ((300_001,), "uint16", 2),
        ((3, 2, 4, 2, 3), "complex128", 1),
        ((5, 3), "bool", 1),
        ((5, 3), ">f4", 1),
        ((), "float64", 1),
        ((0,), "int32", 0),
        ((0, 3), "float64", 0),
        ((4, 0, 3), "float64", 0),
    ],
)
def test_any_named_array_is_stored(shape, dtype, chunks, tmp_path):
    values = np.asarray(np.arange(math.prod(shape), dtype="i4").reshape(shape) % 101, dtype)
    dimensions, path = tuple("abcde"[: len(shape)]), tmp_path / "table.zarr"
    write(path, {"table": (dimensions, values)}, {"run": "{}", "provenance": "{}"}, snapshots="t")

    stored = zarr.open_array(path / "table", mode="r")
    assert math.prod(math.ceil(n / w) for n, w in zip(shape, stored.chunks, strict=True)) == chunks
    labelled = xarray.open_zarr(path, chunks=None).table
    assert labelled.dims == dimensions
    _, files = check(StoreFiles.in_folder(path), as_written=True)
    own = {name.removeprefix("table/"): data for name, data in files.items()}
    for found in (stored[...], labelled.values, arrays.decode(json.loads(own["zarr.json"]), own)):
        assert np.array_equal(found, values)
        assert found.dtype.name == values.dtype.name


def test_each_snapshot_has_its_own_chunks(store):
    assert zarr.open_array(store / "u", mode="r").chunks == (1, 1024)
    assert arrays.chunk_shape((4, 0, 3), snapshots=True) == [1, 1, 3]


@pytest.mark.parametrize("estimate", [None, 0.0, 0.125])
def test_a_store_keeps_the_error_estimate(store, estimate):
    solution = hrlri.open(store)
    solution.error_estimate = estimate
    solution.save(store)
    assert hrlri.open(store).error_estimate == estimate
    assert xarray.open_zarr(store).attrs.get("error_estimate") == estimate


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        (PULSE | {"boundary": {"x": [{"dirichlet": 1}, "open"]}, "damping": 2}, "hr-front"),
        (PULSE | {"boundary": {"x": {"periodic": "2*pi"}}, "initial": {"u": "2*pi*x"}}, "hr-lri"),
        (PULSE | {"g": "cos(9*t) - x*u", "boundary": "neumann", "damping": 1}, "d79"),
        (DRUM | {"boundary": {"x": "dirichlet", "y": "periodic"}, "damping": 1}, "hr-front"),
    ],
)
def test_a_run_resumes_bit_for_bit(problem, method, tmp_path, monkeypatch):
    monkeypatch.setattr("hrlri.fourier.stepping.march.STRETCH_SECONDS", 1e-9)  # a checkpoint a step
    whole = hrlri.solve(problem, method, 8, times=[0.05], check=False)
    said = []
    checkpoints = CheckpointFile(tmp_path / "state.npz", whole.run.key, 0, said.append)
    checkpoints.due = iter([False] * 4 + [True] + [False] * 999).__next__
    march(whole.run, METHODS[method], 1, checkpoints)
    resumed = march(whole.run, METHODS[method], 1, checkpoints)
    assert said == ["resuming from the checkpoint at step 5"]
    for name in ("u_modes", "v_modes", "kinks"):
        assert np.array_equal(getattr(resumed, name), getattr(whole, name))


def test_a_store_holds_its_samples(tmp_path):
    np.save(tmp_path / "u.npy", [1.0, 2, 4])
    initial = hrlri.Samples(u=tmp_path / "u.npy", read_as="cells")
    hrlri.solve(hrlri.Problem(g=0, T=1, initial=initial), "hr-front", 4).save(tmp_path / "run.zarr")
    (tmp_path / "u.npy").unlink()
    assert hrlri.open(tmp_path / "run.zarr").u([0.1, 0.5, 0.9]) == pytest.approx([1, 2, 4])


@pytest.mark.parametrize(
    "name", ["u_modes/c.0.0", "v/c.0.0", "t/c.0", "v_modes/zarr.json", "zarr.json"]
)
@pytest.mark.parametrize("damage", ["missing", "truncated", "altered"])
def test_damage_is_named_on_open(store, name, damage):
    data = (store / name).read_bytes()
    (store / name).unlink()
    if damage == "truncated":
        (store / name).write_bytes(data[:-3])
    elif damage == "altered":
        changed = data.replace(b'"N": 16', b'"N": 17') if name == "zarr.json" else data[::-1]
        (store / name).write_bytes(changed)
    with pytest.raises(hrlri.StoreError, match=f"damaged: {name} is .*{damage}"):
        hrlri.open(store)


def test_other_readers_see_a_lost_chunk_as_nan(store):
    (store / "u_modes/c.0.0").unlink()
    assert np.isnan(xarray.open_zarr(store).u_modes[1]).all()


def test_a_newer_format_is_refused(store):
    reseal(store, lambda attributes, _: attributes.update(hrlri_format=4))
    with pytest.raises(hrlri.StoreError, match=r"format version 4.*upgrade"):
        hrlri.open(store)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"g": "__import__('os').getcwd()"}, "not allowed"),
        ({"initial": {"samples": {"u": "other.csv", "read_as": "cells"}}}, "must hold its samples"),
    ],
)
def test_a_stored_problem_runs_no_code_and_names_no_file(store, change, message):
    reseal(store, lambda _, run: run["problem"].update(change))
    with pytest.raises(hrlri.InputError, match=message):
        hrlri.open(store)


def test_saving_replaces_only_a_store(store, tmp_path):
    hrlri.solve("sine-gordon-1d", N=4).save(store)
    assert hrlri.open(store).N == 4
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis" / "chapter.tex").write_text("words")
    with pytest.raises(hrlri.StoreError, match="not an hrlri store"):
        hrlri.open(store).save(tmp_path / "thesis")
    assert (tmp_path / "thesis" / "chapter.tex").read_text() == "words"


def test_the_store_of_format_1_still_opens(tmp_path):
    """The fixture is never written again. Its data are of every 1-D kind, with tracked fronts."""
    shutil.unpack_archive(DATA / "format-1-store.zip", tmp_path)
    stored, dataset = hrlri.open(tmp_path / "run.zarr"), xarray.open_zarr(tmp_path / "run.zarr")
    for t in stored.times:  # today's recovery gives the values that were written then
        assert stored.u(dataset.x, t=t) == pytest.approx(dataset.u.sel(t=t).values, abs=1e-10)
    again = hrlri.solve(stored.problem, stored.method, stored.N, times=stored.times)
    assert hrlri.error(stored, again, t="max") < 1e-10


@pytest.mark.parametrize("name", ["walls", "polygon"])
def test_the_stores_of_format_2_still_open(name, tmp_path):
    """Never written again: hr-front in 1-D with walls, damping and forcing, and on a polygon."""
    shutil.unpack_archive(DATA / "format-2-stores.zip", tmp_path)
    stored, dataset = (read(tmp_path / f"{name}.zarr") for read in (hrlri.open, xarray.open_zarr))
    assert dataset.attrs["hrlri_format"] == 2
    assert stored.error_estimate == dataset.attrs["error_estimate"] > 0
    assert np.array_equal(stored.v_modes, dataset.v_modes)
    axes = [dataset[axis].values for axis in dataset.u.dims[1:]]
    for t in stored.times:
        assert stored.u(*axes, t=t) == pytest.approx(dataset.u.sel(t=t).values, abs=1e-10)
    findings = verify(tmp_path / f"{name}.zarr", recompute=1)
    assert (findings.faults, len(findings.remarks)) == ([], 1)
    assert "solved again" in findings.remarks[0]


@pytest.mark.parametrize("name", ["layers", "ball", "ring", "from-pieces", "from-grid"])
def test_the_stores_of_format_3_still_open(name, tmp_path):
    """Never written again: cells with and without extras, and runs that go on from another."""
    shutil.unpack_archive(DATA / "format-3-stores.zip", tmp_path)
    stored, dataset = (read(tmp_path / f"{name}.zarr") for read in (hrlri.open, xarray.open_zarr))
    assert dataset.attrs["hrlri_format"] == 3
    assert stored.error_estimate == dataset.attrs["error_estimate"] > 0
    axes = [dataset[axis].values for axis in dataset.u.dims[1:]]
    for t in stored.times:
        assert stored.u(*axes, t=t) == pytest.approx(dataset.u.sel(t=t).values, abs=1e-10)
        assert stored.v(*axes, t=t) == pytest.approx(dataset.v.sel(t=t).values, abs=1e-8)
    if stored.method == "cells":  # which answers between its snapshots
        again, t = hrlri.solve(stored.problem, tol=1e-9), 0.37 * stored.problem.T
        assert stored.u(*axes, t=t) == pytest.approx(again.u(*axes, t=t), abs=1e-5)
    findings = verify(tmp_path / f"{name}.zarr", recompute=1)
    assert (findings.faults, len(findings.remarks)) == ([], 1)
    assert "solved again" in findings.remarks[0]


@pytest.mark.parametrize("name", ["cells", "hr-lri"])
def test_the_compact_stores_of_format_3_still_open(name, tmp_path):
    """Never written again. Both hold u = sin(2x)·cos(√7·t)."""
    shutil.unpack_archive(DATA / "format-3-compact.zip", tmp_path)
    stored, x = hrlri.open(tmp_path / f"{name}.zarr"), np.linspace(0, np.pi, 9)
    assert "u" not in xarray.open_zarr(tmp_path / f"{name}.zarr")
    assert stored.u(x) == pytest.approx(np.sin(2 * x) * np.cos(np.sqrt(7)), abs=1e-8)


def annotate(store, how):
    group = zarr.open_group(store, mode="r+", use_consolidated=False)
    if how == "root":
        group.attrs["author"] = "me"
    elif how == "arrays":
        for _, array in group.arrays():
            array.attrs["units"] = "m"
    elif how == "variable":
        xarray.Dataset({"mine": ("n", [1.0, 2.0])}, attrs=dict(group.attrs)).to_zarr(
            store, mode="a"
        )
    elif how == "consolidate":
        zarr.consolidate_metadata(store)
    else:
        (store / "notes.txt").write_text("mine")


@pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:Object at notes")
@pytest.mark.parametrize(
    ("fixture", "name"),
    [
        ("format-1-store.zip", "run.zarr"),
        ("format-2-stores.zip", "polygon.zarr"),
        ("format-3-stores.zip", "ring.zarr"),
    ],
)
def test_what_a_user_adds_is_no_damage_but_a_change_beside_it_is(fixture, name, tmp_path):
    shutil.unpack_archive(DATA / fixture, tmp_path)
    store = tmp_path / name
    before = hrlri.open(store)
    for how in ("consolidate", "root", "arrays", "consolidate", "variable", "file"):
        annotate(store, how)
        assert np.array_equal(hrlri.open(store).v_modes, before.v_modes), how
        assert not verify(store).faults

    for file, change in [
        ("zarr.json", lambda root: root["attributes"].update(stepping_seconds=1)),
        ("zarr.json", lambda root: root["attributes"].pop("recovery_seconds")),
        (
            "zarr.json",
            lambda root: root["consolidated_metadata"]["metadata"]["u"]["shape"].reverse(),
        ),
        ("u/zarr.json", lambda array: array["dimension_names"].reverse()),
        ("u/zarr.json", lambda array: array.update(storage_transformers=[{"name": "other"}])),
    ]:
        text = (store / file).read_text()
        change(metadata := json.loads(text))
        (store / file).write_text(json.dumps(metadata))
        with pytest.raises(hrlri.StoreError, match=f"damaged: {file} is"):
            hrlri.open(store)
        (store / file).write_text(text)


@pytest.mark.parametrize("how", ["root", "arrays", "file"])
def test_saving_keeps_a_store_that_holds_something_of_the_users(store, how):
    annotate(store, how)
    files = {path.relative_to(store): path.read_bytes() for path in store.rglob("*.*")}
    with pytest.warns(hrlri.HrlriWarning, match=r"kept as .*run\.kept-1\.zarr"):
        hrlri.open(store).save(store)
    kept = store.with_name("run.kept-1.zarr")
    assert {name: (kept / name).read_bytes() for name in files} == files
    hrlri.open(store).save(store)  # this one is all hrlri's own
    assert set(store.parent.iterdir()) == {store, kept}
