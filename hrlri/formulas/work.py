"""The integral of a force over u, which is what an energy needs of g."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from hrlri.base.arrays import AXES, Array
from hrlri.base.gauss import gauss_rule
from hrlri.exceptions import LimitError
from hrlri.formulas.gaps import largest
from hrlri.formulas.intervals import bounds
from hrlri.formulas.quadrature import Integrand, Panels, inside, panels, points_in
from hrlri.formulas.trees import constant, evaluate, folded, substitute, with_noise
from hrlri.reading.expression import Node

ACCURACY, LEAST_ACCURACY = 1e-13, 1e-7  # of the polynomials. Their integrals are far closer
MOST_PANELS = 2**16  # at one time. Each holds a few periods of a sine
POINTS_TOGETHER = 512
_NODES, _WEIGHTS = gauss_rule(6)


def at_rest(force: Node) -> Node:
    """Terms in u_t and u_x store no energy."""
    return substitute(force, {"u_t": constant(0), "u_x": constant(0)})


def work(force: Node, axes: tuple[Array, ...], t: Any, u: Array, origin: float = 0.0) -> Array:
    """∫ force du from the origin to each u, at coordinates and times that broadcast against u."""
    given = dict(zip(AXES, axes, strict=False)) | {"t": t}
    known = np.isfinite(u)
    with np.errstate(all="ignore"):
        found = _work(at_rest(force), given, np.where(known, u, origin), origin)
    return np.where(known, found, np.nan)


def _work(force: Node, given: Mapping[str, Any], u: Array, origin: float) -> Array:
    """Most forces are sums of terms a(x, t)·f(u), and one table of ∫f then serves all points."""
    if "u" not in force.variables:
        return force.evaluate(given) * (u - origin)
    if force.variables == {"u"}:
        return _from_tables(force, u, origin)
    a, b = force.arguments[0], force.arguments[-1]
    if force.operation in ("+", "-"):
        first, second = (_work(each, given, u, origin) for each in (a, b))
        return first + second if force.operation == "+" else first - second
    factor, rest = _factors(force)
    if rest != force:
        return factor.evaluate(given) * _work(rest, given, u, origin)
    return _point_by_point(force, given, u, origin)


def _factors(force: Node) -> tuple[Node, Node]:
    """One factor without u, and the rest."""
    if "u" not in force.variables:
        return force, constant(1)
    if force.operation not in ("*", "/"):
        return constant(1), force
    (a, f), (b, g) = map(_factors, force.arguments)
    return folded(force.operation, a, b), folded(force.operation, f, g)


def _from_tables(force: Node, u: Array, origin: float) -> Array:
    found, ways = np.zeros(u.shape), u - origin
    for sign in (1, -1):
        if (chosen := sign * ways > 0).any():
            way = sign * ways[chosen]
            # A table that reaches a little further serves again, but it must stop short of a pole.
            reach = 2 ** (math.log2(way.max()) // 1 + 1)
            beyond = np.sort(origin + sign * np.array([way.max(), reach]))
            if not np.isfinite(bounds(force, {"u": tuple(beyond)}).width):
                reach = float(way.max())
            edges, sums = _table(force, origin, sign * reach)
            index = np.searchsorted(sign * (edges - origin), way, "right") - 1
            found[chosen] = sums[index] + _by_gauss(force, edges[index], u[chosen])
    return found


@lru_cache(maxsize=16)
def _table(force: Node, origin: float, way: float) -> tuple[Array, Array]:
    """Values of u, outward from the origin and close enough for Gauss's rule, and ∫ up to each."""
    # Each stretch is refined on its own, since the force may be far larger on the later ones.
    cuts = origin + way * np.array([0, 1 / 4, 1 / 2, 5 / 8, 3 / 4, 7 / 8, 1])
    edges = np.union1d(cuts, _panels(force, {}, cuts[:-1], cuts[1:]).x)[:: 1 if way > 0 else -1]
    return edges, np.append(0, np.cumsum(_by_gauss(force, edges[:-1], edges[1:])))


def _by_gauss(force: Node, start: Array, end: Array) -> Array:
    half = (end - start) / 2
    terms = (
        weight * evaluate(force, (), u=start + half * (1 + node))
        for node, weight in zip(_NODES, _WEIGHTS, strict=True)
    )
    return np.where(half == 0, 0, half * sum(terms))


def _point_by_point(force: Node, given: Mapping[str, Any], u: Array, origin: float) -> Array:
    columns = {name: np.broadcast_to(a, u.shape).ravel() for name, a in given.items()}
    ends, found = u.ravel(), np.zeros(u.size)
    waiting = np.array_split(np.arange(u.size), math.ceil(u.size / POINTS_TOGETHER))
    while waiting:
        points = waiting.pop()
        own = {name: a[points] for name, a in columns.items()}
        try:
            parts = _panels(force, own, np.full(len(points), origin), ends[points])
        except LimitError:
            if len(points) == 1:
                raise
            waiting += np.array_split(points, min(8, len(points)))
            continue
        np.add.at(found, points[parts.rows], parts.integrals)
    return np.sign(u - origin) * found.reshape(u.shape)


def _panels(force: Node, given: Mapping[str, Array], starts: Array, ends: Array) -> Panels:
    """The force, resolved on each way. `given` has an entry for each of them."""
    lower, upper = np.minimum(starts, ends), np.maximum(starts, ends)
    within = inside(lower, upper, 1e-15 * (upper - lower))  # u·log|u| has no value at 0

    def variables(rows: Array, u: Array) -> dict[str, Array]:
        return {name: a[rows, None] for name, a in given.items()} | {"u": within(rows, u)}

    # Terms may cancel, as in 1 − cos(u), and leave little but their rounding.
    some = variables(np.arange(len(lower)), points_in(lower, upper, (1 + _NODES) / 2))
    _, rounding = with_noise(force, some.pop("x", np.zeros(())), **some)
    noise = 4 * np.median(np.broadcast_to(rounding, some["u"].shape), axis=1)
    parts = panels(Integrand(force, variables), lower, upper, ACCURACY, MOST_PANELS, noise)
    errors = np.bincount(parts.rows, parts.errors)
    sizes = np.bincount(parts.rows, np.ptp(parts.x, axis=1) * largest(parts.values, 1))
    if (fails := errors > LEAST_ACCURACY * sizes).any():
        raise LimitError(
            f"the energy needs the integral of g over u up to {ends[fails][-1]:.3g}, and g varies "
            "too finely or has a pole there. Observe integral(…) with the potential written out"
        )
    return parts
