"""A recovered field on a grid too large for one worker, written to Zarr chunk by chunk.

In 2-D and 3-D the inverse FFT is split in two passes over a scratch array. The first folds the
modes of a slab of residues k_x mod P and transforms the other axes. The second transforms a slab
of columns along x. In 1-D each task evaluates its own stretch of the line.
"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.fft

from hrlri.cluster.pool import Inline
from hrlri.cluster.stores import open_shared
from hrlri.exceptions import StoreError
from hrlri.files import atomic, remove
from hrlri.solver.snapshot import Snapshot
from hrlri.spectral.domain import AXES, Block, chop, intersect, low_block, shell_boxes
from hrlri.spectral.sampling import fold

TASK_POINTS = 2**21


def render(
    store: Path, target: Path, points: int, field: str, t: float | str | None, cluster: Inline
) -> None:
    import dask.array
    import xarray
    import zarr

    if target.exists():
        raise StoreError(f"{target} exists: choose a new path")
    solution = open_shared(store)
    snapshot, dim = solution.at(t), solution.problem.dim
    shape = solution.grid_shape(points)
    width = max(1, min(points, TASK_POINTS // (8 if dim == 1 else points ** (dim - 1))))
    slabs = [slice(start, min(start + width, points)) for start in range(0, points, width)]
    chunks = (width,) if dim == 1 else (min(points, 2048), width, *[min(points, 256)] * (dim - 2))
    coordinates = {
        AXES[axis]: solution.problem.region.grid(axis, points) for axis in range(dim)
    } | {"t": snapshot.recipe.t}
    layout = xarray.Dataset(
        {field: (AXES[:dim], dask.array.empty(shape, chunks=chunks))}, coordinates
    )

    with atomic(target.resolve()) as draft:
        layout.to_zarr(draft, compute=False, consolidated=False, zarr_format=3)
        out, job = draft / field, (store, field, snapshot.recipe.t)
        if dim == 1:
            cluster.map(_line, [(*job, out, slab) for slab in slabs])
        else:
            # Tiles serve both passes. Each task of the first owns whole rows of them.
            tile = (width, max(width, math.isqrt(points) // width * width), *shape[2:])
            scratch = draft / "scratch"
            zarr.create_array(
                scratch,
                shape=shape,
                chunks=tile,
                dtype=complex,
                compressors=None,
                fill_value=np.nan,
            )
            cluster.map(_first_pass, [(*job, scratch, slab) for slab in slabs])
            cluster.map(_second_pass, [(scratch, out, slab) for slab in slabs])
            remove(scratch)
        _consolidate(draft)


def _consolidate(path: Path) -> None:
    import warnings

    import zarr

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(str(path))


def _array(path: Path) -> Any:
    import zarr

    return zarr.open_array(path, mode="r+", zarr_format=3)


def _line(store: Path, field: str, t: float, out: Path, slab: slice) -> None:
    array = _array(out)
    positions = np.arange(slab.start, slab.stop) / array.shape[0]
    array[slab] = open_shared(store).at(t).values(field, [positions])


def _first_pass(store: Path, field: str, t: float, scratch: Path, slab: slice) -> None:
    snapshot, array = open_shared(store).at(t), _array(scratch)
    spectrum = np.zeros((slab.stop - slab.start, *array.shape[1:]), complex)
    for block in _blocks_with_residues(snapshot, slab, array.shape[0]):
        row = block[0].start % array.shape[0] - slab.start
        shifted = (range(row, row + len(block[0])), *block[1:])
        fold(spectrum, shifted, snapshot.coefficients(block)["uv".index(field)])
    others = range(1, spectrum.ndim)
    array[slab] = scipy.fft.ifftn(spectrum, axes=others, norm="forward", overwrite_x=True)


def _blocks_with_residues(snapshot: Snapshot, slab: slice, points: int) -> Iterator[Block]:
    dim, top = snapshot.domain.dim, int(snapshot.top)
    boxes = [*shell_boxes(-1, snapshot.N, dim), *shell_boxes(snapshot.N, top, dim)]
    for offset in range(-top // points * points, top + 1, points):
        rows = (range(offset + slab.start, offset + slab.stop), *low_block(top, dim)[1:])
        for box in boxes:
            yield from chop(intersect(box, rows))


def _second_pass(scratch: Path, out: Path, slab: slice) -> None:
    columns = _array(scratch)[:, slab]
    _array(out)[:, slab] = scipy.fft.ifft(columns, axis=0, norm="forward", overwrite_x=True).real
