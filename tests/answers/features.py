"""A seeded family in which g is narrow, jumps or switches. The answers owe nothing to hrlri.

Half of the features lie at round positions, which people choose and on which grids align.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from scipy.integrate import quad, solve_ivp
from scipy.special import j1

from tests.answers.family import Array, Case, between, centres, closed

ROUND = (0.5, 0.25, 0.75, 0.375, 31 / 64, 0.3, 0.6)
K = np.pi * np.arange(1, 4097)  # the modes of a string of length 1
Place = Callable[[], float]


def _on_a_string(g: str, T: float, modes: Array, tols: tuple[float, float]) -> Case:
    """From rest between Dirichlet walls, given the sine coefficients of u at T."""
    x = centres(0, 1, 1000)
    problem = {"g": g, "T": T, "domain": [[0, 1]], "boundary": "dirichlet", "initial": {"u": 0}}
    return Case(problem, [x], 0 * x, np.sin(np.outer(x, K[: len(modes)])) @ modes, tols)


def _steady_source(rng: Generator, g: str, modes: Array, tols: tuple[float, float]) -> Case:
    T = float(rng.uniform(0.3, 1.5))
    return _on_a_string(g, T, modes * (1 - np.cos(K * T)) / K**2, tols)


def narrow_source(rng: Generator, place: Place) -> Case:
    """A Gaussian, which may be a small bump on a broad source."""
    a, w, broad = place(), between(rng, 1e-3, 0.02), float(rng.choice([0, 30]))
    modes = 2 * np.sin(K * a) * w * np.pi**0.5 * np.exp(-((K * w) ** 2) / 4) + broad * (K[0] == K)
    g = f"{broad}*sin(pi*x) + exp(-((x - {a})/{w})^2)"
    return _steady_source(rng, g, modes, (1e-8, 1e-3))


def box_source(rng: Generator, place: Place) -> Case:
    a, w = place(), float(rng.choice([0.005, 0.01, 0.05, between(rng, 2e-3, 0.1)]))
    modes = 4 * np.sin(K * a) * np.sin(K * w) / K
    return _steady_source(rng, f"1*(abs(x - {a}) < {w})", modes, (1e-5, 1e-2))


def steep_source(rng: Generator, place: Place) -> Case:
    """A plateau whose edges are smooth, but may be steeper than the grid."""
    a, w, edge = place(), 0.05, between(rng, 3e-4, 2e-3)
    modes = 4 * np.sin(K * a) * np.sin(K * w) * np.pi * edge / np.sinh(np.pi * K * edge / 2)
    g = f"tanh((x - {a - w})/{edge}) - tanh((x - {a + w})/{edge})"
    return _steady_source(rng, g, modes, (1e-5, 1e-2))


def moving_source(rng: Generator, place: Place) -> Case:
    """A box whose centre moves from a − c·T/2 to a + c·T/2."""
    w, c, T = between(rng, 0.01, 0.05), float(rng.choice([0.25, rng.uniform(0.05, 0.3)])), 1.0
    a = place() - c * T / 2
    ahead, behind = (
        (np.exp(1j * K * c * T) - np.exp(1j * way * K * T)) / (c - way) for way in (1, -1)
    )
    response = (np.exp(1j * K * a) * (behind - ahead)).imag / (2 * K**2)
    g = f"1*(abs(x - {a} - {c}*t) < {w})"
    return _on_a_string(g, T, 4 * np.sin(K * w) / K * response, (2e-3, 3e-2))


def heavy_stretch(rng: Generator, place: Place) -> Case:
    """g = −mass·u on a part of the string, by the eigenvectors of its matrix in 600 sines."""
    a, w, mass, T = place(), between(rng, 0.005, 0.2), between(rng, 10, 1000), between(rng, 0.3, 3)
    k, x = K[:600], centres(0, 1, 1000)
    below, above = (
        2 * w * np.cos(q * a) * np.sinc(q * w / np.pi) for q in (k[:, None] - k, k[:, None] + k)
    )
    squares, shapes = np.linalg.eigh(np.diag(k**2) + mass * (below - above))
    modes = shapes @ (shapes[0] * np.cos(squares**0.5 * T))
    case = _on_a_string(f"where(abs(x - {a}) < {w}, -{mass}*u, 0)", T, modes, (3e-5, 1e-2))
    problem = case.problem | {"initial": {"u": "sin(pi*x)"}}
    return replace(case, problem=problem, first=np.sin(np.pi * x))


def _on_a_drum(g: str, T: float, a: float, b: float, transform: Callable[[Array], Array]) -> Case:
    """A round source at (a, b), given its Fourier transform."""
    k, x = K[:400], centres(0, 1, 100)
    omega = np.hypot(k[:, None], k)
    modes = 4 * np.outer(np.sin(k * a), np.sin(k * b)) * transform(omega)
    waves = np.sin(np.outer(x, k))
    last = waves @ (modes * (1 - np.cos(omega * T)) / omega**2) @ waves.T
    problem = {"g": g, "T": T, "domain": [[0, 1]] * 2, "boundary": "dirichlet", "initial": {"u": 0}}
    return Case(problem, [x, x], 0 * last, last, (1e-2, 5e-2))


def narrow_source_2d(rng: Generator, place: Place) -> Case:
    a, b, w = place(), place(), between(rng, 0.008, 0.03)
    g = f"exp(-((x - {a})^2 + (y - {b})^2)/{w**2})"
    return _on_a_drum(g, 0.3, a, b, lambda k: np.pi * w**2 * np.exp(-((k * w) ** 2) / 4))


def disc_source(rng: Generator, place: Place) -> Case:
    a, b, r = place(), place(), between(rng, 0.03, 0.15)
    g = f"1*((x - {a})^2 + (y - {b})^2 < {r**2})"
    return _on_a_drum(g, 0.3, a, b, lambda k: 2 * np.pi * r * j1(k * r) / k)


def _driven(text: str, F: Callable[[float], float], T: float, points: Array) -> Case:
    """g = sin(πx)·F(t), by quadrature between the `points`."""
    edges = np.unique(np.clip([0, *points, T], 0, T))
    parts = [
        quad(lambda t: F(t) * np.sin(np.pi * (T - t)) / np.pi, *span, epsabs=1e-15, epsrel=1e-11)[0]
        for span in pairwise(edges)
    ]
    return _on_a_string(f"sin(pi*x)*({text})", T, np.array([sum(parts)]), (1e-9, 1e-3))


def switched_drive(rng: Generator, place: Place) -> Case:
    a, T = place(), float(rng.choice([1.1, 3.1, 1]))
    text, F = [
        (f"mod(t, {a})", lambda t: t % a),
        (f"floor(t/{a})", lambda t: t // a),
        (f"sign(sin(pi*t/{a}))", lambda t: np.sign(np.sin(np.pi * t / a))),
        (f"abs(t - {a})", lambda t: abs(t - a)),
    ][rng.integers(4)]
    return _driven(text, F, T, a * np.arange(20))


def sudden_drive(rng: Generator, place: Place) -> Case:
    """A steep edge, a brief pulse or a cusp."""
    a, w = place(), between(rng, 1e-6, 3e-3)
    text, F = [
        (f"tanh((t - {a})/{w})", lambda t: np.tanh((t - a) / w)),
        (f"exp(-((t - {a})/{w})^2)", lambda t: np.exp(-(((t - a) / w) ** 2))),
        (f"(t > {a}) & (t < {a + w})", lambda t: float(a < t < a + w)),
        (f"sqrt(t) + sqrt(abs(t - {a}))", lambda t: t**0.5 + abs(t - a) ** 0.5),
    ][rng.integers(4)]
    return _driven(text, F, 1.0, a + w * np.array([-20, -5, 0, 1, 5, 20]))


def running_phase(rng: Generator, place: Place) -> Case:
    """A biased pendulum that turns for hundreds of radians, by DOP853."""
    bias, T = 1 + place(), between(rng, 30, 150)

    def rate(t: float, state: Array) -> list[float]:
        return [state[1], bias - np.sin(state[0]) - 0.5 * state[1]]

    turned = solve_ivp(rate, (0, T), [0, 0], "DOP853", rtol=1e-13, atol=1e-13).y[0, -1]
    problem = {"g": f"{bias} - sin(u)", "damping": 0.5, "T": T, "domain": [[0, 10]]}
    case = closed(problem | {"initial": {"u": 0}}, lambda x, t: 0 * x + turned * t / T, 16)
    return replace(case, period=2 * np.pi, tols=(1e-7, 1e-2))


KINDS = [
    narrow_source,
    box_source,
    steep_source,
    moving_source,
    heavy_stretch,
    narrow_source_2d,
    disc_source,
    switched_drive,
    sudden_drive,
    running_phase,
]


def member(seed: int) -> Case:
    """The kinds take turns, at round positions in one round and at random ones in the next."""
    rng, (turn, kind) = np.random.default_rng(seed), divmod(seed, len(KINDS))
    case = KINDS[kind](
        rng, lambda: float(rng.uniform(0.25, 0.75) if turn % 2 else rng.choice(ROUND))
    )
    return case.in_units(*(between(rng, 1e-9, 1e9) for _ in range(3)))
