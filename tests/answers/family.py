"""A seeded family of problems whose answers owe nothing to hrlri.

Each kind is written at speed 1, and then restated in random units of length, time and amplitude.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.integrate import solve_ivp
from scipy.special import ellipj, ellipk, erf

from tests.answers.lattice import solve_on_lattice

Array = Any


@dataclass(frozen=True)
class Case:
    problem: dict[str, Any]
    axes: Sequence[Array]  # where the error is sampled
    first: Array  # u there at t = 0
    last: Array  # and at T
    tols: tuple[float, float] = (1e-9, 1e-2)  # what the answer is good enough to judge
    period: float = np.inf  # of g in u

    def norm(self, values: Array) -> float:
        weights = reduce(np.multiply, np.ix_(*map(np.gradient, self.axes)))
        return float(np.sqrt(np.sum(weights * values**2)))

    def error(self, solution: Any) -> float:
        """What `tol` and `error_estimate` stand for."""
        return self.error_of(solution.u(*self.axes))

    def error_of(self, values: Array) -> float:
        """The same, from the values of u on the axes at T."""
        size = max(self.norm(self.first), self.norm(self.last))
        size = min(size, self.period * self.norm(np.ones_like(self.last)))
        return self.norm(values - self.last) / size

    def in_units(self, length: float, time: float, amplitude: float) -> "Case":
        problem = in_units(self.problem, length, time, amplitude)
        first, last = amplitude * self.first, amplitude * self.last
        axes = [length * x for x in self.axes]
        return replace(
            self, problem=problem, axes=axes, first=first, last=last, period=amplitude * self.period
        )


def in_units(problem: dict[str, Any], length: float, time: float, amplitude: float) -> dict:
    """The problem whose solution is amplitude·u(x/length, t/time)."""
    units = dict.fromkeys(["x", "y", "z", "center", "radius", "points"], length)
    units |= {"t": time, "u": amplitude, "v": amplitude / time}

    def formula(text: Any, factor: float) -> str:
        scaled = re.sub(r"\b[xyztu]\b", lambda name: f"({name[0]}/{units[name[0]]})", str(text))
        return f"{factor}*({scaled})"

    initial = {f: formula(text, units[f]) for f, text in problem["initial"].items() if f in "uv"}
    for kind in ("boxes", "discs", "polygons"):
        initial[kind] = [
            {key: (units[key] * np.array(value)).tolist() for key, value in shape.items()}
            for shape in problem["initial"].get(kind, ())
        ]
    twist = problem.get("boundary") == TWISTED
    return problem | {
        "g": formula(problem["g"], amplitude / time**2),
        "T": problem["T"] * time,
        "domain": (length * np.array(problem["domain"], float)).tolist(),
        "speed": length / time,
        "damping": problem.get("damping", 0) / time,
        "initial": initial,
        **({"boundary": {"x": {"periodic": 2 * np.pi * amplitude}}} if twist else {}),
    }


TWISTED = {"x": {"periodic": 2 * np.pi}}


def between(rng: Generator, lower: float, upper: float) -> float:
    """Uniform in the logarithm."""
    return float(np.exp(rng.uniform(np.log(lower), np.log(upper))))


def centres(lower: float, upper: float, count: int = 2048) -> Array:
    return lower + (upper - lower) * (np.arange(count) + 0.5) / count


def around(fronts: Sequence[float], rng: Generator, count: int = 1024, each: int = 300) -> Array:
    """Points of [0, 1] that crowd towards the fronts, where a finite band rings."""
    offsets = 10 ** (-2 - 8 * (np.arange(each) + rng.random(each)) / each)
    near = np.add.outer(fronts, np.append(offsets, -offsets)) % 1
    return np.unique(np.append(centres(0, 1, count) + 1e-5 * np.pi, near))


def closed(problem: dict[str, Any], u: Callable[..., Array], count: int = 2048) -> Case:
    """A case with the closed form u(x[, y], t)."""
    axes = [centres(*side, count) for side in problem["domain"]]
    return Case(problem, axes, u(*np.ix_(*axes), 0), u(*np.ix_(*axes), problem["T"]))


def by_scipy(g: Callable[..., Array], u: Array, side: float, T: float) -> Array:
    """From rest on a periodic grid, by DOP853 on a spectral Laplacian."""
    k = [np.fft.fftfreq(len(u), 1 / len(u))] * (u.ndim - 1) + [np.arange(len(u) // 2 + 1)]
    symbol = -sum((2 * np.pi / side * each) ** 2 for each in np.ix_(*k))

    def rate(t: float, state: Array) -> Array:
        now, v = state.reshape(2, *u.shape)
        return np.append(
            v, np.fft.irfftn(symbol * np.fft.rfftn(now), u.shape, range(u.ndim)) + g(now, t)
        )

    done = solve_ivp(rate, (0, T), np.append(u, 0 * u), "DOP853", [T], rtol=1e-11, atol=1e-12)
    return done.y[: u.size, 0].reshape(u.shape)


def linear_pulse(rng: Generator) -> Case:
    """A Gaussian, down to 1/3000 of the domain, that disperses or not. Exact mode by mode."""
    width, T, x = between(rng, 3e-4, 0.05), between(rng, 0.02, 10), np.arange(2**15) / 2**15
    mass = between(rng, 1e-3, 30) / (width * T) * float(rng.random() < 0.8)
    first = np.exp(-(((x - 0.5) / width) ** 2))
    omega = np.sqrt((2 * np.pi * np.arange(2**14 + 1)) ** 2 + mass)
    last = np.fft.irfft(np.fft.rfft(first) * np.cos(omega * T))
    initial = {"u": f"exp(-((x - 0.5)/{width})^2)"}
    return Case(
        {"g": f"-{mass}*u", "T": T, "domain": [[0, 1]], "initial": initial}, [x], first, last
    )


def stiff_modes(rng: Generator) -> Case:
    """Two modes under a stiff linear g, for up to 300 radians. The second may lie above N."""
    mass, k, size = between(rng, 10, 1e7), int(between(rng, 2, 600)), between(rng, 1e-4, 1)
    T = between(rng, 1, 300) / mass**0.5

    def u(x: Array, t: float) -> Array:
        waves = ((1, 2 * np.pi), (size, 2 * np.pi * k))
        return sum(a * np.cos(q * x) * np.cos(np.sqrt(q**2 + mass) * t) for a, q in waves)

    initial = {"u": f"cos(2*pi*x) + {size}*cos({2 * k}*pi*x)"}
    return closed({"g": f"-{mass}*u", "T": T, "domain": [[0, 1]], "initial": initial}, u)


def breather(rng: Generator, omega: float = 0, T: float = 0, half: float = 0) -> Case:
    omega = omega or float(rng.uniform(0.3, 0.9))
    k = (1 - omega**2) ** 0.5
    T, half = T or between(rng, 3, 60), half or between(rng, 30, 250) / k

    def u(x: Array, t: float) -> Array:
        return 4 * np.arctan(k / omega * np.cos(omega * t) / np.cosh(k * x))

    initial = {"u": f"4*atan({k / omega}*sech({k}*x))"}
    return closed({"g": "-sin(u)", "T": T, "domain": [[-half, half]], "initial": initial}, u, 4096)


def collision(rng: Generator, speed: float = 0, gap: float = 0, half: float = 0) -> Case:
    """A kink and an antikink of sine-Gordon pass through each other."""
    speed, gap = speed or float(rng.uniform(0.2, 0.9)), gap or float(rng.uniform(3, 10))
    k, half = (1 - speed**2) ** -0.5, half or between(rng, 45, 150)

    def u(x: Array, t: float) -> Array:
        return 4 * np.arctan(np.sinh(k * (speed * t - gap)) / (speed * np.cosh(k * x)))

    s = f"{-np.sinh(k * gap) / speed}*sech({k}*x)"
    initial = {"u": f"4*atan({s})", "v": f"{4 * k * np.cosh(k * gap)}*sech({k}*x)/(1 + ({s})^2)"}
    problem = {"g": "-sin(u)", "T": 2 * gap / speed, "domain": [[-half, half]], "initial": initial}
    return closed(problem, u, 4096)


def oscillator(rng: Generator) -> Case:
    """u is uniform, so the domain, tiny or long, should not matter."""
    height, T = between(rng, 0.1, 300), between(rng, 1, 60)
    side = between(rng, 0.03, 3) if rng.random() < 0.5 else between(rng, 100, 1e4)
    problem = {"g": "-u^3", "T": T / height, "domain": [[0, side / height]]}

    def u(x: Array, t: float) -> Array:
        return 0 * x + height * ellipj(height * t, 0.5)[1]

    return closed(problem | {"initial": {"u": height}}, u, 64)


def cnoidal_wave(rng: Generator) -> Case:
    """A·cn(4K·x − Ωt) under g = −u³, for many periods. Its Fourier series states the data."""
    A, K, T = between(rng, 0.5, 4), float(ellipk(0.5)), between(rng, 0.3, 20)
    omega, odd = float(np.hypot(4 * K, A)), np.arange(1, 25, 2)
    sizes = A * np.pi * 2**0.5 / (K * np.cosh(odd * np.pi / 2))
    terms = list(zip(odd, sizes, sizes * odd * np.pi * omega / (2 * K), strict=True))
    initial = {
        "u": " + ".join(f"{a}*cos({2 * n}*pi*x)" for n, a, _ in terms),
        "v": " + ".join(f"{b}*sin({2 * n}*pi*x)" for n, _, b in terms),
    }
    problem = {"g": "-u^3", "T": T, "domain": [[0, 1]], "initial": initial}
    return closed(problem, lambda x, t: A * ellipj(4 * K * x - omega * t, 0.5)[1], 256)


def nonlinear_pulse(rng: Generator) -> Case:
    """A strong pulse in a domain up to 5000 times as wide. It stays within 32 of the middle."""
    height, T, half = between(rng, 0.3, 2.5), between(rng, 2, 15), between(rng, 32, 2500)
    x = np.linspace(-32, 32, 768, endpoint=False)
    first = height * np.exp(-(x**2))
    last = by_scipy(lambda u, t: -(u**3), first, 64, T)
    outside = centres(32, half, 512)
    initial = {"u": f"{height}*exp(-x^2)"}
    problem = {"g": "-u^3", "T": T, "domain": [[-half, half]], "initial": initial}
    axis = np.concatenate([-outside[::-1], x, outside])
    return Case(problem, [axis], np.pad(first, 512), np.pad(last, 512), (1e-7, 1e-2))


def _free_wave(boxes: Sequence[dict[str, Any]], x: Array, t: float) -> Array:
    """d'Alembert's formula on the unit circle."""
    total = 0 * x
    for box in boxes:
        (a, b), ends = box["x"], np.array([x + t, x - t])
        swept = np.floor(ends) * (b - a) + np.clip(ends % 1, a, b)
        total += box["u"] * ((ends % 1 > a) & (ends % 1 < b)).mean(axis=0)
        total += box["v"] * (swept[0] - swept[1]) / 2
    return total


def _boxes(rng: Generator, narrowest: float) -> list[dict[str, Any]]:
    """They end on multiples of 1/1000, as the lattice needs."""
    boxes = []
    for _ in range(rng.integers(1, 3)):
        start, width = int(rng.integers(50, 600)), int(1000 * between(rng, narrowest, 0.35))
        u, v = (rng.uniform(-4, 4, 2) * [rng.random() < 0.85, 3]).tolist()
        boxes.append({"x": [start / 1000, (start + width) / 1000], "u": u, "v": v})
    return boxes


def _with_jumps(rng: Generator, g: str, T: float, boxes: list, rest: Callable[..., Array]) -> Case:
    x = around([edge + side * T for box in boxes for edge in box["x"] for side in (-1, 1)], rng)
    problem = {"g": g, "T": T, "domain": [[0, 1]], "initial": {"boxes": boxes}}
    return Case(problem, [x], _free_wave(boxes, x, 0), _free_wave(boxes, x, T) + rest(x))


def free_jumps(rng: Generator) -> Case:
    return _with_jumps(rng, "0*u", between(rng, 0.01, 30), _boxes(rng, 0.001), lambda x: 0)


def nonlinear_jumps(rng: Generator, boxes: list | None = None) -> Case:
    """Against the lattice of characteristics, which is good to about 1e-5."""
    strength, boxes = between(rng, 2, 150), boxes or _boxes(rng, 0.01)
    n = int(rng.integers(50, 500))
    text, g = ("sin(u)", np.sin) if rng.random() < 0.6 else ("u^3", lambda u: u**3)
    strength /= 1 if text == "sin(u)" else 8

    def grown(cells: int, at: Array) -> Array:
        on_cells = [(*(round(cells * e) for e in box["x"]), box["u"], box["v"]) for box in boxes]
        x, u = solve_on_lattice(lambda u: -strength * g(u), on_cells, cells, n * cells // 500)
        return np.interp(at, x, u - _free_wave(boxes, x, n / 1000), period=1)

    case = _with_jumps(rng, f"-{strength}*{text}", n / 1000, boxes, lambda x: grown(4000, x))
    return replace(case, tols=(1e-4, 3e-2))


def stripes(rng: Generator, boxes: list | None = None) -> Case:
    """Jumps in 2-D that depend on x alone."""
    line, side = nonlinear_jumps(rng, boxes), between(rng, 0.5, 2)
    boxes = [box | {"y": [0, side]} for box in line.problem["initial"]["boxes"]]
    problem = line.problem | {"domain": [[0, 1], [0, side]], "initial": {"boxes": boxes}}
    first, last = (np.repeat(u[::3, None], 2, 1) for u in (line.first, line.last))
    return Case(problem, [line.axes[0][::3], centres(0, side, 2)], first, last, (3e-4, 3e-2))


def linear_square(rng: Generator) -> Case:
    """A box in 2-D under g = 0, by Poisson's formula, before its fronts wrap round."""
    (a, b), (c, d) = sides = (0.5 + rng.uniform(0.01, 0.2, (2, 2)) * [-1, 1]).tolist()
    T = between(rng, 0.02, 0.29)
    fronts = ([edge + way * T for edge in side for way in (-1, 1)] for side in sides)
    axes = [around(each, rng, 128, 30) for each in fronts]
    x, y = np.ix_(*axes)
    first = last = 1.0 * ((a < x) & (x < b) & (c < y) & (y < d))
    for inward, ends in [
        *((gap, (c - y, d - y)) for gap in (x - a, b - x)),
        *((gap, (a - x, b - x)) for gap in (y - c, d - y)),
    ]:
        for s, way in zip(ends, (-1, 1), strict=True):
            q = np.sqrt(np.maximum(T**2 - inward**2 - s**2, 0))
            angle = np.sign(inward) * np.arctan2(T * s, np.abs(inward) * q)
            last = last - way * angle * (np.abs(inward) < T) / (2 * np.pi)
    initial = {"boxes": [{"x": [a, b], "y": [c, d], "u": 1}]}
    problem = {"g": "0*u", "T": T, "domain": [[0, 1]] * 2, "initial": initial}
    return Case(problem, axes, first, last, (1e-8, 1e-2))


