"""Files are written by the libraries that users write them with."""

import json

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr

import hrlri
from hrlri.base.domain import Domain
from hrlri.problem.samples import Samples, SampleValues

X = np.arange(64) / 64
CLOSED = np.linspace(0, 1, 65)
Y = np.arange(24) / 24


def wave(x):
    return np.sin(2 * np.pi * x) + 0.25 * np.sin(4 * np.pi * x + 1)


def sheet(x, y):
    return np.outer(wave(x), 2 + np.cos(2 * np.pi * y + 1))


U, V, SHEET = wave(X), np.cos(2 * np.pi * X), sheet(X, Y)


def read(source, domain=None, read_as="points", field="u", **more):
    samples = {field: source, "read_as": read_as, **more}
    problem = hrlri.Problem(g=0, T=1, domain=domain, initial={"samples": samples})
    values = getattr(problem.initial.samples[0], field).array()
    assert values.ndim == problem.dim
    assert hrlri.load_problem(problem.to_dict()).key == problem.key
    return values


def fortran(value):
    return f"{value:24.15E}".replace("E", "D")


def mathematica(value):
    if np.ndim(value):
        return "{" + ",\n ".join(map(mathematica, value)) + "}"
    return f"{value:.16e}".replace("e", "*^")


def lines(path, *parts):
    path.write_text("\n".join(map(str, parts)) + "\n")


LINES = {
    "plain.txt": lambda f: np.savetxt(f, U),
    "general.txt": lambda f: np.savetxt(f, U, fmt="%.15g"),
    "row.csv": lambda f: np.savetxt(f, [U], delimiter=","),
    "hash.csv": lambda f: np.savetxt(f, np.c_[X, U, V], header="x,u,v", delimiter=","),
    "swapped.txt": lambda f: np.savetxt(f, np.c_[X, V, U], header="Run 3\nx v u", footer="end"),
    "percent.dat": lambda f: np.savetxt(f, np.c_[X, V, U], header="x\tv\tu", comments="% "),
    "units.csv": lambda f: pd.DataFrame({"x (m)": X, "u (rad)": U}).to_csv(f, index=False),
    "units.txt": lambda f: np.savetxt(f, np.c_[X, V, U], header="x [m] u_t [1/s] u [1]"),
    "rows.txt": lambda f: np.savetxt(f, (X, U)),
    "named-rows.txt": lambda f: np.savetxt(f, (X, V, U), header="x v u"),
    "unnamed.csv": lambda f: np.savetxt(f, np.c_[X, U], delimiter=","),
    "x-y.csv": lambda f: pd.DataFrame({"x": X, "y": U}).to_csv(f, index=False),
    "words.csv": lambda f: pd.DataFrame({"position": X, "angle": U}).to_csv(f, index=False),
    "closed.csv": lambda f: np.savetxt(f, np.c_[CLOSED, wave(CLOSED)], header="x u"),
    "closed.txt": lambda f: np.savetxt(f, wave(CLOSED)),
    "from-h.txt": lambda f: np.savetxt(f, np.c_[CLOSED[1:], wave(CLOSED[1:])]),
    "series.csv": lambda f: pd.Series(U).to_csv(f, index=False),
    "series-index.csv": lambda f: pd.Series(U).to_csv(f),
    "series-x.csv": lambda f: pd.Series(wave(CLOSED), CLOSED).to_csv(f),
    "series-bare.csv": lambda f: pd.Series(U, name="phi").to_csv(f),
    "frame.csv": lambda f: pd.DataFrame({"x": X, "u": U, "v": V}).to_csv(f),
    "frame-labels.csv": lambda f: pd.DataFrame(np.c_[X, U]).to_csv(f, index=False),
    "frame-index.csv": lambda f: pd.DataFrame(np.c_[X, U]).to_csv(f),
    "german.csv": lambda f: pd.DataFrame({"x": X, "u": U}).to_csv(f, sep=";", decimal=","),
    "count.dat": lambda f: lines(f, f"{64:12}", *map(fortran, U)),
    "count-pairs.dat": lambda f: lines(f, 64, *(fortran(x) + fortran(wave(x)) for x in X)),
    "count-wrapped.dat": lambda f: lines(
        f, 64, *("".join(map(fortran, U[i : i + 3])) for i in range(0, 64, 3))
    ),
    "list.m": lambda f: lines(f, "(* Created with the Wolfram Language *)", mathematica(U)),
    "pairs.m": lambda f: lines(f, mathematica(np.c_[X, U])),
    "list.json": lambda f: lines(f, json.dumps(U.tolist())),
    "column.npy": lambda f: np.save(f, U[:, None]),
    "pairs.npy": lambda f: np.save(f, np.c_[X, U]),
    "records.npy": lambda f: np.save(f, np.rec.fromarrays([X, U], names="x,u")),
    "named.npz": lambda f: np.savez_compressed(f, x=CLOSED, u=wave(CLOSED), v=CLOSED, t=0.0),
    "positional.npz": lambda f: np.savez(f, X, U),
    "single.npz": lambda f: np.savez(f, U),
    "named.mat": lambda f: scipy.io.savemat(f, {"x": X, "u0": U, "v0": V, "N": 64, "note": "ab"}),
    "single.mat": lambda f: scipy.io.savemat(f, {"phi": U}, oned_as="column"),
}
MESH = dict(zip("XY", np.meshgrid(X, Y), strict=True))
LISTED = xr.DataArray(SHEET, {"x": X, "y": Y}, name="u").to_dataframe()
SHEETS = {
    "plain.txt": lambda f: np.savetxt(f, SHEET, header="u on the grid x y"),
    "closed.npy": lambda f: np.save(f, sheet(CLOSED, np.linspace(0, 1, 25))),
    "labels.csv": lambda f: pd.DataFrame(SHEET).to_csv(f, index=False),
    "index.csv": lambda f: pd.DataFrame(SHEET).to_csv(f),
    "bare-index.csv": lambda f: pd.DataFrame(SHEET).to_csv(f, header=False),
    "coordinates.csv": lambda f: pd.DataFrame(sheet(CLOSED, Y), CLOSED, Y).to_csv(f),
    "listed.csv": lambda f: LISTED.sample(frac=1, random_state=0).to_csv(f),
    "listed.txt": lambda f: np.savetxt(f, LISTED.reset_index()),
    "shape.dat": lambda f: lines(f, "64 24", *("".join(map(fortran, row)) for row in SHEET)),
    "nested.m": lambda f: lines(f, mathematica(SHEET)),
    "meshgrid.mat": lambda f: scipy.io.savemat(f, MESH | {"U": SHEET.T}),
    "vectors.npz": lambda f: np.savez(f, x=X, y=Y, u=SHEET.T),
}


