"""Opening a store, in a folder or in an archive. Every byte is checked first."""

import json
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hrlri import limits
from hrlri.base.arrays import Array
from hrlri.exceptions import InputError, StoreError, unknown
from hrlri.files import digest
from hrlri.reading.schema import FOLDER, located, setting
from hrlri.store import NESTED, arrays, check_format, observed
from hrlri.store.checksums import sha256
from hrlri.store.folder import STORE, Results
from hrlri.store.metadata import array_as_written, consolidated, own_attributes

if TYPE_CHECKING:
    from hrlri.problem.equation import Problem
    from hrlri.solution.solution import Solution

MANIFEST = "manifest.json"
_FILE_NAME = re.compile(r"\w+/(zarr\.json|c([/.]\d+)*)")
_SAMPLED = ("u", "v")  # large, and only for other readers: hrlri computes them from the rest
_MALFORMED = (ValueError, KeyError, TypeError, AttributeError)  # from JSON of the wrong shape


@dataclass(frozen=True)
class StoreFiles:
    """The files of one store."""

    place: str
    read: Callable[[str], bytes]

    @classmethod
    def in_folder(cls, path: Path, archive: Path | None = None) -> "StoreFiles":
        """The path of a folder in an `archive` begins with that archive's own."""
        return cls(str(path), partial(_read, path.absolute(), archive and archive.absolute()))

    @classmethod
    def in_archive(cls, archive: zipfile.ZipFile, run: str) -> "StoreFiles":
        prefix = f"runs/{run}/{STORE}"
        return cls(f"{archive.filename}/{prefix}", lambda name: member(archive, f"{prefix}/{name}"))

    def file(self, name: str) -> bytes:
        try:
            return self.read(name)
        except (FileNotFoundError, KeyError):
            raise StoreError(f"{self.place} is damaged: {name} is missing") from None
        except OSError as cause:
            raise StoreError(f"{self.place}: cannot read {name}: {cause.strerror}") from None

    def checked(self, name: str, checksum: str) -> bytes:
        if sha256(data := self.file(name)) != checksum:
            raise StoreError(f"{self.place} is damaged: {name} is truncated or altered")
        return data


def _read(folder: Path, archive: Path | None, name: str) -> bytes:
    if archive is None:
        return (folder / name).read_bytes()
    status = archive.stat()
    opened = _kept_open(archive, status.st_ino, status.st_mtime_ns, os.getpid())
    return member(opened, (folder / name).relative_to(archive).as_posix())


@lru_cache(maxsize=1)
def _kept_open(path: Path, *version: int) -> zipfile.ZipFile:
    """Listing a large archive takes longer than reading a chunk. A forked process opens its own."""
    return zip_file(path)


def zip_file(path: Path) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(path)
    except (OSError, zipfile.BadZipFile, NotImplementedError) as cause:
        raise StoreError(f"{path} is not a readable archive: {cause}") from None


def member(archive: zipfile.ZipFile, name: str) -> bytes:
    limits.MEMORY.check(archive.getinfo(name).file_size / 2**30, f"unpacking {name} needs")
    try:
        return archive.read(name)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as cause:
        raise StoreError(f"{archive.filename} is damaged: {name}: {cause}") from None


def check(source: StoreFiles, as_written: bool = False) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Verify a store. Return hrlri's attributes, and the files that hold the state.

    Attributes that a user has added are no damage, unless the store must be `as_written`.
    """
    damaged_root = StoreError(f"{source.place} is damaged: zarr.json is truncated or altered")
    try:
        root = json.loads(source.file("zarr.json"))
        check_format(version := root["attributes"].get("hrlri_format"), source.place)
        seal, own = root["attributes"].pop("root_checksum"), own_attributes(root["attributes"])
        attributes = own | {name: json.loads(own[name]) for name in NESTED if version > 1}
        checksums = dict(attributes["checksums"])
    except _MALFORMED:
        raise damaged_root from None
    if not all(map(_FILE_NAME.fullmatch, checksums)):
        raise damaged_root
    state, headers = {}, {}
    for name, checksum in checksums.items():
        data, (array, _, part) = source.file(name), name.partition("/")
        if part == "zarr.json" and not as_written and sha256(data) != checksum:
            with suppress(*_MALFORMED):
                data = array_as_written(json.loads(data), version)
        if sha256(data) != checksum:
            raise StoreError(f"{source.place} is damaged: {name} is truncated or altered")
        if part == "zarr.json":
            headers[array] = data
        if array not in _SAMPLED:
            state[name] = data
    if digest(root) != seal and (as_written or not _only_annotated(root, headers, seal)):
        raise damaged_root
    return attributes, state


def _only_annotated(root: dict[str, Any], headers: dict[str, bytes], seal: str) -> bool:
    """Whether a changed root still says all that it said. `headers` are the arrays' zarr.json."""
    with suppress(*_MALFORMED):
        own = own_attributes(root["attributes"])
        described = {array: json.loads(header) for array, header in headers.items()}
        # Other readers go by the root's copies of the headers, so those must be right too.
        copies = (root.get("consolidated_metadata") or consolidated(described))["metadata"]
        agree = all(
            json.loads(array_as_written(copies[array], own["hrlri_format"])) == metadata
            for array, metadata in described.items()
        )
        written = root | {"attributes": own, "consolidated_metadata": consolidated(described)}
        return agree and digest(written) == seal
    return False


