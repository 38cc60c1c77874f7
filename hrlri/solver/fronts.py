"""The infinite band of a 1-D solution: its values in closed form, and the far tail of its norm."""

import math
from typing import NamedTuple

import numpy as np

from hrlri.problem.piecewise import merge_places
from hrlri.solver.recovery import Recipe
from hrlri.spectral.domain import Array
from hrlri.spectral.jit import kernel
from hrlri.spectral.norms import Norm


def closed_form(recipe: Recipe, field: str, x: Array) -> Array:
    """d'Alembert's formula for the piecewise data, plus a Bernoulli polynomial for each kink.

    At a front this is the limit from the right, and v leaves out the delta function there.
    """
    u0, v0 = recipe.data.u.piecewise, recipe.data.v.piecewise
    rate = recipe.speed / recipe.domain.lengths[0]
    ahead, behind = x + rate * recipe.t, x - rate * recipe.t
    positions, _, Q = recipe.kinks.T.copy()
    drag = recipe.damping / 2  # the free wave is that of u and u_t + drag·u

    def pushed(x: Array, order: int) -> Array:
        return v0(x, order) + drag * u0(x, order) if drag else v0(x, order)

    if field == "u":
        free = (u0(ahead) + u0(behind)) / 2 + (pushed(ahead, -1) - pushed(behind, -1)) / (2 * rate)
        _add_bernoulli(values := recipe.decay * free, x, positions, recipe.kink_slopes, 2)
        return values
    free = rate * (u0(ahead, 1) - u0(behind, 1)) / 2 + (pushed(ahead, 0) + pushed(behind, 0)) / 2
    _add_bernoulli(values := recipe.decay * free, x, positions, Q / 2, 1)
    return values - drag * closed_form(recipe, "u", x) if drag else values


@kernel
def _add_bernoulli(values: Array, x: Array, positions: Array, sizes: Array, power: int) -> None:
    """Σ_{k≠0} exp(2πiky)/(2πik)^power is −B₁(y) or −B₂(y)/2, for y in [0, 1)."""
    for j in range(len(positions)):
        for i in range(len(x)):
            y = x[i] - positions[j]
            y -= np.floor(y)
            values[i] += sizes[j] * (0.5 - y if power == 1 else (y - y * y - 1 / 6) / 2)


class Fronts(NamedTuple):
    """For large k, a field has the modes Σ_j exp(−2πik X_j)·(a_j + b_j/(2πik))/(2πik)^power."""

    X: Array
    a: Array
    b: Array

    def minus(self, other: "Fronts") -> "Fronts":
        amounts = np.array([np.append(self.a, -other.a), np.append(self.b, -other.b)]).T
        X, merged = merge_places(np.append(self.X, other.X), amounts)
        # Equal fronts cancel, up to the order in which their parts were added.
        merged[np.abs(merged) <= 1e-13 * np.abs(amounts).max(axis=0, initial=0)] = 0
        return Fronts(X, *merged.T)


NO_FRONTS = Fronts(*np.zeros((3, 0)))


def fronts_of(recipe: Recipe, K: float = math.inf) -> tuple[Fronts, Fronts]:
    """The jumps and kinks of u (with power 1) and the deltas and jumps of v (with power 0)."""
    u0, v0 = (field.piecewise.straightened(K) for field in (recipe.data.u, recipe.data.v))
    rate = recipe.speed / recipe.domain.lengths[0]
    positions, directions, _ = recipe.kinks.T
    groups: list[tuple] = [(positions, directions, 0.0, recipe.kink_slopes)]
    (x0, jump), (x1, bend), (x2, push) = u0.jumps(0), u0.jumps(1), v0.jumps(0)
    drag, half = recipe.damping / 2, recipe.decay / 2
    for sigma in (-1, 1):
        shift = sigma * (rate * recipe.t % 1)
        groups += [
            (x0 + shift, sigma, half * jump, -sigma * half * drag * jump / rate),
            (x1 + shift, sigma, 0.0, half * bend),
            (x2 + shift, sigma, 0.0, -sigma * half * push / rate),
        ]
    X, sigmas, a, b = np.hstack([np.array(np.broadcast_arrays(*group)) for group in groups])
    return Fronts(X, a, b), Fronts(X, -sigmas * rate * a, -sigmas * rate * b - drag * a)