@pytest.mark.parametrize(
    ("name", "write", "expected"),
    [pytest.param(*case, U, id=f"1d-{case[0]}") for case in LINES.items()]
    + [pytest.param(*case, SHEET, id=f"2d-{case[0]}") for case in SHEETS.items()],
)
def test_a_file_gives_the_values_that_were_saved(tmp_path, name, write, expected):
    write(tmp_path / name)
    for domain in (None, [[0, 1]] * expected.ndim):
        np.testing.assert_allclose(read(tmp_path / name, domain), expected, rtol=0, atol=1e-14)


def test_a_closed_grid_solves_the_wave_that_was_sampled(tmp_path):
    x = np.linspace(-3, 5, 64)
    pd.Series(np.sin(np.pi * x / 4)).to_csv(tmp_path / "u.csv", index=False)
    initial = hrlri.Samples(u=tmp_path / "u.csv", read_as="points")
    solution = hrlri.solve({"g": 0, "T": 1, "domain": [-3, 5], "initial": initial}, N=32, m=0)
    assert solution.u(x) == pytest.approx(np.sin(np.pi * x / 4) * np.cos(np.pi / 4), abs=1e-13)


def pulse(x, centre=0.5):
    return np.exp(-200 * (x - centre) ** 2)


STEPS = np.array([1, 1, 0, 0, 2, 2, 0, 0, 1, 1])


@pytest.mark.parametrize(
    "values",
    [
        np.sin(2 * np.pi * np.arange(50) / 50),  # its first line is 0
        np.cos(2 * np.pi * (X + 1 / 128)),  # its ends are equal
        np.cos(2 * np.pi * np.arange(4096) / 4096).round(4),
        pulse(X),
        pulse(X, 0.4),
        np.ones(20),
        STEPS,
        np.arange(12).reshape(4, 3),
        np.arange(20).reshape(4, 5),
        np.add.outer(X, Y),
        [[1, 2, 3], [4, 5, 6]],
    ],
    ids=range(11),
)
@pytest.mark.parametrize("form", ["%g", "%.17g", "%.18e", "%.6f"])
def test_a_clean_file_is_taken_as_it_is(tmp_path, values, form):
    np.savetxt(tmp_path / "u.txt", values, fmt=form)
    np.testing.assert_array_equal(read(tmp_path / "u.txt"), np.loadtxt(tmp_path / "u.txt"))


