"""Zarr stores, checkpoints, results folders and archives. See docs/reference/store-format.md."""

import unicodedata
from collections.abc import Sequence

from hrlri.exceptions import NewerFormatError, StoreError

FORMAT_VERSION = 3
NESTED = ("run", "provenance", "checksums")  # attributes that are JSON text since format 2


def caseless(name: str) -> str:
    """Names with the same result are one file on the usual disks of macOS and Windows."""
    return unicodedata.normalize("NFKD", name).casefold()


def names_on_disk(names: Sequence[str]) -> dict[str, str]:
    """Of names that differ only in case, the first stays, and the others gain underscores."""
    given, chosen = set(map(caseless, names)), dict[str, str]()
    for name in names:
        spelt, taken = name, set(map(caseless, chosen.values()))
        while caseless(spelt) in (taken if spelt == name else taken | given):
            spelt += "_"
        chosen[name] = spelt
    return chosen


def check_format(version: object, place: object) -> None:
    if type(version) is not int or version < 1:
        raise StoreError(f"{place} was not written by hrlri, or not to the end: it has no format")
    if version > FORMAT_VERSION:
        raise NewerFormatError(
            f"{place} has the format version {version}, but this hrlri reads only up to version "
            f"{FORMAT_VERSION}: upgrade hrlri"
        )
