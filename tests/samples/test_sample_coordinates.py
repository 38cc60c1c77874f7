"""Samples lie where their coordinates say, under any name and at any spacing."""

import numpy as np
import pytest
from scipy.special import j0, jn_zeros

import hrlri

R = 4 * np.linspace(0, 1, 65) ** 2
PLACES = np.linspace(0.1, 3.9, 20)


def bump(x):
    return np.exp(-(x**2))


def problem(u, read_as="points", v=None, **more):
    samples = {"u": u, "read_as": read_as} | ({} if v is None else {"v": v})
    keys = {"g": 0, "T": 0.5, "domain": [0, 4], "boundary": "neumann"} | more
    return hrlri.Problem(**keys, initial={"samples": samples})


def start(problem, *x):
    return hrlri.solve(problem, "hr-lri", 64, times=[0], check=False).u(*x, t=0)


def saved(folder, *columns, header="", fmt="%.18e", **keys):
    np.savetxt(folder / "a.txt", np.column_stack(columns), fmt, header=header, comments="")
    return {"file": folder / "a.txt", **keys}


@pytest.mark.parametrize(
    ("header", "keys"),
    [
        ("x u", {}),
        ("r u", {}),
        ("depth u", {}),
        ("s phi", {"column": 2}),
        ("", {"column": 2}),
        ("", {}),
    ],
)
def test_unequal_steps_are_used_under_any_name(tmp_path, header, keys):
    file = saved(tmp_path, R, bump(R), header=header, **keys)
    assert start(problem(file), PLACES) == pytest.approx(bump(PLACES), abs=1e-5)


def test_falling_coordinates_draw_a_warning_if_they_may_be_data(tmp_path):
    rising = problem(np.c_[R, bump(R)])
    assert problem(saved(tmp_path, R[::-1], bump(R[::-1]), header="r u")).key == rising.key
    with pytest.warns(hrlri.HrlriWarning, match="phi column falls"):
        assert problem(saved(tmp_path, R[::-1], bump(R[::-1]), header="phi u")).key == rising.key


@pytest.mark.parametrize("method", ["hr-lri", "hr-front", "d79", "cells"])
def test_every_method_moves_the_wave_that_was_sampled(tmp_path, method):
    def pulse(x):
        return bump(3 * (x - 2))

    file = saved(tmp_path, R, pulse(R), 18 * (R - 2) * pulse(R), header="r u v")
    moving = problem(file, v=file, boundary="open")
    assert hrlri.load_problem(moving.to_dict()).key == moving.key
    solution = hrlri.solve(moving, method, tol=1e-4)
    assert solution.u(PLACES) == pytest.approx(pulse(PLACES - 0.5), abs=1e-3)


def test_cell_centres_of_a_sphere_are_points(tmp_path):
    r = (np.arange(80) + 0.5) / 20
    sphere = problem(saved(tmp_path, r, bump(r), header="r u"), symmetry="spherical", T=1)
    x = PLACES[:10]
    exact = ((x + 1) * bump(x + 1) + (x - 1) * bump(x - 1)) / (2 * x)
    assert hrlri.solve(sphere, tol=1e-6).u(x) == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("power", [1, 1.2])
def test_the_refusal_of_radial_cells_leads_to_what_works(tmp_path, power):
    edges = 4 * np.linspace(0, 1, 81) ** power
    r = (edges[1:] + edges[:-1]) / 2
    file = saved(tmp_path, r, bump(r), header="r u")
    with pytest.raises(hrlri.InputError, match=r"focuses.*`read_as: points`.*column r"):
        hrlri.solve(problem(file, "cells", symmetry="spherical"))
    centre = hrlri.solve(problem(file, "points", symmetry="spherical")).u(0.0)
    assert centre == pytest.approx(0.5 * bump(0.5), abs=1e-4)  # u(0, t) = (1 − 2t²)·exp(−t²)


