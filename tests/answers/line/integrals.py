"""Kinds whose answers come from an integral or from an ordinary differential equation."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import erf, hyp0f1

from tests.answers.family import Array
from tests.answers.line import signals
from tests.answers.line.case import Case, Draw, function, stated

History = Callable[[Array], Array]


def _history(rate: Callable[..., float], T: float, breaks: Sequence[float]) -> History:
    """z(t), where z′ = rate(z, t) and z = 0 until t = 0. The rate may jump at the breaks."""
    edges, parts, z = np.unique(np.clip([0, *breaks, T], 0, T).round(14)), [], [0.0]
    for start, stop in pairwise(edges):

        def inside(t: float, z: Array, span: tuple = (start + 1e-13, stop - 1e-13)) -> float:
            return rate(z, min(max(t, span[0]), span[1]))

        settings = {"rtol": 1e-13, "atol": 1e-15, "max_step": 0.01, "dense_output": True}
        parts.append(solve_ivp(inside, (start, stop), z, "DOP853", **settings))
        z = parts[-1].y[:, -1]

    def history(t: Array) -> Array:
        values, which = np.zeros_like(t), np.searchsorted(edges[:-1], t) - 1
        for index in set(which.tolist()) - {-1}:
            values[which == index] = parts[index].sol(t[which == index])[0]
        return values

    return history


def _since_zero(text: str) -> History:
    value = function(text, "t")
    return lambda t: (t > 0) * value(np.maximum(t, 0))


def nonlinear_wall(draw: Draw) -> Case:
    """A box falls on a wall with u_x = N(u, t). There, z = u − 2·(what comes in) obeys z′ = −N."""
    a, b, height = draw.place(0.2, 0.5), draw.place(0.7, 1), draw.number(1, 3)
    push, T = signals.any_signal(draw), draw.place(1, 2)
    law = f"{draw.in_turn('2*u', 'u**3', '3*sin(u)', '-0.5*u')} + ({push.value})"
    slope, half = function(law, "u, t"), lambda x: height / 2 * ((a < x) & (x < b))
    z = _history(lambda z, t: -slope(z + 2 * half(t), t), T, [a, b, *push.breaks])
    initial = {"boxes": [{"x": [a, b], "u": height}]}
    return Case(
        stated("0", T, (0, 2), [{"neumann": law}, draw.pick("absorbing", "open")], initial),
        lambda x, t: half(x + t) + half(abs(x - t)) + z(t - x),
        lambda t: [a - t, b - t, a + t, b + t, *(t - np.array([0, a, b, *push.breaks]))],
        least_tol=1e-11,
    )


def nonlinear_impurity(draw: Draw) -> Case:
    """A box falls on a delta of strength F(u, t). The wave z that it scatters obeys z′ = F/2."""
    a, b, height = draw.place(0, 0.4), draw.place(0.6, 1), draw.number(1, 4)
    T, switch = draw.place(1, 2), draw.place(0.4, 1)
    law = draw.in_turn("-4*sin(u)", "u - u**3", f"-5*u*step(t - {switch})", "-3*cos(4*t)*u")
    force, half = function(law, "u, t"), lambda x: height / 2 * ((a < x) & (x < b))
    z = _history(lambda z, t: force(z + half(t), t) / 2, T, [a, b, switch])
    ends, initial = draw.pick("absorbing", "open"), {"boxes": [{"x": [a, b], "u": height}]}
    return Case(
        stated(f"({law})*delta(x)", T, (-1.5, 2), ends, initial),
        lambda x, t: half(x + t) + half(x - t) + z(t - abs(x)),
        lambda t: [0, *(way * t + e for way in (-1, 1) for e in (a, b, -way * switch, -a, -b))],
        least_tol=1e-11,
    )


def absorbing_shell(draw: Draw) -> Case:
    """An absorbing sphere of radius R returns z, with 2R·z′ = z + (the x·u that reaches it)."""
    inner, drive, T = draw.place(0.2, 1), signals.any_signal(draw), draw.place(1.3, 2)
    outer, sent = inner + 1, _since_zero(f"{inner}*({drive.value})")
    z = _history(lambda z, t: (z + sent(t)) / (2 * outer), T - 1, drive.breaks)
    ends, breaks = [{"dirichlet": drive.value}, "absorbing"], np.array([0, *drive.breaks])
    return Case(
        stated("0", T, (inner, outer), ends, symmetry="spherical"),
        lambda x, t: (sent(t - x + inner) + z(t - 1 + x - outer)) / x,
        lambda t: np.append(inner + t - breaks, outer + 1 - t + breaks),
        least_tol=1e-11,
    )


def telegraph(draw: Draw) -> Case:
    """A box under a mass, a drift and damping of either sign, by Riemann's function."""
    mass, drift, damping = draw.number(-2, 30), draw.number(-1, 1), draw.number(-1, 3)
    a, b, v = draw.place(-1, -0.2), draw.place(0.2, 1), draw.number(-3, 3)
    mu = mass + (drift**2 - damping**2) / 4  # the mass of w = exp((damping·t + drift·x)/2)·u
    nodes, weights = np.polynomial.legendre.leggauss(24)

    def exact(x: Array, t: float) -> Array:
        lower, upper = np.clip([x - t, x + t], a, b)
        y = lower + np.outer(1 + nodes, upper - lower) / 2
        z = -mu * np.maximum(t**2 - (x - y) ** 2, 0) / 4
        kernel = (v + damping / 2) * hyp0f1(1, z) / 2 - mu * t / 4 * hyp0f1(2, z)
        w = weights @ (kernel * np.exp(drift * y / 2)) * (upper - lower) / 2
        w += sum(np.exp(drift * y / 2) / 2 * ((a < y) & (y < b)) for y in (x - t, x + t))
        return np.exp(-(damping * t + drift * x) / 2) * w

    g, initial = f"-{mass}*u + {drift}*u_x", {"boxes": [{"x": [a, b], "u": 1, "v": v}]}
    problem = stated(g, draw.place(0.5, 3), (-2, 2), "open", initial, damping=damping)
    return Case(problem, exact, lambda t: [a - t, a + t, b - t, b + t])


