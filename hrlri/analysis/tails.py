"""A large reference's tail, summed once, in Dask tasks that each write one Zarr chunk."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from hrlri.base.sobolev import Norm
from hrlri.cluster.pool import Inline
from hrlri.cluster.stores import open_shared
from hrlri.files import atomic, digest
from hrlri.state.abilities import WithBand
from hrlri.store.folder import Results

TailSums = list[tuple[Any, float, list[float]]]
"""A part of the reference, a time, and the squared norms of that part."""


def tail_sums(
    reference: str, times: tuple[float, ...], norms: list[Norm], results: Results, cluster: Inline
) -> TailSums:
    if not (spans := cluster.call(_costly_parts, results.store(reference))):
        return []
    chunk = len(times), 1, len(norms)
    key = digest([times, [str(norm) for norm in norms], spans, chunk])[:12]
    path = results.root / "tails" / f"{reference}-{key}.zarr"
    cluster.call(_create, path, chunk, len(spans))
    tasks = [(results.store(reference), path, *rung, times, norms) for rung in enumerate(spans)]
    return [
        (span, t, squares)
        for span, sums in zip(spans, cluster.map(_sum_rung, tasks), strict=True)
        for t, squares in zip(times, sums, strict=True)
    ]


def _costly_parts(store: Path) -> Sequence[Any]:
    state = open_shared(store).state
    return state.costly_parts() if isinstance(state, WithBand) else []


def _create(path: Path, chunk: tuple[int, int, int], rungs: int) -> None:
    """An array over (time, rung, norm), with a file for each rung."""
    import zarr
    from zarr.codecs import Crc32cCodec

    with suppress(OSError, ValueError):
        zarr.open_array(path, mode="r", zarr_format=3)
        return
    layout: dict = {"shape": (chunk[0], rungs, chunk[2]), "chunks": chunk}
    layout["chunk_key_encoding"] = {"name": "default", "separator": "."}
    with atomic(path) as draft:
        zarr.create_array(
            draft, dtype=float, fill_value=np.nan, compressors=Crc32cCodec(), **layout
        )


def _sum_rung(
    store: Path, path: Path, rung: int, span: Any, times: Sequence[float], norms: list[Norm]
) -> list[list[float]]:
    import zarr

    array = zarr.open_array(path, mode="r+", zarr_format=3)
    with suppress(ValueError):  # a damaged chunk fails its checksum, and a missing one is NaN
        known = np.asarray(array[:, rung])
        if not np.isnan(known).any():
            return known.tolist()
    state = open_shared(store).state
    assert isinstance(state, WithBand)
    sums = np.array([state.part_squares(span, norms, t) for t in times])
    with suppress(OSError):  # only a cache is lost
        array[:, rung] = sums
    return sums.tolist()
