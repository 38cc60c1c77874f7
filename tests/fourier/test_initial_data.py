import mpmath
import numpy as np
import pytest
import sympy
from scipy.integrate import quad

import hrlri
from hrlri.fourier.methods.space import Space
from hrlri.fourier.spectral.blocks import low_block


def series(initial, **keys):
    return hrlri.load_problem({"g": "u", "T": 1, "initial": initial, **keys}).data


def coefficient(field, *k):
    return field.coefficients(tuple(range(n, n + 1) for n in k)).item()


@pytest.mark.parametrize(("text", "rate"), [("exp(3*x)", 3), ("exp(-x)*cos(200*x)", -1 + 200j)])
def test_a_piece_has_coefficients_accurate_to_rounding_across_the_band(text, rate):
    data = series(hrlri.Piece(x=(0.125, 1.375), u=text), domain=[0, 2])

    def wanted(k):
        exponents = [r - 1j * mpmath.pi * k for r in (rate, np.conj(rate))]
        return complex(
            sum((mpmath.exp(z * 1.375) - mpmath.exp(z * 0.125)) / z for z in exponents) / 4
        )

    together = data.u.coefficients((range(3000),))
    with mpmath.workdps(40):
        scale = abs(wanted(0)) + 1 + 200 * np.finfo(np.longdouble).eps / np.finfo(float).eps
        for k in [*range(0, 3000, 7), 10**5 + 1, 2**28 - 1]:
            ours = together[k] if k < 3000 else coefficient(data.u, k)
            assert abs(ours - wanted(k)) < 1e-14 * scale * min(1, 300 / (k + 1))


def test_a_piece_with_a_square_root_edge():
    data = series(hrlri.Piece(x=(0.25, 0.75), u="sqrt(1/16 - (x - 0.5)^2)"))
    for k in (1, 10, 1001, 100_000):
        wanted = (-1) ** k * float(mpmath.besselj(1, mpmath.pi * k / 2)) / (8 * k)
        assert coefficient(data.u, k) == pytest.approx(wanted, abs=1e-14)


@pytest.mark.parametrize(
    ("text", "boxes"),
    [
        ("sign(x - 0.3) - sign(x - 0.71)", [(0.3, 0.71, 2)]),
        ("floor(3*x) - 2*step(x - 2/3)", [(1 / 3, 2 / 3, 1)]),
        ("step(1e-7 - abs(x - 0.4321))", [(0.4321 - 1e-7, 0.4321 + 1e-7, 1)]),
        ("(x - 0.3)/sqrt((x - 0.3)^2) - abs(x - 0.6)/(x - 0.6)", [(0.3, 0.6, 2)]),
        ("mod(x + 0.3, 1) - x - 0.3 + step(x - 0.9)", [(0.7, 0.9, -1)]),
    ],
)
def test_a_hidden_jump_in_1d_is_exact(text, boxes):
    typed, wanted = series({"u": text}), series([hrlri.Box(x=(a, b), u=u) for a, b, u in boxes])
    for k in (range(200), range(10**6, 10**6 + 9)):
        assert typed.u.coefficients((k,)) == pytest.approx(wanted.u.coefficients((k,)), abs=1e-14)
    assert len(typed.u.piecewise.jumps(0)[0]) == 2


def test_a_lone_kink_is_exact_and_draws_a_warning():
    with pytest.warns(hrlri.HrlriWarning, match="jump of -6.28.*antikink"):
        data = series({"u": "4*atan(exp(x))"}, domain=[-20, 20])
    assert coefficient(data.u, 10**5) == pytest.approx(-2 * np.pi / (2j * np.pi * 10**5), rel=1e-7)


@pytest.mark.parametrize(
    "text",
    [
        "sign(x - 0.3)*sin(2*pi*y)",
        "x*y",
        "step(1e-5 - abs(x - y - 0.3))*step(1e-5 - abs(y - 0.5))",
        "sin(2*pi*2000*x + 0*y)",
    ],
)
def test_an_unresolved_expression_in_2d_draws_a_warning(text):
    with pytest.warns(hrlri.HrlriWarning, match="Write jumps as `boxes`"):
        hrlri.solve({"g": "u", "T": 0.01, "initial": {"u": text}}, N=4)


