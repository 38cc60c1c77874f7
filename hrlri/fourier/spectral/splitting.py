"""Kicks v += b·F around linear flows. The last F of a step is the first of the next."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.fft import aligned_zeros, plan
from hrlri.base.jit import Kernel, kernel, scaled
from hrlri.fourier.spectral.flow import kick, kick_drift

Stage = tuple[float, Array, Array, Array]  # the weight of a kick, and the flow that follows it


@dataclass
class Splitting:
    stages: Sequence[Stage]
    last_kick: float
    elapsed: Sequence[float]  # at the end of each stage
    each: Callable[..., None]  # as in `Space`
    forcing: Callable[..., Array]
    F: Array

    def start(self, u: Array) -> None:
        self.forcing(u, self.F)

    def step(self, u: Array, v: Array) -> None:
        for stage, elapsed in zip(self.stages, self.elapsed, strict=True):
            self.each(kick_drift, u, v, self.F, *stage)
            self.forcing(u, self.F, elapsed)
        self.each(kick, v, self.F, self.last_kick)


@kernel
def _stage(u: Array, v: Array, spectrum: Array, table: Array) -> None:
    """`kick_drift` by the transform of f, which is then replaced by that of the new u."""
    weight, c, s, w = table[0], table[1], table[2], table[3]
    for k in range(len(u)):
        uk, vk = u[k], v[k] + scaled(weight[k], spectrum[k])
        u[k] = spectrum[k] = scaled(c[k], uk) + scaled(s[k], vk)
        v[k] = scaled(w[k], uk) + scaled(c[k], vk)
    spectrum[len(u) - 1] *= 2  # +N and −N coincide on the grid


@kernel
def _last_kick(v: Array, spectrum: Array, weight: Array) -> None:
    for k in range(len(v)):
        v[k] += scaled(weight[k], spectrum[k])


class FusedSplitting:
    """The same for an f of u alone on a periodic line. Smooth problems need so few modes there that
    calls cost more than arithmetic, so all the work between two transforms is one kernel."""

    def __init__(self, stages: Sequence[Stage], last_kick: float, f: Kernel, N: int) -> None:
        self.spectrum = aligned_zeros((N + 1,), complex)
        values, forces = aligned_zeros((2 * N,), float), aligned_zeros((2 * N,), float)
        self.backward = plan(self.spectrum, values, 0, False)
        self.f = partial(f, values, forces)
        self.forward = plan(forces, self.spectrum, 0, True)
        scale = np.append(np.ones(N), 0.5) / (2 * N)
        self.tables = [np.array([weight * scale, *flow]) for weight, *flow in stages]
        self.last_kick = last_kick * scale

    def start(self, u: Array) -> None:
        self.spectrum[:] = u
        self.spectrum[-1] *= 2
        for call in (self.backward, self.f, self.forward):
            call()

    def step(self, u: Array, v: Array) -> None:
        spectrum, backward, f, forward = self.spectrum, self.backward, self.f, self.forward
        for table in self.tables:
            _stage(u, v, spectrum, table)
            backward()
            f()
            forward()
        _last_kick(v, spectrum, self.last_kick)
