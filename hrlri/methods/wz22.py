"""A reconstruction of the symmetric low-regularity scheme of Wang and Zhao."""

import math

import numpy as np

from hrlri.methods.base import Method, State
from hrlri.methods.d79 import D79
from hrlri.problem.equation import Problem
from hrlri.reading.expression import Node
from hrlri.spectral.domain import Array
from hrlri.spectral.jit import kernel, times

# Fields of the grid: the two travelling parts, f and its derivatives at one, and a power of the other.
P, Q, F0, F1, F2, F3, POWER = range(7)


@kernel
def travelling_parts(p: Array, q: Array, u: Array, v: Array, integrate: Array) -> None:
    for k in range(len(u)):
        integral = integrate[k] * v[k]
        p[k], q[k] = times(0.5, u[k] + integral), times(0.5, u[k] - integral)


@kernel
def raise_to(out: Array, base: Array, cube: bool) -> None:
    for i in range(len(out)):
        out[i] = base[i] * base[i] * (base[i] if cube else 1.0)


@kernel
def add_term(total: Array, derivative: Array, averaged: Array, weight: float) -> None:
    for i in range(len(total)):
        total[i] += weight * derivative[i] * averaged[i]


@kernel
def leap(u: Array, v: Array, old: Array, qp: Array, pq: Array, flow: Array, weights: Array) -> None:
    for k in range(len(u)):
        C, S = qp[k] + pq[k], -1j * (qp[k] - pq[k]) * (k > 0)
        u_old, v_old = old[0, k], old[1, k]
        old[0, k], old[1, k] = u[k], v[k]
        u[k] = times(flow[0, k], u_old) + times(flow[1, k], v_old)
        v[k] = times(flow[2, k], u_old) + times(flow[0, k], v_old)
        u[k] += times(weights[0, k], C) - times(weights[1, k], S)
        v[k] += times(weights[2, k], C) + times(weights[3, k], S)


def degree(node: Node) -> float:
    """A bound on the degree in u, which is infinite if the node is no polynomial."""
    if not node.arguments:
        return float(node.value is None)
    degrees, last = [degree(argument) for argument in node.arguments], node.arguments[-1].value
    if node.operation in ("+", "-"):
        return max(degrees)
    if node.operation == "*" or (node.operation == "/" and last is not None):
        return sum(degrees)
    if node.operation == "**" and last is not None and last.is_integer() and last >= 0:
        return degrees[0] * last if last else 0
    return math.inf


class Wz22(Method):
    """Two steps at once, on the travelling parts p, q = (u ± ∂ₓ⁻¹v)/2. With A = sin(2τκ)/(2τκ):

    J(p, q) = 2τ·I_N Σ_j f⁽ʲ⁾(p)/j!·A(qʲ)
    C = (J(q, p) + J(p, q))/2,  S = sign(k)·(J(q, p) − J(p, q))/(2i)
    Uⁿ⁺¹ = E(2τ)Uⁿ⁻¹ + ((sin ωτ·C − cos ωτ·S)/ω,  cos ωτ·C + sin ωτ·S)

    The first step is one of d79, and so is a short step to a snapshot: one local error of O(τ³)
    keeps the order.
    """

    name = "wz22"
    order = 2
    source = "after Wang and Zhao (2022)"
    limits = "1-D; g a polynomial of degree ≤ 3"
    reconstruction = True
    carried = ("previous", "started")
    work = 7.5
    grids = 28

    @classmethod
    def objection(cls, problem: Problem, m: float) -> str | None:
        if problem.dim > 1:
            return "it splits u into left- and right-moving parts, so it is for 1-D only"
        if degree(problem.nonlinearity) > 3:
            return f"it needs g to be a polynomial of degree at most 3, not {problem.g}"
        return None

    def prepare(self) -> None:
        space, tau = self.space, self.tau
        kappa, omega = space.problem.speed * space.kappa[0], space.omega
        self.integrate = np.divide(-1j, kappa, space.zeros(), where=kappa > 0)
        self.average = np.sinc(2 * tau * kappa / np.pi) + 0j
        c, s, _ = space.flow(tau)
        c_over_omega = np.divide(c, omega, np.zeros_like(c), where=omega > 0)
        self.flow = np.array(space.flow(2 * tau))
        self.weights = tau * np.array([s, c_over_omega, c, omega * s])
        self.p, self.q, self.qp, self.pq, self.scratch = (space.zeros() for _ in range(5))
        self.previous, self.started = np.zeros((2, *space.shape), complex), np.array(False)
        self.grid, self.f, self.first = space.grid(7), space.compile_f(0, 1, 2, 3), D79(space, tau)

    def mixed(self, outer: int, inner: int, inner_modes: Array, out: Array) -> Array:
        """J(outer, inner)/2τ"""
        grid, values, modes = self.grid, self.grid.values, self.scratch
        self.f(values[outer], *values[F0:POWER])
        for j in (1, 2, 3):
            if j > 1:
                raise_to(values[POWER], values[inner], j == 3)
                inner_modes = grid.to_modes(POWER, modes)
            averaged = grid.to_values(np.multiply(self.average, inner_modes, modes), POWER)
            add_term(values[F0], values[F0 + j], averaged, 1 / math.factorial(j))
        return grid.to_modes(F0, out)

    def step(self, u: Array, v: Array) -> State:
        if not self.started:
            self.previous[0], self.previous[1], self.started[()] = u, v, True
            self.first.start(u, v)
            return self.first.step(u, v)
        travelling_parts(self.p, self.q, u, v, self.integrate)
        self.grid.to_values(self.p, P)
        self.grid.to_values(self.q, Q)
        qp, pq = self.mixed(Q, P, self.p, self.qp), self.mixed(P, Q, self.q, self.pq)
        leap(u, v, self.previous, qp, pq, self.flow, self.weights)
        return u, v
