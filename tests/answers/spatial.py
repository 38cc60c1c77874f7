"""Two seeded families in 2-D and 3-D, whose answers owe nothing to hrlri.

`member` gives ordinary problems. `thin_member` gives shapes that are narrower than a cell.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import fft
from scipy.integrate import solve_ivp
from scipy.special import ellipj, ellipk, j1

import hrlri
from tests.answers.family import Array, Case, between, centres, closed, stripes

Function = Callable[[Array], Array]


def _nonlinearity(rng: Generator) -> tuple[str, Function]:
    return [
        ("-sin(u)", lambda u: -np.sin(u)),
        ("-u^3/2", lambda u: -(u**3) / 2),
        ("-u - u^3/4", lambda u: -u - u**3 / 4),
    ][rng.integers(3)]


def _from_rest(force: Function, first: Array, damping: float, T: float) -> Array:
    """u_tt + damping·u_t = force(u), by DOP853."""

    def rate(t: float, state: Array) -> Array:
        u, v = state.reshape(2, *first.shape)
        return np.append(v, force(u) - damping * v)

    start = np.append(first, 0 * first)
    done = solve_ivp(rate, (0, T), start, "DOP853", [T], rtol=1e-10, atol=1e-11)
    return done.y[: first.size, 0].reshape(first.shape)


def _linear_wave(u: Array, v: Array, omega_squared: Array, damping: float, T: float) -> Array:
    """The modes of u at T."""
    root = np.emath.sqrt(omega_squared - damping**2 / 4)
    pushed = (v + damping / 2 * u) * T * np.sinc(root * T / np.pi).real
    return np.exp(-damping * T / 2) * (u * np.cos(root * T).real + pushed)


def pulse_2d(rng: Generator, boundary: str = "periodic", damping: float = 0) -> Case:
    """An oval pulse, which may reach the ends. It is solved with a spectral Laplacian."""
    (text, g), height, T = _nonlinearity(rng), between(rng, 0.7, 2.5), between(rng, 2, 12)
    half = between(rng, 7, 20)
    n = np.arange(count := 2 * fft.next_fast_len(int(8 * half), real=True))
    x = centres(-half, half, count)
    there, back, k = {
        "periodic": (fft.fftn, fft.ifftn, 2 * np.minimum(n, count - n)),
        "neumann": (fft.dctn, fft.idctn, n),
        "dirichlet": (fft.dstn, fft.idstn, n + 1),
    }[boundary]
    symbol = -np.add.outer(k**2, k**2) * (np.pi / (2 * half)) ** 2
    first = height * np.exp(-np.add.outer(x**2, x**2 / 1.4))
    last = _from_rest(lambda u: back(symbol * there(u)).real + g(u), first, damping, T)
    problem = {"g": text, "T": T, "domain": [[-half, half]] * 2, "damping": damping}
    problem |= {"boundary": boundary, "initial": {"u": f"{height}*exp(-x^2 - y^2/1.4)"}}
    return Case(problem, [x, x], first, last, (1e-6, 1e-3))


def pulse_between_walls(rng: Generator) -> Case:
    return pulse_2d(rng, str(rng.choice(["neumann", "dirichlet"])), between(rng, 0.02, 0.5))


def pulse_3d(rng: Generator, boundary: str = "periodic", damping: float = 0) -> Case:
    """A round pulse that stays clear of the ends, so that r·u obeys an equation in 1-D."""
    (text, g), height, T = _nonlinearity(rng), between(rng, 0.7, 2.5), float(rng.uniform(1.5, 3.5))
    r, k = centres(0, 16, 256), np.pi / 16 * np.arange(1, 257)

    def force(w: Array) -> Array:
        return fft.idst(-(k**2) * fft.dst(w)) + r * g(w / r)

    w = _from_rest(force, height * r * np.exp(-(r**2)), damping, T)
    x, fine = centres(-7.5, 7.5, 48), centres(0, 16, 2**17)
    radii = np.sqrt(reduce(np.add.outer, [x**2] * 3))
    last = np.interp(radii, fine, fft.idst(fft.dst(w), n=len(fine)) * len(fine) / len(r)) / radii
    problem = {"g": text, "T": T, "domain": [[-7.5, 7.5]] * 3, "damping": damping}
    problem |= {"boundary": boundary, "initial": {"u": f"{height}*exp(-x^2 - y^2 - z^2)"}}
    return Case(problem, [x] * 3, height * np.exp(-(radii**2)), last, (1e-5, 1e-2))


def damped_pulse_3d(rng: Generator) -> Case:
    return pulse_3d(rng, damping=between(rng, 0.05, 1))


def oblique_wave(rng: Generator) -> Case:
    """A·cn(4K·(x + 2y) − Ωt) or A·cn(4K·(x + y + z) − Ωt), under g = −u³."""
    A, K, T = between(rng, 1, 6), float(ellipk(0.5)), between(rng, 0.5, 3)
    text, normal = [("x + 2*y", (1, 2)), ("x + y + z", (1, 1, 1))][rng.integers(2)]
    omega, odd = float(np.hypot(4 * K * np.linalg.norm(normal), A)), np.arange(1, 17, 2)
    sizes = A * np.pi * 2**0.5 / (K * np.cosh(odd * np.pi / 2))
    terms = list(zip(odd, sizes, sizes * odd * np.pi * omega / (2 * K), strict=True))
    initial = {
        "u": " + ".join(f"{a}*cos({2 * n}*pi*({text}))" for n, a, _ in terms),
        "v": " + ".join(f"{b}*sin({2 * n}*pi*({text}))" for n, _, b in terms),
    }

    def u(*at: Array) -> Array:
        along = sum(n * x for n, x in zip(normal, at, strict=False))
        return A * ellipj(4 * K * along - omega * at[-1], 0.5)[1]

    problem = {"g": "-u^3", "T": T, "domain": [[0, 1]] * len(normal), "initial": initial}
    return replace(closed(problem, u, 64 if len(normal) == 2 else 36), tols=(1e-7, 1e-3))


def struck_shapes(rng: Generator) -> Case:
    """Two discs and a box in v alone, which overlap, between Neumann walls. Exact mode by mode."""
    mass, damping, T = between(rng, 10, 60), between(rng, 0.2, 2), float(rng.uniform(0.3, 0.7))
    k, x = np.pi * np.arange(1536), centres(0, 1, 250)
    kappa = np.hypot(k[:, None], k).clip(1e-9)
    discs = [
        {"center": rng.uniform(0.35, 0.65, 2).tolist(), "radius": between(rng, 0.1, 0.25), "v": v}
        for v in (1, -0.6)
    ]
    sides = 0.5 + rng.uniform(0.05, 0.3, (2, 2)) * [-1, 1]
    v = np.outer(*(b * np.sinc(k * b / np.pi) - a * np.sinc(k * a / np.pi) for a, b in sides)) / 2
    for disc in discs:
        profile = 2 * np.pi * disc["radius"] * j1(kappa * disc["radius"]) / kappa
        v += disc["v"] * profile * np.outer(*(np.cos(k * c) for c in disc["center"]))
    waves = np.cos(np.outer(x, k)) * np.where(k > 0, 2, 1)
    last = waves @ _linear_wave(0 * v, v, kappa**2 + mass, damping, T) @ waves.T
    box = {"x": sides[0].tolist(), "y": sides[1].tolist(), "v": 0.5}
    problem = {"g": f"-{mass}*u", "T": T, "domain": [[0, 1]] * 2, "damping": damping}
    problem |= {"boundary": "neumann", "initial": {"discs": discs, "boxes": [box]}}
    return Case(problem, [x, x], 0 * last, last, (2e-4, 3e-3))


def _stripe(rng: Generator, width: int, u: float, v: float) -> dict[str, Any]:
    """It ends on multiples of 1/1000, as the lattice needs."""
    start = int(rng.integers(50, 600))
    return {"x": [start / 1000, (start + width) / 1000], "u": u, "v": v}


def wide_stripe(rng: Generator) -> Case:
    box = _stripe(rng, int(rng.integers(150, 350)), *rng.uniform(1, 3, 2).tolist())
    return replace(stripes(rng, [box]), tols=(3e-4, 3e-3))


def struck_stripe(rng: Generator) -> Case:
    box = _stripe(rng, int(rng.integers(100, 350)), 0, float(rng.uniform(10, 30)))
    return replace(stripes(rng, [box]), tols=(1e-4, 1e-3))


def slab(rng: Generator) -> Case:
    """A damped jump in 3-D that depends on x alone, between Neumann walls. Exact mode by mode."""
    mass, damping, T = between(rng, 1, 30), between(rng, 0.3, 3), float(rng.uniform(0.1, 0.5))
    (a, b), count = 0.5 + rng.uniform(0.1, 0.3, 2) * [-1, 1], 2**13
    x, k = centres(0, 1, count), np.pi * np.arange(count)
    u = b * np.sinc(k * b / np.pi) - a * np.sinc(k * a / np.pi)
    ends = (count * fft.idct(2 * m) for m in (u, _linear_wave(u, 0, k**2 + mass, damping, T)))
    first, last = (np.tile(each[:, None, None], (1, 2, 2)) for each in ends)
    box = {"x": [a, b], "y": [0, 1], "z": [0, 1], "u": 1}
    problem = {"g": f"-{mass}*u", "T": T, "domain": [[0, 1]] * 3, "damping": damping}
    problem |= {"boundary": "neumann", "initial": {"boxes": [box]}}
    return Case(problem, [x, *[centres(0, 1, 2)] * 2], first, last, (0.04, 0.08))


KINDS = [
    pulse_2d,
    pulse_between_walls,
    pulse_3d,
    damped_pulse_3d,
    oblique_wave,
    struck_shapes,
    wide_stripe,
    struck_stripe,
    slab,
]


def thin_stripe(rng: Generator) -> Case:
    u, v = rng.uniform(-4, 4, 2).tolist()
    box = _stripe(rng, int(between(rng, 1, 30)), *((u, v) if rng.random() < 0.8 else (0, 100 * v)))
    return replace(stripes(rng, [box]), tols=(1e-3, 3e-2))


def close_edges(rng: Generator) -> Case:
    """Two wide stripes that leave a narrow gap, or just overlap."""
    first = _stripe(rng, 150, float(rng.uniform(1, 4)), 0)
    start = first["x"][1] + int(rng.choice([-1, 1])) * int(between(rng, 1, 20)) / 1000
    second = first | {"x": [start, start + 0.2], "u": first["u"] * float(rng.choice([1, 0.7]))}
    return replace(stripes(rng, [first, second]), tols=(3e-4, 1e-2))


@dataclass(frozen=True)
class Dispersed(Case):
    """Modes converge too slowly for a thin shape, but not for what g adds to its free wave.

    So `last` is that addition, and it is compared with what g adds to hrlri's free wave.
    """

    size: float = 1.0  # the root mean square of u⁰

    def error(self, solution: Any) -> float:
        free = hrlri.solve(self.problem | {"g": 0}, "hr-front", 1, check=False, progress=False)
        added = solution.u(*self.axes) - free.u(*self.axes)
        return float(np.sqrt(np.mean((added - self.last) ** 2))) / self.size

    def in_units(self, length: float, time: float, amplitude: float) -> Case:
        return replace(super().in_units(length, time, amplitude), size=amplitude * self.size)


def _dispersed(rng: Generator, shapes: dict[str, Any], area: float, modes: Callable) -> Case:
    """A shape of height 1 under a linear g. `modes(p, q)` is its Fourier transform."""
    mass, T, count = between(rng, 5, 150), float(rng.uniform(0.1, 0.4)), 2048
    p, q = np.ix_(2 * np.pi * fft.fftfreq(count, 1 / count), 2 * np.pi * np.arange(count // 2 + 1))
    kappa = np.hypot(p, q)
    added = modes(p + 1e-6, q + 2e-6) * (np.cos(np.sqrt(kappa**2 + mass) * T) - np.cos(kappa * T))
    x, last = np.arange(0, count, 4) / count, fft.irfft2(added, norm="forward")[::4, ::4]
    problem = {"g": f"-{mass}*u", "T": T, "domain": [[0, 1]] * 2, "initial": shapes}
    return Dispersed(problem, [x, x], 0 * last, last, (2e-3, 3e-2), size=area**0.5)


def thin_ring(rng: Generator) -> Case:
    outer, (a, b) = float(rng.uniform(0.1, 0.3)), rng.uniform(0.4, 0.6, 2).tolist()
    inner = outer - between(rng, 2e-3, 0.03)

    def modes(p: Array, q: Array) -> Array:
        k = np.hypot(p, q)
        profile = outer * j1(k * outer) - inner * j1(k * inner)
        return 2 * np.pi * profile / k * np.exp(-1j * p * a) * np.exp(-1j * q * b)

    discs = [{"center": [a, b], "radius": r, "u": u} for r, u in ((outer, 1), (inner, -1))]
    return _dispersed(rng, {"discs": discs}, np.pi * (outer**2 - inner**2), modes)


def sliver(rng: Generator) -> Case:
    """A long, thin triangle in any direction."""
    length, width = float(rng.uniform(0.3, 0.7)), between(rng, 4e-3, 0.05)
    turned = np.exp(2j * np.pi * rng.random()) * np.array([-length / 2, length / 2, 1j * width])
    corners = 0.5 + np.column_stack([turned.real, turned.imag])

    def modes(p: Array, q: Array) -> Array:
        total = np.zeros((p.size, q.size), complex)
        for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
            (x, y), (dx, dy) = (start + end) / 2, end - start
            flux = (p * dy - q * dx) * np.sinc((p * dx + q * dy) / (2 * np.pi))
            total += 1j * flux * np.exp(-1j * p * x) * np.exp(-1j * q * y)
        return total / (p**2 + q**2)

    shapes = {"polygons": [{"points": corners.tolist(), "u": 1}]}
    return _dispersed(rng, shapes, length * width / 2, modes)


THIN_KINDS = [thin_stripe, close_edges, thin_ring, sliver]


def member(seed: int, kinds: list[Callable[..., Case]] = KINDS) -> Case:
    """The kinds take turns."""
    rng = np.random.default_rng(seed)
    case = kinds[seed % len(kinds)](rng)
    return case.in_units(*(between(rng, 1e-9, 1e9) for _ in range(3)))


def thin_member(seed: int) -> Case:
    return member(seed, THIN_KINDS)
