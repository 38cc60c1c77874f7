"""Loading a user's schemes from a file. Only a study file ever names one."""

import hashlib
import sys
import traceback
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType

from hrlri.exceptions import InputError
from hrlri.methods.base import Method
from hrlri.methods.registry import check_declaration
from hrlri.reading.schema import located


@dataclass(frozen=True)
class Plugin:
    path: Path
    sha256: str

    @classmethod
    def at(cls, path: Path) -> "Plugin":
        return cls(path.resolve(), hashlib.sha256(_source(path)).hexdigest())

    def methods(self) -> dict[str, type[Method]]:
        return _load(self)

    def explain(self, cause: BaseException) -> str:
        """An exception from the plug-in, with the last line of the plug-in that it passed."""
        frames = traceback.extract_tb(cause.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(self.path)]
        place = f", line {lines[-1]}" if lines else ""
        return f"{self.path}{place}: {type(cause).__name__}: {cause}"


def _source(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as cause:
        raise InputError(f"cannot read the plug-in {path}: {cause.strerror}") from None


@cache
def _load(plugin: Plugin) -> dict[str, type[Method]]:
    # The bytes that were hashed are the bytes that run: an import could use a stale .pyc file.
    source = _source(plugin.path)
    if hashlib.sha256(source).hexdigest() != plugin.sha256:
        raise InputError(f"{plugin.path} changed while the sweep was running: start it again")
    name = f"hrlri_plugin_{plugin.sha256[:16]}"
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(plugin.path)
    try:
        exec(compile(source, plugin.path, "exec"), module.__dict__)
    except Exception as cause:
        raise InputError(plugin.explain(cause)) from None

    own = [c for c in vars(module).values() if isinstance(c, type) and c.__module__ == name]
    schemes = [c for c in own if issubclass(c, Method)]
    # A class that only serves as the base of others needs no name.
    schemes = [c for c in schemes if "name" in vars(c) or not c.__subclasses__()]
    with located(plugin.path):
        if not schemes:
            raise InputError("defines no subclass of hrlri.Method")
        for scheme in schemes:
            check_declaration(scheme)
        if len({scheme.name for scheme in schemes}) < len(schemes):
            raise InputError("two of its classes have the same name")
    return {scheme.name: scheme for scheme in schemes}
