"""Values go with their own coordinates, wherever those stand, and with no other quantity."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hrlri

EVEN = np.linspace(0, 1, 33)
X_U, X_V, U, V = EVEN**2, np.sin(np.pi * EVEN / 2), np.cos(5 * EVEN), np.sin(7 * EVEN)
SQUARE = [[0, 1], [0, 1]]


def problem(u, domain=(0, 1), read_as="points", **more):
    initial = hrlri.Samples(u=u, read_as=read_as)
    return hrlri.Problem(g=0, T=0.5, domain=domain, boundary="neumann", initial=initial, **more)


def saved(folder, header, *columns, fmt="%.18e", **keys):
    np.savetxt(folder / "a.csv", np.column_stack(columns), fmt, ",", header=header, comments="")
    return {"file": folder / "a.csv", **keys}


@pytest.mark.parametrize(
    ("header", "columns", "keys"),
    [
        ("x,v,x,u", (X_V, V, X_U, U), {}),
        ("x,v,x.1,u", (X_V, V, X_U, U), {}),
        ("x,u,x,v", (X_U, U, X_V, V), {}),
        ("v,x,u,x", (V, X_V, U, X_U), {}),
        ("x_v,v,x_u,u", (X_V, V, X_U, U), {}),
        ("r_u,r_v,u,v", (X_U, X_V, U, V), {}),
        ("x1,u1,x2,u2", (X_V, V, X_U, U), {"column": "u2"}),
        ("depth1,a,depth2,b", (X_V, V, X_U, U), {"column": "b"}),
        ("u,r", (U, X_U), {}),
    ],
)
def test_each_field_has_its_own_coordinates(tmp_path, header, columns, keys):
    assert problem(saved(tmp_path, header, *columns, **keys)).key == problem(np.c_[X_U, U]).key


@pytest.mark.parametrize(
    ("header", "columns", "keys"),
    [
        ("u,density", (U, X_U), {}),
        ("u,density", (U, 1 - EVEN), {}),
        ("", (U, X_U), {"column": 1}),
        ("", (X_V, V, X_U, U), {"column": 4}),
    ],
)
def test_a_later_column_that_may_be_coordinates_draws_a_warning(tmp_path, header, columns, keys):
    file = saved(tmp_path, header, *columns, **keys)
    with pytest.warns(hrlri.HrlriWarning, match="may hold their coordinates"):
        assert problem(file).key == problem(file | {"coordinates": False}).key == problem(U).key


def test_a_derivative_is_no_coordinate(tmp_path):
    assert problem(saved(tmp_path, "u_x,u", X_U, U)).key == problem(U).key


@pytest.mark.parametrize(
    "labelled",
    [
        pd.Series(U, X_U),
        pd.DataFrame({"v": V, "u": U, "x": X_U}),
        pd.DataFrame({"v": V, "u": U}, X_U),
        pd.DataFrame({"phi": U, "x": X_U}),
        pd.DataFrame({"phi": U}, X_U),
        xr.DataArray(U, {"r": X_U}),
        xr.DataArray(U, {"x": ("i", X_U)}, dims="i"),
        xr.DataArray([U], {"t": [0.5], "x": X_U}),
    ],
)
def test_labels_are_coordinates(labelled):
    assert problem(labelled).key == problem(np.c_[X_U, U]).key


def test_labels_that_only_count_are_not():
    for counted in (pd.Series(U), pd.DataFrame({"u": U, "v": V}), xr.DataArray(U)):
        assert problem(counted).key == problem(U).key


def test_the_axes_of_a_square_array_follow_their_names(tmp_path):
    values, (x, y) = np.outer(U, V), np.meshgrid(EVEN, EVEN, sparse=True)
    np.savez(tmp_path / "a.npz", x=x, y=y, u=values.T)
    np.savez(tmp_path / "b.npz", x=x.T, y=y.T, u=values)
    labelled = xr.DataArray(values.T, {"y": EVEN, "x": EVEN})
    bare = xr.DataArray(values.T, dims=("y", "x"))
    for source in (tmp_path / "a.npz", tmp_path / "b.npz", labelled, labelled.to_series(), bare):
        assert problem(source, SQUARE).key == problem(values, SQUARE).key


def test_a_mask_draws_a_warning():
    with pytest.warns(hrlri.HrlriWarning, match="mask is ignored"):
        problem(np.ma.masked_greater(U, 0.9))


@pytest.mark.parametrize("symmetry", [None, "spherical"])
def test_geometric_steps_may_stop_just_short_of_an_end(tmp_path, symmetry):
    r, x = np.geomspace(1e-4, 1, 400), np.linspace(0, 1, 9)
    file = saved(tmp_path, "r,u", r, np.cos(np.pi * r), fmt="%.7g")
    start = hrlri.solve(problem(file, symmetry=symmetry), "cells", times=[0], check=False)
    assert start.u(x, t=0) == pytest.approx(np.cos(np.pi * x), abs=1e-5)
