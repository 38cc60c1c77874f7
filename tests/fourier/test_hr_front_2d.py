import math
import tracemalloc
from functools import cache, partial

import numpy as np
import pytest
from helpers import DATA, slope

import hrlri
from hrlri import Box, Disc, Polygon, Problem, Samples
from hrlri.exceptions import InputError, LimitError
from hrlri.fourier.fronts import plane
from hrlri.fourier.fronts.cost import fronts_pay
from hrlri.fourier.methods.hr_front import HrFront
from hrlri.fourier.methods.space import Space
from hrlri.fourier.spectral.blocks import low_block
from hrlri.fourier.stepping.march import march

solve = partial(hrlri.solve, method="hr-front", check=False, progress=False)

ARROW = [[-0.5, 3.2], [1.7, 3.9], [0.1, 4.9], [0.4, 4.0]]
OBLONG = {"domain": [[-1, 2], [3, 5]], "speed": 1.3}
CELLS = np.random.default_rng(0).integers(0, 3, (2, 3, 4))
SHAPES = {
    "polygon": Polygon(points=ARROW, u=1.5, v=-2),
    "disc": Disc(center=(0.3, 3.8), radius=0.6, u=1.5, v=-2),
    "cells": Samples(u=CELLS[0], v=CELLS[1], read_as="cells"),
    "touching": Box(x=(-1, 0.5), y=(3, 4), u=1) + Box(x=(0.5, 2), y=(3.5, 4.5), u=-1, v=1),
}
SQUARE = Box(x=(0.375, 0.625), y=(0.375, 0.625), u=0.5)
STRONG = Problem(
    g="40*sin(u)",
    T=0.25,
    initial=Box(x=(0.3, 0.425), y=(0.3, 0.55), u=5, v=-5)
    + Box(x=(0.575, 0.7), y=(0.52, 0.7), u=2.5, v=-2.5),
)


@cache
def strong_reference():
    return solve(STRONG, N=128)


def linear_modes(problem, stiffness, K):
    """(κ, û, v̂) at T for g = −stiffness·u, by the roots of each mode's characteristic equation."""
    domain, block = problem.form.domain, low_block(K, problem.form.domain.scales)
    u, v = problem.data.coefficients(block)
    squared = problem.speed**2 * domain.kappa_squared(block) + stiffness
    root = np.sqrt(problem.damping**2 / 4 - squared + 1e-13j)
    first, second = -problem.damping / 2 + root, -problem.damping / 2 - root
    a = (v - second * u) / (2 * root) * np.exp(first * problem.T)
    b = (first * u - v) / (2 * root) * np.exp(second * problem.T)
    return block, a + b, first * a + second * b


@pytest.mark.parametrize("T", [0.2, 0.6])  # the disc focuses at 0.46, and fronts wrap round
@pytest.mark.parametrize("shape", SHAPES)
def test_the_free_wave_is_the_sum_of_its_modes(shape, T):
    """Wherever filtered sums have converged, which is not beside fronts. With this g, the damping
    is a factor."""
    problem = Problem(g="-0.16*u", damping=0.8, T=T, initial=SHAPES[shape], **OBLONG)
    block, modes, _ = linear_modes(problem, 0.16, 500)
    x, y = np.random.default_rng(1).random((2, 20))

    def filtered(K):
        along_x, along_y = (
            np.exp(2j * np.pi * np.outer(z, k) - 36 * (np.array(k) / K) ** 4)
            for k, z in zip(block, (x, y), strict=True)
        )
        along_y[:, 1:] *= 2
        return (along_x @ modes @ along_y.T).real

    converged = np.ptp([filtered(K) for K in range(300, 501, 50)], axis=0) < 1e-4
    misses = solve(problem, N=2, m=0.16).u(3 * x - 1, 2 * y + 3) - filtered(500)
    assert converged.sum() > 80
    assert np.abs(misses[converged]).max() < 1e-3