def _swept(twice_integrated: History, x: Array, t: float, speed: float = 0) -> Array:
    """The response of an endless string to a source that moves from t = 0 on."""
    t = max(t, 0)
    right, left, source = (twice_integrated(x - c * t) for c in (1, -1, speed))
    return (right - source) / (2 - 2 * speed) + (left - source) / (2 + 2 * speed)


def moving_edge(draw: Draw) -> Case:
    """A strip of force whose edges move, more slowly than the waves or faster."""
    c, half = draw.in_turn(0.5, draw.number(-0.8, 0.8), 2, -1.5), draw.place(0.1, 0.5)

    def strip(x: Array) -> Array:
        return (np.maximum(x + half, 0) ** 2 - np.maximum(x - half, 0) ** 2) / 2

    return Case(
        stated(f"1*(abs(x - {c}*t) < {half})", draw.place(0.5, 1.5), (-2, 2), "open"),
        lambda x, t: _swept(strip, x, t, c),
        lambda t: [edge + speed * t for edge in (-half, half) for speed in (-1, 1, c)],
        tols=(1e-4, 1e-6),  # its edges are no characteristics, so each digit costs much more
    )


def narrow_source(draw: Draw) -> Case:
    """A narrow Gaussian, at rest or moving, that is switched on late."""
    a, width, on = draw.place(-0.5, 0.5), draw.size(1e-4, 2e-2), draw.place(0.1, 0.6)
    c = draw.in_turn(0, 0, 0.5)
    width = max(width, 0.01 * c)

    def bump(x: Array) -> Array:
        s = (x - a) / width
        return width * (np.pi**0.5 * s * erf(s) + np.exp(-(s**2))) / 2

    place = f"{a} - {c}*(t - {on})" if c else a
    g = f"step(t - {on})*exp(-((x - {place})/{width})**2)/{width}"
    return Case(
        stated(g, draw.place(1, 2), (-2, 2), "absorbing"),
        lambda x, t: _swept(bump, x, t - on, c),
        lambda t: [a + s * (t - on) + n * width for s in (-1, 1, c) for n in range(-4, 5)],
    )


def brief_patch(draw: Draw) -> Case:
    """A force on a rectangle in x and t, which may be tiny, beside a Dirichlet wall."""
    a, on = draw.place(0.2, 0.6), draw.place(0.1, 0.5)
    b, off = (e + draw.pick(draw.place(0.1, 0.3), draw.size(3e-3, 3e-2)) for e in (a, on))

    def with_image(x: Array) -> Array:
        within = np.clip(abs(x), a, b)
        return np.sign(x) * (within - a) * (abs(x) - (within + a) / 2)

    g = f"where((x > {a}) & (x < {b}) & (t > {on}) & (t < {off}), 1, 0)"
    return Case(
        stated(g, draw.place(0.75, 1.5), (0, 1.5), ["dirichlet", "absorbing"]),
        lambda x, t: _swept(with_image, x, t - on) - _swept(with_image, x, t - off),
        lambda t: [abs(e + way * (t - s)) for e in (a, b) for s in (on, off) for way in (-1, 0, 1)],
        least_tol=1e-11,
    )


def fading_front(draw: Draw) -> Case:
    """A step enters under g = −2a·cos(u)·u_t − a²·sin(u)·cos(u), and leaves u′ = −a·sin(u)."""
    a, height, on = draw.number(-1, 1.5), draw.number(0.5, 2.5), draw.place(0, 0.5)
    behind = function(f"2*atan(tan({height}/2)*exp(-{a}*x))", "x")
    g = f"-2*{a}*cos(u)*u_t - {a}*{a}*sin(u)*cos(u)"
    ends = [{"dirichlet": f"{height}*(t >= {on})"}, "dirichlet"]
    return Case(
        stated(g, on + draw.place(0.5, 1.9), (0, 2), ends),
        lambda x, t: behind(x) * (x < t - on),
        lambda t: [t - on],
        period=2 * np.pi,
    )


def one_way(draw: Draw) -> Case:
    """u_t + u_x = −a·sin(u) carries any signal, and solves an equation with u_t and u_x in g."""
    a, drive = draw.number(-1, 1.5), draw.in_turn(signals.square_wave, signals.gate)(draw)
    sent = _since_zero(drive.value)
    far = draw.in_turn("open", "open", {"neumann": f"-u_t - {a}*sin(u)"})
    T = draw.in_turn(draw.place(1, 3), 1)  # a gate must not have left yet
    ends = [{"dirichlet": drive.value}, far]
    return Case(
        stated(f"-{a}*cos(u)*(u_t - u_x)", T, (0, 1), ends),
        lambda x, t: 2 * np.arctan(np.tan(sent(t - x) / 2) * np.exp(-a * x)),
        lambda t: t - np.array(drive.breaks),
        period=2 * np.pi,
    )


KINDS = [
    nonlinear_wall,
    nonlinear_impurity,
    absorbing_shell,
    telegraph,
    moving_edge,
    narrow_source,
    brief_patch,
    fading_front,
    one_way,
]