@pytest.mark.parametrize("values", [np.c_[X, U, V], np.array([X, U]), U[:, None]])
def test_a_2d_domain_takes_a_thin_array_as_a_matrix(tmp_path, values):
    np.save(tmp_path / "u.npy", values)
    np.testing.assert_array_equal(read(tmp_path / "u.npy", [[0, 1], [0, 1]], "cells"), values)


MASK = (SHEET > 0).astype(int)
HEADER = {"header": True}


@pytest.mark.parametrize(
    ("name", "write", "key", "expected"),
    [
        ("a.txt", lambda f: np.savetxt(f, np.c_[X, V, U]), {"column": 3}, U),
        ("a.txt", lambda f: np.savetxt(f, (V, U)), {"column": 2}, U),
        ("a.csv", lambda f: pd.DataFrame({"a": V, "b": U}).to_csv(f), {"column": "b"}, U),
        ("a.npz", lambda f: np.savez(f, phi=U, psi=V), {"column": "phi"}, U),
        (
            "a.csv",
            lambda f: pd.Series([2.5, 1.0]).to_csv(f, index=False),
            HEADER,
            [2.5, 1],
        ),
        ("a.csv", lambda f: lines(f, 0, 2.5, 1.0), {"header": False}, [0, 2.5, 1]),
        ("a.csv", lambda f: pd.DataFrame(MASK).to_csv(f, index=False), HEADER, MASK),
        ("a.csv", lambda f: pd.Series(MASK[:, 0]).to_csv(f, index=False), HEADER, MASK[:, 0]),
        (
            "a.csv",
            lambda f: pd.DataFrame(MASK[:5, :3]).to_csv(f, index=False),
            HEADER,
            MASK[:5, :3],
        ),
        ("a.dat", lambda f: lines(f, 63, *U), HEADER, U),
        ("a.dat", lambda f: lines(f, 3, 1, 4, 2), {"header": False}, [3, 1, 4, 2]),
    ],
)
def test_a_doubt_names_the_key_that_settles_it(tmp_path, name, write, key, expected):
    write(tmp_path / name)
    has_literal_reading = name != "a.npz" and key.get("column") != "b"
    message = f"{name}.*{next(iter(key))}: "
    with (
        pytest.warns(hrlri.HrlriWarning, match=message)
        if has_literal_reading
        else pytest.raises(hrlri.InputError, match=message)
    ):
        read(tmp_path / name)
    np.testing.assert_array_equal(read({"file": tmp_path / name, **key}), expected)


@pytest.mark.parametrize(
    "values", [pulse(CLOSED), np.r_[SHEET[:, 0] ** 9 % 1, SHEET[0, 0] ** 9 % 1]]
)
def test_equal_ends_without_proof_are_settled_by_endpoint(values):
    with pytest.warns(hrlri.HrlriWarning, match="endpoint: true"):
        np.testing.assert_array_equal(read(values), values)
    np.testing.assert_array_equal(read(values, endpoint=True), values[:-1])
    np.testing.assert_array_equal(read(values, endpoint="false"), values)


THIN = np.c_[X, U, V][:16]


@pytest.mark.parametrize(
    ("name", "values", "title", "other_reading"),
    [
        ("a.csv", [0, *MASK[:, 0]], "", "pandas' label"),
        ("a.csv", [3, 1, 2, 1], "", "the count"),
        ("a.csv", THIN, "", "column: 2"),
        ("a.npy", THIN, "", "column: 2"),
        ("a.csv", [[0, 1, 2, 3], [5, 1, 0, 2], [1, 1, 4, 4]], "", "pandas' labels"),
        ("a.npy", [8 * X, U], "", "x column runs from 0 to 7.875"),
        ("a.csv", THIN, "# x,u,v", "x column runs"),
        ("a.csv", U, "********", "not a plain number"),
        ("a.mat", U, "", "MAT-file"),
        ("a.csv", X, "x,u", "no column is missing"),
    ],
)
def test_a_doubtful_file_is_read_as_it_stands_with_a_warning(
    tmp_path, name, values, title, other_reading
):
    if name.endswith(".npy"):
        np.save(tmp_path / name, values)
    else:
        np.savetxt(tmp_path / name, values, "%.17g", ",", header=title, comments="")
    with pytest.warns(hrlri.HrlriWarning, match=other_reading) as caught:
        np.testing.assert_array_equal(read(tmp_path / name), values)
    assert len(caught) == 1


def test_a_doubt_about_u_leaves_v_as_it_stands_too(tmp_path):
    """Otherwise the two would lie on different grids."""
    lines(tmp_path / "u.csv", 0, *MASK[:, 0])
    with pytest.warns(hrlri.HrlriWarning, match="u as 65 values and v as 65 values"):
        fitted(True, u=tmp_path / "u.csv", v=wave(CLOSED))


