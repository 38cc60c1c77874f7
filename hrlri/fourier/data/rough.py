"""Random data of a given Sobolev regularity."""

import math
from functools import reduce

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import Domain
from hrlri.exceptions import InputError
from hrlri.fourier.data.series import Polynomial, Product
from hrlri.fourier.periodic.form import Form
from hrlri.problem.initial import RandomData
from hrlri.problem.mirror import ODD


@np.errstate(all="ignore")
def random_series(data: RandomData, field: str, form: Form) -> Product:
    """A product of cosine series, one an axis. With a Dirichlet wall at the lower end they are
    sines. If the two walls differ, each wave has a quarter period less between them."""
    domain, mirrors = form.region, form.mirrors
    decay = np.maximum(np.arange(data.cutoff + 1.0), 1) ** -data.decay(field)  # |0|^(−p) is 1
    halves = [
        _uniform(data.seed, ("uv".index(field), axis), data.cutoff + 1) * decay
        for axis in range(domain.dim)
    ]
    for half, mirror in zip(halves, mirrors, strict=True):
        half[0] *= ODD not in (mirror.lower, mirror.upper)
    waves = [np.arange(data.cutoff + 1) - (mirror.lower != mirror.upper) / 4 for mirror in mirrors]
    norm = sobolev_norm(halves, data.regularity - "uv".index(field), domain, waves)
    if not 0 < norm < math.inf:
        raise InputError(f"initial.random: the norm of {field} overflows: choose milder exponents")
    factors = [_factor(form, axis, halves[axis], waves[axis]) for axis in range(domain.dim)]
    return Product(getattr(data, field) / norm, factors)


def _factor(form: Form, axis: int, half: Array, waves: Array) -> Polynomial:
    """The series of one axis on the torus. Term i has `waves[i]` periods in the user's domain."""
    mirror, (below, _) = form.mirrors[axis], form.pads[axis]
    k = np.rint(waves * mirror.scale).astype(int).clip(0)
    padding_turns = np.rint(4 * waves * below).astype(int) if below else 0
    quarter_turns = padding_turns + (mirror.lower == ODD)
    modes = np.zeros(2 * k[-1] + 1, complex)  # filled in place, as there may be millions
    negative, others = modes[: k[-1]], modes[k[-1] :]
    others[k] = half * np.array([1, -1j, -1, 1j])[quarter_turns % 4]
    np.conjugate(others[:0:-1], out=negative)
    return Polynomial(modes, (range(-k[-1], k[-1] + 1),))


def _uniform(seed: int, stream: tuple[int, ...], count: int) -> Array:
    """Stores keep only the seed, so this uses the raw bits, which NumPy promises not to change."""
    bits = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=stream)).random_raw(count)
    return (bits >> np.uint64(11)) * 2.0**-53


def sobolev_norm(
    halves: list[Array], s: float, domain: Domain, waves: list[Array] | None = None
) -> float:
    """The H^s norm of the function with the coefficients Π_i halves[i][|k_i|].

    The direct sum has cutoff^d terms. With q = 1 + |κ|² and a whole number n > s,
    q^s = ∫ t^(n−s) qⁿ exp(−tq) d(log t) / Γ(n − s), and qⁿ exp(−tq)/n! is the coefficient of zⁿ in
    a product of one series an axis. The trapezoidal rule in log t converges geometrically.
    """
    weights = [half**2 * np.where(np.arange(len(half)) > 0, 2, 1) for half in halves]
    waves = waves or [np.arange(len(half)) for half in halves]
    squares = [(2 * np.pi * k / L) ** 2 for k, L in zip(waves, domain.lengths, strict=True)]
    squares[0] += 1
    if domain.dim == 1:
        return math.sqrt(domain.volume * np.sum(weights[0] * squares[0] ** s))

    n, step = max(0, math.floor(s) + 2), 0.2
    smallest = -math.log(sum(square[-1] for square in squares)) - 38
    moments = [
        np.array([weight * square**j / math.factorial(j) for j in range(n + 1)])
        for weight, square in zip(weights, squares, strict=True)
    ]
    times = np.exp(smallest + step * np.arange(math.ceil((6 - smallest) / step)))
    series = [_decayed_sums(m, q, times) for m, q in zip(moments, squares, strict=True)]
    total = sum(
        t ** (n - s) * reduce(np.convolve, each)[n] for t, *each in zip(times, *series, strict=True)
    )
    return math.sqrt(domain.volume * total * step * math.factorial(n) / math.gamma(n - s))


def _decayed_sums(weights: Array, q: Array, times: Array) -> Array:
    """Σ_k weights[j, k]·exp(−t·q[k]) over (t, j), for ascending q.

    The q within 1 % of each other share a Taylor series, whose tenth term is below rounding.
    """
    _, starts, group = np.unique(np.floor(100 * np.log(q + 1e-300)), True, True)
    excess = np.divide(q, q[starts][group], np.ones(len(q)), where=q > 0) - 1
    x = np.minimum(np.outer(times, q[starts]), 1e3)
    factors, sums = np.exp(-x), np.zeros((len(times), len(weights)))
    for power in range(1, 10):
        sums += np.einsum("tg,jg->tj", factors, np.add.reduceat(weights, starts, axis=1))
        weights, factors = weights * excess, factors * (-x / power)
    return sums
