"""1-D initial data as a sum of functions that can be evaluated at points."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial, legendre
from numpy.polynomial.polynomial import polyder, polyval

from hrlri.base.arrays import Array
from hrlri.formulas.branches import on_one_branch, slope
from hrlri.formulas.breaks import breaks, same_place
from hrlri.formulas.bumps import tame_boxes
from hrlri.formulas.trees import constant, evaluate, total
from hrlri.problem import seams
from hrlri.problem.boundary import End, Ends
from hrlri.problem.equation import Problem
from hrlri.problem.images import lift_coefficients, mirror_of, pads_of, roughness, sample_images
from hrlri.problem.saved import SavedPieces
from hrlri.reading.expression import Node


class Term(NamedTuple):
    """One term of the data. It is smooth between its cuts, and hides no bump between them."""

    cuts: Array
    values: Callable[[Array, Array], tuple[Array | float, ...]]
    """Takes rows of x, and for each row one x that tells on which side of a cut the row lies.
    Gives u, u_x and v."""
    impulses: Array | None = None
    """At each cut, the strength of a delta function in v. They say how the jumps of u move."""


def line_terms(problem: Problem, extent: tuple[float, float]) -> Iterator[Term]:
    """The extent reaches beyond the domain at an open end. Random data are not included."""
    initial = problem.initial
    for box in initial.boxes:
        yield _steps(np.array(box.x), np.array([[box.u], [box.v]]))
    written = [(formula, extent) for formula in initial.parts("formulas")]
    for part, interval in written + [(piece, piece.x) for piece in initial.pieces]:
        u, v = (problem.expression(text, ("x",)) for text in (part.u, part.v))
        yield _formulas(u, v, interval)
    lift_is_free = True  # only one term of u can meet the values of the ends
    for state in initial.states:
        if state.pieces:
            yield _saved_pieces(state.pieces)
        if state.grid:
            yield _formulas(problem.expression(state.grid.lift, ("x",)), constant(0), extent)
            lift_is_free &= state.grid.lift == "0"
            lower, upper = map(End, state.ends[0])
            for field in "uv":
                given = getattr(state.grid, field).array()
                yield _point_samples(problem, given, field, (lower, upper))[0]
    for samples, field in product(initial.samples, "uv"):
        if values := getattr(samples, field):
            if samples.read_as == "cells":
                yield _cell_samples(problem, values.array(), field, extent)
                continue
            may_lift = lift_is_free and field == "u"
            term, is_lifted = _point_samples(
                problem, values.array(), field, problem.ends[0], may_lift
            )
            lift_is_free &= not (may_lift and is_lifted)
            yield term


def line_values(problem: Problem, x: Array) -> list[Array]:
    """u and v at some points of the domain. On a jump, they are the values to its right."""
    lower, upper = problem.domain[0]
    hair = same_place((lower, upper))
    side, u, v = np.clip(x + hair, lower + hair, upper - hair), np.zeros(x.shape), np.zeros(x.shape)
    for term in line_terms(problem, (lower, upper)):
        own_u, _, own_v = term.values(x, side)
        u, v = u + own_u, v + own_v
    return [u, v]


def line_notes(problem: Problem) -> list[str]:
    """Warnings about formulas that jump at the periodic edge, and samples that miss a wall."""
    initial, ends, notes = problem.initial, problem.ends[0], []
    for i, samples in enumerate(initial.samples):
        if samples.read_as == "points" and samples.u:
            given = samples.u.array()
            walls = (
                end.formula.evaluate({"t": 0.0}) if end.kind == "dirichlet" else np.nan
                for end in ends
            )
            miss = np.nan_to_num(np.abs(given[[0, -1]] - list(walls))).max()
            if miss > seams.ON_THE_WALL * np.abs(given).max():
                notes.append(seams.missed_wall(f"initial.samples[{i}].u", miss, 0))
    if not problem.periodic[0] or not (formulas := initial.parts("formulas")):
        return notes
    (lower, upper), twist = problem.domain[0], ends[0].value
    hair = same_place((lower, upper))
    x = np.linspace(lower + hair, upper - hair, 1001)
    others = initial.boxes, initial.pieces, initial.samples, initial.states  # may supply the twist
    for field in "v" if twist and any(others) else "uv":
        text = " + ".join(getattr(formula, field) for formula in formulas)
        trees = [problem.expression(getattr(f, field), ("x",)) for f in formulas]
        values, expected = evaluate(total(trees), (x,)), twist * (field == "u")
        jump = values[0] + expected - values[-1]
        if abs(jump) > seams.NOTABLE * np.nanmax(np.abs(values)):
            notes.append(seams.mismatch_on_a_ring(f"initial.{field}: {text!r}", jump, expected))
    return notes


def _steps(edges: Array, levels: Array) -> Term:
    """Constant between the edges, with a row of levels for u and one for v, and 0 outside."""
    padded = np.pad(levels, ((0, 0), (1, 1)))

    def values(x: Array, side: Array) -> tuple[Array | float, ...]:
        u, v = padded[:, np.searchsorted(edges, side)]
        return u, 0.0, v

    return Term(edges, values)


def _formulas(u: Node, v: Node, interval: tuple[float, float]) -> Term:
    extents, both = {"x": interval}, Node("+", (u, v))
    found = [each.at for each in breaks(both, "x", extents)]
    cuts = np.concatenate([found, tame_boxes(both, extents)[0][:, 0], interval[1:]])
    trees = on_one_branch(u), slope(on_one_branch(u), "x"), on_one_branch(v)

    def values(x: Array, side: Array) -> tuple[Array | float, ...]:
        inside = (interval[0] < side) & (side < interval[1])
        return tuple(np.where(inside, t.evaluate({"x": x, "x_branch": side}), 0) for t in trees)

    return Term(cuts, values)


def _saved_pieces(pieces: SavedPieces) -> Term:
    edges, u, v = pieces.edges.array(), pieces.u.array(), pieces.v.array()
    widths, terms = np.diff(edges), u.shape[1]
    u_x = u @ _to_derivative(terms) * (2 / widths[:, None])
    series = np.array([u, u_x, v])

    def values(x: Array, side: Array) -> tuple[Array | float, ...]:
        index = edges[1:-1].searchsorted(side)
        below, above = side < edges[0], side > edges[-1]
        local = 2 * (x - edges[index]) / widths[index] - 1
        basis = legendre.legvander(local.clip(-1, 1), terms - 1)
        u, u_x, v = np.einsum("f...n,...n->f...", series[:, index], basis)
        if below.any() or above.any():  # beyond an open end, u is level
            u_x, v = u_x * ~(below | above), np.select([below, above], pieces.beyond, v)
        return u, u_x, v

    return Term(edges, values, pieces.impulses.array())


@cache
def _to_derivative(terms: int) -> Array:
    """A row of Legendre coefficients times this matrix is the series of the derivative."""
    return legendre.legder(np.eye(terms, terms + 1), axis=1)


def _cell_samples(problem: Problem, given: Array, field: str, extent: tuple[float, float]) -> Term:
    edges = np.linspace(*problem.domain[0], len(given) + 1)
    edges[[0, -1]] = extent  # beyond an open end, they keep their last value
    return _steps(edges, np.outer([field == "u", field == "v"], given))


def _point_samples(
    problem: Problem, given: Array, field: str, ends: Ends, may_lift: bool = False
) -> tuple[Term, bool]:
    """The trigonometric interpolant of the samples and of their images in the ends.

    A lift is taken off first if that leaves them smoother, and the second result says so. It has
    the constant values of the ends only if `may_lift`.
    """
    (lower, _), [length] = problem.domain[0], problem.region.lengths
    # The reach of the waves is not known in advance if the speed varies.
    below, above = pads = (
        (0.0, 0.0) if problem.extras or ends != problem.ends[0] else pads_of(problem, 0)
    )
    mirror = mirror_of(ends, pads)
    index, xi, sign, wall = sample_images(mirror, below, len(given))
    wanted = _end_values(given, ends, length, may_lift)
    lifts = [np.zeros(1), lift_coefficients(wanted, length * mirror.width)]
    cycles = [sign * (given[index] - polyval(xi, lift)) for lift in lifts]
    is_lifted = roughness(cycles[1]) < roughness(cycles[0])
    lift, modes = lifts[is_lifted], np.fft.rfft(cycles[is_lifted] * ~wall, norm="forward")
    modes[1 : (len(index) + 1) // 2] *= 2
    rate = 2j * np.pi / mirror.scale  # of the first mode, per length of the domain

    def values(x: Array, side: Array) -> tuple[Array | float, ...]:
        place = ((x - lower) / length).clip(-below, 1 + above)  # further out, they are level
        turn, xi = np.exp(rate * place), (place + below) / mirror.width
        value = polyval(turn, modes).real + polyval(xi, lift)
        if field == "v":
            return 0.0, 0.0, value
        rise = polyval(turn, rate * np.arange(len(modes)) * modes).real
        rise += polyval(xi, polyder(lift)) / mirror.width
        inside = (cuts[0] < side) & (side < cuts[-1])
        return value, rise / length * inside, 0.0

    cuts = lower + length * np.linspace(-below, 1 + above, len(given) * mirror.width // 4 + 2)
    return Term(cuts, values), is_lifted


def _end_values(given: Array, ends: Ends, length: float, may_lift: bool) -> Ends:
    """What a lift should meet. An end with no constant value has that of the samples there."""
    values = []
    for end, inward, near in zip(ends, (1, -1), (given[:7], given[:-8:-1]), strict=True):
        if end.kind != "absorbing" and not end.formula.variables:
            values.append((end.formula.value or 0.0) if may_lift else 0.0)
        elif end.kind == "dirichlet":
            values.append(near[0])
        else:
            fit = Polynomial.fit(np.arange(len(near)), near, len(near) - 1)
            values.append(inward * fit.deriv()(0) * (len(given) - 1) / length)
    return End(ends[0].kind, values[0]), End(ends[1].kind, values[1])
