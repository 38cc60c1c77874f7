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
from hrlri.spectral.domain import Array

CHUNK_EDGE = {1: 2**18, 2: 512, 3: 64}  # by the number of axes of one snapshot
SHARD_BYTES = 2**30

_BYTES = {"name": "bytes", "configuration": {"endian": "little"}}
_ZSTD = {"name": "zstd", "configuration": {"level": 1, "checksum": False}}
_TYPES = {"float64": "<f8", "complex128": "<c16", "int64": "<i8"}
# Other readers then see a lost chunk as NaN, not as zeros.
_FILL = {"float64": "NaN", "complex128": ["NaN", "NaN"], "int64": -(2**63)}

Place = tuple[slice, ...]


def describe(values: Array, dimensions: Sequence[str]) -> dict[str, Any]:
    """The zarr.json of an array: small chunks, in one file unless the array is huge."""
    shape = values.shape
    chunk = list(shape)
    if len(shape) > 1:
        edge = CHUNK_EDGE[len(shape) - 1]
        chunk = [1, *(math.ceil(n / math.ceil(n / edge)) for n in shape[1:])]
    shard = [math.ceil(n / width) * width for n, width in zip(shape, chunk, strict=True)]
    for axis, width in enumerate(chunk):
        others = values.itemsize * math.prod(shape[axis + 1 :])
        if others * shape[axis] <= SHARD_BYTES:
            break
        shard[axis] = width * max(1, SHARD_BYTES // (others * width))
    sharding = {
        "chunk_shape": chunk,
        "codecs": [_BYTES, _ZSTD],
        "index_codecs": [_BYTES, {"name": "crc32c"}],
        "index_location": "end",
    }
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": list(shape),
        "data_type": values.dtype.name,
        "dimension_names": list(dimensions),
        "attributes": {},
        "fill_value": _FILL[values.dtype.name],
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": shard}},
        # With "/", each axis would cost a folder, and quotas count those too.
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "codecs": [{"name": "sharding_indexed", "configuration": sharding}],
    }


def encode(values: Array, metadata: Mapping[str, Any]) -> Iterator[tuple[str, bytearray]]:
    """The name and the bytes of each shard."""
    chunk, zstd = metadata["codecs"][0]["configuration"]["chunk_shape"], Zstd(level=1)
    for name, shard, place in _files(metadata):
        data, index = bytearray(), []
        for _, within in _tiles(shard, chunk):
            part = values[place][within]
            whole = np.zeros(chunk, _TYPES[values.dtype.name])
            whole[tuple(map(slice, part.shape))] = part
            packed = zstd.encode(whole)
            index += [len(data), len(packed)]
            data += packed
        table = np.array(index, "<u8").tobytes()
        data += table + google_crc32c.value(table).to_bytes(4, "little")
        yield name, data


def decode(metadata: Mapping[str, Any], files: Mapping[str, bytes]) -> Array:
    """An array from its shards or, in format 1, from a file for each chunk."""
    dtype, codecs = np.dtype(_TYPES[metadata["data_type"]]), metadata["codecs"]
    sharding = codecs[0]["configuration"] if codecs[0]["name"] == "sharding_indexed" else None
    if [codec["name"] for codec in (sharding or metadata)["codecs"]] != ["bytes", "zstd"]:
        raise ValueError("an unexpected codec")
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
                whole.fill(np.nan)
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
        yield numbers, tuple(slice(i * w, (i + 1) * w) for i, w in zip(numbers, tile, strict=True))
