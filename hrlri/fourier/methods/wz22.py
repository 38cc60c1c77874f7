"""A reconstruction of the symmetric low-regularity scheme of Wang and Zhao."""

import math
from functools import partial

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.jit import kernel, scaled
from hrlri.fourier.methods.base import Method, Pair
from hrlri.fourier.methods.d79 import D79
from hrlri.problem.equation import Problem
from hrlri.reading.expression import Node


@kernel
def travelling_parts(p: Array, q: Array, u: Array, v: Array, integrate: Array) -> None:
    for k in range(len(u)):
        integral = integrate[k] * v[k]
        p[k], q[k] = scaled(0.5, u[k] + integral), scaled(0.5, u[k] - integral)


@kernel
def powers(p: Array, q: Array, p2: Array, p3: Array, q2: Array, q3: Array) -> None:
    for i in range(len(p)):
        p2[i], p3[i], q2[i], q3[i] = p[i] ** 2, p[i] ** 3, q[i] ** 2, q[i] ** 3


@kernel
def taylor_sum(f: Array, first: Array, second: Array, third: Array, out: Array) -> None:
    """Σ_j f⁽ʲ⁾/j! times the averaged jth power."""
    for i in range(len(out)):
        out[i] = f[0, i] + f[1, i] * first[i] + f[2, i] / 2 * second[i] + f[3, i] / 6 * third[i]


@kernel
def leap(u: Array, v: Array, old: Array, qp: Array, pq: Array, flow: Array, weights: Array) -> None:
    """The update of `Wz22`, from the state in `old`, which then takes the present state."""
    for k in range(len(u)):
        C, S = qp[k] + pq[k], -1j * (qp[k] - pq[k]) * (k > 0)
        u_old, v_old = old[0, k], old[1, k]
        old[0, k], old[1, k] = u[k], v[k]
        u[k] = scaled(flow[0, k], u_old) + scaled(flow[1, k], v_old)
        v[k] = scaled(flow[2, k], u_old) + scaled(flow[0, k], v_old)
        u[k] += scaled(weights[0, k], C) - scaled(weights[1, k], S)
        v[k] += scaled(weights[2, k], C) + scaled(weights[3, k], S)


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
        self.powers = np.zeros((2, 3, *space.shape), complex)  # of p, then of q
        self.qp, self.pq = space.zeros(), space.zeros()
        self.previous, self.started = np.zeros((2, *space.shape), complex), np.array(False)
        self.first = D79(space, tau)

        f, (at_p, at_q) = space.compile_f(0, 1, 2, 3), np.zeros((2, 4, 2 * space.N))

        def expand(p: Array, q: Array, *out: Array) -> None:
            f(p, *at_p)
            f(q, *at_q)
            powers(p, q, *out)

        self.expand = space.pointwise(expand, 2, 4)
        self.about_p, self.about_q = (
            space.pointwise(partial(taylor_sum, derivatives), 3, 1) for derivatives in (at_p, at_q)
        )

    def step(self, u: Array, v: Array) -> Pair:
        if not self.started:
            self.previous[0], self.previous[1], self.started[()] = u, v, True
            self.first.start(u, v)
            return self.first.step(u, v)
        (p, p2, p3), (q, q2, q3) = self.powers
        travelling_parts(p, q, u, v, self.integrate)
        self.expand.apply(p, q, p2, p3, q2, q3)
        self.powers *= self.average
        self.about_q.apply(p, p2, p3, self.qp)  # J(q, p)/2τ
        self.about_p.apply(q, q2, q3, self.pq)
        leap(u, v, self.previous, self.qp, self.pq, self.flow, self.weights)
        return u, v
