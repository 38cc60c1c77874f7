"""The energy of any 1-D state, from its values between its breaks."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hrlri.exceptions import InputError
from hrlri.problem.branches import on_one_branch
from hrlri.problem.bumps import tame_boxes
from hrlri.problem.calculus import with_values
from hrlri.problem.equation import Problem
from hrlri.problem.pieces import WEIGHTS, Pieces, edges_with, fitted, nodes_between
from hrlri.problem.trees import constant, evaluate
from hrlri.reading.expression import Node
from hrlri.solution.geometry import shell_area
from hrlri.solution.line_norms import mirror_of_differences, profiles_of
from hrlri.solution.state import State
from hrlri.spectral.domain import Array

# Jumps as shares of the range of u. One below DECAYED is only the tail of a pulse, and is ignored.
# One below SMALL is ignored if the error of the result is at least as large.
DECAYED, SMALL = 1e-6, 1e-3

_AT_REST = {"u_t": constant(0), "u_x": constant(0)}


class _Force(NamedTuple):
    """It acts on u at the places x, and `weights` add up its work."""

    formula: Node
    x: Array
    weights: Array


def require_small_jump(problem: Problem, jump: float, error: float | None) -> None:
    """`jump` is a share of the range of u. `error` is the relative error, if that is known."""
    if jump <= min(max(DECAYED, error or 0), SMALL):
        return
    size = f" of {jump:.1g} times its range" if jump < SMALL else ""
    walls = any(end.kind == "dirichlet" for ends in problem.ends for end in ends)
    places = ["at a Dirichlet wall"] * walls + ["at the periodic edge"] * any(problem.periodic)
    perhaps = f", perhaps {' or '.join(places)}" if places else ""
    raise InputError(
        f"the energy of {problem.name} is infinite, because its u has jumps{size}{perhaps} "
        "(v may have them)"
    )


def line_energies(state: State, times: Array, error: float | None) -> Array:
    """At each of the times. The state must also answer at t = 0."""
    problem, medium = state.problem, state.problem.medium
    moments = {t: state.pieces(t) for t in (0.0, *times)}
    require_small_jump(problem, _relative_jump(problem, moments), error)
    fixed = _edges_of_medium(problem, moments[0.0].edges)
    unit, origin, energies = _unit(problem, fixed), None, []
    for t in times:
        x, weights = _rule(problem, np.append(fixed, moments[t].edges))
        density, stiffness, per_g = (
            evaluate(tree, (x,)) for tree in (medium.density, medium.stiffness, medium.force_per_g)
        )
        v, slope = (state.values(field, [x], t) for field in ("v", "u_x"))
        forces = [_Force(problem.nonlinearity, x, weights * per_g), *_point_forces(problem)]
        us = [state.values("u", [force.x], t) for force in forces]
        if origin is None:  # G is 0 at u = 0 or, if g is not finite there, at the first mean of u
            finite = all(np.isfinite(_strength(force, np.zeros(()), t)).all() for force in forces)
            origin = 0.0 if finite else float(weights @ us[0] / weights.sum())
        motion = weights @ (density * v**2 + stiffness * slope**2) / 2
        energies.append(unit * (motion - _work(forces, origin, us, t, motion)))
    return np.array(energies)


def _relative_jump(problem: Problem, moments: dict[float, Pieces]) -> float:
    """The size of all jumps at one time together, as a share of the range of u."""
    ends, size, extremes = problem.ends[0], 0.0, []
    for t, pieces in moments.items():
        u, _ = profiles_of(pieces, problem, [mirror_of_differences(problem)] * 2)
        steps = u.steps()
        if problem.periodic[0]:
            steps[0] += ends[0].value
        for index, inward, end in zip((0, -1), (1, -1), ends, strict=True):
            if end.kind == "dirichlet":  # a later jump there shows as it moves in
                given = end.formula.evaluate({"t": 1e-14 * problem.T})
                steps[index] = 0 if t else np.nan_to_num(steps[index] - inward * given)
        size = max(size, math.hypot(*steps[np.abs(steps) > pieces.noise]))
        extremes += [u.values.min(), u.values.max()]
    return size / max(float(np.ptp(extremes)), size) if size else 0.0


def _edges_of_medium(problem: Problem, edges: Array) -> Array:
    """Intervals on which the medium is a polynomial. Where u is 0, the cells need not show it."""
    trees, [side] = (problem.medium.density, problem.medium.stiffness), problem.domain
    if not any(tree.variables for tree in trees):
        return np.array(side)
    middle = np.array([edges[:2].mean()])
    seeds = [tame_boxes(tree, {"x": side})[0][:, 0] for tree in trees]

    def values(x: Array) -> Array:
        return np.array([evaluate(tree, (x,)) / evaluate(tree, (middle,)) for tree in trees])

    return fitted(values, edges_with(side, np.concatenate([edges, *seeds])), 1.0).edges


def _rule(problem: Problem, places: Array) -> tuple[Array, Array]:
    """The nodes and the weights of an integral over the domain, which is cut at some places."""
    edges = edges_with(problem.domain[0], places)
    x = nodes_between(edges[:-1], edges[1:]).ravel()
    return x, np.outer(np.diff(edges) / 2, WEIGHTS).ravel() * shell_area(problem, x)


def _unit(problem: Problem, edges: Array) -> float:
    """`speed` stands for a density in proportion to 1/speed². This factor makes its mean 1."""
    if "speed" not in problem.coefficients:
        return 1.0
    x, weights = _rule(problem, edges)
    return float(weights.sum() / (weights @ evaluate(problem.medium.density, (x,))))


def _point_forces(problem: Problem) -> Iterator[_Force]:
    """Of the deltas, and of the walls whose value depends on u."""
    medium, [(lower, upper)] = problem.medium, problem.domain
    aside = 1e-12 * (upper - lower) + 1e-14 * max(abs(lower), abs(upper))

    def beside(tree: Node, x: float, direction: int) -> float:
        if x == lower and direction < 0 and problem.periodic[0]:
            x = upper
        return float(on_one_branch(tree).evaluate({"x": x, "x_branch": x + direction * aside}))

    def force(formula: Node, x: float, weight: float) -> _Force:
        return _Force(formula, np.array([x]), weight * shell_area(problem, np.array([x])))

    for x, strength in problem.deltas:
        if lower <= x <= upper:
            yield force(strength, x, sum(beside(medium.force_per_g, x, d) for d in (-1, 1)) / 2)
    for x, outward, end in zip((lower, upper), (-1, 1), problem.ends[0], strict=True):
        if end.kind == "neumann" and "u" in end.formula.variables:
            yield force(end.formula, x, outward * beside(medium.stiffness, x, -outward))


def _strength(force: _Force, u: Array, t: float) -> Array:
    """Terms in u_t and u_x store no energy."""
    return evaluate(with_values(force.formula, _AT_REST), (force.x,), u=u, t=t)


def _work(forces: Sequence[_Force], origin: float, us: list[Array], t: float, size: float) -> float:
    """That of the forces as u moves from the origin, to 13 digits of itself or of `size`."""
    from scipy.integrate import quad_vec

    def power(s: float) -> float:
        return math.fsum(
            force.weights @ (_strength(force, origin + s * (u - origin), t) * (u - origin))
            for force, u in zip(forces, us, strict=True)
        )

    return float(quad_vec(power, 0, 1, 1e-13 * size + 1e-300, 1e-13, limit=100)[0])


class EnergyParts:
    """The same energy for a solver that has only some places at a time. G is 0 at u = 0."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.forces = problem, list(_point_forces(problem))
        self.unit = _unit(problem, _edges_of_medium(problem, np.array(problem.domain[0])))

    def density(self, x: Array, t: Array, u: Array, v: Array, u_x: Array) -> Array:
        medium = self.problem.medium
        density, stiffness, per_g = (
            evaluate(tree, (x,)) for tree in (medium.density, medium.stiffness, medium.force_per_g)
        )
        work = _work_at_each(self.problem.nonlinearity, x, t, u)
        return self.unit * ((density * v**2 + stiffness * u_x**2) / 2 - per_g * work)

    def at_points(self, t: Array, us: Array) -> Array | float:
        """What the deltas and the walls store, from a row of u over t for each of `forces`."""
        return -self.unit * sum(
            force.weights * _work_at_each(force.formula, force.x, t, np.nan_to_num(u))
            for force, u in zip(self.forces, us, strict=True)
        )


def _work_at_each(formula: Node, x: Array, t: Array, u: Array) -> Array:
    """The integral of a force from 0 to each u."""
    from scipy.integrate import quad_vec

    force = with_values(formula, _AT_REST)
    if force.variables <= {"u"}:  # one running sum then serves all, however large u is
        finite = np.nan_to_num(u, posinf=0, neginf=0)
        steps = np.union1d(finite, np.linspace(0, [finite.min(), finite.max()], 4096))
        nodes, weights = np.polynomial.legendre.leggauss(4)
        halves = np.diff(steps) / 2
        inside = steps[:-1, None] + halves[:, None] * (1 + nodes)
        sums = np.append(0, np.cumsum(halves * (evaluate(force, (), u=inside) @ weights)))
        return sums[steps.searchsorted(finite)] - sums[steps.searchsorted(0)]
    return quad_vec(
        lambda s: evaluate(force, (x,), u=s * u, t=t) * u, 0, 1, 1e-300, 1e-12, "max", limit=200
    )[0]
