"""A snapshot on a grid too large for one worker.

In 2-D and 3-D the inverse FFT on the torus is split in two passes. A task of the first folds the
modes of a slab of residues k_x mod P, transforms the other axes, and writes one scratch file. One
of the second gathers a slab of columns from all those files, and transforms it along x. In 1-D,
for fronts in closed form, and for a wide band of products, each task evaluates its own
part of the grid.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import Block
from hrlri.exceptions import StoreError
from hrlri.fourier.spectral.blocks import chop, intersect, low_block, shell_boxes
from hrlri.fourier.spectral.radial import FFT_SECONDS
from hrlri.fourier.spectral.sampling import fold
from hrlri.fourier.state.snapshot import Snapshot
from hrlri.state.large_grid import LargeGrid


@dataclass(frozen=True)
class TwoPassGrid(LargeGrid):
    snapshot: Snapshot

    @property
    def cover(self) -> tuple[tuple[int, ...], tuple[slice, ...]]:
        """The shape of a grid on the torus, and the part of it that is the user's."""
        form = self.snapshot.form
        covers = [form.cover(axis, self.points) for axis in range(form.domain.dim)]
        return tuple(size for size, _ in covers), tuple(part for _, part in covers)

    def slabs(self) -> list[slice]:
        (length, *others), _ = self.cover
        return self.split(self.points, length * self.points ** (len(others) - 1) if others else 8)

    def rows(self) -> list[slice]:
        """The residues of each task of the first pass, if there is one."""
        (length, *others), _ = self.cover
        by_modes = others and self.snapshot.top < math.inf and not self._by_products()
        return self.split(length, math.prod(others)) if by_modes else []

    def _by_products(self) -> bool:
        """Whether all slabs together are quicker to sum by products than the band is by modes."""
        snapshot, slabs, (torus, _) = self.snapshot, self.slabs(), self.cover
        shape, top = [len(x) for x in self.axes(slabs[0])], int(snapshot.top)
        each = snapshot.recipe.reading(top, shape, torus)[0]
        each += snapshot.recipe.mode_seconds((0, snapshot.N)) + FFT_SECONDS * math.prod(torus)
        return len(slabs) * each < snapshot.recipe.mode_seconds((0, top))

    def preparations(self) -> list[Callable[[Path], None]]:
        return [partial(self._first_pass, rows) for rows in self.rows()]

    def values(self, slab: slice, scratch: Path) -> Array:
        values = self._second_pass(slab, scratch) if self.rows() else self._evaluate(slab)
        form = self.snapshot.form
        return values + form.lift_at(self.axes(slab)) if self.field == "u" and form.lift else values

    def _evaluate(self, slab: slice) -> Array:
        axes = zip(*self.cover, self.place(slab), strict=True)
        positions = [np.array(range(size)[users][ours]) / size for size, users, ours in axes]
        return self.snapshot.values(self.field, positions)

    def _first_pass(self, rows: slice, scratch: Path) -> None:
        import scipy.fft

        torus, parts = self.cover
        spectrum = np.zeros((rows.stop - rows.start, *torus[1:]), complex)
        for block in _blocks_with_residues(self.snapshot, rows, torus[0]):
            row = block[0].start % torus[0] - rows.start
            shifted = (range(row, row + len(block[0])), *block[1:])
            fold(spectrum, shifted, self.snapshot.coefficients(block)["uv".index(self.field)])
        others = range(1, spectrum.ndim)
        values = scipy.fft.ifftn(spectrum, axes=others, norm="forward", overwrite_x=True)
        # With y first, a slab of columns is one stretch of the file.
        np.ascontiguousarray(values[:, *parts[1:]].swapaxes(0, 1)).tofile(scratch / str(rows.start))

    def _second_pass(self, slab: slice, scratch: Path) -> Array:
        import scipy.fft

        torus, parts = self.cover
        shape = slab.stop - slab.start, torus[0], *[self.points] * (len(torus) - 2)
        columns = np.empty(shape, complex)
        for rows in self.rows():
            piece, file = columns[:, rows], scratch / str(rows.start)
            try:
                read = np.fromfile(file, complex, piece.size, offset=slab.start * piece[0].nbytes)
            except OSError as cause:
                raise StoreError(f"cannot read {file}: {cause.strerror}") from None
            piece[...] = read.reshape(piece.shape)
        values = scipy.fft.ifft(columns, axis=1, norm="forward", overwrite_x=True)
        return values[:, parts[0]].real.swapaxes(0, 1)


def _blocks_with_residues(snapshot: Snapshot, rows: slice, points: int) -> Iterator[Block]:
    scales, top = snapshot.domain.scales, int(snapshot.top)
    boxes = [*shell_boxes(-1, snapshot.N, scales), *shell_boxes(snapshot.N, top, scales)]
    along_x, *others = low_block(top, scales)
    for offset in range(along_x.start // points * points, along_x.stop, points):
        slab = (range(offset + rows.start, offset + rows.stop), *others)
        for box in boxes:
            yield from chop(intersect(box, slab))
