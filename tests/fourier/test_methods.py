import runpy
import tracemalloc

import numpy as np
import pytest
from helpers import ROOT, elliptic_wave, slope
from scipy.integrate import quad, quad_vec
from scipy.linalg import expm

import hrlri
from hrlri.fourier.methods.hr_lri import weight_b
from hrlri.fourier.methods.registry import METHODS
from hrlri.fourier.methods.space import Space
from tests.answers import plain

EXAMPLE = runpy.run_path(str(ROOT / "examples" / "my_scheme.py"))["Filtered"]
HIGH_ORDER_STEPS = 2.0 ** -np.arange(5, 8)  # with shorter ones, the error is rounding
BOXES = {
    1: plain.SINE_GORDON,
    2: [([(0.1, 0.45), (0.3, 0.8)], 2.0, -3.0)],
    3: [([(0.1, 0.45), (0.3, 0.8), (0.55, 0.9)], 2.0, -3.0)],
}


def box_problem(g, dim, T):
    boxes = [dict(zip("xyz", sides, strict=False), u=u, v=v) for sides, u, v in BOXES[dim]]
    return hrlri.Problem(g=g, T=T, initial={"boxes": boxes})


@pytest.mark.parametrize("T", [0.5, 0.5 + 0.3719 / 64], ids=["multiple", "no multiple"])
@pytest.mark.parametrize("method", [*METHODS.values(), EXAMPLE], ids=lambda method: method.name)
def test_each_method_has_its_declared_order_on_a_jacobi_elliptic_wave(method, T):
    samples, state = elliptic_wave()
    problem = hrlri.Problem(g="-u^3", T=T, initial=samples)
    x, times = np.arange(64) / 64, [0.2001, T]
    steps = 2.0 ** -np.arange(8, 12) if method.order <= 2 else HIGH_ORDER_STEPS
    runs = [hrlri.solve(problem, method, 24, tau=tau, times=times, check=False) for tau in steps]
    for t in times:
        u, v = state(x, t)
        errors = [np.hypot(run.u(x, t=t) - u, (run.v(x, t=t) - v) / 8).max() for run in runs]
        assert slope(steps, errors) == pytest.approx(method.order, abs=0.075 * max(2, method.order))


@pytest.mark.parametrize("name", METHODS)
def test_each_method_converges_with_another_speed_domain_and_shift(name):
    samples, state = elliptic_wave()  # stretched 3 times in x, and run twice as fast
    fast = hrlri.Samples(u=samples.u, v=2 * samples.v.array(), read_as="points")
    problem = hrlri.Problem(g="-4*u^3", T=0.2, speed=6, domain=[-1, 2], initial=fast)
    x, steps = (
        np.arange(64) / 64,
        [2**-10, 2**-11] if METHODS[name].order <= 2 else [0.2 / 16, 0.2 / 32],
    )
    m = 2.5 if name in ("rs21", "hr-front") else 0
    runs = [hrlri.solve(problem, name, 24, tau=tau, m=m, check=False) for tau in steps]
    errors = [np.abs(run.u(3 * x - 1) - state(x, 0.4)[0]).max() for run in runs]
    assert slope(steps, errors) == pytest.approx(
        METHODS[name].order, abs=0.075 * max(2, METHODS[name].order)
    )


@pytest.mark.parametrize(("dim", "N"), [(1, 1), (1, 37), (1, 64), (2, 9), (2, 70), (3, 5)])
@pytest.mark.parametrize("name", ["hr-lri", "lsz23", "lie", "strang", "d79", "hl21"])
def test_the_tuned_step_equals_the_plain_transcription(name, dim, N):
    tau = 1 / (4 * N + 3)
    solution = hrlri.solve(
        box_problem("9*sin(u)", dim, 4 * tau), name, N, tau=tau, m=1.5, check=False
    )
    numpy = plain.Plain(lambda u: 9 * np.sin(u), lambda u: 9 * np.cos(u), N, dim, tau, 1.5)
    u, v = plain.box_coefficients(BOXES[dim], numpy.k)
    for _ in range(4):
        u, v = getattr(numpy, name.replace("-", "_"))(u, v)
    assert np.abs(solution.u_modes[0] - u).max() < 1e-14
    assert np.abs(solution.v_modes[0] - v).max() < 1e-12


