"""Adaptive quadrature of a formula, on many intervals at once."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from hrlri.base.arrays import Array
from hrlri.formulas.gaps import hidden_in_gaps, largest
from hrlri.reading.expression import Node

# Clenshaw and Curtis's rule on [0, 1]. It has nodes on the ends, so no jump can hide beside them.
_NODES = (1 + chebyshev.chebpts2(33)) / 2
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, len(_NODES) - 1)).T
_WEIGHTS = _TO_SERIES[:, ::2] @ (1 / (1 - np.arange(0, len(_NODES), 2) ** 2))
_RULES = np.array([_WEIGHTS, *_TO_SERIES.T[-4:]])  # for the integral, and for the last terms
MOST_HALVES = 32  # at one time, for each stretch: more than that are chasing rounding noise
POINT_LIKE = 1e-10  # of a stretch: a part this short, in which f has no value, counts as a point


class Integrand(NamedTuple):
    """A function on stretches. Its formula shows what may lie between the nodes."""

    tree: Node
    variables: Callable[[Array, Array], Mapping[str, Array]]
    """From the numbers of some stretches, and a row of x in each, to the variables there."""
    instead: Callable[..., Array] | None = None
    """From the variables to the values, if the tree only has the same features."""
    weight: Callable[[Array], Array | float] = lambda x: 1.0  # in integrals

    def __call__(self, rows: Array, x: Array) -> Array:
        return self.of(self.variables(rows, x), x)

    def of(self, given: Mapping[str, Array], x: Array) -> Array:
        values = self.instead(**given) if self.instead else self.tree.evaluate(given)
        return np.broadcast_to(values, x.shape)


class Panels(NamedTuple):
    """Parts of some stretches, with a row of nodes and of values for each."""

    rows: Array  # the stretch that each comes from
    x: Array
    values: Array
    integrals: Array
    errors: Array  # of the integrals
    hidden: Array  # the height of a feature that may still lie between the nodes


def points_in(lower: Array, upper: Array, shares: Array) -> Array:
    return lower[:, None] + (upper - lower)[:, None] * shares


def inside(lower: Array, upper: Array, hair: Array | float) -> Callable[[Array, Array], Array]:
    """Keeps rows of x a hair inside their stretches, on whose ends a formula may jump or fail."""
    hair = np.minimum(hair, (upper - lower) / 2)
    lower, upper = (lower + hair)[:, None], (upper - hair)[:, None]
    return lambda rows, x: np.minimum(np.maximum(x, lower[rows]), upper[rows])


def panels(
    f: Integrand,
    lower: Array,
    upper: Array,
    accuracy: float,
    most: int = 0,
    noise: Array | None = None,
) -> Panels:
    """Halve the stretches until f is resolved and hides nothing, or until there are `most` halves.

    The accuracy is relative to the largest |f| on all stretches. If the `noise` of f on each is
    given, then each stands by itself.
    """
    rows, spans, sizes = np.arange(len(lower)), upper - lower, np.zeros(len(lower))
    most = most or MOST_HALVES * max(len(lower), 64)
    narrowest = 4 * np.spacing(np.maximum(np.abs(lower), np.abs(upper)))
    done = []
    while len(rows):
        x, widths = points_in(lower, upper, _NODES), upper - lower
        values = f.of(given := f.variables(rows, x), x)
        shares = np.divide(widths, spans[rows], out=np.zeros(len(rows)), where=widths > 0)
        terms = values * f.weight(x)
        if not (is_finite := np.isfinite(terms)).all():
            # A node may meet an integrable singularity, as in log|u|. One point adds nothing.
            is_point = is_finite.any(axis=1) | (shares < POINT_LIKE)
            terms[is_point[:, None] & ~is_finite] = 0
        found = widths * np.einsum("mk,ik->mi", _RULES, terms)  # BLAS would start threads
        errors = np.abs(found[1:]).max(axis=0)
        # A feature that is found later counts by its area, or a pole would excuse every error.
        np.maximum.at(sizes, rows, shares * largest(terms, 1))
        if noise is None:
            sizes[:] = sizes.max()
        else:
            errors = np.maximum(errors - widths * noise[rows], 0)
        is_wide = widths > narrowest[rows]
        hidden = is_wide * np.nan_to_num(hidden_in_gaps(f.tree, given, [x]).max(axis=1))
        again = is_wide & ((errors > accuracy * (sizes * spans)[rows]) | (hidden > 0))
        errors += widths * hidden * f.weight(upper)
        again &= np.count_nonzero(again) <= most
        done.append([each[~again] for each in (rows, x, values, found[0], errors, hidden)])
        rows, middle = np.tile(rows[again], 2), (lower + upper)[again] / 2
        lower, upper = np.append(lower[again], middle), np.append(middle, upper[again])
    return Panels(*map(np.concatenate, zip(*done, strict=True)))
