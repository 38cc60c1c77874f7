"""The norms of a large reference's high modes. Each part is summed once, in a task of its own."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from hrlri.base.sobolev import Norm
from hrlri.cluster.pool import Inline
from hrlri.cluster.stores import open_shared
from hrlri.exceptions import StoreError
from hrlri.files import digest
from hrlri.state.abilities import WithBand
from hrlri.store.checkpoint import open_npz, write_npz
from hrlri.store.folder import Results

TailSums = list[tuple[Any, float, list[float]]]
"""A part of the reference, a time, and the squared norms of that part."""


def tail_sums(
    reference: str, times: tuple[float, ...], norms: list[Norm], results: Results, cluster: Inline
) -> TailSums:
    parts = cluster.call(_costly_parts, results.store(reference))
    sums = cluster.map(_part_sums, [(results, reference, part, times, norms) for part in parts])
    return [
        (part, t, squares)
        for part, over_time in zip(parts, sums, strict=True)
        for t, squares in zip(times, over_time, strict=True)
    ]


def _costly_parts(store: Path) -> Sequence[Any]:
    state = open_shared(store).state
    return state.costly_parts() if isinstance(state, WithBand) else []


def _part_sums(
    results: Results, reference: str, part: Any, times: Sequence[float], norms: list[Norm]
) -> list[list[float]]:
    key = digest([times, [str(norm) for norm in norms], part])[:12]
    path = results.root / "tails" / f"{reference}-{key}.npz"
    with suppress(StoreError), open_npz(path) as known:
        return known["sums"].tolist()
    state = open_shared(results.store(reference)).state
    assert isinstance(state, WithBand)
    sums = np.array([state.part_squares(part, norms, t) for t in times])
    with suppress(StoreError):  # only a cache is lost
        write_npz(path, {"sums": sums})
    return sums.tolist()