@pytest.mark.parametrize("damping", [0, 3, 60])
@pytest.mark.parametrize("omega", [0, 1e-3, 9.9, 10.1, 30, 200])
def test_the_weight_of_h_is_its_integral(omega, damping):
    tau, root = 0.1, np.sqrt(omega**2 - damping**2 / 4 + 0j)

    def integrand(s):
        return ((tau - s) * (tau - 2 * s) * np.sinc(root * (tau - 2 * s) / np.pi)).real

    wanted = np.exp(-damping * tau / 2) * quad(integrand, 0, tau, epsabs=0)[0]
    assert weight_b(np.array([omega], float), tau, damping) == pytest.approx(wanted, 1e-10, 0)


@pytest.mark.parametrize("name", ["hr-lri", "lsz23"])
def test_a_damped_and_forced_step_equals_its_integral(name):
    """U⁺ = E(τ)(U + τ·(0, f)) + ∫ (τ − s)·E(τ − 2s)·(−f, h) ds, where E leaves out the decay."""
    u, v, tau, m, rate = 0.7, -0.4, 0.3, 4.0, 2.5
    problem = {"g": "-u^3 + 2*t", "T": tau, "damping": 2 * rate, "initial": {"u": u, "v": v}}
    solution = hrlri.solve(problem, name, 2, tau=tau, m=m, check=False)
    f, generator = m * u - u**3, np.array([[0, 1], [rate**2 - m, 0]])
    h = (m - 3 * u**2) * v + 2 + rate * f
    rest, _ = quad_vec(lambda s: (tau - s) * expm((tau - 2 * s) * generator) @ [-f, h], 0, tau)
    u, p = np.exp(-rate * tau) * (expm(tau * generator) @ [u, v + rate * u + tau * f] + rest)
    assert [solution.u(0), solution.v(0)] == pytest.approx([u, p - rate * u], rel=1e-12)


class FullSpectrum:
    """Complex fields with the modes −N … N, by dense matrices."""

    def __init__(self, N, tau):
        self.N, self.tau, self.k = N, tau, np.arange(-N, N + 1)
        self.kappa = 2 * np.pi * self.k
        self.omega = np.sqrt(self.kappa**2 + 1)
        self.to_grid = np.exp(1j * np.outer(np.arange(2 * N) / (2 * N), self.kappa))
        self.to_modes = (
            np.where(abs(self.k) == N, 0.5, 1)[:, None] * self.to_grid.conj().T / (2 * N)
        )
        self.start = plain.box_coefficients(BOXES[1], [self.k])

    def flow(self, u, v, t):
        c, s = np.cos(self.omega * t), np.sin(self.omega * t) / self.omega
        return c * u + s * v, -(self.omega**2) * s * u + c * v

    def assert_matches(self, name, g, steps, u, v):
        solution = hrlri.solve(box_problem(g, 1, steps * self.tau), name, self.N, tau=self.tau)
        assert np.abs(solution.u_modes[0] - u[self.N :]).max() < 1e-12
        assert np.abs(solution.v_modes[0] - v[self.N :]).max() < 1e-11


def test_rs21_equals_its_formula():
    full = FullSpectrum(16, 0.02)
    omega, tau = full.omega, full.tau

    def nonlinear(w, sign):
        z = sign * 2j * tau * omega
        values = full.to_grid @ (w + 2 * (np.exp(z) - 1 - z) / z**2 * w[::-1].conj()) / 2
        return -1j / omega * (full.to_modes @ (9 * np.sin(values) + values))

    w, e = full.start[0] - 1j * full.start[1] / omega, np.exp(1j * tau * omega)
    for _ in range(3):
        w = e * (w + tau / 2 * nonlinear(w, -1)) + tau / 2 * nonlinear(e * w, 1)
    bar = w[::-1].conj()
    full.assert_matches("rs21", "9*sin(u)", 3, (w + bar) / 2, omega * (bar - w) / 2j)


