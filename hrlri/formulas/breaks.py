"""Where a formula jumps, has a kink or has a cusp, found from its tree.

An operation such as abs or floor breaks only where some quantity, its switch, reaches zero or a
whole number. `extents` gives the range of each coordinate; any other variable is an unknown.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from hrlri.base.arrays import Array
from hrlri.exceptions import LimitError
from hrlri.formulas.crossings import EPSILON, crossings, may_cross
from hrlri.formulas.intervals import Extents
from hrlri.formulas.probes import with_unknowns
from hrlri.formulas.trees import STAIRS, STEPS, constant
from hrlri.reading.expression import Node

Kind = Literal["kink", "cusp", "jump"]
KINDS: tuple[Kind, ...] = ("kink", "cusp", "jump")  # from the mildest to the worst
KINK, CUSP, JUMP = range(3)


class Break(NamedTuple):
    """A cusp has an unbounded slope. A kink is anything milder, and may be no break at all."""

    at: float
    kind: Kind


class _Switch(NamedTuple):
    quantity: Node
    severity: int  # the worst that the operation can do, as an index into KINDS
    whole: bool = False  # it breaks at every whole number, and not only at zero


def breaks(tree: Node, variable: str, extents: Extents) -> tuple[Break, ...]:
    """The fixed positions, ascending and strictly inside the extent, at which the tree is not
    smooth in `variable`. A pole counts as a jump or a cusp."""
    at, severity = _fixed_breaks(tree, variable, extents)
    if not len(at):
        return ()
    (lower, upper), apart = extents[variable], same_place(extents[variable])
    inside = (lower + apart < at) & (at < upper - apart)
    order = np.argsort(at[inside])
    at, severity = at[inside][order], severity[inside][order]
    firsts = np.flatnonzero(np.diff(at, prepend=-np.inf) > apart)
    worst = np.maximum.reduceat(severity, firsts)
    return tuple(Break(x, KINDS[n]) for x, n in zip(at[firsts].tolist(), worst, strict=True))


def listed_breaks(tree: Node, variable: str, extents: Extents) -> tuple[Break, ...] | None:
    """The same, or None where `breaks` would refuse them as too many."""
    try:
        return breaks(tree, variable, extents)
    except LimitError:
        return None


def jumps_of(g: Node, axis: str, extents: Extents) -> Array:
    """The breaks at which g is seen to jump. The tree also suspects u·sin(x)/x, which does not."""
    found = listed_breaks(g, axis, extents) or ()
    at = np.array([each.at for each in found if each.kind == "jump"])
    if not len(at):
        return at
    probes = with_unknowns(g.variables, extents, 128)
    near = same_place(extents[axis])
    with np.errstate(all="ignore"):
        (left, right), (far_left, far_right) = (
            [g.evaluate(probes | {axis: at[:, None] + side * distance}) for side in (-1, 1)]
            for distance in (near, 32 * near)
        )
        jump = right - left
        steady = np.abs(far_right - far_left - jump) < np.abs(jump) / 10
        return at[(steady & (np.abs(jump) > 1e-12 * np.abs(left))).any(axis=1)]


def end_cusps(tree: Node, variable: str, extents: Extents) -> tuple[bool, bool]:
    """Whether the slope is unbounded at the lower and at the upper end, as for sqrt(t) at 0."""
    at, severity = _fixed_breaks(tree, variable, extents)
    (lower, upper), apart = extents[variable], same_place(extents[variable])
    cusps = at[severity == CUSP]
    return bool((cusps <= lower + apart).any()), bool((cusps >= upper - apart).any())


def lost_spike(tree: Node, variable: str, extents: Extents, apart: float = 0.0) -> str:
    """A warning if a notable part of the tree's integral lies between breaks that count as one.

    They do so within rounding, or within `apart`.
    """
    if not tree.operations & STAIRS:
        return ""
    at, shares, _ = unresolved_shares(tree, variable, extents, apart)
    if not shares.any():
        return ""
    return (
        f"has a spike at {variable} = {at[shares.argmax()]:.6g} that is as narrow as the "
        f"rounding of {variable}. It is left out, which the error estimate does not show. Widen it"
    )


def unresolved_shares(
    tree: Node, variable: str, extents: Extents, apart: float
) -> tuple[Array, Array, Array]:
    """The breaks and the ends, and roughly which share of ∫|tree| lies within `apart` of each.

    The first shares are those of spikes, and the second those of poles such as 1/sqrt(t).
    """
    extent, apart = extents[variable], max(apart, same_place(extents[variable]))
    try:
        at = _fixed_breaks(tree, variable, extents)[0]
    except LimitError:
        at = np.empty(0)
    if not len(at):
        return at, at, at
    at, probes = np.union1d(at.clip(*extent), extent), with_unknowns(tree.variables, extents, 16)

    def size(x: Array) -> Array:
        """With a last axis for the probes."""
        values = np.abs(tree.evaluate(probes | {variable: x[..., None]}))
        return np.nan_to_num(values, posinf=0) * ((extent[0] <= x) & (x <= extent[1]))[..., None]

    gaps = np.diff(at, append=at[-1])
    areas = size(at + 0.382 * gaps) * gaps[:, None]
    offsets = apart * np.multiply.outer([1, 4, 16], [[-1], [1]])  # by distance, side and break
    near, middle, far = size(at + offsets)
    with np.errstate(all="ignore"):
        # It grows like one power of the distance, as rounding noise does not, and has an integral.
        growth = near / middle
        is_pole = (np.abs(growth * far / middle - 1) < 0.05) & (growth > 1.1) & (growth < 3.95)
        lost = areas * (gaps <= apart)[:, None], 2 * apart * (near * is_pole).sum(axis=0)
        spikes, poles = (np.nan_to_num(each / areas.sum(axis=0), posinf=0) for each in lost)
    return at, np.where(spikes > 1e-9, spikes, 0).max(axis=1), poles.max(axis=1)


def moving_breaks(tree: Node, extents: Extents) -> frozenset[Kind]:
    """The kinds of break that may lie along a curve, as in step(x − t/2) or at a disc's rim."""
    return frozenset(KINDS[switch.severity] for switch in _moving(tree, extents))