def bump_2d(rng: Generator) -> Case:
    height, T, x = between(rng, 0.5, 3), between(rng, 1, 8), np.arange(96) / 3 - 16
    first = height * np.exp(-np.add.outer(x**2, x**2 / 1.5) / 4)
    last = by_scipy(lambda u, t: -np.sin(u), first, 32, T)
    initial = {"u": f"{height}*exp(-(x^2 + y^2/1.5)/4)"}
    problem = {"g": "-sin(u)", "T": T, "domain": [[-16, 16]] * 2, "initial": initial}
    return Case(problem, [x, x], first, last, (1e-5, 1e-2))


def damped_between_walls(rng: Generator) -> Case:
    """A manufactured solution, driven at up to 300 radians in unit time."""
    omega, damping, strength = between(rng, 2, 300), between(rng, 0.1, 30), between(rng, 1, 100)
    ends, shape, waves = [
        (["dirichlet", "dirichlet"], np.sin, 3),
        (["dirichlet", "neumann"], np.sin, 2.5),
        (["neumann", "neumann"], np.cos, 2),
    ][rng.integers(3)]
    k = waves * np.pi
    mode = f"sin({k}*x + {np.pi / 2 * (shape is np.cos)})"
    drive = f"{k**2 - omega**2}*cos({omega}*t) - {damping * omega}*sin({omega}*t)"
    problem = {
        "g": f"{strength}*(sin({mode}*cos({omega}*t)) - sin(u)) + {mode}*({drive})",
        "T": between(rng, 0.2, 1),
        "domain": [[0, 1]],
        "damping": damping,
        "boundary": {"x": ends},
        "initial": {"u": mode},
    }
    return closed(problem, lambda x, t: shape(k * x) * np.cos(omega * t), 512)


