"""The files of a Zarr 3 array, to and from NumPy.

The library takes some 40 ms to write a small store and a second to import, which a sweep of
thousands of runs cannot afford. Only the one layout that stores use is handled here, and the tests
read every store back with the library.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import Zstd

from hrlri import limits
from hrlri.base.arrays import Array

CHUNK_VALUES = 2**18
CHUNK_EDGE = {1: 2**18, 2: 512, 3: 64}  # by the number of axes of one snapshot
SHARD_BYTES = 2**30

BYTES_CODEC = {"name": "bytes", "configuration": {"endian": "little"}}
_ZSTD = {"name": "zstd", "configuration": {"level": 1, "checksum": False}}

Place = tuple[Any, ...]  # slices, then an Ellipsis, so that even a scalar gives a view


def chunk_shape(shape: Sequence[int], snapshots: bool = False) -> list[int]:
    """With `snapshots`, each index of the first axis is read alone, and gets its own chunks."""
    chunk = [max(n, 1) for n in shape]
    if snapshots and (edge := CHUNK_EDGE.get(len(shape) - 1)):
        return [1, *(math.ceil(n / math.ceil(n / edge)) for n in chunk[1:])]
    while math.prod(chunk) > CHUNK_VALUES:
        chunk[chunk.index(max(chunk))] = math.ceil(max(chunk) / 2)
    return chunk


def describe(values: Array, dimensions: Sequence[str], chunk: Sequence[int]) -> dict[str, Any]:
    """The zarr.json of an array. Its chunks share one file, a shard, unless the array is huge."""
    shape = values.shape
    shard = [math.ceil(max(n, 1) / width) * width for n, width in zip(shape, chunk, strict=True)]
    for axis, width in enumerate(chunk):
        others = values.itemsize * math.prod(shape[axis + 1 :])
        if others * shape[axis] <= SHARD_BYTES:
            break
        shard[axis] = width * max(1, SHARD_BYTES // (others * width))
    sharding = {
        "chunk_shape": list(chunk),
        "codecs": [BYTES_CODEC, _ZSTD],
        "index_codecs": [BYTES_CODEC, {"name": "crc32c"}],
        "index_location": "end",
    }
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": list(shape),
        "data_type": values.dtype.name,
        "dimension_names": list(dimensions),
        "attributes": {},
        "fill_value": _fill_value(values.dtype),
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": shard}},
        # With "/", each axis would cost a folder, and quotas count those too.
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "codecs": [{"name": "sharding_indexed", "configuration": sharding}],
    }


def _fill_value(dtype: np.dtype) -> Any:
    """What other readers see in place of a lost chunk. Zeros would pass for data."""
    if dtype.kind in "iu":
        return np.iinfo(dtype).min or np.iinfo(dtype).max
    return {"f": "NaN", "c": ["NaN", "NaN"], "b": False}[dtype.kind]


def encode(values: Array, metadata: Mapping[str, Any]) -> Iterator[tuple[str, bytearray]]:
    """The name and the bytes of each shard."""
    chunk, zstd = metadata["codecs"][0]["configuration"]["chunk_shape"], Zstd(level=1)
    for name, shard, place in _files(metadata):
        data, index = bytearray(), []
        for _, within in _tiles(shard, chunk):
            part = values[place][within]
            whole = np.zeros(chunk, values.dtype.newbyteorder("<"))
            whole[tuple(map(slice, part.shape))] = part
            packed = zstd.encode(whole)
            index += [len(data), len(packed)]
            data += packed
        table = np.array(index, "<u8").tobytes()
        data += table + google_crc32c.value(table).to_bytes(4, "little")
        yield name, data


def decode(metadata: Mapping[str, Any], files: Mapping[str, bytes]) -> Array:
    """An array from its shards or, in format 1, from a file for each chunk."""
    dtype, codecs = np.dtype(metadata["data_type"]).newbyteorder("<"), metadata["codecs"]
    sharding = codecs[0]["configuration"] if codecs[0]["name"] == "sharding_indexed" else None
    if [codec["name"] for codec in (sharding or metadata)["codecs"]] != ["bytes", "zstd"]:
        raise ValueError("an unexpected codec")
    lost = np.nan if dtype.kind in "fc" else _fill_value(dtype)  # what a short chunk leaves
    chunk = (sharding or metadata["chunk_grid"]["configuration"])["chunk_shape"]
    size = 3 * math.prod(metadata["shape"]) + math.prod(chunk)
    limits.MEMORY.check(dtype.itemsize * size / 2**30, "reading it needs")
    values, whole = np.empty(metadata["shape"], dtype), np.empty(chunk, dtype)
    for name, shard, place in _files(metadata):
        data = memoryview(files[name])
        index = [(0, len(data))]
        if sharding:
            count = math.prod(shard) // math.prod(chunk)
            index = np.frombuffer(data[-16 * count - 4 : -4], "<u8").reshape(count, 2).tolist()
        for (_, within), (start, length) in zip(_tiles(shard, chunk), index, strict=True):
            part = values[place][within]
            if part.size:
                whole.fill(lost)
                Zstd().decode(data[start : start + length], whole)
                part[...] = whole[tuple(map(slice, part.shape))]
    return values


def _files(metadata: Mapping[str, Any]) -> Iterator[tuple[str, Sequence[int], Place]]:
    """The name of each file of an array, its full shape, and where it lies."""
    shape = metadata["chunk_grid"]["configuration"]["chunk_shape"]
    separator = metadata["chunk_key_encoding"]["configuration"]["separator"]
    for numbers, place in _tiles(metadata["shape"], shape):
        yield separator.join(["c", *map(str, numbers)]), shape, place


def _tiles(shape: Sequence[int], tile: Sequence[int]) -> Iterator[tuple[tuple[int, ...], Place]]:
    counts = (range(math.ceil(n / width)) for n, width in zip(shape, tile, strict=True))
    for numbers in product(*counts):
        yield numbers, (*(slice(i * w, i * w + w) for i, w in zip(numbers, tile, strict=True)), ...)
