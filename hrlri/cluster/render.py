"""A field on a grid too large for one worker, written to Zarr a shard at a time."""

import math
import warnings
from dataclasses import dataclass
from pathlib import Path

from hrlri.base.arrays import AXES
from hrlri.cluster.pool import Inline
from hrlri.cluster.stores import open_shared
from hrlri.exceptions import StoreError
from hrlri.files import atomic, remove
from hrlri.solution.solution import quantity_named
from hrlri.state.abilities import WithBand
from hrlri.state.large_grid import LargeGrid

TASK_POINTS = 2**21
SCRATCH = "scratch"


@dataclass(frozen=True)
class _Field:
    """What is rendered, and where to."""

    store: Path
    name: str
    t: float
    points: int
    draft: Path

    @property
    def grid(self) -> LargeGrid:
        state, what = open_shared(self.store).state, (self.name, self.t, self.points, TASK_POINTS)
        return state.large_grid(*what) if isinstance(state, WithBand) else LargeGrid(state, *what)


def render(
    store: Path, target: Path, points: int, field: str, t: float | str | None, cluster: Inline
) -> None:
    import zarr

    if target.exists():
        raise StoreError(f"{target} exists: choose a new path")
    time = open_shared(store).time(t)
    with atomic(target.resolve()) as draft:
        job = _Field(store, quantity_named(field), time, points, draft)
        slabs = job.grid.slabs()
        _lay_out(job, slabs[0].stop)
        (draft / SCRATCH).mkdir()
        cluster.map(_prepare, [(job, i) for i in range(len(job.grid.preparations()))])
        cluster.map(_write, [(job, slab) for slab in slabs])
        remove(draft / SCRATCH)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Consolidated metadata")
            zarr.consolidate_metadata(draft)


def _lay_out(job: _Field, width: int) -> None:
    """An empty dataset, in which each task's slab is one file."""
    import dask.array
    import xarray
    from zarr.storage import LocalStore

    problem, points = job.grid.state.problem, job.points
    dim = problem.dim
    chunks = (width,) if dim == 1 else (min(points, 2048), width, *[min(points, 256)] * (dim - 2))
    shards = [math.ceil(points / edge) * edge for edge in chunks]
    shards[min(dim, 2) - 1] = width
    empty = dask.array.empty((points,) * dim, chunks=shards)
    coordinates = {AXES[axis]: problem.grid(axis, points) for axis in range(dim)} | {"t": job.t}
    xarray.Dataset({job.name: (AXES[:dim], empty)}, coordinates).to_zarr(
        LocalStore(job.draft),  # a path would become a str, in which :: marks a URL
        encoding={job.name: {"chunks": chunks, "shards": tuple(shards)}},
        compute=False,
        consolidated=False,
        zarr_format=3,
    )


def _prepare(job: _Field, index: int) -> None:
    job.grid.preparations()[index](job.draft / SCRATCH)


def _write(job: _Field, slab: slice) -> None:
    import zarr

    array = zarr.open_array(job.draft / job.name, mode="r+", zarr_format=3)
    array[job.grid.place(slab)] = job.grid.values(slab, job.draft / SCRATCH)