@pytest.mark.parametrize("k", [300, 9000])
def test_a_fine_wave_is_a_trigonometric_polynomial(k):
    data = series({"u": f"cos(2*pi*x) + cos(2*pi*{k}*x)"})
    assert data.bandwidth == k
    assert coefficient(data.u, k) == pytest.approx(0.5, abs=1e-11)


@pytest.mark.parametrize(
    ("text", "reach", "exact", "noise"),
    [
        ("sqrt(1 - tanh(x)^2)", 10, lambda x: 1 / np.cosh(x), 1e-11),
        ("sqrt(1 - tanh(x)^2)", 40, lambda x: 1 / np.cosh(x), 1e-7),
        ("sqrt((1 + tanh(x))/2)", 20, lambda x: (1 + np.exp(-2 * x)) ** -0.5, 1e-7),
        ("(1 - cos(x))/x^2", 3, lambda x: np.sinc(x / 2 / np.pi) ** 2 / 2, 1e-10),
        ("(1e6 + x) - 1e6", 1, lambda x: x, 1e-9),
    ],
)
def test_a_formula_that_loses_digits_is_fitted_to_its_noise(text, reach, exact, noise):
    problem = {"g": 0, "T": 1, "domain": [-reach, reach], "boundary": "neumann"}
    solution = hrlri.solve(problem | {"initial": {"u": text}}, "hr-front", 8, times=0, check=False)
    x = np.linspace(-reach, reach, 1001)
    assert solution.u(x, t=0) == pytest.approx(exact(x), abs=noise)
    assert solution.problem.data.u.continuous  # the noise sends out no fronts


@pytest.mark.parametrize(
    ("text", "reason"),
    [("1/(x - 0.5)", "unbounded|rough"), ("log(x - 0.5)", "NaN"), ("(1e15 + x) - 1e15", "rough")],
)
def test_an_expression_without_a_series_is_refused(text, reason):
    with pytest.raises(hrlri.InputError, match=f"initial.u: .*({reason})"):
        series({"u": text})


def test_smooth_expressions_on_a_box_with_unequal_sides():
    initial = {"u": "exp(sin(pi*x) + A*cos(2*pi*y/3))", "v": "sin(pi*x)/(2 + cos(2*pi*y/3))"}
    problem = {"g": 0, "T": 0.1, "domain": [[1, 3], [-1, 2]], "parameters": {"A": 1}}
    problem = hrlri.load_problem(problem | {"initial": initial}, parameters={"A": "1/2"})
    solution, x, y = hrlri.solve(problem, N=6, alpha=2, times=0), np.array([1.1, 2.345]), 0.77
    assert solution.u(x, y, t=0) == pytest.approx(
        np.exp(np.sin(np.pi * x) + np.cos(2 * np.pi * y / 3) / 2), abs=1e-13
    )
    assert solution.v(x, y, t=0) == pytest.approx(
        np.sin(np.pi * x) / (2 + np.cos(2 * np.pi * y / 3)), abs=1e-13
    )


@pytest.mark.parametrize("k", [(0, 0), (3, 0), (-2, 5), (17, 9)])
def test_a_disc_against_quadrature(k):
    data = series(hrlri.Disc(center=(0.5, 0.2), radius=0.4, u=3), domain=[[0, 2], [-1, 1.5]])
    kx, ky = 2 * np.pi * k[0] / 2, 2 * np.pi * k[1] / 2.5

    def chord(angle):
        half = 0.4 * np.cos(angle)
        return np.cos(kx * 0.4 * np.sin(angle)) * 2 * half * np.sinc(ky * half / np.pi) * half

    wanted = 3 * quad(chord, -np.pi / 2, np.pi / 2)[0] * np.exp(-1j * (kx * 0.5 + ky * 1.2)) / 5
    assert coefficient(data.u, *k) == pytest.approx(wanted, abs=1e-13)


def test_cell_samples_are_boxes():
    values = np.random.default_rng(0).random((3, 4))
    boxes = [
        hrlri.Box(x=(i / 3, (i + 1) / 3), y=(j / 4, (j + 1) / 4), v=value)
        for (i, j), value in np.ndenumerate(values)
    ]
    cells, block = series(hrlri.Samples(v=values, read_as="cells")), low_block(30, 2)
    assert cells.v.coefficients(block) == pytest.approx(
        series(boxes).v.coefficients(block), abs=1e-15
    )


