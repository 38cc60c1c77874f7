"""Refusing a term of g that acts only at a point, such as where(x == 0, sin(t), 0).

It has no effect on the solution, so it cannot be what the user meant. An equality that fills a gap,
as in where(x == 0, 1, sin(x)/x), is legitimate.
"""

from collections.abc import Iterator, Mapping
from itertools import chain, product

import numpy as np

from hrlri.base.arrays import Array
from hrlri.exceptions import InputError
from hrlri.formulas.breaks import same_place
from hrlri.formulas.crossings import crossings
from hrlri.formulas.intervals import Extents, lowest_point
from hrlri.formulas.probes import with_unknowns
from hrlri.formulas.trees import constant
from hrlri.reading.expression import Node

NEAR = 1e-7  # of an extent: the distance at which g is compared with its value at the point
PROBES = 21


def refuse_point_terms(g: Node, extents: Extents) -> None:
    if "sign" in g.operations:  # every comparison is written with it
        probes = with_unknowns(g.variables, extents, PROBES)
        for point in chain(_at_equalities(g, extents, probes), _at_ends(g, extents, probes)):
            raise InputError(_advice(point, extents))


def _at_ends(g: Node, extents: Extents, probes: dict[str, Array]) -> Iterator[dict[str, float]]:
    """The ends at which g varies with t though it does not just inside, as with x <= 0."""

    def change_in_time(place: dict[str, float]) -> Array:
        now, then = (
            g.evaluate(probes | place | {"t": t}) for t in (probes["t"], probes["t"][::-1])
        )
        with np.errstate(all="ignore"):
            return np.abs(now - then)

    for name in sorted(g.variables & extents.keys() - {"t"}):
        for end, inward in zip(extents[name], (1, -1), strict=True):
            inside = end + inward * same_place(extents[name])
            if np.any(change_in_time({name: end}) > 0) and not np.any(
                change_in_time({name: inside})
            ):
                yield {name: end}


def _at_equalities(
    g: Node, extents: Extents, probes: dict[str, Array]
) -> Iterator[dict[str, float]]:
    """The points at which an equality gives g a value that it has nowhere near."""
    gaps = {gap for node in g.walk() if (gap := _gap(node, extents))}
    for point in _points(sorted(gaps, key=repr), extents):
        at = probes | point
        sides = [
            at | {name: x + side * NEAR * np.ptp(extents[name]) for name, x in point.items()}
            for side in (-1, 0.7)
        ]
        # These equalities hold at the point, to rounding, but not around it.
        isolated = {
            gap
            for gap in gaps
            if np.all(
                np.abs(gap.evaluate(at)) < np.fmax(*(abs(gap.evaluate(s)) for s in sides)) / 100
            )
            and all(np.all(gap.evaluate(side) != 0) for side in sides)
        }
        with_term, without = (_decided(g, isolated, extents, holds) for holds in (True, False))
        own, plain = with_term.evaluate(at), without.evaluate(at)
        left, right = (without.evaluate(side) for side in sides)
        with np.errstate(all="ignore"):
            low, high = np.fmin(plain, np.fmin(left, right)), np.fmax(plain, np.fmax(left, right))
            margin = 1e-6 * np.maximum(np.abs(low), np.abs(high))
            acts = np.isfinite(plain) & ((own < low - margin) | (own > high + margin))
        if np.any(acts):
            yield point


def _gap(node: Node, extents: Extents) -> Node | None:
    """The a − b of a node that tests a ≠ b for coordinates. The parser writes it |sign(a − b)|."""
    match node:
        case Node("abs", [Node("sign", [gap])]) if gap.variables and gap.variables <= set(extents):
            return gap
    return None


def _points(gaps: list[Node], extents: Extents) -> Iterator[dict[str, float]]:
    """Some places at which one of the equalities holds, or one in each of several coordinates."""
    zeros: dict[str, list[float | None]] = {name: [None] for name in extents}
    for gap in gaps:
        if len(gap.variables) == 1:
            [name] = gap.variables
            zeros[name] += crossings(gap, name, *extents[name])[:3].tolist()
        else:
            yield lowest_point(Node("abs", (gap,)), extents)
    for place in product(*zeros.values()):
        if point := {name: x for name, x in zip(zeros, place, strict=True) if x is not None}:
            yield point


def _decided(node: Node, gaps: set[Node], extents: Extents, holds: bool) -> Node:
    if _gap(node, extents) in gaps:
        return constant(not holds)
    arguments = tuple(_decided(argument, gaps, extents, holds) for argument in node.arguments)
    return Node(node.operation, arguments, node.value)


def _advice(point: Mapping[str, float], extents: Extents) -> str:
    rounded = {
        name: round(x / np.ptp(extents[name]), 9) * np.ptp(extents[name]) + 0.0
        for name, x in point.items()
    }
    place = ", ".join(f"{name} = {x:.6g}" for name, x in rounded.items())
    name, x = next(iter(rounded.items()))
    in_one_dimension = point.keys() == {"x"} and "y" not in extents
    delta = f"delta(x - {x:.6g}), or by " if in_one_dimension else ""
    return (
        f"a term acts only at {place}, and so has no effect on the solution. For a source of unit "
        f"strength there, multiply the term by {delta}exp(-(({name} - {x:.6g})/w)^2)/(w*sqrt(pi)) "
        "with a small width w, in place of the condition. A condition at a wall belongs under "
        "`boundary`"
    )
