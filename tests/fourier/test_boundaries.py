"""Walls, open ends, twists, damping and forcing, against answers from elsewhere."""

import numpy as np
import pytest
from helpers import DATA, slope
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.special import i0, i1

import hrlri
from hrlri.fourier.methods.base import EVERYTHING
from hrlri.fourier.methods.registry import METHODS

GENERAL = [name for name, method in METHODS.items() if set(method.handles) == EVERYTHING]
X = np.linspace(0, 1, 41)
WALLED = {
    "g": "-20*(1 + x)*sin(u) + 5*cos(6*t)",
    "T": 0.75,
    "damping": 2,
    "boundary": {"x": ["dirichlet", "neumann"]},
    "initial": {"boxes": [{"x": [0.3, 0.425], "u": 5, "v": -5}, {"x": [0.575, 0.7], "u": 2.5}]},
}
KINK = {
    "g": "-sin(u)",
    "domain": [-30, 30],
    "initial": {"u": "4*atan(exp(x/0.8))", "v": "-1.5*sech(x/0.8)"},
}


def solve(*arguments, **options):
    return hrlri.solve(*arguments, check=False, **options)


def kink(x, t):
    return 4 * np.arctan(np.exp((x - 0.6 * t) / 0.8))


def test_hr_front_meets_the_lattice_values_between_mixed_walls():
    x, u = np.loadtxt(DATA / "walled-1d.csv", delimiter=",", skiprows=1).T
    assert np.abs(solve(WALLED, "hr-front", 2048).u(x) - u).max() < 1e-7


@pytest.mark.parametrize(
    ("ends", "m"),
    [("dirichlet", 0), ("neumann", 7), ("periodic", 0), (["neumann", "dirichlet"], 0)],
)
def test_hr_front_has_order_two_on_jumps_that_reflect_and_decay(ends, m):
    boxes = [*WALLED["initial"]["boxes"], {"x": [0, 0.1], "u": 1}]
    problem = WALLED | {"g": "-20*sin(u)*(2 + cos(2*pi*x + t))", "boundary": {"x": ends}}
    problem["initial"], sizes = {"boxes": boxes}, np.array([32, 64, 128])
    reference = solve(problem, "hr-front", 640)
    errors = [hrlri.error(solve(problem, "hr-front", N, m=m), reference) for N in sizes]
    assert slope(1 / sizes, errors) > 1.85


def test_recovery_keeps_order_one_between_walls():
    reference, sizes = solve(WALLED, "hr-front", 256), np.array([32, 64, 128])
    errors = [hrlri.error(solve(WALLED, "hr-lri", N), reference) for N in sizes]
    assert slope(1 / sizes, errors) == pytest.approx(1, abs=0.15)


def manufactured(shape, laplacian, **keys):
    """u = cos(3t)·shape solves u_tt + 2u_t − Δu = −u³ + source."""
    u = f"(cos(3*t)*{shape})"
    source = f"({-laplacian} - 9)*{u} - 6*sin(3*t)*{shape} + {u}^3"
    return {"g": f"-u^3 + {source}", "T": 0.5, "damping": 2, "initial": {"u": shape}} | keys


@pytest.mark.parametrize("name", GENERAL)
def test_each_method_has_its_declared_order_when_walled_damped_and_forced(name):
    ends = ["dirichlet", "neumann"]
    problem = manufactured("2*sin(1.5*pi*x)", -((1.5 * np.pi) ** 2), boundary=ends)
    order, times = METHODS[name].order, [0.2001, 0.5]
    steps = 2.0 ** -(np.arange(3, 6) if order > 2 else np.arange(7, 10))
    runs = [solve(problem, name, 8, tau=tau, times=times) for tau in steps]
    for t in times[order > 2 :]:
        u, v = np.outer([np.cos(3 * t), -3 * np.sin(3 * t)], 2 * np.sin(1.5 * np.pi * X))
        errors = [np.hypot(run.u(X, t=t) - u, (run.v(X, t=t) - v) / 5).max() for run in runs]
        assert slope(steps, errors) == pytest.approx(order, rel=0.075)


