"""SHA-256 sums: of a store's files, and of the plans, tables and figures that lie beside stores.

A store's sums are kept together. Each other file has a hidden file for its own, since jobs that run
at the same time share a folder.
"""

import hashlib
from pathlib import Path

from hrlri.files import write_text
from hrlri.store.folder import CHECKSUMS

# How a whole file ends. That is all there is to check in a folder that has no checksums.
_ENDINGS: dict[str, bytes | tuple[bytes, ...]] = {
    ".png": b"IEND\xaeB`\x82",
    ".pdf": b"%%EOF",
    ".html": b"</html>",
    ".json": (b"}", b"]"),
}


def sha256(data: bytes | bytearray) -> str:
    return hashlib.sha256(data).hexdigest()


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def checksums(folder: Path) -> dict[str, str]:
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): _checksum(path) for path in files}


def checksum_file(path: Path) -> Path:
    """It has an ending of its own, so that a search for *.png or *.csv does not find it."""
    return path.parent / CHECKSUMS / f"{path.name}.sha256"


def record_checksums(*paths: Path) -> None:
    for path in paths:
        write_text(checksum_file(path), _checksum(path))


def write_derived(path: Path, text: str) -> None:
    write_text(path, text)
    record_checksums(path)


def damage_to_file(path: Path) -> str | None:
    """Why a file is not as hrlri wrote it, if it is not."""
    try:
        if checksum_file(path).exists():
            is_whole = checksum_file(path).read_bytes() == _checksum(path).encode()
        elif ending := _ENDINGS.get(path.suffix):
            is_whole = path.read_bytes().rstrip().endswith(ending)
        else:
            is_whole = path.read_bytes()[-1:] in (b"\n", b"")  # a study may have no table
    except FileNotFoundError:
        return f"{path} is missing"
    except OSError as cause:
        return f"cannot read {path}: {cause.strerror}"
    return None if is_whole else f"{path} is truncated or altered"