def fitted(periodic, twist=0.0, **fields):
    return Samples(read_as="points", **fields).fitted_to(Domain(((0, 1),)), (periodic,), (twist,))


def test_a_flat_field_follows_the_other_one():
    samples = fitted(True, u=pulse(CLOSED, 0.4), v=wave(CLOSED))
    np.testing.assert_array_equal(samples.u.array(), pulse(X, 0.4))


def test_walls_keep_both_ends():
    for source in (wave(CLOSED), np.c_[CLOSED, wave(CLOSED)]):
        np.testing.assert_array_equal(fitted(False, u=source).u.array(), wave(CLOSED))
    refitted = fitted(True, u=wave(CLOSED)).fitted_to(Domain(((0, 1),)), (False,))
    assert refitted.u.shape == (65,)
    with pytest.raises(hrlri.InputError, match="include both ends"):
        fitted(False, u=np.c_[X, U])


def test_the_upper_end_of_a_twisted_axis_is_the_first_plus_the_twist():
    u = wave(CLOSED) + 3 * CLOSED
    for source in (u, u[:-1], np.c_[CLOSED, u], np.c_[CLOSED, u][1:]):
        samples = fitted(True, 3.0, u=source, v=U)
        assert samples.u.array() == pytest.approx(U + 3 * X, abs=1e-14)
    with pytest.raises(hrlri.InputError, match="3 from being periodic"):
        fitted(True, u=np.c_[CLOSED, u])


def test_embedded_values_are_never_reinterpreted():
    for values in (wave(CLOSED), np.c_[X, U], U[:, None]):
        embedded = SampleValues.of(values).model_dump()
        np.testing.assert_array_equal(read(embedded), values)


@pytest.mark.parametrize(
    ("name", "write", "message"),
    [
        ("a.txt", lambda f: np.savetxt(f, np.c_[8 * X, U]), "from 0 to 7.875.*Set `domain`"),
        (
            "a.txt",
            lambda f: np.savetxt(f, np.c_[4 * X**2, U], header="r u"),
            "0 to 3.87.*Set `domain`",
        ),
        ("a.csv", lambda f: lines(f, "r,u", "0,1", "nan,2", ".1,3", "1,1"), "line 3, column 1"),
        ("a.csv", lambda f: lines(f, "r,u", "0,1", "1,2", "4,1"), "r column runs"),
        ("a.csv", lambda f: lines(f, "x,u", "0,1", ".5,2", ".5,3", "1,1"), "0.5 more than once"),
        (
            "a.csv",
            lambda f: lines(f, "x,u", "O.0,1", ".25,2", ".5,3", ".75,1"),
            "line 2.*bad value",
        ),
        ("a.csv", lambda f: lines(f, "u,v", "abc,1.5", "1,2", "5,3"), "line 2.*bad value"),
        ("a.txt", lambda f: lines(f, "0.0 nan", ".25 2", ".5 3", ".75 1"), "line 1.*bad value"),
        ("a.txt", lambda f: lines(f, "O.5", *U), "line 1.*bad value"),
        ("a.csv", lambda f: LISTED[1:].to_csv(f), "every point"),
        ("a.csv", lambda f: pd.Series([1.5, np.nan, 2]).to_csv(f), "line 3"),
        ("a.dat", lambda f: lines(f, 7, "1. 2. 3.", "4. 5."), "counts neither"),
        ("a.m", lambda f: lines(f, mathematica(U)[:-9]), "cut short"),
        ("a.npz", lambda f: np.savez(f, u=U + 1j), "real numbers"),
        ("a.npz", lambda f: np.savez(f, u=np.array([{}, {}])), "plain NumPy array"),
        ("a.npz", lambda f: np.savez(f, x=X[1:], u=U), "do not go with"),
        ("a.mat", lambda f: lines(f, "# Created by Octave"), "-v7"),
        ("a.xlsx", lambda f: f.write_bytes(b"PK"), "as CSV"),
    ],
)
def test_a_file_that_does_not_fit_says_why(tmp_path, name, write, message):
    write(tmp_path / name)
    with pytest.raises(hrlri.InputError, match=message):
        read(tmp_path / name)


def test_numbers_of_other_languages(tmp_path):
    lines(tmp_path / "u.txt", "2.5D-01", "2.5*^-01", "0.25`16.", "2.5`*^-1", "1/4", "0.2500-100")
    assert read(tmp_path / "u.txt").tolist() == [0.25] * 5 + [0.25e-100]
