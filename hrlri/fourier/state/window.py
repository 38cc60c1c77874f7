"""Norms from samples, where Parseval does not serve: on part of a padded domain, or with a lift.

The H^s norm is that of the field mirrored evenly in each open end or given value.
"""

import math
from collections.abc import Sequence

import numpy as np

from hrlri import limits
from hrlri.base.arrays import Array
from hrlri.base.domain import wavenumbers
from hrlri.base.sobolev import Norm
from hrlri.fourier.periodic.form import Form
from hrlri.fourier.spectral.blocks import low_block, mode_count, shape_of, shell, slices_of
from hrlri.fourier.spectral.norms import squared_norms
from hrlri.fourier.state.snapshot import Snapshot
from hrlri.problem.mirror import EVEN, ODD

SAMPLED_MODES = {1: 2**14, 2: 128, 3: 16}  # at least, if there are so many


class Window:
    """The modes |k|∞ ≤ K at the centres of cells across the user's domain."""

    def __init__(self, form: Form, N: int, top: float) -> None:
        self.form, dim = form, form.region.dim
        self.K = int(min(top, max(SAMPLED_MODES[dim], 4 * N if dim == 1 else N)))
        self.block = low_block(self.K, form.domain.scales)
        self.points = 4 * max(self.K, SAMPLED_MODES[dim])
        size = 160 * mode_count(self.K, form.domain.scales) / 2**30
        limits.MEMORY.check(size, "a norm on this domain needs about")

    def modes(self, snapshot: Snapshot) -> Array:
        fields, top = np.zeros((2, *shape_of(self.block)), complex), min(self.K, snapshot.top)
        for span in ((-1, snapshot.N), (snapshot.N, int(top))):
            for block in shell(*span, self.form.domain.scales):
                fields[:, *slices_of(block, self.block)] = snapshot.coefficients(block)
        return fields

    def squared_norms(self, u: Array, v: Array, norms: Sequence[Norm], lifted: bool) -> Array:
        return np.array(
            [
                self._one(u, n.s, n.offset, lifted) + self._one(v, n.r, n.offset, False)
                for n in norms
            ]
        )

    def share_of_last_octave(self, u: Array, v: Array, norms: Sequence[Norm]) -> Array:
        """The share of the modes K/2 < |k|∞ ≤ K that lies in the user's domain, in each norm."""
        u, v = octave = np.array([u, v])
        octave[:, *slices_of(low_block(self.K // 2, self.form.domain.scales), self.block)] = 0
        whole = squared_norms(u, v, self.block, self.form.domain, norms)
        inside = self.squared_norms(u, v, norms, lifted=False)
        return np.divide(inside, whole, np.ones(len(norms)), where=whole > 0)

    def _one(self, modes: Array, order: float | None, offset: float, lifted: bool) -> float:
        import scipy.fft

        if order is None:
            return 0.0
        region = self.form.region
        values = self._values(modes, lifted)
        if order in (0, 1):
            slopes = [self._values(modes, lifted, axis) for axis in range(region.dim * int(order))]
            squares = offset**order * np.mean(values**2) + sum(np.mean(s**2) for s in slopes)
            return float(region.volume * squares)
        kappa, k = [], np.arange(self.points)
        for axis, (mirror, ends) in enumerate(zip(self.form.mirrors, self.form.ends, strict=True)):
            lower, upper = (
                EVEN if lifted and end.value else parity
                for end, parity in zip(ends, (mirror.lower, mirror.upper), strict=True)
            )
            if lower:
                transform = scipy.fft.dst if lower == ODD else scipy.fft.dct
                values = transform(values, 2 if lower == upper else 4, axis=axis, norm="ortho")
                half_waves = k + ((lower == ODD) + (upper == ODD)) / 2
            else:
                values = scipy.fft.fft(values, axis=axis, norm="ortho")
                half_waves = 2 * np.minimum(k, self.points - k)
            kappa.append(np.pi * half_waves / region.lengths[axis])
        weight = (offset + sum(component**2 for component in np.ix_(*kappa))) ** order
        return float(region.volume * np.mean(weight * np.abs(values) ** 2))

    def _values(self, modes: Array, lifted: bool, along: int | None = None) -> Array:
        """The field, or its derivative along an axis. Each axis is cut down once it is summed."""
        import scipy.fft

        form, values, centres = self.form, modes, []
        for axis, k in enumerate(map(wavenumbers, self.block)):
            count, spacing = (
                self.points * form.domain.scales[axis],
                form.region.lengths[axis] / self.points,
            )
            centres.append(form.region.grid(axis, self.points) + spacing / 2)
            factor = np.exp(2j * math.pi * k * form.position(axis, centres[-1][0]))
            if axis == along:
                factor *= 2j * math.pi * k / form.domain.lengths[axis]
            lines = np.moveaxis(values, axis, -1) * factor
            if axis == modes.ndim - 1:
                summed = scipy.fft.irfft(lines, count, norm="forward")
            else:
                spectrum = np.zeros((*lines.shape[:-1], count), complex)
                spectrum[..., k] = lines
                summed = scipy.fft.ifft(spectrum, norm="forward", overwrite_x=True)
            values = np.moveaxis(summed[..., : self.points], -1, axis)
        return values + form.lift_at(centres, along) if lifted else values
