import json
import pickle
import shutil
import warnings

import numpy as np
import pytest
import xarray
from helpers import DATA

import hrlri
from hrlri.files import digest


@pytest.fixture
def store(tmp_path):
    hrlri.solve("sine-gordon-1d", N=16, times=[0.1]).save(tmp_path / "run.zarr")
    return tmp_path / "run.zarr"


def reseal(store, change):
    """Edit the root metadata as a writer would, with a matching checksum."""
    root = json.loads((store / "zarr.json").read_text())
    del root["attributes"]["root_checksum"]
    change(root["attributes"])
    root["attributes"]["root_checksum"] = digest(root)
    (store / "zarr.json").write_text(json.dumps(root))


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        ("sine-gordon-1d", "hr-front"),
        ("rough-2d", "hr-lri"),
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
    solution = hrlri.solve(problem, method, 8, times=[0, 0.1])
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
    axes = [dataset[axis].values for axis in dataset.u.dims[1:]]
    assert dataset.u.sel(t=0.1).values == pytest.approx(solution.u(*axes, t=0.1), abs=1e-12)
    assert dataset.v.sel(t=0.1).values == pytest.approx(solution.v(*axes, t=0.1), abs=1e-9)
    assert np.array_equal(dataset.u_modes, solution.u_modes)
    assert {"versions", "commit", "cpu"} <= set(dataset.attrs["provenance"])
    assert hrlri.error(pickle.loads(pickle.dumps(opened)), solution) == 0


def test_a_store_holds_its_samples(tmp_path):
    np.save(tmp_path / "u.npy", [1.0, 2, 4])
    initial = hrlri.Samples(u=tmp_path / "u.npy", read_as="cells")
    hrlri.solve(hrlri.Problem(g=0, T=1, initial=initial), "hr-front", 4).save(tmp_path / "run.zarr")
    (tmp_path / "u.npy").unlink()
    assert hrlri.open(tmp_path / "run.zarr").u([0.1, 0.5, 0.9]) == pytest.approx([1, 2, 4])


@pytest.mark.parametrize(
    "name", ["u_modes/c/1/0", "v/c/0/0", "t/c/0", "v_modes/zarr.json", "zarr.json"]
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
    (store / "u_modes/c/1/0").unlink()
    assert np.isnan(xarray.open_zarr(store).u_modes[1]).all()


def test_a_newer_format_is_refused(store):
    reseal(store, lambda attributes: attributes.update(hrlri_format=2))
    with pytest.raises(hrlri.StoreError, match=r"format version 2.*upgrade"):
        hrlri.open(store)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"g": "__import__('os').getcwd()"}, "not allowed"),
        ({"initial": {"samples": {"u": "other.csv", "read_as": "cells"}}}, "must hold its samples"),
    ],
)
def test_a_stored_problem_runs_no_code_and_names_no_file(store, change, message):
    reseal(store, lambda attributes: attributes["run"]["problem"].update(change))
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
