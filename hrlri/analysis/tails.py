"""A large reference's tail, summed once, in Dask tasks that each write one Zarr chunk."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from hrlri.cluster.pool import Inline
from hrlri.cluster.stores import open_shared
from hrlri.files import atomic, digest
from hrlri.spectral.norms import Norm
from hrlri.store.folder import Results

TailSums = list[tuple[Any, float, list[float]]]
"""A part of the reference, a time, and the squared norms of that part."""


def tail_sums(
    reference: str, times: tuple[float, ...], norms: list[Norm], results: Results, cluster: Inline
) -> TailSums:
    if not (spans := cluster.call(_costly_parts, results.store(reference))):
        return []
    key = digest([times, [str(norm) for norm in norms], spans])[:12]
    path = results.root / "tails" / f"{reference}-{key}.zarr"
    cluster.call(_create, path, (len(times), len(spans), len(norms)))
    tasks = [
        (results.store(reference), path, (i, j), t, span, norms)
        for i, t in enumerate(times)
        for j, span in enumerate(spans)
    ]
    sums = cluster.map(_sum_rung, tasks)
    return [(span, t, values) for (*_, t, span, _), values in zip(tasks, sums, strict=True)]


def _costly_parts(store: Path) -> Sequence[Any]:
    return open_shared(store).state.costly_parts()


def _create(path: Path, shape: tuple[int, int, int]) -> None:
    import zarr
    from zarr.codecs import Crc32cCodec

    with suppress(OSError, ValueError):
        zarr.open_array(path, mode="r", zarr_format=3)
        return
    layout: dict = {"shape": shape, "chunks": (1, 1, shape[2]), "compressors": Crc32cCodec()}
    with atomic(path) as draft:
        zarr.create_array(draft, dtype=float, fill_value=np.nan, **layout)


def _sum_rung(
    store: Path, path: Path, chunk: tuple[int, int], t: float, span: Any, norms: list[Norm]
) -> list[float]:
    import zarr

    array = zarr.open_array(path, mode="r+", zarr_format=3)
    with suppress(ValueError):  # a damaged chunk fails its checksum, and a missing one is NaN
        known = np.asarray(array[chunk])
        if not np.isnan(known).any():
            return known.tolist()
    sums = open_shared(store).state.part_squares(span, norms, t)
    with suppress(OSError):  # only a cache is lost
        array[chunk] = sums
    return sums.tolist()
