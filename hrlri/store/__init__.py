"""Zarr stores, checkpoints, results folders and archives. See docs/reference/store-format.md."""

from hrlri.exceptions import NewerFormatError, StoreError

FORMAT_VERSION = 3
NESTED = ("run", "provenance", "checksums")  # attributes that are JSON text since format 2


def check_format(version: object, place: object) -> None:
    if type(version) is not int or version < 1:
        raise StoreError(f"{place} was not written by hrlri, or not to the end: it has no format")
    if version > FORMAT_VERSION:
        raise NewerFormatError(
            f"{place} has the format version {version}, but this hrlri reads only up to version "
            f"{FORMAT_VERSION}: upgrade hrlri"
        )
