"""Other names of some modules, so that programs which import them by those keep working."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MODULES = {
    "hrlri.sweep.study": "hrlri.study.schema",
    "hrlri.sweep.load": "hrlri.study.load",
    "hrlri.sweep.expand": "hrlri.study.expand",
    "hrlri.sweep.panels": "hrlri.study.panels",
    "hrlri.sweep.plan": "hrlri.study.plan",
    "hrlri.sweep.cluster": "hrlri.cluster.pool",
    "hrlri.sweep.worker": "hrlri.cluster.worker",
    "hrlri.sweep.execute": "hrlri.cluster.execute",
    "hrlri.sweep.render": "hrlri.cluster.render",
    "hrlri.sweep.measure": "hrlri.analysis.measure",
    "hrlri.sweep.orders": "hrlri.analysis.orders",
    "hrlri.sweep.tables": "hrlri.analysis.tables",
    "hrlri.sweep.tails": "hrlri.analysis.tails",
    "hrlri.sweep.trust": "hrlri.analysis.trust",
    "hrlri.study.calculus": "hrlri.problem.calculus",
    "hrlri.spectral.team": "hrlri.spectral.threads",
    "hrlri.figures.quick": "hrlri.figures.one_solution",
    "hrlri.figures.resolve": "hrlri.figures.sampling",
}
SPLIT = {"hrlri.workflow.audit": ("hrlri.workflow.verify", "hrlri.workflow.archives")}
_PACKAGE = "hrlri.sweep"  # it holds nothing but such names


class _Aliases(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        if name in MODULES or name in SPLIT or name == _PACKAGE:
            return ModuleSpec(name, self, is_package=name == _PACKAGE)
        return None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in MODULES:
            sys.modules[module.__name__] = import_module(MODULES[module.__name__])
        for part in map(import_module, SPLIT.get(module.__name__, ())):
            vars(module).update({k: v for k, v in vars(part).items() if not k.startswith("_")})


def install() -> None:
    sys.meta_path.append(_Aliases())
