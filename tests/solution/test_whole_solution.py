"""What a solution by `cells` gives: values, energy, norms, modes and pictures."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image
from scipy.integrate import quad

import hrlri
from hrlri.base.sobolev import Norm
from hrlri.figures.one_solution import animate
from hrlri.fourier.state.polynomials import pieces_of
from hrlri.line.norms import squared_line_distance
from hrlri.state.norms import squared_distance
from hrlri.study.exact import Exact

BOX = hrlri.Box(x=(0.23, 0.5), u=1, v=2)
PULSE = {"u": "exp(-200*(x - 0.5)^2)", "v": "exp(-300*(x - 0.45)^2)"}
MIXED = {"x": ["dirichlet", "neumann"]}
GIVEN = {"x": [{"neumann": 0.5}, {"dirichlet": 1}]}
HALF_OPEN = {"x": [{"dirichlet": 1}, "open"]}
NORMS = ["L2", "L2xH-1", 0.25, -0.5, "H1xL2", "L1", "max"]


def problem(**keys):
    return hrlri.Problem(**{"g": "-9*sin(u)", "T": 0.4, "initial": BOX} | keys)


def cells(problem, tol=1e-12, **options):
    return hrlri.solve(problem, "cells", tol=tol, **options)


def fourier(problem, method, N, **options):
    return hrlri.solve(problem, method, N=N, check=False, **options)


# Values


@pytest.mark.parametrize("method", ["cells", "hr-front", "strang"])
def test_u_x_is_the_slope_of_u(method):
    damped = problem(boundary=GIVEN, damping=0.7, speed=1.3, domain=[0, 2])
    sol = cells(damped) if method == "cells" else fourier(damped, method, 32)
    x, h = np.linspace(0.0123, 1.97, 23), 1e-6
    assert sol.u_x(x) == pytest.approx((sol.u(x + h) - sol.u(x - h)) / (2 * h), abs=1e-6)


def test_u_x_in_two_dimensions():
    wave = problem(g="0", domain=[[0, 2], [0, 1]], initial={"u": "sin(pi*x)*cos(2*pi*y)"})
    x, y = np.array([0.1, 0.7]), np.array([0.2, 0.3, 0.9])
    exact = np.pi * np.outer(np.cos(np.pi * x), np.cos(2 * np.pi * y))
    assert fourier(wave, "strang", 4, times=0).u_x(x, y, t=0) == pytest.approx(exact)

    box = problem(T=0.1, initial=hrlri.Box(x=(0.3, 0.6), y=(0.3, 0.6), u=1, v=3))
    sol, x, y = fourier(box, "hr-front", 8), np.array([0.27, 0.4 + 3e-7]), np.array([0.33, 0.45])
    slopes = (sol.u(x + 2e-5, y) - sol.u(x + 1e-5, y)) / 1e-5
    assert sol.u_x(x, y)[:, 1] == pytest.approx(slopes[:, 1], abs=1e-3)  # also beside a front
    assert sol.u_x(x, y)[0] == pytest.approx(slopes[0], rel=2e-3)


def test_an_array_of_times_is_the_first_axis():
    x, times = np.linspace(0, 1, 5), [0.3, 0.1, 0.4]
    for sol in (cells(problem()), fourier(problem(), "strang", 8, times=times)):
        for field in (sol.u, sol.v, sol.u_x):
            assert np.array_equal(field(x, t=times), [field(x, t=t) for t in times])
        assert sol.u(0.2, t=np.array(times)).shape == (3,)
    with pytest.raises(hrlri.InputError, match=r"no snapshot at t = 0\.2"):
        sol.u(x, t=[0.1, 0.2])


def test_it_says_when_only_the_snapshots_were_kept(monkeypatch):
    assert "only" not in repr(cells(problem()))
    monkeypatch.setenv(hrlri.limits.DENSE_MEMORY.variable, "1e-6")
    sol = cells(problem(), times=[0.115])
    assert "only the snapshots were kept" in repr(sol)
    assert sol.norm(0, t=0.115) == pytest.approx(
        fourier(problem(T=0.115), "hr-front", 256).norm(0), rel=1e-6
    )
    with pytest.raises(hrlri.InputError, match="Only the snapshots"):
        sol.plot("cells")


# Energy


@pytest.mark.parametrize(
    "keys",
    [
        {"speed": "1 + x^2", "g": "-(9 + 2*delta(x - 0.3))*sin(u)"},
        {"speed": "where(x < 0.3, 1, 3)", "g": "-u^3*(1 + delta(x - 0.3) + 2*delta(x))"},
        {
            "density": "where(x < 0.7, 1, 4)",
            "stiffness": "2 + sin(x)",
            "g": "-(x > 0.2)*u^3 + 3*delta(x - 0.7)*u",
            "boundary": {"x": [{"neumann": "u^3 + 0.3"}, {"neumann": "-2*u"}]},
        },
        {"symmetry": "spherical", "g": "-u*(1 + delta(x - 0.8))", "boundary": {"neumann": "-2*u"}},
        {"symmetry": "cylindrical", "speed": "1 + x^2", "boundary": "dirichlet"},
    ],
)
def test_the_energy_is_conserved(keys):
    energy = cells(problem(T=0.9, initial=PULSE, **keys), 1e-11, times=[0, 0.2, 0.5]).energy()
    assert np.ptp(energy) < 1e-10 * energy[0]


def test_the_energy_has_its_known_values():
    plain = problem(speed=1.7, initial=PULSE, g="-9*sin(u) + sin(2*pi*x)*t")
    reference = fourier(plain, "bm6", 128, tau=1e-3).energy()
    assert cells(plain).energy() == pytest.approx(reference, rel=1e-9)

    ball = problem(g="-u - u_t - u_x^2", symmetry="spherical", boundary="neumann", T=0.01)
    ball = ball.model_copy(update={"initial": {"u": "1", "v": "2"}})
    assert cells(ball, 1e-8, times=0).energy()[0] == pytest.approx(2.5 * 4 * np.pi / 3, rel=1e-9)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"initial": {"pieces": [{"x": [0, 1], "u": "x"}]}},
        {"initial": {"pieces": [{"x": [0, 1], "u": "x"}]}, "boundary": "dirichlet"},
        {"initial": PULSE, "boundary": {"x": [{"dirichlet": "t > 0.1"}, "absorbing"]}},
    ],
)
def test_jumps_have_no_energy(keys):
    with pytest.raises(hrlri.InputError, match="infinite, because its u has jumps"):
        cells(problem(**keys), 1e-6).energy()


def test_the_tail_of_a_pulse_is_no_jump():
    tail = problem(initial={"u": "exp(-60*(x - 0.5)^2)"}, boundary="dirichlet")
    assert np.ptp(cells(tail, times=0).energy()) < 1e-6  # the jumps are 3e-7


# Norms


@pytest.mark.parametrize("boundary", ["periodic", MIXED, GIVEN])
def test_norms_are_those_of_parseval(boundary):
    """Without g, `hr-front` is exact. The two then differ only by the rounding of their fronts."""
    free = problem(g="0", boundary=boundary, speed=1.3, damping=0)
    ours, theirs, run = cells(free), fourier(free, "hr-front", 8), fourier(free, "hr-lri", 64)
    if boundary == GIVEN:  # where `norm` of the other is sampled
        assert ours.norm() == pytest.approx(theirs.norm(), rel=1e-4)
    for norm in NORMS:
        if boundary != GIVEN:
            assert ours.norm(norm) == pytest.approx(theirs.norm(norm), rel=1e-10)
        error = hrlri.error(run, theirs, norm)
        assert hrlri.error(run, ours, norm) == pytest.approx(error, rel=1e-9)
        assert hrlri.error(ours, run, norm) == pytest.approx(error, rel=1e-9)
    assert hrlri.error(theirs, ours) < 1e-12
    assert ours.norm("H1") == hrlri.error(run, ours, "H0.5") == math.inf


def test_a_front_that_rounding_has_moved_is_no_error():
    far = problem(g="0", domain=[1e4, 1e4 + 1], initial=hrlri.Box(x=(1e4 + 0.2, 1e4 + 0.5), u=1))
    ours, theirs = cells(far, 1e-10), fourier(far, "hr-front", 8)
    assert max(hrlri.error(theirs, ours, norm) for norm in ("L2xH-1", "H1xL2")) < 1e-11


def test_small_errors_are_not_lost():
    """A change of the data by 1e-11 shows in every norm, beside fronts that are much larger."""
    moved = problem(g="0", initial=BOX + hrlri.Formula(u="1e-11*sin(2*pi*x)"))
    first, second = cells(problem(g="0"), 1e-13), cells(moved, 1e-13)
    sharp = fourier(problem(g="0"), "hr-front", 8)
    for order in (0, 0.3, -1):
        u, v = math.cos(0.8 * np.pi), 2 * np.pi * math.sin(0.8 * np.pi)
        weight = 1 + 4 * np.pi**2
        size = 1e-11 * math.sqrt((u**2 * weight**order + v**2 * weight ** (order - 1)) / 2)
        assert hrlri.error(first, second, order) == pytest.approx(size, rel=0.01, abs=0)
    assert hrlri.error(sharp, second) == pytest.approx(hrlri.error(first, second), 0.01, 0)


def test_only_true_kinks_make_a_norm_infinite():
    smooth, kinked = problem(initial=PULSE), problem(initial=hrlri.Box(x=(0.23, 0.5), v=2))
    assert cells(smooth, 1e-8).norm(2.5) == pytest.approx(
        fourier(smooth, "bm6", 128, tau=1e-3).norm(2.5), rel=1e-6
    )
    assert cells(kinked).norm(1.25) == pytest.approx(
        fourier(kinked, "hr-front", 256).norm(1.25), rel=1e-5
    )
    assert cells(kinked).norm("H1.5") == math.inf


@pytest.mark.parametrize("data", [BOX, hrlri.Box(x=(0.23, 0.5), v=2)])
def test_a_ringing_band_at_open_ends(data):
    unbounded = problem(boundary="open", initial=data)
    ours, run = cells(unbounded), fourier(unbounded, "hr-lri", 32)
    pieces = pieces_of(run.state.at(0.4)), ours.state.pieces(0.4)
    [direct] = squared_line_distance(unbounded, *pieces, [Norm()]) ** 0.5
    assert hrlri.error(run, ours) == pytest.approx(direct, rel=0.02)


def test_norms_are_over_the_ball():
    formula = "sin(pi*x)/x*cos(pi*t)"
    ball = problem(g="0", symmetry="spherical", boundary="dirichlet", initial={"u": "sin(pi*x)/x"})
    sol, height = cells(ball), math.cos(0.4 * np.pi)
    for order in (0, 1, -1, -0.3):  # it is an eigenfunction of the Laplacian
        square = 2 * np.pi * height**2 * (1 + np.pi**2) ** order
        assert sol.norm(f"H{order}") == pytest.approx(math.sqrt(square), rel=1e-10)
    mass = 4 * np.pi * height * quad(lambda x: x * np.sin(np.pi * x), 0, 1)[0]
    assert sol.norm("L1") == pytest.approx(mass, rel=1e-8)
    exact = Exact(formula, ball)
    assert squared_distance(sol.state, exact, [Norm()], 0.4).sum() < 1e-22
    assert exact.defect() < 1e-8
    with pytest.raises(hrlri.InputError, match="misses the equation"):
        Exact("sin(pi*x)/x*cos(3*t)", ball).defect()


def test_an_exact_reference_may_have_a_medium_and_new_walls():
    walls = {"x": [{"dirichlet": "sin(t)"}, "absorbing"]}
    initial = {"u": "-sin(x/2)", "v": "cos(x/2)"}
    driven = problem(g="0", density=2, stiffness=8, boundary=walls, initial=initial)
    assert Exact("sin(t - x/2)", driven).defect() < 1e-12
    with pytest.raises(hrlri.InputError, match="misses the boundary"):
        Exact("sin(t - x/2)", driven.model_copy(update={"boundary": MIXED})).defect()


# Modes


@pytest.mark.parametrize(
    "keys",
    [
        {"boundary": boundary}
        for boundary in ("periodic", {"periodic": "2*pi"}, MIXED, GIVEN, "open", HALF_OPEN)
    ],
)
def test_the_modes_are_those_of_a_fourier_method(keys):
    sol, theirs = cells(problem(**keys), 1e-8), fourier(problem(**keys), "hr-front", 256)
    shape = fourier(problem(**keys), "strang", sol.N).u_modes.shape
    for a, b in ((sol.u_modes, theirs.u_modes), (sol.v_modes, theirs.v_modes)):
        assert (a.shape, a.dtype) == (shape, b.dtype)
        assert np.abs(a - b[:, : shape[1]]).max() < 2e-5


def test_the_modes_with_extras_are_a_series_of_u():
    sol = cells(problem(speed="1 + x", initial=PULSE, boundary=MIXED, T=0.05))
    kappa = np.pi / 2 * np.arange(sol.u_modes.shape[1])
    assert sol.u_modes[0] @ np.sin(0.45 * kappa) == pytest.approx(sol.u(0.45), abs=1e-8)


# Pictures


def test_the_cells_follow_the_characteristics():
    figure = cells(problem(speed="1 + x", boundary="neumann"), 1e-6).plot("cells")
    lines = figure.axes[0].collections[0].get_segments()
    plt.close(figure)
    assert len(lines) > 10
    for x, t in (line.T for line in lines):
        assert np.abs(np.diff(np.log(1 + x))) == pytest.approx(np.diff(t), abs=1e-9)
    with pytest.raises(hrlri.InputError, match="only a solution by the method `cells`"):
        fourier(problem(), "strang", 8, times=0).plot("cells")


def test_pictures_need_no_snapshots(tmp_path, monkeypatch):
    x, u = cells(problem(g="0", T=0.1)).plot().axes[0].lines[0].get_data()
    assert np.diff(x)[np.abs(np.diff(u)) > 0.49] == pytest.approx([0] * 4, abs=1e-3)
    sol = cells(problem(initial=PULSE), 1e-6)
    assert np.ptp(sol.plot("energy").axes[0].lines[0].get_xdata()) == 0.4
    assert sol.plot("spacetime").axes[0].images[0].get_extent()[2:] == [0, 0.4]
    plt.close("all")
    monkeypatch.setattr("hrlri.figures.one_solution.DENSE_FRAMES", 3)
    animate(sol, tmp_path / "movie.gif")
    assert Image.open(tmp_path / "movie.gif").n_frames == 3


@pytest.mark.parametrize("boundary", ["periodic", "dirichlet", "neumann"])
@pytest.mark.parametrize("g", ["0.5 - sin(u)", "-9.81"])
def test_a_force_that_acts_from_rest_leaves_the_energy_at_0(g, boundary):
    problem = {"g": g, "T": 0.8, "boundary": boundary, "initial": {"u": 0}}
    assert hrlri.solve(problem, "cells", tol=1e-8).energy() == pytest.approx([0], abs=1e-7)


def test_fronts_that_have_left_by_an_open_end_do_not_count_in_a_norm():
    problem = {"g": "-u", "T": 1, "boundary": "open", "initial": hrlri.Box(x=(0.3, 0.5), u=1)}
    by_fronts, by_cells = (hrlri.solve(problem, name, tol=1e-6) for name in ("hr-front", "cells"))
    assert by_fronts.norm("H1") == pytest.approx(by_cells.norm("H1"), rel=1e-4)


def test_a_slope_that_the_ends_hold_is_not_called_nearly_constant():
    problem = {"g": 0, "T": 0.3, "boundary": {"x": {"periodic": 2}}, "initial": {"u": "1 + 2*x"}}
    assert hrlri.solve(problem).u(0.25) == pytest.approx(1.5)  # a warning would be an error here
