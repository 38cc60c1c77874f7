"""Loading a user's schemes from a file. Only a study file ever names one."""

import hashlib
import sys
import traceback
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType

from hrlri.exceptions import InputError
from hrlri.files import digest
from hrlri.fourier.methods.base import Method
from hrlri.fourier.methods.registry import check_declaration
from hrlri.reading.schema import located
from hrlri.solver import local_modules
from hrlri.solver.local_modules import LocalModule

_loaded: dict["Plugin", dict[str, type[Method]]] = {}


@dataclass(frozen=True)
class Plugin:
    """It carries its code, so the bytes that were hashed are the bytes that run, wherever and
    whenever a job starts."""

    path: Path
    sha256: str  # of the file, and of the user's own modules that it imports
    source: bytes = field(repr=False, compare=False)
    modules: dict[str, LocalModule] = field(repr=False, compare=False)

    @classmethod
    def at(cls, path: Path) -> "Plugin":
        try:
            path, source = path.resolve(), path.read_bytes()
        except OSError as cause:
            raise InputError(f"cannot read the plug-in {path}: {cause.strerror}") from None
        alone = cls(path, _sha256(source), source, {})
        with local_modules.gathered(source, path.parent) as modules:
            methods = alone._run()
        sums = {name: _sha256(module.source) for name, module in modules.items()}
        plugin = cls(path, digest([alone.sha256, sums]), source, modules) if modules else alone
        _loaded[plugin] = methods
        return plugin

    def methods(self) -> dict[str, type[Method]]:
        if self not in _loaded:
            local_modules.serve(self.modules)
            _loaded[self] = self._run()
        return _loaded[self]

    def explain(self, cause: BaseException) -> str:
        """An exception from the plug-in, with the last line of the plug-in that it passed."""
        frames = traceback.extract_tb(cause.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(self.path)]
        place = f", line {lines[-1]}" if lines else ""
        return f"{self.path}{place}: {type(cause).__name__}: {cause}"

    def _run(self) -> dict[str, type[Method]]:
        name = f"hrlri_plugin_{self.sha256[:16]}"
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(self.path)
        try:
            exec(compile(self.source, self.path, "exec"), module.__dict__)
        except Exception as cause:
            raise InputError(self.explain(cause)) from None
        with located(self.path):
            return _schemes(module)


def _sha256(source: bytes) -> str:
    return hashlib.sha256(source).hexdigest()


def _schemes(module: ModuleType) -> dict[str, type[Method]]:
    name = module.__name__
    own = [c for c in vars(module).values() if isinstance(c, type) and c.__module__ == name]
    schemes = [c for c in own if issubclass(c, Method)]
    # A class that only serves as the base of others needs no name.
    schemes = [c for c in schemes if "name" in vars(c) or not c.__subclasses__()]
    if not schemes:
        raise InputError("defines no subclass of hrlri.Method")
    for scheme in schemes:
        check_declaration(scheme)
    if len({scheme.name for scheme in schemes}) < len(schemes):
        raise InputError("two of its classes have the same name")
    return {scheme.name: scheme for scheme in schemes}
