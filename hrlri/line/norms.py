"""Sobolev norms of any 1-D states, from their pieces.

A positive order is lowered by taking derivatives, until it is 0 or below. The order 0 is an exact
integral. Lower ones are Parseval sums, whose far tail follows from the fronts.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.gauss import series_of
from hrlri.base.sobolev import Norm
from hrlri.formulas.trees import evaluate
from hrlri.line.pieces import Pieces, same_place
from hrlri.line.power_sums import Weight, pair_sum
from hrlri.line.profile import SLOPE_NOISE, Profile, largest_wavenumber
from hrlri.problem.equation import Problem
from hrlri.problem.geometry import shell_area
from hrlri.problem.mirror import EVEN, ODD, Mirror

SUMMED_MODES = 2**12  # at least, across the domain


def mirror_of_differences(problem: Problem, axis: int = 0) -> Mirror:
    """The values of the walls cancel in a difference, and so does a twist."""
    if problem.periodic[axis]:
        return Mirror()
    return Mirror(*(ODD if end.kind == "dirichlet" else EVEN for end in problem.ends[axis]))


def mirrors_of_fields(problem: Problem, axis: int = 0) -> tuple[Mirror, Mirror]:
    """For u and v themselves. A field is odd only about a wall on which it is 0."""
    ends = problem.ends[axis]
    if problem.periodic[axis]:
        return Mirror(EVEN, EVEN) if ends[0].value else Mirror(), Mirror()
    given = [end.formula for end in ends]
    held = [end.kind == "dirichlet" for end in ends]
    u = (ODD if h and value.value == 0 else EVEN for h, value in zip(held, given, strict=True))
    v = (ODD if h and not value.variables else EVEN for h, value in zip(held, given, strict=True))
    return Mirror(*u), Mirror(*v)


def profiles_of(pieces: Pieces, problem: Problem, mirrors: Sequence[Mirror]) -> list[Profile]:
    """u and v."""
    edges, widths = pieces.edges, np.diff(pieces.edges)
    middles = edges[:-1] + widths / 2
    speeds = evaluate(problem.medium.speed, (middles,))
    crossings = problem.T / np.sum(widths / speeds)  # the rounding of a front adds up over them
    apart = same_place(edges) * max(1, crossings / 20)
    x, strengths = pieces.impulses.T
    deltas = np.zeros(len(edges)), np.bincount(np.searchsorted(middles, x), strengths, len(edges))
    noises = np.full(len(widths), pieces.noise), SLOPE_NOISE * pieces.noise * speeds / widths
    delta_noise, fields = pieces.noise * speeds.max(), (pieces.u, pieces.v)
    wavenumber = max(largest_wavenumber(edges, series) for series in fields)
    return [
        Profile(edges, *parts, delta_noise, apart, wavenumber)
        for parts in zip(fields, deltas, mirrors, noises, strict=True)
    ]


def squared_line_distance(
    problem: Problem, ours: Pieces, theirs: Pieces | None, norms: Sequence[Norm]
) -> Array:
    """Without `theirs`, the squared norms of ours."""
    if theirs is None:
        u, v = profiles_of(ours, problem, mirrors_of_fields(problem))
    else:
        mirrors = [mirror_of_differences(problem)] * 2
        both = (profiles_of(pieces, problem, mirrors) for pieces in (ours, theirs))
        u, v = map(Profile.minus, *both)
    return np.array(
        [_square(u, n.s, n.offset, problem) + _square(v, n.r, n.offset, problem) for n in norms]
    )


def rough_sizes(problem: Problem, moments: Sequence[Pieces], norms: Sequence[Norm]) -> Array:
    """The largest norms of the long waves, which are finite in spite of jumps.

    u passes through 0 in every standing wave, so v counts for the u that it will turn into.
    """
    sizes = []
    for pieces in moments:
        fields = profiles_of(pieces, problem, mirrors_of_fields(problem))
        u, v = (_weighted(field, problem) for field in fields)
        speed = evaluate(problem.medium.speed, (u.nodes,)).mean()
        (kappa, u_power), (v_kappa, v_power) = (
            _spectrum(field, SUMMED_MODES * field.mirror.copies) for field in (u, v)
        )
        made = v_power / np.maximum(speed * v_kappa, 1 / problem.T) ** 2
        for n in norms:
            of_u = max(_sum(kappa, u_power, n.s, n.offset), _sum(v_kappa, made, n.s, n.offset))
            sizes.append(of_u + _sum(v_kappa, v_power, n.r, n.offset))
    return np.sqrt(np.reshape(sizes, (len(moments), -1)).max(axis=0))


def _square(field: Profile, order: float | None, offset: float, problem: Problem) -> float:
    """(offset + κ²)^n is a sum of powers of κ², and each power is the square of a derivative."""
    if order is None:
        return 0.0
    whole, total = max(0, math.ceil(order)), 0.0
    for taken in range(whole + 1):
        if order - taken >= -0.5:  # which is too smooth a space for deltas
            if _has_true_deltas(field, problem):
                return math.inf
            field = replace(field, deltas=0 * field.deltas)
        if factor := math.comb(whole, taken) * offset ** (whole - taken):
            total += factor * _low_square(_weighted(field, problem), order - whole, offset)
        field = field.derivative()
    return total


def _has_true_deltas(field: Profile, problem: Problem) -> bool:
    """Cosines fit an open end or a given value only loosely. A kink in that mirror is harmless."""
    true = np.abs(field.deltas) > field.delta_noise
    for index, end in zip((0, -1), problem.ends[0], strict=True):
        is_loose = end.kind in ("open", "absorbing") or end.formula.value != 0
        true[index] &= not (is_loose and field.mirror.lower and not field.delta_noise)
    return bool(true.any())


def _weighted(field: Profile, problem: Problem) -> Profile:
    """Times the root of the area of a shell. On the axis that makes it 0."""
    if not problem.symmetry:
        return field
    at_nodes, at_edges = (np.sqrt(shell_area(problem, x)) for x in (field.nodes, field.edges))
    on_axis = problem.ends[0][0].kind == "axis"
    return replace(
        field,
        series=series_of(field.values * at_nodes),
        deltas=field.deltas * at_edges,
        noise=field.noise * at_edges[1:],
        mirror=replace(field.mirror, lower=ODD) if on_axis else field.mirror,
    )


def _low_square(field: Profile, order: float, offset: float) -> float:
    """For an order that is not positive."""
    if order == 0:
        return field.integral_of_square()
    K, period = field.resolving_k(SUMMED_MODES, 8), field.period
    weight = Weight(-2 * order, order, math.sqrt(offset) * period / (2 * math.pi))
    tail = field.length * period ** (-2 * order) * pair_sum(field.fronts(K), weight, K)
    return _sum(*_spectrum(field, K), order, offset) + tail


def _spectrum(field: Profile, K: int) -> tuple[Array, Array]:
    """κ, and the share of ±κ in the integral of the square."""
    power = 2 * field.length * np.abs(field.coefficients(K)) ** 2
    power[0] /= 2
    return 2 * np.pi / field.period * np.arange(K + 1), power


def _sum(kappa: Array, power: Array, order: float | None, offset: float) -> float:
    return 0.0 if order is None else float((offset + kappa**2) ** order @ power)