def lone_kink(rng: Generator) -> Case:
    """It circles a twisted ring, or leaves by an open end."""
    speed, half, T = float(rng.uniform(0.2, 0.9)), between(rng, 30, 100), between(rng, 10, 120)
    k, ring = (1 - speed**2) ** -0.5, rng.random() < 0.5

    def u(x: Array, t: float) -> Array:
        laps = np.round((x - speed * t) / (2 * half)) * ring
        return 4 * np.arctan(np.exp(k * (x - speed * t - 2 * half * laps))) + 2 * np.pi * laps

    initial = {"u": f"pi + 4*atan(tanh({k / 2}*x))", "v": f"{-2 * k * speed}*sech({k}*x)"}
    problem = {"g": "-sin(u)", "T": T, "domain": [[-half, half]], "initial": initial}
    case = closed(problem | {"boundary": TWISTED if ring else "open"}, u)
    return replace(case, period=2 * np.pi)


def brief_source(rng: Generator) -> Case:
    """A source so narrow, or so brief, that a grid or a step can miss it. Exact mode by mode."""
    width = between(rng, 1e-3, 0.05)
    span = between(rng, 3e-5 / width, 0.04)
    place, moment, T = *rng.uniform(0.35, 0.65, 2).tolist(), float(rng.uniform(0.9, 1.4))
    x, omega = np.arange(2**15) / 2**15, 2 * np.pi * np.arange(2**14 + 1)
    bump = np.fft.rfft(np.exp(-(((x - place) / width) ** 2))) / (width * span)
    pushed = span * np.pi**0.5 * erf((T - moment) / span) * np.exp(-((omega * span) ** 2) / 4)
    wave = np.fft.irfft(bump * pushed * (T - moment) * np.sinc(omega * (T - moment) / np.pi))
    g = f"exp(-((x - {place})/{width})^2)*exp(-((t - {moment})/{span})^2)/{width * span}"
    problem = {"g": g, "T": T, "domain": [[0, 1]], "initial": {"u": "sin(2*pi*x)"}}
    first = np.sin(2 * np.pi * x)
    return Case(problem, [x], first, first * np.cos(2 * np.pi * T) + wave, (1e-6, 1e-2))


