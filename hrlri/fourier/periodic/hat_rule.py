"""A quadrature that lets a grid see where exactly g jumps.

Plain samples move a jump to the nearest edge of a cell, which is an erratic error of first order in
the cell's width. So at the points beside a jump, g is averaged against the hat function of the
point. That keeps its integral and its centre, and leaves a steady error of second order.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from hrlri.base.arrays import Array

GAUSS = (1 + np.array([-1, 1]) / 3**0.5) / 2  # the two points on [0, 1]


class Rule(NamedTuple):
    """Along one axis: g at the `points`, times the `weights`, adds to the grid's `nodes`."""

    nodes: Array
    points: Array
    weights: Array


def hat_rule(nodes: Array, jumps: Array, ends: tuple[float, float], periodic: bool) -> Rule:
    """The rule for the nodes within a cell of a jump. An end that is not periodic is a mirror."""
    (lower, upper), cell = ends, (ends[1] - ends[0]) / len(nodes)
    repeated = jumps - (upper - lower), jumps + (upper - lower)
    images = repeated if periodic else (2 * lower - jumps, 2 * upper - jumps)
    cuts = np.unique(np.concatenate([jumps, ends, *images]))
    before = np.floor((jumps - nodes[0]) / cell).astype(int)
    near = np.append(before, before + 1)
    near = np.unique(near % len(nodes) if periodic else near.clip(0, len(nodes) - 1))
    rules = [Rule(np.empty(0, int), np.empty(0), np.empty(0))]
    for node in near:
        x = nodes[node]
        inside = cuts[slice(*np.searchsorted(cuts, [x - cell, x + cell]))]
        edges = np.union1d([x - cell, x, x + cell], inside)
        points = (edges[:-1, None] + np.diff(edges)[:, None] * GAUSS).ravel()
        weights = np.diff(edges).repeat(2) * (1 - np.abs(points - x) / cell)
        if periodic:
            points = lower + (points - lower) % (upper - lower)
        else:
            points = upper - np.abs(upper - lower - np.abs(points - lower))
        rules.append(Rule(np.full(len(points), node), points, weights / weights.sum()))
    return _joined(rules)


def tensor_rules(
    axes: Sequence[Array], rules: Sequence[Rule]
) -> Iterator[tuple[Array, list[Array], Array]]:
    """Blocks of points that together average, once, each node that is beside a jump on any axis.

    A block is the flat index of each point's node, the axes of the points' grid, and their weights.
    """
    plain = []
    for x, rule in zip(axes, rules, strict=True):
        away = np.setdiff1d(np.arange(len(x)), rule.nodes)
        plain.append(Rule(away, x[away], np.ones(len(away))))
    both = [_joined(pair) for pair in zip(plain, rules, strict=True)]
    for axis, rule in enumerate(rules):
        nodes, points, weights = zip(*plain[:axis], rule, *both[axis + 1 :], strict=True)
        flat = np.ravel_multi_index(np.ix_(*nodes), [len(x) for x in axes])
        yield flat.ravel(), list(points), reduce(np.multiply, np.ix_(*weights)).ravel()


def _joined(rules: Sequence[Rule]) -> Rule:
    return Rule(*map(np.concatenate, zip(*rules, strict=True)))
