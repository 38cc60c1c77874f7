"""A recovered field on a grid too large for one worker, written to Zarr a shard at a time.

In 2-D and 3-D the inverse FFT on the torus is split in two passes. A task of the first folds the
modes of a slab of residues k_x mod P, transforms the other axes, and writes one scratch file. One
of the second gathers a slab of columns from all those files, and transforms it along x. In 1-D,
and for fronts in closed form, each task evaluates its own part of the grid.
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.fft

from hrlri.cluster.pool import Inline
from hrlri.cluster.stores import open_shared
from hrlri.exceptions import StoreError
from hrlri.files import atomic, remove
from hrlri.solver.snapshot import Snapshot
from hrlri.spectral.domain import AXES, Array, Block, chop, intersect, low_block, shell_boxes
from hrlri.spectral.sampling import fold

TASK_POINTS = 2**21


@dataclass(frozen=True)
class _Field:
    """What is rendered, and where to."""

    store: Path
    name: str
    t: float
    points: int
    draft: Path

    @property
    def snapshot(self) -> Snapshot:
        return open_shared(self.store).at(self.t)

    @property
    def cover(self) -> tuple[tuple[int, ...], tuple[slice, ...]]:
        """The shape of a grid on the torus, and the part of it that is the user's."""
        form = self.snapshot.form
        covers = [form.cover(axis, self.points) for axis in range(form.domain.dim)]
        return tuple(size for size, _ in covers), tuple(part for _, part in covers)

    def scratch(self, rows: slice) -> Path:
        return self.draft / "scratch" / str(rows.start)

    def place(self, slab: slice) -> tuple[slice, ...]:
        """A task writes a stretch of a line, or else a slab of columns."""
        dim, whole = self.snapshot.domain.dim, slice(None)
        return (slab,) if dim == 1 else (whole, slab, *[whole] * (dim - 2))

    def write(self, slab: slice, values: Array) -> None:
        import zarr

        form, place = self.snapshot.form, self.place(slab)
        if self.name == "u" and form.lift is not None:
            axes = [form.grid(axis, self.points)[part] for axis, part in enumerate(place)]
            values = values + form.lift_at(axes)
        zarr.open_array(self.draft / self.name, mode="r+", zarr_format=3)[place] = values


def render(
    store: Path, target: Path, points: int, field: str, t: float | str | None, cluster: Inline
) -> None:
    import zarr

    if target.exists():
        raise StoreError(f"{target} exists: choose a new path")
    snapshot = open_shared(store).at(t)
    dim = snapshot.domain.dim
    with atomic(target.resolve()) as draft:
        job = _Field(store, field, snapshot.recipe.t, points, draft)
        torus, _ = job.cover
        direct = dim == 1 or snapshot.top == math.inf
        slabs = _slabs(points, 8 if dim == 1 else torus[0] * points ** (dim - 2))
        _lay_out(job, slabs[0].stop)
        if direct:
            cluster.map(_evaluate, [(job, slab) for slab in slabs])
        else:
            rows = _slabs(torus[0], math.prod(torus[1:]))
            job.scratch(rows[0]).parent.mkdir()
            cluster.map(_first_pass, [(job, slab) for slab in rows])
            cluster.map(_second_pass, [(job, rows, slab) for slab in slabs])
            remove(job.scratch(rows[0]).parent)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Consolidated metadata")
            zarr.consolidate_metadata(str(draft))


def _slabs(count: int, points_each: float) -> list[slice]:
    width = max(1, int(TASK_POINTS / points_each))
    return [slice(start, min(start + width, count)) for start in range(0, count, width)]


def _lay_out(job: _Field, width: int) -> None:
    """An empty dataset, in which each task's slab is one file."""
    import dask.array
    import xarray

    form, points = job.snapshot.form, job.points
    dim = form.domain.dim
    chunks = (width,) if dim == 1 else (min(points, 2048), width, *[min(points, 256)] * (dim - 2))
    shards = [math.ceil(points / edge) * edge for edge in chunks]
    shards[min(dim, 2) - 1] = width
    empty = dask.array.empty((points,) * dim, chunks=shards)
    coordinates = {AXES[axis]: form.grid(axis, points) for axis in range(dim)} | {"t": job.t}
    xarray.Dataset({job.name: (AXES[:dim], empty)}, coordinates).to_zarr(
        job.draft,
        encoding={job.name: {"chunks": chunks, "shards": tuple(shards)}},
        compute=False,
        consolidated=False,
        zarr_format=3,
    )


def _evaluate(job: _Field, slab: slice) -> None:
    positions = [
        np.array(range(size)[users][ours]) / size
        for size, users, ours in zip(*job.cover, job.place(slab), strict=True)
    ]
    job.write(slab, job.snapshot.values(job.name, positions))


def _first_pass(job: _Field, rows: slice) -> None:
    snapshot, (torus, parts) = job.snapshot, job.cover
    spectrum = np.zeros((rows.stop - rows.start, *torus[1:]), complex)
    for block in _blocks_with_residues(snapshot, rows, torus[0]):
        row = block[0].start % torus[0] - rows.start
        shifted = (range(row, row + len(block[0])), *block[1:])
        fold(spectrum, shifted, snapshot.coefficients(block)["uv".index(job.name)])
    others = range(1, spectrum.ndim)
    values = scipy.fft.ifftn(spectrum, axes=others, norm="forward", overwrite_x=True)
    # With y first, a slab of columns is one stretch of the file.
    np.ascontiguousarray(values[:, *parts[1:]].swapaxes(0, 1)).tofile(job.scratch(rows))


def _blocks_with_residues(snapshot: Snapshot, rows: slice, points: int) -> Iterator[Block]:
    scales, top = snapshot.domain.scales, int(snapshot.top)
    boxes = [*shell_boxes(-1, snapshot.N, scales), *shell_boxes(snapshot.N, top, scales)]
    along_x, *others = low_block(top, scales)
    for offset in range(along_x.start // points * points, along_x.stop, points):
        slab = (range(offset + rows.start, offset + rows.stop), *others)
        for box in boxes:
            yield from chop(intersect(box, slab))


def _second_pass(job: _Field, all_rows: list[slice], slab: slice) -> None:
    torus, parts = job.cover
    columns = np.empty(
        (slab.stop - slab.start, torus[0], *[job.points] * (len(torus) - 2)), complex
    )
    for rows in all_rows:
        piece = columns[:, rows]
        try:
            read = np.fromfile(
                job.scratch(rows), complex, piece.size, offset=slab.start * piece[0].nbytes
            )
        except OSError as cause:
            raise StoreError(f"cannot read {job.scratch(rows)}: {cause.strerror}") from None
        piece[...] = read.reshape(piece.shape)
    values = scipy.fft.ifft(columns, axis=1, norm="forward", overwrite_x=True)
    job.write(slab, values[:, parts[0]].real.swapaxes(0, 1))
