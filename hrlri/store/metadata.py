"""Telling a user's additions to a store's metadata from damage.

Zarr writes a whole `zarr.json` again, in a layout of its own, when an attribute is added or the
metadata are consolidated. So the checksums are compared with what hrlri wrote, which is recovered
here from what the file says.
"""

import json
from collections.abc import Mapping
from typing import Any

from hrlri.store.arrays import BYTES_CODEC

_SINCE_1 = ("hrlri_format", "stepping_seconds", "recovery_seconds", "run", "provenance")
_SINCE_2 = ("problem", "method", "N", "tau", "error_estimate")

# The keys of an array's zarr.json, in the order in which they are written since each version.
_ARRAY_KEYS = {
    1: "shape data_type chunk_grid chunk_key_encoding fill_value codecs attributes "
    "dimension_names zarr_format node_type storage_transformers",
    2: "zarr_format node_type shape data_type dimension_names attributes fill_value chunk_grid "
    "chunk_key_encoding codecs",
}


def own_attributes(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the root that hrlri wrote, except for the checksum of the root itself."""
    names = (*_SINCE_1, "checksums", *(_SINCE_2 if attributes["hrlri_format"] > 1 else ()))
    return {name: value for name, value in attributes.items() if name in names}


def consolidated(arrays: Mapping[str, Any]) -> dict[str, Any]:
    return {"kind": "inline", "must_understand": False, "metadata": arrays}


def array_as_written(metadata: Mapping[str, Any], version: int) -> bytes:
    """An array's zarr.json without the user's attributes. Any other change shows in the bytes."""
    kept: dict[str, Any] = {"storage_transformers": []} | dict(metadata)
    if version == 1:  # it was written by xarray, which adds this one attribute
        attributes = kept.get("attributes", {})
        kept["attributes"] = {key: attributes[key] for key in attributes if key == "_FillValue"}
    else:
        kept["attributes"] = {}
        if not kept["storage_transformers"]:
            del kept["storage_transformers"]
    order = _ARRAY_KEYS[min(version, 2)].split()
    ordered = {key: kept[key] for key in order if key in kept} | kept
    text = json.dumps(ordered, indent=2 if version == 1 else None)
    if kept["data_type"] in ("bool", "int8", "uint8"):  # Zarr drops the order of a single byte
        text = text.replace('{"name": "bytes"}', json.dumps(BYTES_CODEC))
    return text.encode()
