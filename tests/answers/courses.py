"""The problems on which `cells` is raced. Their answers owe nothing to hrlri."""

import numpy as np
import scipy.fft
from scipy.integrate import solve_ivp

from tests.answers import family
from tests.answers.family import Array, Case
from tests.answers.lattice import solve_on_lattice

# The ends of the two boxes of `sine-gordon-1d`, in cells of a lattice, and the number of its cells.
ROUND_JUMPS = (60, 85, 115, 140), 200
MOVED_JUMPS = (61, 87, 115, 141), 202

PHI4_COLLISION = {
    "parameters": {"V": 0.2, "k": "1/sqrt(1 - V^2)"},
    "g": "2*u*(1 - u^2)",
    "T": 100,
    "domain": [0, 64],
    "boundary": "neumann",
    "initial": {
        "u": "1 + tanh(k*(x - 7)) - tanh(k*(x + 7))",
        "v": "V*k*(sech(k*(x - 7))^2 + sech(k*(x + 7))^2)",
    },
}


def sine_gordon(ends: tuple[int, ...], cells: int) -> Case:
    """The answer is the limit of ever finer characteristic lattices, good to about 1e-13."""
    boxes = [(*ends[:2], 5, -5), (*ends[2:], 2.5, -2.5)]
    factors = np.array([1, 3, 5, 9, 15, 25])  # odd, so that each lattice has the coarsest's nodes
    values = []
    for k in factors:
        finer = [(k * start, k * stop, u, v) for start, stop, u, v in boxes]
        x, u = solve_on_lattice(lambda u: 40 * np.sin(u), finer, k * cells, k * cells // 2)
        x, u = x[k // 2 :: k], u[k // 2 :: k]
        values.append(u)
    # Richardson's extrapolation: a lattice's error is a series in its spacing, from the square on.
    limit = np.linalg.solve((1 / factors[:, None]) ** [0, 2, 3, 4, 5, 6], values)[0]
    order = np.argsort(x)
    x, last = x[order], limit[order]
    stated = [{"x": [a / cells, b / cells], "u": u, "v": v} for a, b, u, v in boxes]
    first = sum(box["u"] * ((box["x"][0] < x) & (x < box["x"][1])) for box in stated)
    return Case({"g": "40*sin(u)", "T": 0.25, "initial": {"boxes": stated}}, [x], first, last)


def phi4_collision() -> Case:
    """Two bounces and an escape. The answer is DOP853's on the even extension, good to 1e-9."""
    V, points = 0.2, 768
    x, k = family.centres(0, 64, points), (1 - V**2) ** -0.5
    first = 1 + np.tanh(k * (x - 7)) - np.tanh(k * (x + 7))
    speed = V * k * (np.cosh(k * (x - 7)) ** -2 + np.cosh(k * (x + 7)) ** -2)
    symbol = -((np.pi * np.arange(points) / 64) ** 2)

    def rate(t: float, state: Array) -> Array:
        u, v = state.reshape(2, -1)
        return np.append(v, scipy.fft.idct(symbol * scipy.fft.dct(u)) + 2 * u * (1 - u**2))

    done = solve_ivp(
        rate, (0, 100), np.append(first, speed), "DOP853", [100], rtol=1e-12, atol=1e-13
    )
    return Case(PHI4_COLLISION, [x], first, done.y[:points, 0])


def kink(x: Array, t: float) -> Array:
    return 4 * np.arctan(np.exp((x + 3 - 0.6 * t) / 0.8))


def kink_slope(x: Array, t: float) -> Array:
    return 2.5 / np.cosh((x + 3 - 0.6 * t) / 0.8)


def driven_kink() -> Case:
    """`kink` enters through a wall that gives u, and meets one that gives u_x + 2u."""
    u, u_x = "4*atan(exp(({} + 3 - 0.6*{})/0.8))", "2.5*sech(({} + 3 - 0.6*{})/0.8)"
    robin = f"{u_x.format(10, 't')} + 2*({u.format(10, 't')} - u)"
    problem = {
        "g": "-sin(u)",
        "T": 21,
        "domain": [[0, 10]],
        "boundary": {"x": [{"dirichlet": u.format(0, "t")}, {"neumann": robin}]},
        "initial": {"u": u.format("x", 0), "v": f"-0.6*{u_x.format('x', 0)}"},
    }
    return family.closed(problem, kink, 512)
