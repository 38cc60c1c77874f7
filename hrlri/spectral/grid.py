"""Transforms between the modes |k_i| ≤ N and values on a uniform grid, without allocation."""

from functools import partial, reduce

import numpy as np

from hrlri.spectral.domain import Array, as_rows, low_block, wavenumbers
from hrlri.spectral.fft import aligned_zeros, plan
from hrlri.spectral.jit import Kernel, kernel, times
from hrlri.spectral.team import Task, parts, run_together, stage


@kernel
def _spread(modes: Array, spectrum: Array, first: Array, sources: Array, last: float) -> None:
    """Fill each row of the spectrum with the sum of its rows of modes, and pad with zeros."""
    width = modes.shape[-1]
    flat = modes.reshape(-1)
    for row in range(len(spectrum)):
        target = spectrum[row]
        filled = 0
        for source in sources[first[row] : first[row + 1]]:
            line = flat[source * width : (source + 1) * width]
            if filled:
                for k in range(width):
                    target[k] += line[k]
            else:
                for k in range(width):
                    target[k] = line[k]
            filled = width
        padding = target[filled:]
        for k in range(len(padding)):
            padding[k] = 0
        target[width - 1] *= last


@kernel
def _collect(
    modes: Array, spectrum: Array, start: int, rows: Array, weights: Array, last: float
) -> None:
    width = modes.shape[-1]
    flat = modes.reshape(-1)
    for i in range(len(rows)):
        line, weight = spectrum[rows[i]], weights[i]
        target = flat[(start + i) * width : (start + i + 1) * width]
        for k in range(width):
            target[k] = times(weight, line[k])
        target[width - 1] /= last


class Grid:
    """A few real fields on `points` ≥ 2N points a direction, with their transforms.

    On 2N points +N and −N coincide: their coefficients add on the way to the grid, and share the
    Nyquist coefficient equally on the way back, which makes `to_modes` the interpolation I_N.
    """

    def __init__(self, N: int, dim: int, points: int, fields: int, threads: int) -> None:
        self.points, self._threads = points, threads
        self.values = [aligned_zeros((points,) * dim, float) for _ in range(fields)]
        # A row pitch near a power of two maps a column to few cache lines, so pad the rows.
        half = points // 2 + 1
        padded = aligned_zeros((points,) * (dim - 1) + (half + 3,), complex)
        spectrum = padded[..., :half]

        def cut(length: int) -> list[slice]:
            return parts(length, points**dim if dim > 1 else 0)

        self._cuts = cut(points)

        def along_columns(forward: bool) -> list[Task]:
            # Columns beyond N are zero on the way in and unused on the way out.
            strips = [spectrum[..., columns] for columns in cut(N + 1)]
            return [
                stage([plan(strip, strip, axis, forward) for strip in strips], threads)
                for axis in range(dim - 1)
            ]

        def along_rows(source: Array, target: Array, forward: bool) -> Task:
            slabs = self._cuts if dim > 1 else [slice(None)]
            return stage([plan(source[s], target[s], dim - 1, forward) for s in slabs], threads)

        backward, forward = along_columns(False), along_columns(True)
        self.backward = [[*backward, along_rows(spectrum, real, False)] for real in self.values]
        self.forward = [[along_rows(real, spectrum, True), *forward] for real in self.values]

        # Where each row of modes lies in the spectrum, and the share of that row that it takes.
        leading = [wavenumbers(k) for k in low_block(N, dim)[:-1]]
        rows = reduce(lambda r, k: np.add.outer(r * points, k % points), leading, np.zeros(1, int))
        rows = rows.ravel()
        flat = as_rows(padded)
        sharers = np.bincount(rows, minlength=len(flat))
        first, sources = np.append(0, np.cumsum(sharers)), np.argsort(rows, kind="stable")
        weights = 1 / (sharers[rows] * float(points) ** dim)
        last = 2.0 if points == 2 * N else 1.0
        self._spreads = [
            (flat[s], first[s.start : s.stop + 1], sources, last) for s in cut(len(flat))
        ]
        self._collects = [(flat, s.start, rows[s], weights[s], last) for s in cut(len(rows))]
        self._flat = [[real[s].reshape(-1) for real in self.values] for s in self._cuts]

    def to_values(self, modes: Array, field: int = 0) -> Array:
        """Evaluate `modes` into `values[field]`."""
        self._in_parts(_spread, modes, self._spreads)
        for transform in self.backward[field]:
            transform()
        return self.values[field]

    def to_modes(self, field: int, out: Array) -> Array:
        """Write the modes of `values[field]` to `out`. The values are destroyed."""
        for transform in self.forward[field]:
            transform()
        self._in_parts(_collect, out, self._collects)
        return out

    def pointwise(self, function: Kernel, *fields: int) -> Task:
        """A task that calls a kernel on the flattened values of some fields."""
        calls = [partial(function, *(part[field] for field in fields)) for part in self._flat]
        return stage(calls, self._threads)

    def _in_parts(self, function: Kernel, modes: Array, arguments: list) -> None:
        if len(arguments) == 1:
            function(modes, *arguments[0])
        else:
            run_together([partial(function, modes, *rest) for rest in arguments], self._threads)
