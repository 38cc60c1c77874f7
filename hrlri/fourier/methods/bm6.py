"""A splitting of order six, for smooth problems."""

from collections.abc import Sequence
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np

from hrlri.fourier.methods.base import EVERYTHING, Method, State
from hrlri.fourier.methods.space import Space
from hrlri.spectral.domain import Array
from hrlri.spectral.fft import aligned_zeros, plan
from hrlri.spectral.flow import kick, kick_drift
from hrlri.spectral.jit import kernel, times

_B = (
    0.0414649985182624,
    0.198128671918067,
    -0.0400061921041533,
    0.0752539843015807,
    -0.0115113874206879,
)
_A = (
    0.123229775946271,
    0.290553797799558,
    -0.127049212625417,
    -0.246331761062075,
    0.357208872795928,
)
# Both lists are symmetric and sum to 1.
KICKS = (*_B, 0.5 - sum(_B), 0.5 - sum(_B), *_B[::-1])
FLOWS = (*_A, 1 - 2 * sum(_A), *_A[::-1])


class Bm6(Method):
    """Twelve kicks v += b·τF around eleven flows E(a·τ). The last F is the next step's first."""

    name = "bm6"
    order = 6
    source = "Blanes and Moan (2002), SRKN₁₁ᵇ"
    limits = "order 6 needs smooth data and a smooth g"
    handles = EVERYTHING
    carried = ()
    work = 11.5
    grids = 15

    def prepare(self) -> None:
        space = self.space
        flows = {a: space.flow(a * self.tau) for a in set(FLOWS)}
        self.stages = [(b * self.tau, *flows[a]) for b, a in zip(KICKS, FLOWS, strict=False)]
        self.times = [self.tau * elapsed for elapsed in accumulate(FLOWS)]
        self.F = space.zeros()
        plain = len(space.shape) == 1 and not space.real and space.form.g.variables <= {"u"}
        self.ring = _Ring(space, self.stages) if plain else None

    def start(self, u: Array, v: Array) -> None:
        if self.ring:
            self.ring.start(u)
        else:
            self.space.forcing(u, self.F)

    def step(self, u: Array, v: Array) -> State:
        if self.ring:
            return self.ring.step(u, v)
        space, F = self.space, self.F
        for stage, elapsed in zip(self.stages, self.times, strict=True):
            space.each(kick_drift, u, v, F, *stage)
            space.forcing(u, F, elapsed)
        space.each(kick, v, F, KICKS[-1] * self.tau)
        return u, v


@kernel
def _stage(u: Array, v: Array, spectrum: Array, table: Array) -> None:
    """`kick_drift` by the transform of f, which is then replaced by that of the new u."""
    weight, c, s, w = table[0], table[1], table[2], table[3]
    for k in range(len(u)):
        uk, vk = u[k], v[k] + times(weight[k], spectrum[k])
        u[k] = spectrum[k] = times(c[k], uk) + times(s[k], vk)
        v[k] = times(w[k], uk) + times(c[k], vk)
    spectrum[len(u) - 1] *= 2  # +N and −N coincide on the grid


@kernel
def _last_kick(v: Array, spectrum: Array, weight: Array) -> None:
    for k in range(len(v)):
        v[k] += times(weight[k], spectrum[k])


class _Ring:
    """The same step on a periodic line. Smooth problems need so few modes there that calls cost
    more than arithmetic, so all the work between two transforms is one kernel."""

    def __init__(self, space: Space, stages: Sequence[tuple[Any, ...]]) -> None:
        points, self.spectrum = 2 * space.N, space.zeros()
        values, forces = aligned_zeros((points,), float), aligned_zeros((points,), float)
        self.backward = plan(self.spectrum, values, 0, False)
        self.f = partial(space.compile_f(0), values, forces)
        self.forward = plan(forces, self.spectrum, 0, True)
        scale = np.append(np.ones(space.N), 0.5) / points
        self.tables = [np.array([weight * scale, *flow]) for weight, *flow in stages]

    def start(self, u: Array) -> None:
        self.spectrum[:] = u
        self.spectrum[-1] *= 2
        for call in (self.backward, self.f, self.forward):
            call()

    def step(self, u: Array, v: Array) -> State:
        spectrum, backward, f, forward = self.spectrum, self.backward, self.f, self.forward
        for table in self.tables:
            _stage(u, v, spectrum, table)
            backward()
            f()
            forward()
        _last_kick(v, spectrum, self.tables[0][0])  # it has the weight of the first
        return u, v