def far_tail(first: Recipe | None, second: Recipe | None, K: int, norm: Norm) -> float:
    """The squared norm of first − second over |k| > K, from their fronts alone. None is zero."""
    recipes = [recipe for recipe in (first, second) if recipe is not None]
    if not recipes:
        return 0.0
    domain = recipes[0].domain
    length, K = domain.lengths[0], K * domain.scales[0]
    ours, theirs = (fronts_of(r, K) if r else (NO_FRONTS, NO_FRONTS) for r in (first, second))
    knee = math.sqrt(norm.offset) * length / (2 * math.pi)
    total = 0.0
    for mine, other, order, power in zip(ours, theirs, (norm.s, norm.r), (1, 0), strict=True):
        if order is not None:
            weight = Weight(2 * (power - order), order, knee)
            total += length ** (-2 * order) * _pair_sum(mine.minus(other), weight, K)
    return domain.counted_volume * total


class Weight(NamedTuple):
    """k^(−p)·(1 + (knee/k)²)^order. On a long domain, |κ| reaches 1 only at a large k: the knee."""

    p: float
    order: float = 0.0
    knee: float = 0.0

    def __call__(self, k: Array | float) -> Array:
        return k**-self.p * (1 + (self.knee / k) ** 2) ** self.order


def _pair_sum(fronts: Fronts, weight: Weight, K: int) -> float:
    """2 Σ_{k>K} (2π)^(−p)·weight(k)·|Σ_j exp(−2πik X_j)(a_j + b_j/(2πik))|²"""
    X, a, b = fronts
    total = 0.0
    for left, right, extra, factor in ((a, a, 0, 1), (b, a, 1, -2j), (b, b, 2, 1)):
        rows, columns, p = np.flatnonzero(left), np.flatnonzero(right), weight.p + extra
        if len(rows) and len(columns):
            if p <= 1:
                return math.inf
            for some in np.array_split(rows, 1 + len(rows) // 64):
                sums = _power_sum(X[columns] - X[some, None], weight._replace(p=p), K)
                pairs = np.sum(left[some, None] * right[columns] * sums)
                total += (factor * (2 * np.pi) ** -p * pairs).real
    return max(2 * total, 0.0)


def _power_sum(gap: Array, weight: Weight, K: int) -> Array:
    """Σ_{k>K} exp(2πik·gap)·weight(k) for large K: the midpoint rule, read backwards.

    With M = K + ½ and z = −2πi·gap·M it is (M·e^(−z)/sinc(gap))·∫ e^(−zr)·weight(M + Mr) dr over
    r > 0. Two terms of its series serve a large z. Otherwise r follows a ray on which e^(−zr) dies
    away, by the trapezoidal rule in log r, whose last terms are a geometric series if z = 0.
    """
    gap, M = gap - np.rint(gap), K + 0.5
    z = -2j * np.pi * M * gap
    near = np.abs(z) < 200
    far, p = (
        np.where(near, 1, z),
        weight.p + 2 * weight.order * weight.knee**2 / (weight.knee**2 + M**2),
    )
    integral = weight(M) * (1 - p / far + p * (p + 1) / far**2) / far
    step = 0.2
    r = np.exp(np.arange(-40, 40 + math.log1p(weight.knee / M), step))
    ray = np.exp(0.25j * np.pi * np.sign(gap[near, None])) * r
    terms = step * ray * np.exp(-z[near, None] * ray) * weight(M + M * ray)
    integral[near] = terms.sum(axis=1) + terms[:, -1] / math.expm1(step * (weight.p - 1))
    return M * np.exp(-z) * integral / np.sinc(gap)