def moving_switches(tree: Node, extents: Extents) -> list[Node]:
    """The quantities whose levels those curves are."""
    return list(dict.fromkeys(switch.quantity for switch in _moving(tree, extents)))


def boxes_on_moving_breaks(tree: Node, extents: Extents, halvings: int) -> tuple[Array, Array]:
    """The lower and upper corners, as rows, of small boxes that cover all breaks along curves."""
    ends = np.array(list(extents.values()))
    corners = np.indices((2,) * len(ends)).reshape(len(ends), -1).T
    found = [np.empty((0, 2, len(ends)))]
    for switch, _ in _switches(tree):
        if len(names := switch.quantity.variables) > 1 and names <= extents.keys():
            lower, width = ends[None, :, 0], ends[:, 1] - ends[:, 0]
            for _ in range(halvings):
                width = width / 2
                lower = (lower[:, None] + width * corners).reshape(-1, len(ends))
                sides = zip(lower.T, (lower + width).T, strict=True)
                crosses = may_cross(
                    switch.quantity, dict(zip(extents, sides, strict=True)), switch.whole
                )
                lower = lower[np.broadcast_to(crosses, len(lower))]
            found.append(np.stack([lower, lower + width], axis=1))
    boxes = np.concatenate(found)
    return boxes[:, 0], boxes[:, 1]


def breaks_in_unknowns(tree: Node, extents: Extents) -> frozenset[Kind]:
    """The kinds of break whose place may depend on an unknown, as in abs(u) or max(u, x)."""
    return frozenset(
        KINDS[switch.severity]
        for switch, _ in _switches(tree)
        if switch.quantity.variables - extents.keys() and _may_switch(switch, extents)
    )


def same_place(extent: tuple[float, float]) -> float:
    """The distance within which two positions differ only by rounding."""
    return 32 * EPSILON * max(map(abs, extent))


def _moving(tree: Node, extents: Extents) -> Iterator[_Switch]:
    for switch, _ in _switches(tree):
        names = switch.quantity.variables
        if len(names) > 1 and names <= extents.keys() and _may_switch(switch, extents):
            yield switch


def _fixed_breaks(tree: Node, variable: str, extents: Extents) -> tuple[Array, Array]:
    """Positions and severities, in no order, with repeats and with the ends of the extent."""
    positions, severities = [np.empty(0)], [np.empty(0, int)]
    for switch, path in _switches(tree):
        if switch.quantity.variables != {variable}:
            continue
        at = crossings(switch.quantity, variable, *extents[variable], switch.whole)
        severity = np.full(len(at), switch.severity)
        # What surrounds the operation may heal its break, as in x·step(x).
        if len(at) and switch.severity > KINK:
            part = next((node for node in path if node.variables == {variable}), None)
            if part is not None:
                severity = severity.clip(max=_measured(part, variable, at, extents[variable]))
        positions.append(at)
        severities.append(severity)
    return np.concatenate(positions), np.concatenate(severities)


