"""Keeping a store that must make room, unless it holds only what hrlri wrote."""

import re
from contextlib import suppress
from itertools import count
from pathlib import Path

from hrlri.exceptions import StoreError
from hrlri.store.read import StoreFiles, check

KEPT = re.compile(r".*\.kept-\d+(\.[^.]*)?")


def move_aside(store: Path) -> Path:
    """Rename run.zarr to run.kept-1.zarr, or to the next number that is free."""
    names = (store.with_name(f"{store.stem}.kept-{n}{store.suffix}") for n in count(1))
    aside = next(name for name in names if not (name.exists() or name.is_symlink()))
    try:
        store.rename(aside)
    except OSError as cause:
        raise StoreError(f"cannot move {store} aside: {cause.strerror}") from None
    return aside


def is_as_written(store: Path) -> bool:
    """Whether it passes its check, and nobody has added an attribute or a file to it."""
    with suppress(StoreError, OSError):
        checksums = check(StoreFiles.in_folder(store), as_written=True)[0]["checksums"]
        files = {path.relative_to(store).as_posix() for path in store.rglob("*") if path.is_file()}
        return files == {"zarr.json", *checksums}
    return False
