"""Kinds that must end in a right answer or in a clear error."""

from dataclasses import replace
from decimal import Decimal, localcontext
from functools import cache

import numpy as np

from tests.answers.family import Array
from tests.answers.line.case import Case, Draw, function, stated
from tests.answers.line.reflections import drift


@cache
def _ueda(T: float, order: int = 30) -> float:
    """u(T) for u″ + u′/16 + u³ = 7.5·cos(t), from rest at 3, by Taylor series in 50 digits."""
    with localcontext(prec=50):
        steps = int(np.ceil(16 * T))
        h, state = Decimal(T) / max(steps, 1), [[Decimal(3), Decimal(0)], [Decimal(1), Decimal(0)]]
        for _ in range(steps):
            (u, cosine), square = state, []
            for n in range(order):
                square.append(sum(u[j] * u[n - j] for j in range(n + 1)))
                cube = sum(square[j] * u[n - j] for j in range(n + 1))
                force = 15 * cosine[n] / 2 - cube - (n + 1) * u[n + 1] / 16
                u.append(force / ((n + 1) * (n + 2)))
                cosine.append(-cosine[n] / ((n + 1) * (n + 2)))
            powers = [h**n for n in range(order + 2)]
            terms = [[c * power for c, power in zip(s, powers, strict=True)] for s in state]
            state = [[sum(s), sum(n * term for n, term in enumerate(s)) / h] for s in terms]
        return float(state[0][0])


def chaos(draw: Draw) -> Case:
    """Ueda's oscillator, on a string so short that it stays uniform."""
    T = draw.in_turn(40, 100, 160, 240, 320)
    problem = stated("7.5*cos(t) - u**3", T, (0, 0.25), "neumann", {"u": 3}, damping=1 / 16)
    return Case(problem, lambda x, t: _ueda(t) + 0 * x, may_refuse=True, tols=(1e-4, 1e-8))


def blow_up(draw: Draw) -> Case:
    """Liouville's equation blows up at x = 0, just after T or before it."""
    moment = draw.place(0.75, 1.5)
    a = float(np.cosh(moment))
    u = f"log(2*({a}**2 - 1)/({a}*cosh(x) - cosh(t))**2)"
    T = moment * draw.in_turn(0.99, 1.5, 1.001, 0.9999, 4)
    problem = stated("exp(u)", T, (-1, 1), "open", {"u": u.replace("cosh(t)", "1")})
    return Case(problem, function(u), least_tol=1e-9, may_refuse=True, blow_up=moment)


def kink_in_u(draw: Draw) -> Case:
    """A spring that is stiffer on one side carries a wave of two half sines round a ring."""
    stiff, c = draw.number(1.3, 3), draw.number(1.2, 3)
    length = np.pi + np.pi / stiff

    def exact(x: Array, t: float) -> Array:
        s = (x - c * t) % length
        return np.where(s < np.pi, np.sin(s), -np.sin(stiff * (s - np.pi)) / stiff)

    phase = f"{stiff}*(x - pi)"
    pieces = [
        {"x": [0, np.pi], "u": "sin(x)", "v": f"-{c}*cos(x)"},
        {"x": [np.pi, length], "u": f"-sin({phase})/{stiff}", "v": f"{c}*cos({phase})"},
    ]
    g = f"-({c}**2 - 1)*((1 + {stiff}**2)*u + (1 - {stiff}**2)*abs(u))/2"
    problem = stated(g, draw.place(1, 3), (0, length), "periodic", {"pieces": pieces})
    return Case(problem, exact, may_refuse=True, tols=(1e-4, 1e-6, 1e-9))


def below_rounding(draw: Draw) -> Case:
    return replace(drift(draw), may_refuse=True, tols=(draw.in_turn(1e-17, 1e-20, 1e-30),))


KINDS = [chaos, blow_up, kink_in_u, below_rounding]