@pytest.mark.parametrize("name", ["hr-lri", "d79"])
@pytest.mark.parametrize(
    ("boundary", "waves"),
    [
        ("dirichlet", [("sin", 1), ("sin", 2)]),
        ({"x": "periodic", "y": "neumann"}, [("sin", 2), ("cos", 1)]),
        ({"x": ["neumann", "dirichlet"]}, [("cos", 0.5), ("sin", 2)]),
        ({"x": "dirichlet", "z": ["dirichlet", "neumann"]}, [("sin", 1), ("cos", 2), ("sin", 0.5)]),
    ],
)
def test_a_manufactured_solution_in_two_and_three_dimensions(name, boundary, waves):
    shape = "*".join(f"{f}({k}*pi*{x})" for (f, k), x in zip(waves, "xyz", strict=False))
    problem = manufactured(shape, -(np.pi**2) * sum(k * k for _, k in waves), boundary=boundary)
    axes = [X[::5]] * len(waves)
    factors = [
        getattr(np, f)(k * np.pi * x) for (f, k), x in zip(waves, np.ix_(*axes), strict=True)
    ]
    exact, steps = np.cos(1.5) * np.prod(np.broadcast_arrays(*factors), axis=0), [2**-6, 2**-7]
    errors = [np.abs(solve(problem, name, 4, tau=tau).u(*axes) - exact).max() for tau in steps]
    assert errors[1] < 1e-3
    assert slope(steps, errors) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize(("name", "tolerance"), [(None, 1e-5), ("hr-front", 1e-13)])
def test_the_plucked_string(name, tolerance):
    problem = {"g": 0, "T": 1, "boundary": "dirichlet", "initial": {"u": "x*(1-x)"}}
    solution = hrlri.solve(problem, *[name] * bool(name), times=[0.3])
    assert solution.u(0.5) == pytest.approx(-0.25, abs=tolerance)
    assert solution.energy() == pytest.approx(1 / 6, rel=1e-5)
    assert solution.norm() == pytest.approx(30**-0.5, rel=1e-5)


@pytest.mark.parametrize(("end", "sign"), [("dirichlet", -1), ("neumann", 1)])
def test_a_lopsided_string_comes_back_reversed(end, sign):
    problem = {"g": 0, "T": 1, "boundary": end, "initial": {"u": "x*(1 - x)^2"}}
    assert solve(problem, "hr-front", 4).u(X) == pytest.approx(sign * (1 - X) * X**2, abs=1e-13)


def test_a_mode_of_a_drum_in_si_units():
    initial = {"u": "1e-3*sin(2*pi*x/0.4)*sin(3*pi*(y - 1)/0.25)"}
    drum = {"g": 0, "T": 0.01, "speed": 95, "domain": [[0, 0.4], [1, 1.25]], "initial": initial}
    solution = solve(drum | {"boundary": "dirichlet"}, N=16)
    field, omega = solution.to_xarray((9, 6)).u[-1], 95 * np.pi * np.hypot(2 / 0.4, 3 / 0.25)
    x, y = np.ix_(np.linspace(0, 0.4, 9), np.linspace(0, 0.25, 6))
    mode = 1e-3 * np.sin(2 * np.pi * x / 0.4) * np.sin(3 * np.pi * y / 0.25)
    assert field.values == pytest.approx(np.cos(omega * 0.01) * mode, abs=1e-6)
    assert solution.energy() == pytest.approx(omega**2 * 1e-6 * 0.1 / 8, rel=1e-3)


@pytest.mark.parametrize(
    ("u", "along_x"),
    [("x*(1-x)*y", lambda n: 8 / (np.pi * n) ** 3), ("y", lambda n: 4 / (np.pi * n))],
)
@pytest.mark.parametrize("top", ["dirichlet", "neumann"])
def test_a_formula_that_disagrees_with_its_mirror_image_has_exact_coefficients(u, along_x, top):
    boundary = {"x": "dirichlet", "y": ["dirichlet", top]}
    problem = hrlri.Problem(g=0, T=1, boundary=boundary, initial={"u": u})
    modes = solve(problem, "d79", 20, tau=1, m=0, times=[0]).u_modes[0]
    n, k = np.arange(1.0, 41), np.arange(1.0, modes.shape[1])
    kappa, odd = np.pi * k / (1 + (top == "neumann")), k % 2 if top == "neumann" else 1
    along_y = 2 * (np.sin(kappa) - kappa * np.cos(kappa)) / kappa**2 * odd  # of y
    assert modes[1:, 1:] == pytest.approx(np.outer(along_x(n) * (n % 2), along_y), abs=1e-13)
    assert problem.data.u.continuous == (u != "y" and top == "neumann")
    block = problem.form.basis(20).torus_block
    assert problem.data.u.coefficients(block) == pytest.approx(problem.form.basis(20).expand(modes))


