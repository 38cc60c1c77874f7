"""A large reference's tail, summed once, in Dask tasks that each write one Zarr chunk."""

import math
from contextlib import suppress
from pathlib import Path

import numpy as np

from hrlri.cluster.pool import Inline
from hrlri.cluster.stores import open_shared
from hrlri.files import atomic, digest
from hrlri.solver.recovery import RUNG_MODES, Span, rungs
from hrlri.spectral.domain import mode_count
from hrlri.spectral.norms import Norm
from hrlri.store.folder import Results
from hrlri.study.plan import ReferencePlan

TailSums = dict[float, dict[tuple[Span, Norm], float]]
"""For each time, what `Recipe.sums` would come to hold."""


def tail_sums(
    reference: ReferencePlan,
    scales: tuple[int, ...],
    times: tuple[float, ...],
    norms: list[Norm],
    results: Results,
    cluster: Inline,
) -> TailSums:
    if not RUNG_MODES < mode_count(reference.band, scales) < math.inf:
        return {}  # so small that each worker sums it as it goes
    spans = list(rungs(reference.N, int(reference.band), scales))
    key = digest([times, [str(norm) for norm in norms], spans])[:12]
    path = results.root / "tails" / f"{reference.run}-{key}.zarr"
    cluster.call(_create, path, (len(times), len(spans), len(norms)))
    tasks = [
        (results.store(reference.run), path, (i, j), t, span, norms)
        for i, t in enumerate(times)
        for j, span in enumerate(spans)
    ]
    sums: TailSums = {t: {} for t in times}
    for (*_, t, span, _), values in zip(tasks, cluster.map(_sum_rung, tasks), strict=True):
        sums[t].update({(span, norm): value for norm, value in zip(norms, values, strict=True)})
    return sums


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
    store: Path, path: Path, chunk: tuple[int, int], t: float, span: Span, norms: list[Norm]
) -> list[float]:
    import zarr

    array = zarr.open_array(path, mode="r+", zarr_format=3)
    with suppress(ValueError):  # a damaged chunk fails its checksum, and a missing one is NaN
        known = np.asarray(array[chunk])
        if not np.isnan(known).any():
            return known.tolist()
    sums = open_shared(store).at(t).recipe.tail(span, norms)
    with suppress(OSError):  # only a cache is lost
        array[chunk] = sums
    return sums.tolist()