def test_wz22_equals_its_formula():
    full = FullSpectrum(16, 0.02)
    omega, tau, kappa = full.omega, full.tau, full.kappa
    f = np.polynomial.Polynomial([0.5, 1, 2, -1])  # g + u

    def J(p, q):
        p, q, average = full.to_grid @ p, full.to_grid @ q, np.sinc(2 * tau * kappa / np.pi)
        powers = [full.to_grid @ (average * (full.to_modes @ q**j)) for j in range(4)]
        terms = [f.deriv(j)(p) / [1, 1, 2, 6][j] * powers[j] for j in range(4)]
        return 2 * tau * full.to_modes @ sum(terms)

    old = u, v = full.start
    u, v = full.flow(u, v + tau / 2 * full.to_modes @ f(full.to_grid @ u), tau)
    v = v + tau / 2 * full.to_modes @ f(full.to_grid @ u)
    for _ in range(3):
        integral = np.divide(v, 1j * kappa, 0 * v, where=kappa != 0)
        p, q = (u + integral) / 2, (u - integral) / 2
        C, S = (J(q, p) + J(p, q)) / 2, np.sign(full.k) * (J(q, p) - J(p, q)) / 2j
        cos, sin, (far_u, far_v) = (
            np.cos(omega * tau),
            np.sin(omega * tau),
            full.flow(*old, 2 * tau),
        )
        old, u, v = (u, v), far_u + (sin * C - cos * S) / omega, far_v + cos * C + sin * S
    full.assert_matches("wz22", "0.5 + 2*u^2 - u^3", 4, u, v)


@pytest.mark.parametrize(
    ("name", "problem", "options", "reason"),
    [
        ("wz22", "sine-gordon-1d", {}, "polynomial of degree at most 3"),
        ("wz22", box_problem("u^3*u", 1, 1), {}, "polynomial of degree at most 3"),
        ("wz22", box_problem("u^3", 2, 1), {}, "1-D only"),
        ("rs21", "sine-gordon-1d", {"m": 0}, "m > 0"),
        ("rs21", box_problem("u*abs(u)", 1, 1), {}, "complex arguments"),
        ("hr-front", box_problem("u^3", 3, 1), {}, "use hr-lri"),
    ],
)
def test_a_method_says_why_it_cannot_solve_a_problem(name, problem, options, reason):
    with pytest.raises(hrlri.InputError, match=reason):
        hrlri.solve(problem, name, 8, **options)


@pytest.mark.parametrize(
    ("name", "dim", "N"),
    [*((name, 1, 8192) for name in METHODS), ("hr-lri", 2, 96), ("rs21", 2, 96)],
)
def test_a_step_allocates_no_array_of_modes(name, dim, N):
    problem = box_problem("-u^3", dim, 1)
    space = Space(problem, N, 1.0)
    stepper, (u, v) = METHODS[name](space, 1e-5), problem.data.coefficients(space.block)
    stepper.start(u, v)
    stepper.step(*stepper.step(u, v))
    tracemalloc.start()
    stepper.step(u, v)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < u.nbytes / 10


@pytest.mark.parametrize(
    ("name", "dim", "N"), [("hr-lri", 2, 190), ("rs21", 2, 200), ("d79", 3, 28)]
)
def test_threads_do_not_change_a_bit(name, dim, N):
    problem = box_problem("9*sin(u)", dim, 0.002)
    one, three = (hrlri.solve(problem, name, N, alpha=1.42, threads=n, check=False) for n in (1, 3))
    assert np.array_equal(one.v_modes, three.v_modes)
    assert one.to_xarray(16).equals(three.to_xarray(16))


def test_a_step_that_returns_the_wrong_thing_is_named():
    class Forgetful(hrlri.Method):
        name, order = "forgetful", 1

        def step(self, u, v):
            u += v

    with pytest.raises(hrlri.InputError, match=r"forgetful: step must return \(u, v\)"):
        hrlri.solve("sine-gordon-1d", Forgetful, 8)
