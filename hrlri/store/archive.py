"""A results folder as one zip file, with a manifest of SHA-256 sums."""

import json
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from hrlri.exceptions import HrlriWarning, StoreError
from hrlri.files import atomic
from hrlri.store import FORMAT_VERSION
from hrlri.store.aside import KEPT
from hrlri.store.checksums import sha256
from hrlri.store.folder import BATCHES, PLAN, RESERVED, SCAN, Results, read_json
from hrlri.store.names import caseless
from hrlri.store.read import MANIFEST, member, read_manifest, zip_file

# No part is empty or starts with a dot, so a name can neither be absolute nor climb.
_SAFE_NAME = re.compile(r"[\w-][\w.+-]*(/[\w-][\w.+-]*)*")
_LISTED = {"runs", "index.json", "report.html", "versions.json", MANIFEST}  # beside the studies


def write_archive(results: Results, target: Path) -> None:
    """The same results give the same bytes: names are sorted, and nothing is dated or deflated."""
    if target.exists() and not (zipfile.is_zipfile(target) and _has_manifest(target)):
        raise StoreError(f"{target} exists and is not an hrlri archive, so it is not replaced")
    sums = {}
    with atomic(target) as draft, zipfile.ZipFile(draft, "w") as archive:
        for name, data in _contents(results, target):
            _add(archive, name, data)
            sums[name] = sha256(data)
        _add(archive, MANIFEST, _json({"hrlri_format": FORMAT_VERSION, "sha256": sums}))
    spellings: dict[str, str] = {}
    for name in sums:
        if (other := spellings.setdefault(caseless(name), name)) != name:
            message = (
                f"{target} holds {other} and {name}: unpack it on a disk that tells them apart"
            )
            warnings.warn(message, HrlriWarning, stacklevel=1)
            break


def _has_manifest(path: Path) -> bool:
    with zip_file(path) as archive:
        return MANIFEST in archive.namelist()


def _contents(results: Results, target: Path) -> Iterator[tuple[str, bytes]]:
    folders = [*(f"runs/{run}" for run in results.runs()), *results.listed()]
    paths = [results.index, results.report]
    paths += [path for folder in folders for path in (results.root / folder).rglob("*")]
    files = {p.relative_to(results.root).as_posix(): p for p in paths if p.is_file()}
    for name, path in sorted(files.items()):
        top, *rest = name.split("/")
        is_aside = any(map(KEPT.fullmatch, rest[1:2] if top == "runs" else rest[:1]))
        is_batch = rest[:1] == [BATCHES] and path.suffix == ".npz"  # a scan's store holds its rows
        is_target = path.resolve() == target.resolve()
        if _SAFE_NAME.fullmatch(name) and not (is_aside or is_batch or is_target):
            yield name, path.read_bytes()
    yield "versions.json", _json(environments(results, results.runs(), results.scans()))


def environments(results: Results, runs: list[str], scans: Sequence[str] = ()) -> list[dict]:
    """Each distinct provenance among those of some runs and scans that have ended."""
    records = filter(Path.exists, map(results.record, runs))
    made_by = {_json(read_json(record)["provenance"]) for record in records}
    for record in filter(Path.exists, map(results.scan_record, scans)):
        made_by |= set(map(_json, read_json(record)["provenance"]))
    return [json.loads(text) for text in sorted(made_by)]


def _json(value: object) -> bytes:
    return json.dumps(value, indent=1, sort_keys=True).encode()


def _add(archive: zipfile.ZipFile, name: str, data: bytes) -> None:
    entry = zipfile.ZipInfo(name, (1980, 1, 1, 0, 0, 0))
    entry.create_system, entry.external_attr = 3, 0o100644 << 16
    archive.writestr(entry, data)


def archive_faults(archive: zipfile.ZipFile) -> Iterator[str]:
    sums, names = read_manifest(archive), archive.namelist()
    present = set(names)
    if len(present) < len(names):
        yield "a file stands twice in the archive"
    for name in sorted((present | set(sums)) - {MANIFEST}):
        if not _SAFE_NAME.fullmatch(name):
            yield f"{name!r} is not a safe name"
        elif name not in present:
            yield f"{name} is missing"
        elif name not in sums:
            yield f"{name} is not in the manifest"
        else:
            try:
                if sha256(member(archive, name)) != sums[name]:
                    yield f"{name} is altered"
            except StoreError:
                yield f"{name} is truncated or altered"


def archived_plans(archive: zipfile.ZipFile) -> list[tuple[str, str]]:
    """The folder and the file name of each."""
    paths = (name.split("/") for name in archive.namelist())
    return [(top, rest[0]) for top, *rest in paths if rest in ([PLAN], [SCAN])]


def foreign_parts(archive: zipfile.ZipFile) -> list[str]:
    """The files and folders at the top that the format does not list, such as a cache."""
    studies = {top for top, _ in archived_plans(archive) if top.lower() not in RESERVED}
    return sorted({name.split("/")[0] for name in archive.namelist()} - studies - _LISTED)


def extract(path: Path, folder: Path) -> list[str]:
    """Unpack a verified archive into a new folder, as plain files. Return what is left out."""
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise StoreError(f"{folder} is not empty: choose a new folder")
    with zip_file(path) as archive:
        if faults := list(archive_faults(archive)):
            raise StoreError(f"{path} is damaged: {'; '.join(faults[:5])}")
        foreign = foreign_parts(archive)
        try:
            for name in (name for name in archive.namelist() if name.split("/")[0] not in foreign):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(member(archive, name))
        except OSError as cause:
            raise StoreError(f"cannot write in {folder}: {cause.strerror}") from None
    return foreign
