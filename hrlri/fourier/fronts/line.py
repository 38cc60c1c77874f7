"""The closed form in 1-D: d'Alembert's formula, plus a Bernoulli polynomial for each kink."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import Block
from hrlri.base.jit import kernel
from hrlri.base.sobolev import Norm
from hrlri.fourier.fronts.line_tail import Fronts, squared_norm
from hrlri.fourier.fronts.wave import Wave
from hrlri.line.phases import add_phases

ASYMPTOTIC_FROM = 2**16  # a norm sums at least so many modes one by one
ASYMPTOTIC_BY = 2**22  # and up to so many if the data have very narrow features


@kernel
def _add_bernoulli(values: Array, x: Array, positions: Array, sizes: Array, power: int) -> None:
    """Σ_{k≠0} exp(2πiky)/(2πik)^power is −B₁(y) or −B₂(y)/2, for y in [0, 1)."""
    for j in range(len(positions)):
        for i in range(len(x)):
            y = x[i] - positions[j]
            y -= np.floor(y)
            values[i] += sizes[j] * (0.5 - y if power == 1 else (y - y * y - 1 / 6) / 2)


class LineWave(Wave):
    """On a front, a value is the limit from the right."""

    @property
    def rate(self) -> float:
        """How many times a front goes round the torus in unit time."""
        return self.speed / self.domain.lengths[0]

    @property
    def kink_slopes(self) -> Array:
        """The jump of u_x at each kink, times L. Over (2πik)², it gives the modes σQ/(2cκ²L)."""
        _, directions, Q = self.kinks.T
        return -directions * Q / (2 * self.rate)

    def values(self, field: str, positions: Sequence[Array]) -> Array:
        [x], u0, v0 = positions, self.data.u.piecewise, self.data.v.piecewise
        rate, drag, order = self.rate, self.damping / 2, int(field != "u")
        values = np.zeros(len(x))
        for sign in (1, -1):  # the wave that goes left, and the one that goes right
            foot = x + sign * rate * self.t
            pushed = v0(foot, order - 1) + (drag * u0(foot, order - 1) if drag else 0)
            wave = self.decay / 2 * (u0(foot, order) + sign * pushed / rate)
            values += sign * rate * wave if field == "v" else wave
        X, _, Q = self.kinks.T.copy()
        _add_bernoulli(values, x, X, Q / 2 if field == "v" else self.kink_slopes, 2 - order)
        if field == "u_x":
            return values / self.domain.lengths[0]
        return values - drag * self.values("u", positions) if order and drag else values

    def add_kinks(self, u: Array, v: Array, block: Block) -> None:
        X, _, Q = self.kinks.T
        add_phases(u, block[0], X, self.kink_slopes, power=2)
        add_phases(v, block[0], X, Q / 2, power=1)
        if self.damping:
            add_phases(v, block[0], X, -self.damping / 2 * self.kink_slopes, power=2)

    def asymptotic_from(self, N: int, other: Self | None) -> int:
        waves = [wave for wave in (self, other) if wave]
        narrow = max(f.piecewise.resolved_from for w in waves for f in (w.data.u, w.data.v))
        if other and len({(w.data.key, w.speed, w.damping) for w in waves}) == 1:
            narrow = 0  # both waves have the same narrow features, which cancel
        return int(max(ASYMPTOTIC_FROM, 16 * N, min(narrow, ASYMPTOTIC_BY)))

    def far_tail(self, other: Self | None, K: int, norms: Sequence[Norm]) -> list[float]:
        [length], K = self.domain.lengths, K * self.domain.scales[0]
        theirs = other.fronts(K) if other else [Fronts(*np.zeros((3, 0)))] * 2
        fields = [a.minus(b) for a, b in zip(self.fronts(K), theirs, strict=True)]
        return [self.domain.counted_volume * squared_norm(fields, length, K, n) for n in norms]

    def fronts(self, K: float = math.inf) -> list[Fronts]:
        """The jumps and kinks of u, then the deltas and jumps of v, as modes near K see them."""
        u0, v0 = (field.piecewise.straightened(K) for field in (self.data.u, self.data.v))
        positions, directions, _ = self.kinks.T
        groups: list[tuple] = [(positions, directions, 0.0, self.kink_slopes)]
        (x0, jump), (x1, kink), (x2, v_jump) = u0.jumps(0), u0.jumps(1), v0.jumps(0)
        x3, impulse = v0.jumps(-1)
        rate, drag, half = self.rate, self.damping / 2, self.decay / 2
        for sigma in (-1, 1):
            shift = sigma * (rate * self.t % 1)
            groups += [
                (x0 + shift, sigma, half * jump, -sigma * half * drag * jump / rate),
                (x1 + shift, sigma, 0.0, half * kink),
                (x2 + shift, sigma, 0.0, -sigma * half * v_jump / rate),
                (x3 + shift, sigma, -sigma * half * impulse / rate, 0.0),
            ]
        X, sigmas, a, b = np.hstack([np.array(np.broadcast_arrays(*group)) for group in groups])
        return [Fronts(X, a, b), Fronts(X, -sigmas * rate * a, -sigmas * rate * b - drag * a)]