def _measured(part: Node, variable: str, at: Array, extent: tuple[float, float]) -> Array:
    """The severity of breaks, from values at three distances, each 32 times the last."""
    near = same_place(extent)
    distances = near * np.array([[1], [32], [1024]])
    x = at + np.array([-distances, distances])
    inside = (extent[0] < x[:, 0]) & (x[:, 0] < extent[1])
    with np.errstate(all="ignore"):
        values = part.evaluate({variable: x})  # by side, distance and break
        rounding = 64 * EPSILON * np.abs(values[:, 0])
        gap, wider_gap, _ = np.abs(values[1] - values[0])
        continuous = gap <= np.maximum(0.9 * wider_gap, rounding.max(axis=0))
        inner, outer = np.abs(np.diff(values, axis=1)).swapaxes(0, 1)
        steepens = inside & (32 * inner > 1.2 * outer) & (inner > rounding)
    return np.where(inside.all(axis=0) & ~continuous, JUMP, CUSP * steepens.any(axis=0))


def _may_switch(switch: _Switch, extents: Extents) -> bool:
    """By the bounds on a coarse grid of boxes, which are sharper than those on the whole."""
    names = sorted(switch.quantity.variables & extents.keys())
    edges = [np.linspace(*extents[name], 2 ** (10 // len(names)) + 1) for name in names]
    lower, upper = (np.meshgrid(*(e[part] for e in edges)) for part in (np.s_[:-1], np.s_[1:]))
    boxes = dict(zip(names, zip(lower, upper, strict=True), strict=True))
    return bool(np.any(may_cross(switch.quantity, boxes, switch.whole)))


def _switches(node: Node, above: tuple[Node, ...] = ()) -> Iterator[tuple[_Switch, list[Node]]]:
    """Every switch in a tree, with the nodes from the root down to its operation."""
    for quantity, severity, whole in _own_switches(node):
        for factor in [quantity] if whole else _factors(quantity):
            if not _is_stepwise(factor):  # or it changes only at breaks that are found below
                yield _Switch(factor, severity, whole), [*above, node]
    for argument in node.arguments:
        if argument.arguments:
            yield from _switches(argument, (*above, node))


def _own_switches(node: Node) -> list[_Switch]:
    match node.operation, node.arguments:
        case ("sign" | "step", [a]) | ("where", [a, _, _]) | ("/", [_, a]):
            return [_Switch(a, JUMP)]
        case "floor" | "ceil", [a]:
            return [_Switch(a, JUMP, whole=True)]
        case "mod", [a, b]:
            return [_Switch(Node("/", (a, b)), JUMP, whole=True)]
        case "tan", [a]:
            return [_Switch(Node("cos", (a,)), JUMP)]
        case "atan2", [y, x]:
            return [_Switch(y if y.variables else x, JUMP)]
        case "abs", [a]:
            return [_Switch(a, KINK)]
        case "min" | "max", [a, b]:
            return [_Switch(a if b.value == 0 else b if a.value == 0 else Node("-", (a, b)), KINK)]
        case "sqrt" | "log", [a]:
            return [_Switch(a, CUSP)]
        case "asin" | "acos" | "atanh" | "acosh", [a]:
            return [_Switch(Node("-", (a, constant(end))), CUSP) for end in (-1, 1)]
        case "**", [a, Node(value=power)] if power is None or power < 0:
            return [_Switch(a, JUMP)]
        case "**", [a, Node(value=float(power))] if power % 1:
            return [_Switch(a, CUSP if power < 1 else KINK)]
    return []


def _factors(node: Node) -> list[Node]:
    """Parts of which one is zero wherever the whole is."""
    match node.operation, node.arguments:
        case "*", [a, b]:
            return _factors(a) + _factors(b)
        case ("/", [a, _]) | ("abs" | "sqrt", [a]):
            return _factors(a)
        case "**", [a, Node(value=float(power))] if power > 0:
            return _factors(a)
        case "exp" | "cosh" | "sech", [_]:
            return []
    return [node]


def _is_stepwise(node: Node) -> bool:
    """Whether it is constant between its jumps, as a condition is."""
    if not node.arguments:
        return node.value is not None
    return node.operation in STEPS or all(map(_is_stepwise, node.arguments))