def load(source: StoreFiles, threads: int | None = None) -> "Solution":
    from hrlri.base.threads import available_threads
    from hrlri.solution.run import Run
    from hrlri.solution.solution import Solution
    from hrlri.solver.kinds import solver_of

    attributes, files = check(source)
    try:
        with located(source.place), setting(FOLDER, None):
            problem = _problem(json.dumps(attributes["run"]["problem"]))
            run = Run.model_validate(attributes["run"] | {"problem": problem})
        state = solver_of(run).restore(run, _Arrays(files), threads or available_threads())
        observations = observed.restored(run, _Arrays(files))
        seconds = [float(attributes[f"{part}_seconds"]) for part in ("stepping", "recovery")]
        made_by, estimate = attributes["provenance"], attributes.get("error_estimate")
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, IndexError, RuntimeError) as cause:
        raise StoreError(f"{source.place} does not follow the store format: {cause}") from None
    solution = Solution(run, state, seconds[0], seconds[1], made_by, estimate)
    solution.observations = observations
    return solution


def load_run(results: Results, run: str) -> "Solution":
    """For a worker, which has one core."""
    return load(StoreFiles.in_folder(results.store(run)), threads=1)


@lru_cache(maxsize=2)
def _problem(text: str) -> "Problem":
    """The runs of a study share their problem, whose data are then fitted only once."""
    from hrlri.problem.equation import Problem

    with located("problem"):
        return Problem.model_validate(json.loads(text))


class _Arrays(Mapping[str, Array]):
    """The arrays of a store, each decoded when it is asked for."""

    def __init__(self, files: dict[str, bytes]) -> None:
        self.files = files
        self.names = [file.partition("/")[0] for file in files if file.endswith("/zarr.json")]

    def __getitem__(self, name: str) -> Array:
        metadata = json.loads(self.files[f"{name}/zarr.json"])
        own = {file.removeprefix(f"{name}/"): data for file, data in self.files.items()}
        with located(name):
            array = arrays.decode(metadata, own)
        if np.isnan(array).any() and not name.startswith(observed.PREFIX):
            raise ValueError(f"{name} has a missing chunk")
        return array

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)


def store_in(folder: Path) -> Path | None:
    """The store, whole or damaged, that a folder is or that a run's folder holds."""
    store = folder / STORE if (folder / STORE).is_dir() else folder
    return store if any((store / name).exists() for name in ("zarr.json", "u_modes")) else None


def archived_runs(archive: zipfile.ZipFile) -> list[str]:
    pattern = re.compile(rf"runs/([^/]+)/{re.escape(STORE)}/zarr\.json")
    return sorted(match[1] for match in map(pattern.fullmatch, archive.namelist()) if match)


def open(path: str | Path, run: str | None = None) -> "Solution":
    """Open a store, a run's folder, or a run in an archive.

    A run in an archive is `open("results.zip", run=NAME)` or `open("results.zip/runs/NAME")`.
    """
    path = Path(path)
    file = next((part for part in (path, *path.parents) if part.is_file()), None)
    if file is None:
        folder = path / "runs" / run if run else path
        if not folder.is_dir():
            raise StoreError(f"{folder} does not exist")
        store = store_in(folder)
        if store is None:
            raise StoreError(f"{folder} is neither a store nor the folder of a finished run")
        return load(StoreFiles.in_folder(store))

    inside = [part for part in path.relative_to(file).parts if part not in ("runs", STORE)]
    name = run or "/".join(inside)
    with zip_file(file) as archive:
        if MANIFEST in archive.namelist():
            read_manifest(archive)
        runs = archived_runs(archive)
        if name not in runs:
            raise InputError(f"{file}: choose a run with run=NAME: {unknown('run', name, runs)}")
        return load(StoreFiles.in_archive(archive, name))


def read_manifest(archive: zipfile.ZipFile) -> dict[str, str]:
    """The SHA-256 sum of each file of an archive."""
    try:
        manifest = json.loads(member(archive, MANIFEST))
        check_format(manifest.get("hrlri_format"), archive.filename)
        return dict(manifest["sha256"])
    except _MALFORMED:
        raise StoreError(f"{archive.filename} has no readable manifest.json") from None