@pytest.mark.parametrize("damping", [0.7, 2 * np.pi, 40, 3000], ids=str)
@pytest.mark.parametrize("name", ["hr-lri", "d79"])
def test_the_telegraph_equation_mode_by_mode(name, damping):
    """Under-, critically and overdamped, in the stepped modes and in the band."""
    box = {"x": [0, 0.37], "u": 1, "v": -2}
    problem = {"g": 0, "T": 0.9, "damping": damping, "boundary": "dirichlet"}
    solution = solve(problem | {"initial": {"boxes": box}}, name, 3, m=0, alpha=4)
    kappa = np.pi * np.arange(1, 163)
    start = 2 * (1 - np.cos(0.37 * kappa)) / kappa
    u, v = (
        start
        * np.array([expm(0.9 * np.array([[0, 1], [-k * k, -damping]])) @ [1, -2] for k in kappa]).T
    )
    assert solution.u(X) == pytest.approx(np.sin(np.outer(X, kappa)) @ u, abs=1e-10)
    assert solution.v(X) == pytest.approx(np.sin(np.outer(X, kappa)) @ v, abs=1e-8)


def test_hr_front_on_a_damped_jump_against_the_bessel_solution():
    initial, t, a = {"boxes": {"x": [-1, 1], "u": 1}}, 1.5, 0.8
    problem = {"g": 0, "T": t, "damping": 2 * a, "domain": [-2, 2], "boundary": "open"}

    def exact(x, t):
        def kernel(s):
            r = np.sqrt(t * t - (x - s) ** 2)
            return a * i0(a * r) + a * t * i1(a * r) / r

        ends = (abs(x - t) < 1) + 0.0 + (abs(x + t) < 1)
        return np.exp(-a * t) * (ends + quad(kernel, max(-1, x - t), min(1, x + t))[0]) / 2

    solution, x = solve(problem | {"initial": initial}, "hr-front", 512), np.linspace(-2, 2, 8)
    assert solution.u(x) == pytest.approx([exact(each, t) for each in x], abs=1e-6)
    rates = [(exact(each, t + 1e-5) - exact(each, t - 1e-5)) / 2e-5 for each in x]
    assert solution.v(x) == pytest.approx(rates, abs=1e-4)


def test_a_long_damped_run_neither_overflows_nor_drifts():
    problem = {
        "g": 0,
        "T": 200,
        "damping": 10,
        "initial": {"boxes": {"x": [0, 0.5], "u": 1, "v": 4}},
    }
    assert solve(problem, "hr-front", 8, tau=0.05).u(X) == pytest.approx(0.5 + 2 / 10, abs=1e-9)


def test_a_moving_kink_on_a_twisted_ring():
    problem = KINK | {"T": 90, "boundary": {"x": {"periodic": "2*pi"}}}
    solution, x = solve(problem, "bm6", 256, tau=0.1, times=[0]), np.linspace(-30, 90, 99)
    exact = sum(kink(x + 60 * laps, 90) - 2 * np.pi * (laps > 0) for laps in range(-2, 4))
    assert solution.u(x) == pytest.approx(exact, abs=1e-6)
    assert solution.energy() == pytest.approx(8 / 0.8, rel=1e-7)


@pytest.mark.parametrize(
    "sides", [{"x": [0.5, 1]}, {"x": [0.5, 1], "y": [0, 1]}], ids=["1-D", "2-D"]
)
def test_a_step_may_make_up_the_twist(sides):
    problem = {"g": 0, "T": 0.7, "boundary": {"x": {"periodic": 2}}}
    solution = solve(problem | {"initial": {"boxes": sides | {"u": 2}}}, "d79", 8, m=0, alpha=3)
    x = np.array([0.1, 0.5, 0.9, 1.1])
    assert solution.u(x, *[0.3] * (len(sides) - 1)) == pytest.approx([0, 1, 2, 2], abs=0.01)


@pytest.mark.parametrize(
    ("g", "boundary", "order"),
    [
        ("6 - 15*sin(u)", "dirichlet", 2),
        ("-15*x*sin(u)", "neumann", 2),
        ("-15*step(x - 0.5)*sin(u)", "neumann", 2),
        ("-15*step(x - 1/3)*sin(u)", "neumann", 2),
        ("-15*x*sin(u)", "periodic", 1),
    ],
)
def test_the_order_that_remains_where_g_is_not_smooth_on_the_torus(g, boundary, order):
    u = "0" if boundary == "dirichlet" else "cos(2*pi*x)"
    problem = {"g": g, "T": 0.5, "boundary": boundary, "initial": {"u": u}}
    reference, sizes = solve(problem, "d79", 1024, tau=2**-11), np.array([16, 32, 64])
    runs = [solve(problem, "d79", N, tau=reference.tau) for N in sizes]
    errors = [hrlri.error(run, reference, "L2") for run in runs]
    assert slope(1 / sizes, errors) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize("ends", ["open", [{"dirichlet": 0}, "open"], ["neumann", "open"]])
