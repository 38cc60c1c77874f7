"""Sobolev norms of states, and of their differences."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.sobolev import Norm
from hrlri.exceptions import InputError
from hrlri.line.norms import mirror_of_differences, mirrors_of_fields, squared_line_distance
from hrlri.problem.mirror import ODD, Mirror
from hrlri.state.base import State
from hrlri.state.quadrature import Quadrature

NODES_A_WAVE = 8  # in the shortest mode whose coefficient is integrated


def squared_distance(ours: State, theirs: State | None, norms: Sequence[Norm], t: float) -> Array:
    """The squared norms of ours − theirs at the time t. Without `theirs`, those of ours.

    There is a column for each norm, and two rows that add up to it: the share of the waves that
    `ours` holds, and that of shorter ones.
    """
    if (known := ours.squared_distance(theirs, norms, t)) is not None:
        return known
    if theirs and (known := theirs.squared_distance(ours, norms, t)) is not None:
        total = known.sum(axis=0)
    elif ours.problem.dim == 1:
        other = theirs.pieces(t) if theirs else None
        total = squared_line_distance(ours.problem, ours.pieces(t), other, norms)
    else:
        total = np.array([_squared_in_box(ours, theirs, norm, t) for norm in norms])
    return np.array([total, np.zeros(len(norms))])


def squared_norms_of(state: State, norms: Sequence[Norm], t: float) -> Array:
    return squared_distance(state, None, norms, t).sum(axis=0)


def sizes(state: State, norms: Sequence[Norm], t: float) -> Array:
    """How large a state is in each norm. A shortcut gives a size that stays as u passes 0."""
    known = state.sizes(norms, t)
    return np.sqrt(squared_norms_of(state, norms, t)) if known is None else known


def _squared_in_box(ours: State, theirs: State | None, norm: Norm, t: float) -> float:
    problem, total, axes = ours.problem, 0.0, range(ours.problem.dim)
    rule = ours.quadrature(t).joined(theirs.quadrature(t)) if theirs else ours.quadrature(t)
    for index, (quantity, order) in enumerate((("u", norm.s), ("v", norm.r))):
        if order is None:
            continue
        if order > 1:
            raise InputError(f"the norm {norm} takes more derivatives than this solution has")
        own = rule.for_derivatives() if order > 0 else rule
        values = ours.values(quantity, own.nodes(), t)
        mirrors = [mirrors_of_fields(problem, axis)[index] for axis in axes]
        if theirs:
            values = values - theirs.values(quantity, own.nodes(), t)
            mirrors = [mirror_of_differences(problem, axis) for axis in axes]
        if order <= 0:
            total += _square(own, values, mirrors, order, norm.offset)
            continue
        # (offset + κ²)^order is (offset + κ²)^(order − 1), times offset and the gradient's κ².
        total += norm.offset * _square(own, values, mirrors, order - 1, norm.offset)
        for axis in axes:
            turned = [Mirror(-m.lower, -m.upper) if i == axis else m for i, m in enumerate(mirrors)]
            total += _square(own, own.derivative(values, axis), turned, order - 1, norm.offset)
    # Values cannot show the delta functions at a jump, but a state's own norm does.
    own_norms = (each.squared_distance(None, [norm], t) for each in (ours, theirs) if each)
    needs_continuity = (norm.s or 0) >= 0.5 or (norm.r is not None and norm.r >= -0.5)
    if needs_continuity and any(each is not None and np.isinf(each).any() for each in own_norms):
        return math.inf
    return total


def _square(
    rule: Quadrature, values: Array, mirrors: Sequence[Mirror], order: float, offset: float
) -> float:
    """The squared norm of an order that is not positive, by Parseval's sum over the long waves.

    What they leave of the square of the values is counted as if it were in the shortest of them.
    """
    whole = rule.integral(values**2)
    if order == 0:
        return whole
    kappas = []
    for edges, x, weights, mirror in zip(
        rule.edges, rule.nodes(), rule.weights(), mirrors, strict=True
    ):
        shortest = NODES_A_WAVE * np.diff(edges).max() / rule.order
        kappa, modes = _modes(mirror, x - edges[0], edges[-1] - edges[0], shortest)
        values = np.tensordot(values, modes * weights, (0, 1))  # the axis of modes goes last
        kappas.append(kappa)
    power, factors = np.abs(values) ** 2, offset + reduce(np.add.outer, [k**2 for k in kappas])
    rest = max(whole - power.sum(), 0) * (offset + min(k.max() for k in kappas) ** 2) ** order
    return float(np.sum(power * factors**order) + rest)


def _modes(mirror: Mirror, x: Array, length: float, shortest: float) -> tuple[Array, Array]:
    """The κ of the orthonormal modes down to a wavelength, and a row of values for each."""
    count = math.ceil(length / shortest)
    if not mirror.lower:
        kappa = 2 * np.pi / length * np.arange(-count, count + 1)
        return kappa, np.exp(-1j * np.outer(kappa, x)) / math.sqrt(length)
    kappa = np.pi / length * (np.arange(2 * count + 1) + (mirror.lower != mirror.upper) / 2)
    wave = np.sin if mirror.lower == ODD else np.cos
    return kappa, np.sqrt(np.where(kappa, 2, 1) / length)[:, None] * wave(np.outer(kappa, x))
