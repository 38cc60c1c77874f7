"""Integrals, extremes and signs of an expression, on many stretches of a line at once."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import numpy as np

from hrlri.base.arrays import Array
from hrlri.formulas.gaps import ROUNDING, in_gaps, largest
from hrlri.formulas.quadrature import MOST_HALVES, Integrand, Panels, panels, points_in
from hrlri.formulas.trees import is_polynomial
from hrlri.observables.signs import ASSUMED_ERRORS, Signs
from hrlri.reading.expression import Node

_SIGN_NODES = np.linspace(0, 1, 25)
_OFF_CENTRE = np.array([0.382])
_ZOOM = np.linspace(0, 1, 9)
MOST_ZOOMS = 22  # each is four times closer
NARROW = 2e-3  # of a stretch
# The accuracy of the panels in which extremes and roots are sought.
WITHOUT_SPIKES, WITH_SPIKES = 1e-3, 1e-9


class Stretches(NamedTuple):
    """Intervals of x in which the solution is smooth, each at one of the sample times."""

    sample: Array
    lower: Array
    upper: Array
    fields: Callable[[Collection[str], Array, Array], Mapping[str, Array]]
    """From the names of some fields, the numbers of some stretches, and a row of x in each."""

    def cut_at(self, places: Array, apart: float) -> "Stretches":
        """The places ascend. One that is not `apart` from an end counts as that end."""
        if not len(places):
            return self
        first = np.searchsorted(places, self.lower + apart)
        cuts = np.maximum(np.searchsorted(places, self.upper - apart) - first, 0)
        whole = np.repeat(np.arange(len(cuts)), cuts + 1)  # the stretch that each part comes from
        part = np.arange(len(whole)) - np.searchsorted(whole, whole)
        before, after = (places.take(first[whole] + part + i, mode="clip") for i in (-1, 0))
        return Stretches(
            self.sample[whole],
            np.where(part > 0, before, self.lower[whole]),
            np.where(part < cuts[whole], after, self.upper[whole]),
            lambda names, rows, x: self.fields(names, whole[rows], x),
        )


def _search_panels(f: Integrand, lower: Array, upper: Array) -> Panels:
    inner = f.tree.arguments[0] if f.tree.operation == "abs" else f.tree
    return panels(f, lower, upper, WITHOUT_SPIKES if is_polynomial(inner) else WITH_SPIKES)


def add_integrals(
    f: Integrand, stretches: Stretches, sums: Array, signs: Signs | None, accuracy: float
) -> None:
    """`sums` has two rows over the samples: the integrals, and their errors."""
    found = panels(f, stretches.lower, stretches.upper, accuracy)
    sample, sizes = stretches.sample[found.rows], np.abs(found.integrals)
    np.add.at(sums.T, sample, np.column_stack([found.integrals, found.errors + ROUNDING * sizes]))
    if signs:
        # The many narrow panels close in on jumps, whose places the comparison of runs covers.
        is_wide = (
            np.ptp(found.x, axis=1) >= NARROW * (stretches.upper - stretches.lower)[found.rows]
        )
        if is_wide.any():
            given = f.variables(found.rows[is_wide], x := found.x[is_wide, ::4])
            ranges = signs.ranges(f.tree, given, x.shape) * f.weight(x)
            np.add.at(signs.bounds.T, sample[is_wide], np.trapezoid(ranges, x).T)


def raise_to_maxima(f: Integrand, stretches: Stretches, maxima: Array, signs: Signs | None) -> None:
    """`maxima` has rows of values and of errors. Any peak that may be highest is zoomed in on."""
    found, (highest, errors) = _search_panels(f, stretches.lower, stretches.upper), maxima
    sample, values = stretches.sample[found.rows], found.values
    np.maximum.at(highest, sample, values.max(axis=1))
    np.maximum.at(errors, sample, found.hidden)
    if signs:
        ranges = signs.ranges(f.tree, f.variables(found.rows, x := found.x[:, ::4]), x.shape)
        np.maximum.at(signs.bounds.T, sample, ranges.max(axis=-1).T)
    beside = np.pad(values, ((0, 0), (1, 1)), "reflect")
    left, right = beside[:, :-2], beside[:, 2:]
    hopeful = 2 * values - np.minimum(left, right) > highest[sample, None]
    panel, node = np.nonzero(hopeful & (values >= left) & (values >= right))
    x, each = found.x[panel], np.arange(len(panel))
    for _ in range(MOST_ZOOMS if len(panel) else 0):
        ends = (x[each, np.clip(node + step, 0, x.shape[1] - 1)] for step in (-1, 1))
        x = points_in(next(ends), next(ends), _ZOOM)
        values = f(found.rows[panel], x)
        node = values.argmax(axis=1)
        np.maximum.at(highest, sample[panel], values[each, node])
        # A smooth peak is soon level, but one at a corner or a jump is not.
        is_open = np.ptp(values, axis=1) > ROUNDING * np.abs(values[each, node])
        panel, x, node, each = panel[is_open], x[is_open], node[is_open], each[: is_open.sum()]
        if not len(panel):
            break


def lower_to_onsets(
    f: Integrand, stretches: Stretches, onsets: Array, signs: Signs, accuracy: float
) -> None:
    """`onsets` has two rows over the samples: the least x from which f is positive, and negative.

    The later of the two is the first change of sign, also if that happens at a jump.
    """

    def scan(rows: Array, x: Array) -> _Scan:
        values = f.of(given := f.variables(rows, x), x)
        signs.sizes[-1], moved = max(signs.sizes[-1], largest(values)), np.zeros(x.shape)
        for name, size in signs.note_sizes(given).items():
            other = f.of({**given, name: given[name] + accuracy * size}, x)
            moved += np.nan_to_num(np.abs(other - values))
        # On a large background, the size of f says more than that of the fields.
        noise = np.clip(accuracy * signs.sizes[-1], moved * 10 * ROUNDING / accuracy, moved)
        margins = np.divide(abs(values), moved, out=np.full(x.shape, np.inf), where=moved > 0)
        clarity = (abs(values) > noise) * (1 + np.searchsorted(ASSUMED_ERRORS, accuracy * margins))
        return _Scan(rows, x, values, noise, clarity)

    # One point in each stretch shows how far to the right the search must go at most.
    middles = points_in(stretches.lower, stretches.upper, _OFF_CENTRE)
    glimpse, limits = scan(np.arange(len(middles)), middles), signs.bounds[-1].copy()
    for limit, sign in zip(limits, (1, -1), strict=True):
        is_clear = ((sign * glimpse.values > 0) & (glimpse.clarity > len(ASSUMED_ERRORS)))[:, 0]
        np.minimum.at(limit, stretches.sample[is_clear], stretches.upper[is_clear])
    near = np.flatnonzero(stretches.lower < limits.max(axis=0)[stretches.sample])
    rows, lower, upper = near, stretches.lower[near], stretches.upper[near]
    if len(near) and not is_polynomial(f.tree):
        parts = _search_panels(
            f._replace(variables=lambda i, x: f.variables(near[i], x)), lower, upper
        )
        rows, lower, upper = near[parts.rows], parts.x[:, 0], parts.x[:, -1]
    most = MOST_HALVES * len(rows)
    for _ in range(MOST_ZOOMS // 2):
        if not 0 < len(rows) <= most:
            break
        _, x, values, noise, _ = seen = scan(rows, points_in(lower, upper, _SIGN_NODES))
        for i, sign in enumerate((1, -1)):
            level, sample, found = _onsets(f, seen, stretches.sample[rows], sign, accuracy)
            np.minimum.at(onsets[i], sample[level < 0], found[level < 0])
            np.minimum.at(
                signs.bounds[:, i], (level[level >= 0], sample[level >= 0]), found[level >= 0]
            )
        # A pair of roots may lie in a gap, beside an extreme of f. Such gaps are scanned next.
        is_near = np.abs(values).min(axis=1) < 2 * np.ptp(values, axis=1)
        if not is_near.any():
            break
        rows, x, values, noise = (each[is_near] for each in (rows, x, values, noise))
        low, high, _ = in_gaps(Node("f"), {"f": values}, [x])
        ends, floor = np.array([values[:, :-1], values[:, 1:]]), noise[:, 1:]
        turns = (high > ends.max(axis=0) + floor) | (low < ends.min(axis=0) - floor)
        row, gap = np.nonzero(turns & (low < -floor) & (high > floor))
        rows, lower, upper = rows[row], x[row, gap], x[row, gap + 1]


class _Scan(NamedTuple):
    """A formula at a row of x in each of some stretches."""

    rows: Array
    x: Array
    values: Array
    noise: Array  # how far from 0 a value must be to have a sign
    # 0 where the value is within noise of 0. Otherwise 1, plus the number of ASSUMED_ERRORS of the
    # fields that are too small to turn its sign.
    clarity: Array


def _onsets(
    f: Integrand, scan: _Scan, sample: Array, sign: int, accuracy: float
) -> tuple[Array, Array, Array]:
    """The leftmost x at which f clearly has a sign, for each sample and each assumed error.

    Each x comes with its index into ASSUMED_ERRORS, where −1 is the measured value itself.
    """
    clarity, order = (
        scan.clarity * (sign * scan.values > 0),
        np.argsort(scan.x[:, 0], kind="stable"),
    )
    depth, place = np.nonzero(
        clarity.max(axis=1)[order] > np.arange(len(ASSUMED_ERRORS) + 1)[:, None]
    )
    leftmost = np.unique(
        sample[order[place]] * (len(ASSUMED_ERRORS) + 1) + depth, return_index=True
    )[1]
    depth, chosen = depth[leftmost], order[place[leftmost]]
    # Most levels share the first node that is clear, and so their root.
    first, nodes = (clarity[chosen] > depth[:, None]).argmax(axis=1), np.arange(len(_SIGN_NODES))
    distinct, which = np.unique(chosen * len(nodes) + first, return_inverse=True)
    rows, first = np.divmod(distinct, len(nodes))
    x, values = scan.x[rows], scan.values[rows]
    node = np.where((sign * values <= 0) & (nodes < first[:, None]), nodes, -1).max(axis=1)
    # If a stretch begins within the noise, its root lies just before it.
    back = np.nan_to_num(values[:, 0] / (values[:, 1] - values[:, 0])).clip(0, len(nodes))
    found = x[:, 0] - (first > 0) * back * (x[:, 1] - x[:, 0])
    if (inside := node >= 0).any():
        bracket = np.flatnonzero(inside), node[inside] + np.array([[0], [1]])
        found[inside] = _zeros(
            f, scan.rows[rows[inside]], x[bracket], values[bracket], accuracy / 100
        )
    return depth - 1, sample[chosen], found[which]


def _zeros(f: Integrand, rows: Array, ends: Array, values: Array, accuracy: float) -> Array:
    """In the brackets between two rows of ends, by the Illinois variant of false position."""
    (a, b), (at_a, at_b) = ends, values
    narrow = accuracy * (b - a) + 4 * np.spacing(np.abs(ends).max(axis=0))
    small = accuracy * np.abs(values).min(axis=0)
    for _ in range(100):
        if not (is_open := (np.abs(b - a) > narrow) & (np.abs(at_b) > small)).any():
            break
        share = at_b / (at_b - at_a)
        new = b + is_open * np.where((share >= 0) & (share <= 1), share, 0.5) * (a - b)
        at_new = f(rows, new[:, None])[:, 0]
        crossed = np.sign(at_new) != np.sign(at_b)
        a, at_a = np.where(crossed, b, a), np.where(crossed, at_b, at_a / 2)
        b, at_b = new, at_new
    return b
