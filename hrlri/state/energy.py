"""The energy of any state, from its values."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.gauss import WEIGHTS, nodes_between
from hrlri.exceptions import InputError
from hrlri.formulas.branches import on_one_branch
from hrlri.formulas.bumps import tame_boxes
from hrlri.formulas.quadrature import Integrand, inside, panels
from hrlri.formulas.trees import evaluate
from hrlri.formulas.work import at_rest, work
from hrlri.line.norms import mirror_of_differences, profiles_of
from hrlri.line.pieces import Pieces, edges_with, fitted, same_place
from hrlri.problem.equation import Problem
from hrlri.problem.geometry import shell_area
from hrlri.reading.expression import Node
from hrlri.state.base import State

# Jumps as shares of the range of u. One below DECAYED is only the tail of a pulse, and is ignored.
# One below SMALL is ignored if the error of the result is at least as large.
DECAYED, SMALL = 1e-6, 1e-3
ACCURACY = 1e-10  # of the polynomials in the integral over x, which is itself far closer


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


def energies(state: State, error: float | None) -> Array:
    """At the snapshots. `error` is the relative error of the state, if that is known."""
    return energies_and_errors(state, error)[0]


def energies_and_errors(state: State, error: float | None) -> tuple[Array, Array]:
    """The errors are those of the integrals. A state may give its own as a second row."""
    found = state.energies(error)
    if found is None and state.problem.dim > 1:
        found = _box_energies(state)
    elif found is None:
        found = line_energies(state, state.times, error, 0.0 if state.dense else state.times[0])
    return (found[0], found[1]) if found.ndim > 1 else (found, 0 * found)


def _box_energies(state: State) -> Array:
    problem, medium, origin = state.problem, state.problem.medium, 0.0
    found: list[float] = []
    walls = (end.formula for pair in problem.ends for end in pair)
    if "delta" in problem.whole_g.operations or any("u" in wall.variables for wall in walls):
        raise InputError("the energy of deltas and of elastic walls is known only in 1-D")
    for t in state.times:
        rule = state.quadrature(t).for_derivatives()
        grid = np.ix_(*rule.nodes())
        u, v = (state.values(quantity, rule.nodes(), t) for quantity in "uv")
        density, stiffness, per_g = (
            evaluate(tree, grid, t=t)
            for tree in (medium.density, medium.stiffness, medium.force_per_g)
        )
        at_zero = evaluate(at_rest(problem.nonlinearity), grid, u=np.zeros(()), t=t)
        if not found and not np.isfinite(at_zero).all():
            origin = rule.integral(u) / problem.region.volume
        gradient = sum(rule.derivative(u, axis) ** 2 for axis in range(problem.dim))
        potential = per_g * work(problem.nonlinearity, grid, t, u, origin)
        energy = rule.integral((density * v**2 + stiffness * gradient) / 2 - potential)
        by_speed = "speed" in problem.coefficients  # see `_unit`
        found.append(energy * (problem.region.volume / rule.integral(density) if by_speed else 1))
    return np.array(found)


def line_energies(state: State, times: Array, error: float | None, start: float = 0.0) -> Array:
    """In 1-D. Jumps are also looked for at `start`, the first time at which the state answers."""
    problem = state.problem
    moments = {t: state.pieces(t) for t in (start, *times)}
    require_small_jump(problem, _relative_jump(problem, moments), error)
    fixed = _edges_of_medium(problem, moments[start].edges)
    energies: list[float] = []
    parts = EnergyParts(problem, fixed)
    for t in times:
        edges = edges_with(problem.domain[0], np.append(fixed, moments[t].edges))
        x, weights = _rule(problem, edges)
        if not energies and not parts.has_value_at_zero(x, t):
            parts.origin = float(weights @ state.values("u", [x], t) / weights.sum())
        at_forces = np.array([state.values("u", [force.x], t) for force in parts.forces])
        energies.append(_integral(parts, state, t, edges) + np.sum(parts.at_points(t, at_forces)))
    return np.array(energies)


def _integral(parts: "EnergyParts", state: State, t: float, edges: Array) -> float:
    """Of the density. G(u) may vary far faster than u does."""
    within = inside(edges[:-1], edges[1:], same_place(edges))

    def variables(rows: Array, x: Array) -> dict[str, Any]:
        x = within(rows, x)
        fields = {f: state.values(f, [x.ravel()], t).reshape(x.shape) for f in ("u", "v", "u_x")}
        return {"x": x, "t": t, **fields}

    return math.fsum(panels(parts.integrand(variables), edges[:-1], edges[1:], ACCURACY).integrals)


def _relative_jump(problem: Problem, moments: dict[float, Pieces]) -> float:
    """The size of all jumps at one time together, as a share of the range of u."""
    ends, size, swing, extremes = problem.ends[0], 0.0, 0.0, []
    for t, pieces in moments.items():
        u, v = profiles_of(pieces, problem, [mirror_of_differences(problem)] * 2)
        steps = u.steps()
        if problem.periodic[0]:
            steps[0] += ends[0].value
        for index, inward, end in zip((0, -1), (1, -1), ends, strict=True):
            if end.kind == "dirichlet":  # a later jump there shows as it moves in
                given = end.formula.evaluate({"t": 1e-14 * problem.T})
                steps[index] = 0 if t else np.nan_to_num(steps[index] - inward * given)
        size = max(size, math.hypot(*steps[np.abs(steps) > pieces.noise]))
        extremes += [u.values.min(), u.values.max()]
        # Where u passes through 0, v shows how large it is at other times.
        x = (pieces.edges[:-1] + pieces.edges[1:]) / 2
        crossing = np.sum(np.diff(pieces.edges) / evaluate(problem.medium.speed, (x,)))
        swing = max(swing, np.ptp(v.values) * min(problem.T, crossing) / 8)
    return size / max(float(np.ptp(extremes)), swing, size) if size else 0.0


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


class EnergyParts:
    """The energy for a caller that has only some places at a time. G is 0 at u = `origin`."""

    def __init__(self, problem: Problem, edges: Array | None = None) -> None:
        """`edges` are those of `_edges_of_medium`, if they are at hand."""
        if edges is None:
            edges = _edges_of_medium(problem, np.array(problem.domain[0]))
        self.problem, self.forces = problem, list(_point_forces(problem))
        self.unit, self.origin = _unit(problem, edges), 0.0

    def has_value_at_zero(self, x: Array, t: float) -> bool:
        forces = [(self.problem.nonlinearity, x), *(each[:2] for each in self.forces)]
        values = (evaluate(at_rest(formula), (at,), u=np.zeros(()), t=t) for formula, at in forces)
        return all(np.isfinite(each).all() for each in values)

    def integrand(self, variables: Callable[[Array, Array], Mapping[str, Any]]) -> Integrand:
        """The energy for each unit of x. It has narrow features only where g does."""
        return Integrand(at_rest(self.problem.nonlinearity), variables, self._density)

    def _density(self, x: Array, t: Any, u: Array, v: Array, u_x: Array) -> Array:
        medium = self.problem.medium
        density, stiffness, per_g = (
            evaluate(tree, (x,)) for tree in (medium.density, medium.stiffness, medium.force_per_g)
        )
        done = work(self.problem.nonlinearity, (x,), t, u, self.origin)
        motion = (density * v**2 + stiffness * u_x**2) / 2
        return self.unit * shell_area(self.problem, x) * (motion - per_g * done)

    def at_points(self, t: Any, us: Array) -> Array | float:
        """What the deltas and the walls store, from a row of u over t for each of `forces`."""
        return -self.unit * sum(
            force.weights * work(force.formula, (force.x,), t, np.nan_to_num(u), self.origin)
            for force, u in zip(self.forces, us, strict=True)
        )