def test_a_kink_leaves_through_an_open_end(ends):
    solution = solve(KINK | {"T": 75, "boundary": ends}, "bm6", 192, tau=0.2, times=[0, 50])
    data = solution.to_xarray(62)
    assert data.u.values == pytest.approx(kink(data.x.values, solution.times[:, None]), abs=1e-6)
    assert solution.energy() == pytest.approx([10, 5, 0], abs=1e-4)
    square = quad(lambda x: kink(x, 50) ** 2, -30, 30)[0]
    assert solution.norm(t=50) == pytest.approx(square**0.5, rel=1e-5)


def test_formulas_continue_beyond_open_ends():
    problem = {"g": "-900*u", "T": 0.13, "speed": 10, "initial": {"u": "sin(4*x) + x"}}
    exact = np.cos(6.5) * np.sin(4 * X) + np.cos(3.9) * X
    solution = solve(problem | {"boundary": "open"}, "bm6", 128, tau=0.002)
    assert solution.u(X) == pytest.approx(exact, abs=1e-10)


def test_norms_beside_an_open_end_are_those_of_sines_and_cosines():
    problem = {"g": 0, "T": 0.1, "boundary": ["dirichlet", "open"]}
    solution = solve(problem | {"initial": {"v": "sin(2.5*pi*x)"}}, "d79", 64, times=[0])
    assert solution.norm("L2xH-1", t=0) == pytest.approx((2 + 12.5 * np.pi**2) ** -0.5, rel=1e-6)


def test_solutions_that_differ_only_in_their_damping_differ_in_the_band_too():
    problem = {"g": 0, "T": 0.1, "initial": {"boxes": {"x": [0.3, 0.7], "u": 1}}}
    first, second = (solve(problem | {"damping": d}, "d79", 2, alpha=10) for d in (0, 9))
    x = np.arange(4096) / 4096
    assert hrlri.error(first, second, "L2") == pytest.approx(
        np.mean((first.u(x) - second.u(x)) ** 2) ** 0.5
    )


@pytest.mark.parametrize("read_as", ["cells", "points"])
def test_samples_continue_with_their_end_values(read_as):
    x = np.linspace(0, 1, 200) if read_as == "points" else (np.arange(199) + 0.5) / 199
    initial = hrlri.Samples(u=np.tanh(40 * (x - 0.4)), read_as=read_as)
    problem = hrlri.Problem(g=0, T=0.5, boundary="open", initial=initial)
    exact = (np.tanh(40 * (x + 0.1)) + np.tanh(40 * (x - 0.9))) / 2
    tolerance = 0.06 if read_as == "cells" else 1e-8
    assert solve(problem, "hr-front", 128).u(x) == pytest.approx(exact, abs=tolerance)


@pytest.mark.parametrize("norm", ["L2", "L2xH-1"])
def test_errors_count_only_what_lies_between_open_ends(norm):
    """A front that leaves takes its error along. Until then the ends make no difference."""
    box = {"x": [0.4, 0.6], "u": 1}
    problem = {"g": "-9*sin(u)", "T": 1.5, "initial": {"boxes": box}}
    errors = {}
    for ends in ("open", "neumann"):
        runs = [
            solve(problem | {"boundary": ends}, name, N, times=[0.2])
            for name, N in (("hr-lri", 16), ("hr-front", 512))
        ]
        errors[ends] = [hrlri.error(*runs, norm, t) for t in (0.2, 1.5)]
    assert errors["open"][0] == pytest.approx(errors["neumann"][0], rel=0.01)
    assert errors["open"][1] < errors["neumann"][1] / 5


