"""Other names of some modules and functions, so that programs which use them keep working."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MODULES = {
    "hrlri.cells.lanes": "hrlri.cells.series",
    "hrlri.cells.leaves": "hrlri.cells.solved",
    "hrlri.cells.seeds": "hrlri.cells.features",
    "hrlri.cells.valleys": "hrlri.cells.interior",
    "hrlri.cells.zones": "hrlri.cells.size_limits",
    "hrlri.problem.jumps": "hrlri.formulas.breaks",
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
    "hrlri.study.calculus": "hrlri.formulas.calculus",
    "hrlri.fourier.fronts.slopes": "hrlri.fourier.fronts.wave",
    "hrlri.problem.data": "hrlri.fourier.data.sums",
    "hrlri.spectral.team": "hrlri.base.threads",
    "hrlri.problem.sample_axis": "hrlri.samples.axis",
    "hrlri.problem.sample_files": "hrlri.samples.files",
    "hrlri.problem.sample_grid": "hrlri.samples.grid",
    "hrlri.solution.line_modes": "hrlri.line.modes",
    "hrlri.solution.line_norms": "hrlri.line.norms",
    "hrlri.solution.observables": "hrlri.observables.language",
    "hrlri.scan.sheets": "hrlri.scan.batch_files",
    "hrlri.workflow.verify_scans": "hrlri.workflow.recompute",
    "hrlri.figures.report_scans": "hrlri.figures.report_sections",
    "hrlri.figures.quick": "hrlri.figures.one_solution",
    "hrlri.figures.resolve": "hrlri.figures.sampling",
    "hrlri.fourier.accuracy.round_check": "hrlri.fourier.accuracy.estimate",
}
# Packages that moved, whole or in part: the new place of some modules, by their old package.
_GROUPS = {
    ("methods", "fourier.methods"): "base bm6 d79 front_line front_plane hl21 hr_front hr_lri lie "
    "lsz23 registry rs21 space strang wz22",
    ("methods", "solver"): "local_modules plugins",
    ("fronts", "fourier.fronts"): "cost discs line line_tail outline plane plane_pairs plane_tail "
    "polygons rows shifts smoothing wave",
    ("problem", "fourier.periodic"): "form nonlinearity symbolic",
    ("problem", "fourier.data"): "fitting formulas mirroring piecewise rough separable series",
    ("solver", "fourier.state"): "energy fronts recovery snapshot timing window",
    ("solver", "fourier.stepping"): "cost march scales",
    ("solver", "fourier.accuracy"): "estimate search spectrum",
    ("solver", "solution"): "error labels solution",
    ("solver", "state"): "sampled",
    ("spectral", "base"): "elementary fft jit kernel_cache threads",
    ("spectral", "line"): "phase_sums phases power_sums",
    ("spectral", "fourier.spectral"): "flow pointwise radial sampling shifted splitting walled",
    ("reading", "samples"): "array_files csv_file first_line",
    ("problem", "samples"): "end_points",
    ("problem", "formulas"): "branches breaks bumps calculus crossings intervals period "
    "point_terms probes resolution trees",
    ("solution", "problem"): "geometry",
    ("solution", "line"): "impulses profile saving",
    ("solution", "state"): "energy norms sampled",
    ("solution", "observables"): "boxes reductions takes",
}
for (_old, _new), _names in _GROUPS.items():
    MODULES |= {f"hrlri.{_old}.{name}": f"hrlri.{_new}.{name}" for name in _names.split()}

SPLIT = {
    "hrlri.cells.tape": ("hrlri.cells.records", "hrlri.formulas.tape"),
    "hrlri.solution.readings": (
        "hrlri.observables.readings",
        "hrlri.observables.estimates",
        "hrlri.observables.caveats",
    ),
    "hrlri.workflow.audit": ("hrlri.workflow.verify", "hrlri.workflow.archives"),
    "hrlri.solver.run": ("hrlri.fourier.stepping.specify", "hrlri.solution.run"),
    "hrlri.solver.distance": ("hrlri.solution.error", "hrlri.fourier.state.distance"),
    "hrlri.spectral.domain": (
        "hrlri.base.arrays",
        "hrlri.base.domain",
        "hrlri.fourier.spectral.blocks",
    ),
    "hrlri.spectral.basis": ("hrlri.problem.mirror", "hrlri.fourier.spectral.basis"),
    "hrlri.spectral.norms": ("hrlri.fourier.spectral.norms",),
    "hrlri.problem.pieces": ("hrlri.base.gauss", "hrlri.line.pieces"),
    "hrlri.solution.state": ("hrlri.state.base",),
}
# What has another name in the new place of a module.
RENAMED = {
    "hrlri.cells.lanes": {"fill_from_leaves": "sum_series"},
    "hrlri.cells.leaves": {"Leaves": "SolvedCells"},
    "hrlri.cells.seeds": {"narrow_zones": "limits_at_features"},
    "hrlri.cells.valleys": {"fill_valley": "solve_rectangle", "raise_tent": "solve_triangle"},
    "hrlri.cells.zones": {"zone_tree": "limit_tree"},
}
# These hold nothing but such names.
_PACKAGES = ("hrlri.sweep", "hrlri.methods", "hrlri.fronts", "hrlri.spectral")
_FUNCTIONS = {
    "form_of": "hrlri.fourier.periodic.form",
    "data_of": "hrlri.fourier.data.sums",
    "snapshot_of": "hrlri.fourier.state.modes",
    "warn": "hrlri.solver.kinds",
    "load_problem": "hrlri.solver.solve",
}


def function(name: str) -> Callable[..., Any]:
    """A stand-in at the old place of a function or a method. hrlri itself never calls one."""

    def call(*arguments: Any, **options: Any) -> Any:
        return getattr(import_module(_FUNCTIONS[name]), name)(*arguments, **options)

    return call


class _Aliases(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        if name in MODULES or name in SPLIT or name in _PACKAGES:
            return ModuleSpec(name, self, is_package=name in _PACKAGES)
        return None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in MODULES:
            sys.modules[module.__name__] = import_module(MODULES[module.__name__])
        names = vars(sys.modules[module.__name__])
        names.update({old: names[new] for old, new in RENAMED.get(module.__name__, {}).items()})
        for part in map(import_module, SPLIT.get(module.__name__, ())):
            vars(module).update({k: v for k, v in vars(part).items() if not k.startswith("_")})


def install() -> None:
    sys.meta_path.append(_Aliases())