def test_cell_centres_of_a_drum_meet_its_wall():
    r, k = (np.arange(32) + 0.5) / 8, jn_zeros(0, 1)[0] / 4
    drum = problem(np.c_[r, j0(k * r)], symmetry="cylindrical", boundary="dirichlet", T=6)
    assert hrlri.solve(drum).u(PLACES) == pytest.approx(j0(k * PLACES) * np.cos(6 * k), abs=1e-5)


def test_unequal_cells_have_their_centres_in_the_middle(tmp_path):
    edges, levels = np.array([0, 0.5, 1.5, 2, 4]), np.array([1.0, 3, 2, 5])
    file = saved(tmp_path, (edges[1:] + edges[:-1]) / 2, levels, header="r u")
    solution = hrlri.solve(problem(file, "cells"), "hr-front", 16, times=[0], check=False)
    assert solution.u(edges[:-1] + 0.01, t=0) == pytest.approx(levels)
    assert solution.u(edges[1:] - 0.01, t=0) == pytest.approx(levels)


def test_slightly_unequal_steps_count_but_rounding_does_not(tmp_path):
    even = np.arange(96) / 24
    for x, fmt, miss in [(even + 0.003 * np.sin(50 * even), "%.18e", 1e-6), (even, "%.3f", 1e-12)]:
        file = saved(tmp_path, x, np.sin(np.pi * x / 2), header="x u", fmt=[fmt, "%.18e"])
        found = start(problem(file, boundary="periodic"), PLACES)
        assert found == pytest.approx(np.sin(np.pi * PLACES / 2), abs=miss)


@pytest.mark.parametrize("names", ["x y", "r z", "a b"])
def test_unequal_steps_in_two_dimensions(tmp_path, names):
    x, y = np.meshgrid(R, np.linspace(0, 1, 9))
    u = bump(x) * np.cos(np.pi * y)
    np.savez(tmp_path / "a.npz", **dict(zip(names.split(), (x[0], y[:, 0]), strict=True)), u=u)
    for file in tmp_path / "a.npz", saved(tmp_path, x.flat, y.flat, u.flat, header=f"{names} u"):
        found = start(problem(file, domain=[[0, 4], [0, 1]]), PLACES, 0.2)
        assert found.ravel() == pytest.approx(bump(PLACES) * np.cos(0.2 * np.pi), abs=1e-5)


def test_equal_steps_in_other_units_draw_a_warning(tmp_path):
    x = np.linspace(0, 4, 33)
    file = saved(tmp_path, 1000 * x, bump(x), 0 * x, header="r u v")
    with pytest.warns(hrlri.HrlriWarning, match="r column runs from 0 to 4000.*coordinates: false"):
        doubtful = problem(file)
    assert doubtful.key == problem(file | {"coordinates": False}).key == problem(bump(x)).key


def test_a_count_or_the_other_field_is_no_coordinate(tmp_path):
    kink, v = 2 + 2 * np.tanh(np.linspace(-9, 9, 33)), np.sin(np.arange(33))
    assert problem(saved(tmp_path, range(33), v, header="point u")).key == problem(v).key
    file = saved(tmp_path, kink, v)
    assert problem(file | {"column": 1}, v=file | {"column": 2}).key == problem(kink, v=v).key


def test_a_field_without_coordinates_beside_unequal_steps_draws_a_warning():
    with pytest.warns(hrlri.HrlriWarning, match="v: they have no coordinates"):
        problem(np.c_[R, bump(R)], v=bump(R))


def test_a_steep_step_does_not_swing():
    with pytest.warns(hrlri.HrlriWarning, match="monotone"):
        step = problem(np.array([[0, 0], [1, 0], [2, 0], [2.01, 1], [3, 1], [4, 1]]))
    assert start(step, [1.5, 2.5]) == pytest.approx([0, 1], abs=1e-2)


def test_a_first_line_that_may_be_a_bad_row_draws_a_warning(tmp_path):
    (tmp_path / "a.csv").write_text("abc,1.5\n3,2.5\n1,3.5\n2,1.5\n")
    file = {"file": tmp_path / "a.csv", "column": 2}
    with pytest.warns(hrlri.HrlriWarning, match="line 1.*bad value"):
        assert problem(file).key == problem(file | {"header": True}).key