@pytest.mark.parametrize("as_samples", [False, True])
@pytest.mark.parametrize(
    ("ends", "steady", "wave", "k"),
    [
        ([{"dirichlet": 1}, {"dirichlet": -2}], "1 - 1.5*(x - 1)", "sin", 1),
        ([{"dirichlet": 1}, {"neumann": 0.5}], "1 + 0.5*(x - 1)", "sin", 0.5),
        ([{"neumann": 2}, {"dirichlet": 3}], "3 + 2*(x - 3)", "cos", 1.5),
        ([{"neumann": -1}, {"neumann": 3}], "(x - 1.5)^2", "cos", 2),
    ],
)
def test_given_values_at_the_walls(ends, steady, wave, k, as_samples):
    x, kappa, curved = 1 + 2 * X, k * np.pi / 2, "^" in steady
    still, mode = eval(steady.replace("^", "**")), getattr(np, wave)(kappa * (x - 1))
    formula = {"u": f"{steady} + {wave}({kappa}*(x - 1))"}
    initial = hrlri.Samples(u=still + mode, read_as="points") if as_samples else formula
    problem = {"g": -18 * curved, "T": 0.4, "speed": 3, "domain": [1, 3], "boundary": ends}
    solution = solve(problem | {"initial": initial}, "bm6", 16, times=[0])
    assert solution.u(x) == pytest.approx(still + np.cos(1.2 * kappa) * mode, abs=1e-9)
    assert np.ptp(solution.energy()) < 1e-3 or any(end.get("neumann") for end in ends)


def test_a_wall_that_is_raised_at_the_start_sends_in_a_front():
    problem = {"g": 0, "T": 0.61, "boundary": [{"dirichlet": 2}, "open"], "initial": {"u": 0}}
    solution = hrlri.solve(problem, "hr-front")
    assert solution.u(X) == pytest.approx(2.0 * (X < 0.61), abs=1e-10)
    assert solution.norm() == pytest.approx(2 * 0.61**0.5, rel=1e-4)


@pytest.mark.parametrize("name", ["hr-lri", "hr-front", "d79"])
def test_a_problem_that_only_its_walls_keep_stable(name):
    """Any mode of another symmetry would grow like exp(3t)."""
    problem = {"g": "9*u", "T": 30, "boundary": "dirichlet", "initial": {"u": "sin(pi*x)"}}
    solution = solve(problem, name, 4, tau=4e-3)
    assert solution.u(0.5) == pytest.approx(np.cos(30 * np.sqrt(np.pi**2 - 9)), abs=0.02)


SHAPES = {
    "boxes": {"x": [0, 0.4], "y": [0.5, 0.8], "u": 1, "v": 2},
    "discs": {"center": [0.7, 0.3], "radius": 0.2, "u": 2, "v": -1},
    "polygons": {"points": [[0.1, 0.1], [0.5, 0.2], [0.2, 0.45]], "u": 1},
    "samples": {"u": np.arange(15.0).reshape(3, 5) ** 2, "read_as": "cells"},
}


@pytest.mark.parametrize("kind", SHAPES)
@pytest.mark.parametrize(
    "boundary", ["dirichlet", {"x": ["neumann", "dirichlet"]}, {"x": "open", "y": "neumann"}]
)
def test_each_kind_of_data_is_itself_between_any_ends(kind, boundary):
    problem = {"g": 0, "T": 0.01, "initial": {kind: SHAPES[kind]}}
    x, y = [0.21, 0.47, 0.75], [0.27, 0.67, 0.9]
    walled, ring = (
        solve(each, "d79", 4, alpha=4, times=[0])
        for each in (problem | {"boundary": boundary}, problem)
    )
    size = np.abs(ring.u(x, y, t=0)).max()
    assert walled.u(x, y, t=0) == pytest.approx(ring.u(x, y, t=0), abs=0.03 * size)
    basis = walled.at(0).basis  # the band has the mirror images that the stepped modes imply
    assert walled.problem.data.u.coefficients(basis.torus_block) == pytest.approx(
        basis.expand(walled.u_modes[0])
    )
    assert walled.norm(t=0) == pytest.approx(ring.norm(t=0), rel=0.01)


@pytest.mark.parametrize(
    "ends", ["dirichlet", "neumann", "open", ["dirichlet", "neumann"], ["open", "dirichlet"]]
)
def test_random_data_have_their_norm_and_suit_their_walls(ends):
    random = {"regularity": 0, "cutoff": 12, "u": 3}
    problem = {"g": 0, "domain": [1, 3], "boundary": ends, "initial": {"random": random}}
    first, later = (solve(problem | {"T": T}, "d79", 16, times=[0]) for T in (0.1, 5))
    x = np.linspace(1, 3, 2001)
    assert np.trapezoid(first.u(x, t=0) ** 2, x) == pytest.approx(9)
    assert later.u(x, t=0) == pytest.approx(first.u(x, t=0), abs=1e-12)
    assert first.problem.data.coefficients(first.at(0).basis.torus_block)[0] == pytest.approx(
        first.at(0).basis.expand(first.u_modes[0])
    )