@pytest.mark.parametrize("shape", [(8,), (7,), (4, 6), (5, 4), (2, 3, 4)])
def test_point_samples_are_interpolated(shape, tmp_path):
    values = np.random.default_rng(0).random(shape)
    np.save(tmp_path / "u.npy", values)
    (tmp_path / "p.yaml").write_text("g: 0\nT: 1\ninitial: {samples: {u: u.npy, read_as: points}}")
    solution = hrlri.solve(tmp_path / "p.yaml", N=2, alpha=3, times=0)
    assert solution.to_xarray(shape).u[0].values == pytest.approx(values, abs=1e-14)


@pytest.mark.parametrize("regularity", [0.5, 1, 0.25, -1.5])
@pytest.mark.parametrize("domain", [[[0, 3]], [[0, 1], [0, 2]], [[0, 1], [0, 2], [0, 9]]])
def test_random_data_have_the_norms_asked_for(domain, regularity):
    data = series(hrlri.RandomData(regularity=regularity, cutoff=12, u=2, v=3), domain=domain)
    block, sides = (range(-14, 15),) * len(domain), np.ptp(domain, axis=1)
    q = 1 + sum((2 * np.pi * k / L) ** 2 for k, L in zip(np.ix_(*block), sides, strict=True))
    for field, s, norm in ((data.u, regularity, 2), (data.v, regularity - 1, 3)):
        modes = field.coefficients(block)
        assert np.sqrt(sides.prod() * np.sum(q**s * abs(modes) ** 2)) == pytest.approx(
            norm, rel=1e-12
        )
        assert np.array_equal(modes, np.flip(modes).conj())
        assert np.count_nonzero(modes) == 25 ** len(domain)


def test_random_data_follow_their_decay_and_seed():
    def modes(**keys):
        return series(hrlri.RandomData(**keys)).u.coefficients((range(1, 8193),)).real

    uniform = modes(decay_u=1.7) * np.arange(1, 8193) ** 1.7
    assert np.quantile(uniform / uniform.max(), [0.1, 0.5, 0.9]) == pytest.approx(
        [0.1, 0.5, 0.9], abs=0.02
    )
    assert abs(np.corrcoef(modes(decay_u=0), modes(decay_u=0, seed=1))[0, 1]) < 0.05


@pytest.mark.parametrize(
    "text",
    [
        "3*sin(u)*cos(2*u) + exp(-u^2)/(2 + u^2)",
        "tanh(u) + atan(u)*sqrt(1 + u^2) - log(3 + u)^-2 + (4 + u)^0.3 + 2^u + erf(u)",
        "u*abs(u) + abs(u)^2.5 + max(u, 0.5)^2 + sech(u)",
        "7",
        "tan(u/2) + sinh(u)*cosh(u) + asinh(u) + asin(u/3) + acos(u/4) + atanh(u/5) + acosh(3 + u)",
        "atan2(u, 2) + min(u, 0.5) + u*sign(u)",
    ],
)
def test_compiled_f_and_its_derivative(text):
    space = Space(hrlri.Problem(g=text, T=1, initial={}), 4, m=2)
    u = sympy.Symbol("u", real=True)
    f = sympy.sympify(text.replace("max", "Max").replace("min", "Min"), {"u": u}) + 2 * u
    x = np.linspace(-1.3, 2.1, 9)
    for order in (0, 1):
        wanted = [float(f.diff(u, order).subs(u, value).evalf()) for value in x]
        assert space.f(x, order) == pytest.approx(wanted, rel=1e-13, abs=1e-14)


def test_every_analytic_function_takes_complex_arguments():
    text = "tan(u) + tanh(u) + sech(u) + log(u) + sqrt(u) + atan(u) + asinh(u) + u^0.3 + 2^u + u^-2"
    space, z = Space(hrlri.Problem(g=text, T=1, initial={}), 4, m=0), np.array([0.7 + 0.2j])
    wanted = complex(sympy.sympify(text).subs("u", z[0]))
    assert space.f(z) == pytest.approx([wanted], rel=1e-13)


def test_large_and_complex_arguments():
    space = Space(hrlri.Problem(g="sin(u) + exp(-u)", T=1, initial={}), 4, m=0)
    for x in (np.array([0.1, 1e6, 1e15, 1e300, -705, 2]), np.array([1 + 2j, -3 - 1e-9j, 1e9 + 1j])):
        assert space.f(x) == pytest.approx(np.sin(x) + np.exp(-x), rel=1e-14)