def switched_source(rng: Generator) -> Case:
    """A push on part of a string with free ends, from some time on. Exact mode by mode."""
    place, moment, T = *rng.uniform(0.1, 0.9, 2).tolist(), float(rng.uniform(1, 2))
    push, x, k = between(rng, 1, 30), centres(0, 1, 512), np.pi * np.arange(1, 2048)
    modes = -2 * np.sin(k * place) / k * (1 - np.cos(k * (T - moment))) / k**2
    wave = (1 - place) * (T - moment) ** 2 / 2 + np.cos(np.outer(x, k)) @ modes
    problem = {"g": f"{push}*step(x - {place})*step(t - {moment})", "T": T, "domain": [[0, 1]]}
    problem |= {"boundary": "neumann", "initial": {"u": "cos(pi*x)"}}
    first = np.cos(np.pi * x)
    return Case(problem, [x], first, first * np.cos(np.pi * T) + push * wave, (3e-3, 5e-2))


KINDS = [
    linear_pulse,
    stiff_modes,
    breather,
    collision,
    oscillator,
    cnoidal_wave,
    nonlinear_pulse,
    free_jumps,
    nonlinear_jumps,
    stripes,
    linear_square,
    bump_2d,
    damped_between_walls,
    lone_kink,
    brief_source,
    switched_source,
]


def member(seed: int) -> Case:
    """The kinds take turns."""
    rng = np.random.default_rng(seed)
    case = KINDS[seed % len(KINDS)](rng)
    return case.in_units(*(between(rng, 1e-9, 1e9) for _ in range(3)))