def test_the_energy_counts_a_g_that_depends_on_the_position():
    initial = {"u": "2*sin(pi*x)", "v": "x*(1 - x)"}
    problem = {"g": "-30*(1 + x)*sin(u)", "T": 1, "boundary": "dirichlet", "initial": initial}
    potential = quad(lambda x: 30 * (1 + x) * (1 - np.cos(2 * np.sin(np.pi * x))), 0, 1)[0]
    energy = solve(problem, "bm6", 128, times=[0]).energy()
    assert energy == pytest.approx(np.pi**2 + 1 / 60 + potential, rel=1e-6)


def test_threads_do_not_change_a_bit_between_walls():
    problem = {"g": "9*sin(u)", "T": 0.002, "damping": 1, "boundary": "dirichlet"}
    problem["initial"] = {"boxes": SHAPES["boxes"]}
    one, three = (solve(problem, "hr-lri", 190, alpha=1, threads=n) for n in (1, 3))
    assert np.array_equal(one.v_modes, three.v_modes)


class Older(METHODS["d79"]):
    """A plug-in that knows nothing of walls, damping or time, though its base does."""

    name = "older"


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"damping": 1}, "damping"),
        ({"g": "cos(t)"}, "depends on t"),
        ({"g": "x*u"}, "depends on the position"),
        ({"boundary": "neumann"}, "walls"),
    ],
)
@pytest.mark.parametrize("method", [Older, "rs21", "wz22"])
def test_a_scheme_is_refused_what_it_does_not_declare(method, keys, reason):
    with pytest.raises(hrlri.InputError, match=f"not written for .*{reason}.*handles"):
        solve({"g": "-u", "T": 1, "initial": {"u": 1}} | keys, method, 8)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"boundary": {"x": {"periodic": 6.28}}}, r"boundary: x: .*does not repeat.*2\*pi"),
        ({"boundary": {"x": ["periodic", "dirichlet"]}}, "one end cannot be periodic"),
        ({"boundary": "outflow"}, "write open"),
        ({"boundary": "dirichelt"}, "did you mean 'dirichlet'"),
        ({"boundary": {"left": "open"}}, "no axis"),
        ({"boundary": {"y": "open"}, "domain": [0, 1]}, "names the axis y.*1-D"),
        ({"boundary": {"x": {"periodic": "2*pi"}, "y": "dirichlet"}}, "cannot be twisted"),
        ({"boundary": "open", "T": 1e12}, "open end is padded.*shorten T.*HRLRI_MAX_MEMORY"),
        ({"g": ["-u", "u"]}, "systems are not supported"),
        ({"g": "y*u", "domain": [0, 1]}, "g: .*'y'"),
    ],
)
def test_bad_input_names_the_cause_and_the_remedy(keys, message):
    with pytest.raises(hrlri.InputError, match=message):
        hrlri.load_problem({"g": "-sin(u)", "T": 1, "initial": {"u": 1}} | keys)


def test_a_wall_value_in_2d_is_refused_with_a_remedy():
    problem = {"g": "-sin(u)", "T": 1, "initial": {"u": 1}, "boundary": {"y": {"dirichlet": 1}}}
    with pytest.raises(hrlri.InputError, match=r"no Fourier method takes in 2-D.*u minus"):
        hrlri.solve(problem)


def test_a_lone_kink_on_a_periodic_domain_points_to_the_boundaries_that_fit_it():
    with pytest.warns(hrlri.HrlriWarning, match=r"periodic: 6\.283.*neumann.*open"):
        hrlri.load_problem(KINK | {"T": 1})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"g": "-u/x"}, "g is NaN or infinite at x = 0$"),
        ({"g": "-u*sqrt(x)", "boundary": "open"}, "g is NaN .* at x = -1.*open end.*max"),
        ({"initial": {"u": "sqrt(x)"}, "boundary": "open"}, "initial.u: .*NaN.*open end"),
    ],
)
def test_a_formula_that_fails_at_a_place_is_no_blow_up(keys, message):
    with pytest.raises(hrlri.InputError, match=message):
        hrlri.solve({"g": "-u", "T": 1, "initial": {"u": 1}} | keys)


def test_points_beyond_a_wall_are_refused():
    with pytest.raises(hrlri.InputError, match=r"x = 1\.5 lies outside"):
        solve(WALLED, "d79", 8).u([0.5, 1.5])
