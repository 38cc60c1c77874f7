"""The user's own modules that a plug-in imports. They count in its key, and travel with it."""

import ast
import importlib
import site
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import resolve_name, spec_from_loader
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

_INSTALLED = [
    Path(str(folder)).resolve()
    for folder in (
        *(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")),
        *site.getsitepackages(),
        site.getusersitepackages(),
        Path(__file__).parent.parent,
    )
]


class LocalModule(NamedTuple):
    path: str  # of its file, or of its folder if it is a package without an __init__.py
    source: bytes

    @property
    def is_package(self) -> bool:
        return not self.path.endswith(".py") or Path(self.path).name == "__init__.py"


class _Loader(SourceFileLoader):
    """Runs the recorded source, where an import could use an edited file or a stale .pyc."""

    def __init__(self, name: str, module: LocalModule) -> None:
        super().__init__(name, module.path)
        self.module = module

    def get_code(self, fullname: str | None) -> CodeType:
        return compile(self.module.source, self.path, "exec", dont_inherit=True)


class _Finder(MetaPathFinder):
    def __init__(self) -> None:
        self.modules: dict[str, LocalModule] = {}
        self.gathered: dict[str, LocalModule] | None = None

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if self.gathered is not None:
            _gather(fullname, self.gathered)
        module = (self.modules if self.gathered is None else self.gathered).get(fullname)
        if module is None:
            return None
        if not module.path.endswith(".py"):
            spec = ModuleSpec(fullname, None, is_package=True)
            spec.submodule_search_locations = [module.path]
            return spec
        return spec_from_loader(fullname, _Loader(fullname, module))


_finder = _Finder()


def serve(modules: dict[str, LocalModule]) -> None:
    """From here on, importing one of these runs the source that it had when it was gathered."""
    if _finder not in sys.meta_path:
        sys.meta_path.insert(0, _finder)
    for name in modules:
        sys.modules.pop(name, None)
    _finder.modules |= modules


@contextmanager
def gathered(source: bytes, folder: Path) -> Iterator[dict[str, LocalModule]]:
    """The modules that a plug-in imports as it runs inside, and those it names for later."""
    modules: dict[str, LocalModule] = {}
    usual_path = sys.path[:]
    sys.path.append(str(folder))
    importlib.invalidate_caches()
    try:
        _gather_imports(source, "", modules)
        serve(_finder.modules | modules)  # they may have been edited since they were imported
        _finder.gathered = modules
        yield modules
        _gather_imports(source, "", modules)  # again, since it may have added to the path
        _finder.modules |= modules
    finally:
        _finder.gathered, sys.path[:] = None, usual_path


def _gather_imports(source: bytes, package: str, modules: dict[str, LocalModule]) -> None:
    with suppress(SyntaxError, ValueError):  # running it will say so
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                for alias in node.names:
                    _gather(alias.name, modules)
            elif isinstance(node, ast.ImportFrom):
                with suppress(ImportError):
                    parent = resolve_name("." * node.level + (node.module or ""), package)
                    for alias in node.names:
                        _gather(f"{parent}.{alias.name}", modules)


def _gather(name: str, modules: dict[str, LocalModule]) -> None:
    """Add a module, its parents and what they import, as far as they are the user's own."""
    parent, _, own = name.rpartition(".")
    folders: Sequence[str] | None = None
    if name in modules or name.partition(".")[0] in {*sys.stdlib_module_names, "__main__", "hrlri"}:
        return
    if parent:
        _gather(parent, modules)
        if parent not in modules or not modules[parent].is_package:
            return
        folders = [modules[parent].path.removesuffix("__init__.py")]
    if name not in modules and (module := _read(PathFinder.find_spec(own, folders))):
        modules[name] = module
        _gather_imports(module.source, name if module.is_package else parent, modules)


def _read(spec: ModuleSpec | None) -> LocalModule | None:
    if spec is None:
        return None
    path = Path(spec.origin or next(iter(spec.submodule_search_locations or ""))).resolve()
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    if installed or any(map(path.is_relative_to, _INSTALLED)):
        return None
    if path.is_dir():
        return LocalModule(str(path), b"")
    return LocalModule(str(path), path.read_bytes()) if path.suffix == ".py" else None