@pytest.mark.parametrize("shape", SHAPES)
def test_v_is_the_time_derivative_of_u(shape):
    problem = Problem(g="-0.16*u", damping=0.8, T=1.2, initial=SHAPES[shape], **OBLONG)
    solution = solve(problem, N=2, m=0.16, times=[1.1 - 1e-7, 1.1, 1.1 + 1e-7])
    at = np.random.default_rng(2).random((2, 15)) * [[3], [2]] + [[-1], [3]]
    quotient = (solution.u(*at, t=1.1 + 1e-7) - solution.u(*at, t=1.1 - 1e-7)) / 2e-7
    assert solution.v(*at, t=1.1) == pytest.approx(quotient, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(
    ("shape", "more"),
    [
        ("polygon", {}),
        ("disc", {"damping": 1.5}),
        ("cells", {"boundary": {"x": "periodic", "y": ["neumann", "dirichlet"]}}),
        ("touching", {"boundary": {"x": "dirichlet", "y": "periodic"}, "damping": 1}),
        ("disc", {"boundary": "neumann"}),
    ],
)
def test_a_linear_g_converges_to_the_exact_modes(shape, more):
    rest = hrlri.Formula(v="sin(2*pi*(x + 1)/3)*(1 + cos(pi*(y - 3)))")
    problem = Problem(g="-6*u", T=0.9, initial=SHAPES[shape] + rest, **OBLONG, **more)
    block, exact, _ = linear_modes(problem, 6, 4)
    sizes = np.array([8, 16, 32])
    misses = [solve(problem, N=N).at().coefficients(block)[0] - exact for N in sizes]
    errors = [np.linalg.norm(miss) / np.linalg.norm(exact) for miss in misses]
    assert errors[-1] < 2e-3
    assert slope(1 / sizes, errors) > 1.4


@pytest.mark.parametrize("across", ["x", "y"])
def test_a_stripe_between_walls_meets_the_lattice(across):
    """With damping and a g of the position and the time that does not vanish at the wall."""
    z, u = np.loadtxt(DATA / "walled-1d.csv", delimiter=",", skiprows=1).T
    along = "xy".replace(across, "")
    problem = Problem(
        g=f"-20*(1 + {across})*sin(u) + 5*cos(6*t)",
        T=0.75,
        damping=2,
        boundary={across: ["dirichlet", "neumann"], along: "periodic"},
        initial=Box(**{across: (0.3, 0.425), along: (0, 1)}, u=5, v=-5)
        + Box(**{across: (0.575, 0.7), along: (0, 1)}, u=2.5),
    )
    values = solve(problem, N=32).u(*[z, 0.0][:: 1 if across == "x" else -1])
    assert np.sqrt(np.mean((values - u) ** 2)) < 3e-3


def test_a_diagonal_stripe_converges_to_the_solution_on_a_line():
    pieces = [[0.3, 0], [0.6, 0], [0, 0.6], [0, 0.3]], [[1, 0.3], [1, 0.6], [0.6, 1], [0.3, 1]]
    stripe = Problem(g="30*sin(u)", T=0.4, initial=[Polygon(points=p, u=4, v=-3) for p in pieces])
    line = Problem(g="30*sin(u)", T=0.4, speed=2**0.5, initial=Box(x=(0.3, 0.6), u=4, v=-3))
    x, y = np.random.default_rng(3).random((2, 60))
    exact, sizes = solve(line, N=1024).u(np.add.outer(x, y) % 1), np.array([8, 16, 32, 64])
    errors = [np.sqrt(np.mean((solve(stripe, N=N).u(x, y) - exact) ** 2)) for N in sizes]
    assert errors[-1] < 2e-3
    assert slope(1 / sizes, errors) > 1.5


def test_the_strong_boxes_meet_the_shared_values():
    x, y, u = np.loadtxt(DATA / "strong-boxes-2d.csv", delimiter=",", skiprows=1).T
    values = strong_reference().u(np.unique(x), np.unique(y)).ravel()
    assert np.sqrt(np.mean((values - u) ** 2)) < 2e-4


@pytest.mark.parametrize("cells_a_step", [1 / 2, 0.618034, 1 / 3, 1])
def test_the_order_does_not_depend_on_how_far_fronts_move_in_a_step(cells_a_step):
    sizes = np.array([8, 16, 32, 64])
    runs = [solve(STRONG, N=N, tau=cells_a_step / (2 * N)) for N in sizes]
    errors = [hrlri.error(run, strong_reference()) for run in runs]
    assert slope(1 / sizes, errors) > 1.5
    assert errors[-1] < 2e-3


def test_hr_lri_tends_to_it():
    reference = solve("one-box-2d", N=48)
    errors = [hrlri.error(solve("one-box-2d", method="hr-lri", N=N), reference) for N in (8, 32)]
    assert errors == pytest.approx([2.3e-2, 8.4e-3], rel=0.03)


def test_it_is_sharp_and_takes_the_limit_from_the_right_or_from_above():
    solution = solve(Problem(g="4*sin(u)", T=0.0625, initial=SQUARE), N=16, times=0)
    fronts = np.array([0.3125, 0.4375, 0.5625, 0.6875])
    for line in (lambda z: solution.u(z, 0.5), lambda z: solution.u(0.5, z)):
        assert line(fronts + 1e-10) - line(fronts - 1e-10) == pytest.approx(
            [0.25] * 2 + [-0.25] * 2
        )
        assert line(fronts) == pytest.approx(line(fronts + 1e-10), abs=1e-8)
    assert np.abs(solution.u(np.linspace(0, 0.31, 500), 0.5)).max() < 0.25 / 1000
    inside = np.pad(np.ones((2, 2)), 3)
    grid = np.arange(8) / 8
    assert solution.u(grid, grid, t=0) == pytest.approx(0.5 * inside, abs=1e-12)


def test_edges_and_corners_of_the_data_leave_no_trace():
    solution = solve(Problem(g=0, T=0.33, initial=SHAPES["polygon"], **OBLONG), N=2)
    for x, y in [*ARROW, np.mean(ARROW[:2], axis=0)]:
        for field in (solution.u, solution.v):
            assert np.ptp(field(x + np.arange(-1, 2) * 1e-9, y + np.arange(-1, 2) * 1e-9)) < 1e-7


def test_where_fronts_and_circles_meet_in_a_point_u_is_a_limit_and_v_is_finite():
    solution, grid = solve(Problem(g=0, T=0.25, initial=SQUARE), N=2), np.arange(8) / 8
    beside = solution.u(grid + 1e-9, grid + 0.4e-9)
    assert solution.u(grid, grid) == pytest.approx(beside, abs=1e-3)
    assert np.abs(solution.v(grid, grid)).max() < 10


def test_a_disc_is_finite_at_its_focus_and_on_its_rings():
    disc = Disc(center=(0.5, 0.5), radius=0.125, u=1)
    solution = solve(Problem(g=0, T=0.25, initial=disc), N=4, times=[0, 0.125])
    fields = solution.to_xarray(64)
    assert np.abs(fields.u).max() < 10
    assert np.abs(fields.v).max() < 1e4
    assert solution.u(0.5, 0.5, t=0.125) == pytest.approx(1)
    assert solution.u(0.5, 0.5) == pytest.approx(1 - 0.25 / math.sqrt(0.25**2 - 0.125**2))


@pytest.mark.parametrize("size", [1e-9, 1e6])
def test_it_has_no_units(size):
    def values(L, c):
        shapes = Polygon(points=L * np.array(ARROW), u=2, v=c / L) + Disc(
            center=(L, 4 * L), radius=0.5 * L, u=1
        )
        domain = L * np.array(OBLONG["domain"])
        problem = Problem(
            g=f"{3 * (c / L) ** 2}*sin(u)", T=0.7 * L / c, speed=c, domain=domain, initial=shapes
        )
        return solve(problem, N=8, tau=problem.T / 9).u(L * np.arange(-1, 2, 0.37), L * 3.77)

    assert values(size, 3e8) == pytest.approx(values(1, 1), abs=1e-9)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_norm_of_the_data_is_their_integral(shape):
    problem = Problem(g=0, T=0.01, initial=SHAPES[shape], **OBLONG)
    area = {"polygon": 1.135, "disc": np.pi * 0.36}.get(shape)
    whole = area * 1.5**2 if area else 3 if shape == "touching" else 6 * np.mean(CELLS[0] ** 2)
    cut = solve(problem, N=32, alpha=1.8, times=0)
    block = low_block(int(cut.run.band), 2)
    u = np.abs(problem.data.coefficients(block)[0]) ** 2
    beyond = whole - 6 * (2 * u.sum() - u[:, 0].sum())
    tail = hrlri.error(cut, solve(problem, N=4, times=0), "L2", t=0)
    assert tail == pytest.approx(math.sqrt(beyond), rel=2e-3)


@pytest.mark.parametrize(
    ("initial", "T", "more"),
    [
        (SQUARE, 0.125, {}),  # two fronts meet
        (SQUARE, 0.1251, {}),
        (Box(x=(0.3, 0.36), y=(0.3, 0.36), u=1), 0.5, {}),  # their ends matter when they do
        (Box(x=(0, 0.3), y=(0.2, 0.7), v=1), 0.3, {"boundary": "dirichlet", "damping": 1}),
        (Disc(center=(0.5, 0.5), radius=0.25, u=1), 0.5, {}),  # it touches its own images
        (
            Disc(center=(0.25, 0.5), radius=0.125, u=1) + Box(x=(0.625, 1), y=(0, 0.7), u=1),
            0.125,
            {},
        ),
    ],
)
def test_the_far_tail_does_not_depend_on_where_it_takes_over(initial, T, more, monkeypatch):
    problem = Problem(g=0, T=T, initial=initial, **more)
    front, cut = solve(problem, N=2, tau=T), solve(problem, N=2, tau=T, alpha=8)
    monkeypatch.setattr(plane, "WAVES_AN_EDGE", 0)
    errors = []
    for start in (256, 1024):
        monkeypatch.setattr(plane, "ASYMPTOTIC_FROM", start)
        errors.append([hrlri.error(cut, front, norm) for norm in ("L2", "L2xH-1", 0.3)])
    assert errors[0] == pytest.approx(errors[1], rel=2.5e-3)


def test_only_jumps_that_do_not_cancel_make_a_norm_infinite():
    points = [[0.375, 0.375], [0.375, 0.625], [0.625, 0.625], [0.625, 0.375]]
    box, polygon, pushed, higher = (
        solve(Problem(g="sin(u)", T=0.2, initial=shape), N=8)
        for shape in (
            SQUARE,
            *(Polygon(points=points, u=u, v=v) for u, v in ((0.5, 0), (0.5, 1), (1, 0))),
        )
    )
    assert hrlri.error(box, polygon, "H1xL2") < 1e-10
    # Without g, the difference would keep the energy of v⁰ = 1 on the square.
    assert hrlri.error(box, pushed, "H1xL2") == pytest.approx(0.25, rel=0.05)
    assert hrlri.error(box, higher, "H1xL2") == hrlri.error(box, pushed, 1.5) == math.inf


def test_the_energy_of_a_struck_drum_is_kept():
    struck = Disc(center=(0.4, 0.5), radius=0.2, v=3)
    problem = Problem(g="-9*sin(u)", T=0.7, boundary="dirichlet", initial=struck)
    energy = solve(problem, N=16, times=[0, 0.3]).energy()
    assert energy == pytest.approx([4.5 * np.pi * 0.04] * 3, rel=2e-3)


def test_other_data_keep_their_band():
    initial = SQUARE + hrlri.RandomData(cutoff=40) + hrlri.Formula(u="x*(1 - x)*y*(1 - y)")
    problem = Problem(g=0, T=0.3, boundary="dirichlet", initial=initial)
    alone = Problem(g=0, T=0.3, boundary="dirichlet", initial=SQUARE)
    x = np.linspace(0.01, 0.99, 17)
    front, cut = (solve(problem, N=16, alpha=a).u(x, x) for a in (None, 1.5))
    sharp, ringing = (solve(alone, N=16, alpha=a).u(x, x) for a in (None, 1.5))
    assert front - sharp == pytest.approx(cut - ringing, abs=1e-10)


def test_threads_stores_checkpoints_and_snapshots_change_nothing(tmp_path):
    problem = Problem(
        g="-(1 + x*y)*sin(u)",
        T=0.01,
        boundary="dirichlet",
        initial=SHAPES["polygon"] + SHAPES["disc"],
        **OBLONG,
    )
    one = solve(problem, N=96, threads=1)
    assert np.array_equal(one.v_modes[-1], solve(problem, N=96, threads=3, times=0.005).v_modes[-1])

    class Checkpoints:
        saved = None

        def load(self):
            return self.saved

        def due(self):
            return self.saved is None

        def save(self, arrays):
            self.saved = {name: np.copy(array) for name, array in arrays.items()}

    small, checkpoints = solve(STRONG, N=8, times=0.1), Checkpoints()
    for _ in range(2):
        assert np.array_equal(march(small.run, HrFront, 1, checkpoints).v_modes, small.v_modes)
    assert 0 < checkpoints.saved["steps"] < small.run.steps

    small.save(tmp_path / "s.zarr")
    x = np.linspace(0, 1, 23)
    assert np.array_equal(hrlri.open(tmp_path / "s.zarr").u(x, x), small.u(x, x))


@pytest.mark.parametrize("boundary", ["periodic", "dirichlet"])
def test_a_step_allocates_no_array(boundary):
    shapes = SHAPES["polygon"] + SHAPES["disc"]
    space = Space(Problem(g="x*sin(u)", T=1, boundary=boundary, initial=shapes, **OBLONG), 64, 0)
    stepper, state = HrFront(space, 0.1), space.start()
    stepper.step(*state)
    tracemalloc.start()
    stepper.step(*state)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < state[0].nbytes / 4


@pytest.mark.parametrize(
    ("initial", "T", "refusal", "words"),
    [
        (SQUARE, 100, LimitError, "periodic images.*HRLRI_MAX_FRONTS"),
        (
            Samples(u=np.random.default_rng(0).random((99, 99)), read_as="cells"),
            0.1,
            LimitError,
            "use hr-lri",
        ),
        (Box(x=(0, 0.5), y=(0, 0.5), z=(0, 0.5), u=1), 1, InputError, "3-D, use hr-lri"),
    ],
)
def test_what_would_take_too_long_is_refused(initial, T, refusal, words):
    problem = Problem(g="sin(u)", T=T, initial=initial)
    assert not fronts_pay(problem)
    with pytest.raises(refusal, match=words):
        solve(problem, N=8)


def test_fronts_pay_until_too_many_overlap():
    assert fronts_pay(STRONG)
    assert not fronts_pay(STRONG.model_copy(update={"T": 5}))
    assert not fronts_pay(hrlri.load_problem("rough-2d"))
    untracked = SQUARE + hrlri.Formula(u="1 + x")  # it jumps at the walls
    assert not fronts_pay(Problem(g=0, T=0.1, boundary="dirichlet", initial=untracked))
