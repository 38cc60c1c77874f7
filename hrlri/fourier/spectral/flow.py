"""The linear flow E(t) of u_tt + γu_t = −ω²u, and the fused updates built from it.

With damping it acts on u and p = u_t + γu/2, in which it has the form of the undamped flow:
(u, p)′ = (p, −(ω² − γ²/4)·u) − (γ/2)·(u, p).
"""

import math
from typing import NamedTuple

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.elementary import sincos_turns
from hrlri.base.jit import kernel, scaled


class Flow(NamedTuple):
    """E(t): (u, v) → (c·u + s·v, w·u + c·v), with c = cos ωt, s = sin(ωt)/ω and w = −ω²s."""

    c: Array
    s: Array
    w: Array


def linear_flow(omega: Array, t: float, damping: float = 0.0) -> Flow:
    if damping:
        return _damped_flow(omega, t, damping / 2)
    sine = np.sin(omega * t)
    s = np.divide(sine, omega, out=np.full_like(omega, t), where=omega > 0)
    return Flow(np.cos(omega * t), s, -omega * sine)


def _damped_flow(omega: Array, t: float, rate: float) -> Flow:
    squared = (omega - rate) * (omega + rate)
    root = np.sqrt(np.abs(squared))
    c, s, _ = (math.exp(-rate * t) * entry for entry in linear_flow(root, t))
    # Overdamped modes have cosh and sinh, which would overflow before they met the decay.
    over = squared < 0
    slow = np.exp(-(omega[over] ** 2) / (rate + root[over]) * t)
    gap = np.expm1(-2 * root[over] * t)
    c[over], s[over] = slow * (1 + gap / 2), -slow * gap / (2 * root[over])
    return Flow(c, s, -squared * s)


class LinearWave(NamedTuple):
    """The flow of u_tt + γu_t = −(speed²·|κ|² + m)·u over the time t, acting on u and v = u_t."""

    speed: float
    m: float
    damping: float
    t: float

    def entry(self, field: str, source: str, a: Array, b: Array) -> Array:
        """The multiple of the initial "u" or "v" that a field is, over (a, b), at |κ|² = a + b."""
        speed, m, damping, t = map(float, self)
        rate, mass = damping / 2, m - damping**2 / 4
        # It is of_c·c + (of_s + of_w·(ω² − γ²/4))·s.
        of_c, of_s, of_w = {
            "uu": (1.0, rate, 0.0),
            "uv": (0.0, 1.0, 0.0),
            "vu": (0.0, -(rate**2), -1.0),
            "vv": (1.0, -rate, 0.0),
        }[field + source]
        a, b, decay = speed**2 * a + mass, speed**2 * b, math.exp(-rate * t)
        out = np.empty((len(a), len(b)))
        _mix_flow(out, a, b, t, decay * of_c, decay * of_s, decay * of_w)
        if a.min() + b.min() < 0:  # some modes are overdamped
            squared = np.add.outer(a, b)
            over = squared < 0
            c, s, w = linear_flow(np.sqrt(np.maximum(squared[over] + rate**2, 0)), t, damping)
            out[over] = of_c * c + of_s * s - of_w * w
        return out


@kernel
def _mix_flow(
    out: Array, a: Array, b: Array, t: float, of_c: float, of_s: float, of_w: float
) -> None:
    for r in range(len(a)):
        line, across = out[r], a[r]
        for i in range(len(b)):
            squared = across + b[i]
            omega = math.sqrt(squared)
            sine, c = sincos_turns(omega * (t / (2 * math.pi)))
            line[i] = of_c * c + (of_s + of_w * squared) * (sine / omega if omega > 0 else t)


@kernel
def drift(u: Array, v: Array, c: Array, s: Array, w: Array) -> None:
    """(u, v) ← E(u, v)"""
    for k in range(len(u)):
        uk, vk = u[k], v[k]
        u[k] = scaled(c[k], uk) + scaled(s[k], vk)
        v[k] = scaled(w[k], uk) + scaled(c[k], vk)


@kernel
def kick(v: Array, F: Array, weight: float) -> None:
    """v ← v + weight·F"""
    for k in range(len(v)):
        v[k] += scaled(weight, F[k])


@kernel
def combine(out: Array, first: Array, second: Array, weight: float) -> None:
    """out ← first + weight·second"""
    for k in range(len(out)):
        out[k] = first[k] + scaled(weight, second[k])


@kernel
def kick_drift(u: Array, v: Array, F: Array, weight: float, c: Array, s: Array, w: Array) -> None:
    """(u, v) ← E(u, v + weight·F)"""
    for k in range(len(u)):
        uk, vk = u[k], v[k] + scaled(weight, F[k])
        u[k] = scaled(c[k], uk) + scaled(s[k], vk)
        v[k] = scaled(w[k], uk) + scaled(c[k], vk)


@kernel
def drift_block(
    u: Array, v: Array, rows: Array, unit: float, first: int, speed: float, m: float, t: float
) -> None:
    """E(t) on a block, with c, s and w computed on the way.

    A mode has |κ|² = rows[r] + (unit·k)², where k counts from `first` along a row.
    """
    for r in range(len(rows)):
        u_row, v_row, across = u[r], v[r], rows[r]
        for i in range(len(u_row)):
            along = unit * (first + np.float64(np.int32(i)))  # int32 converts in vector registers
            omega = math.sqrt(speed * speed * (across + along * along) + m)
            sine, c = sincos_turns(omega * (t / (2 * math.pi)))
            s = sine / omega if omega > 0 else t
            uk, vk = u_row[i], v_row[i]
            u_row[i] = scaled(c, uk) + scaled(s, vk)
            v_row[i] = scaled(-omega * sine, uk) + scaled(c, vk)
