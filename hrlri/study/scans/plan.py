"""A scan with every choice made: what `scan.json` holds. Any point can be solved from it alone."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import Any, Self

import numpy as np
from pydantic import ConfigDict, model_validator

from hrlri import limits
from hrlri.base.arrays import Array
from hrlri.files import digest
from hrlri.observables.language import Observe, read_observables
from hrlri.problem.equation import Problem, read_problem
from hrlri.reading.schema import FOLDER, setting
from hrlri.store.folder import PLAN, SCAN, Results
from hrlri.study.plan import FileName, Plan, StudyPlan
from hrlri.study.scans.axes import SCHEME, Axis
from hrlri.study.scans.schema import ScanFigure
from hrlri.study.schema import MethodChoice

Place = Sequence[int]  # of a point: an index for each axis
SAME_TIME = 1e-9  # of the longest T
BLOCK_POINTS, BLOCK_VALUES = 2**16, 2**20


class NamedFigure(ScanFigure):
    name: FileName


class ScanPlan(Plan):
    FILE = SCAN
    model_config = ConfigDict(ser_json_inf_nan="strings")

    numerics_version: int
    problem: dict[str, Any]  # with its formulas in the parameters still as they were typed
    axes: tuple[Axis, ...]  # a carried one is the last, so that the points of a chain are adjacent
    methods: tuple[MethodChoice, ...] = ()
    plugins: tuple[str, ...] = ()  # the SHA-256 of those that define one of the methods
    tau: str | None = None
    observe: Observe
    every: float | None = None
    series: tuple[str, ...] = ()
    numbers: tuple[str, ...] = ()
    budget: float | None = None
    figures: tuple[NamedFigure, ...] = ()

    @model_validator(mode="after")
    def _is_small_enough(self) -> Self:
        require_few_enough(self.axes)
        return self

    # Points. They are numbered in C order over the axes.

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def carried(self) -> Axis | None:
        return self.axes[-1] if self.axes[-1].carried else None

    @property
    def dimensions(self) -> list[Axis]:
        return [axis for axis in self.axes if axis.is_dimension]

    @property
    def varied(self) -> list[Axis]:
        return [axis for axis in self.axes if axis.size > 1]

    def axis(self, name: str) -> Axis | None:
        return next((axis for axis in self.axes if axis.name == name), None)

    def place(self, point: int) -> Place:
        return [int(i) for i in np.unravel_index(point, self.shape)]

    def places(self, points: Array) -> dict[str, Array]:
        """Those of many points, by the name of the axis."""
        names = [axis.name for axis in self.axes]
        return dict(zip(names, np.unravel_index(points, self.shape), strict=True))

    def values_at(self, place: Place) -> dict[str, float]:
        return {a.name: float(a.values[i]) for a, i in zip(self.axes, place, strict=True)}

    def describe(self, place: Place) -> str:
        pairs = zip(self.axes, place, strict=True)
        return ", ".join(axis.describe(i) for axis, i in pairs if axis.is_dimension)

    def method_at(self, place: Place) -> MethodChoice | None:
        return self.methods[int(self.values_at(place)[SCHEME])] if self.methods else None

    def problem_at(self, place: Place, initial: Any = None) -> Problem:
        """A plan may come from somebody else's archive, so its problem may name no file."""
        values, data = self.values_at(place), dict(self.problem)
        declared = data.get("parameters", {})
        data["parameters"] = {name: values.get(name, typed) for name, typed in declared.items()}
        data |= {key: values[key] for key in ("T", "damping") if key in values.keys() - declared}
        with setting(FOLDER, None):
            return read_problem(data if initial is None else data | {"initial": initial})

    # Sample times

    def sample_times(self, place_of_T: int = 0) -> Array:
        """Those of a run. They are not kept, since each T may have a million."""
        problem = self.problem_at([place_of_T * (axis.name == "T") for axis in self.axes])
        return read_observables(self.observe, problem, self.every).times

    @cached_property
    def times(self) -> Array:
        """Those of all runs together."""
        T = self.axis("T")
        if T is None:
            return self.sample_times()
        # At a given `every`, a shorter run has no time that the longest lacks, except for its end.
        places = [T.size - 1] if self.every else range(T.size)
        times = np.unique(np.concatenate([T.values, *map(self.sample_times, places)]))
        return times[np.diff(times, prepend=-np.inf) > SAME_TIME * times[-1]]

    def columns(self, place_of_T: int) -> Array:
        """Where the samples of a run stand among `times`."""
        early = self.sample_times(place_of_T) - SAME_TIME * self.times[-1]
        return np.searchsorted(self.times, early)

    @cached_property
    def bytes_a_point(self) -> float:
        """Of the numbers that a run observes, uncompressed, as the mean over all runs."""
        T, samples = self.axis("T"), 0.0
        if self.series:
            samples = T.values.mean() / self.every if T and self.every else len(self.sample_times())
        return 8.0 * (2 * len(self.series) * samples + 2 * len(self.numbers) + 1)

    # Blocks. The result is written and read a block at a time, so it need not fit in memory.

    @cached_property
    def chunk(self) -> list[int]:
        """A block's size in each dimension. It spans the last ones, so its points are adjacent."""
        room = min(BLOCK_POINTS, BLOCK_VALUES // (len(self.times) if self.series else 1))
        chunk = []
        for axis in reversed(self.dimensions):
            chunk.append(max(1, min(axis.size, room)))
            room //= axis.size
        return chunk[::-1]

    def blocks(self) -> Iterator[tuple[tuple[slice, ...], Array]]:
        """The region and the points of each."""
        cuts = [
            [slice(start, min(start + width, axis.size)) for start in range(0, axis.size, width)]
            for axis, width in zip(self.dimensions, self.chunk, strict=True)
        ]
        first = 0
        for region in product(*cuts):
            count = math.prod(part.stop - part.start for part in region)
            yield region, np.arange(first, first + count)
            first += count

    # Keys

    @cached_property
    def family(self) -> str:
        """A digest of all that decides a point's result, apart from the marks of its axes."""
        swept = {axis.name for axis in self.axes}
        declared = self.problem.get("parameters", {})
        problem = {k: v for k, v in self.problem.items() if k not in {"name", *swept} - {*declared}}
        problem["parameters"] = [[k, None if k in swept else v] for k, v in declared.items()]
        own = self.model_dump(mode="json", include={"observe", "every", "tau", "plugins"})
        chain = [self.carried.name, self.budget] if self.carried else []
        labelled = sorted(m.model_dump_json() for m in self.methods if m.label)
        return digest([self.numerics_version, problem, sorted(swept), own, chain, labelled])

    @cached_property
    def key(self) -> str:
        """A digest of all that decides the whole result. The figures are no part of it."""
        return digest([self.family, self.model_dump(mode="json", include={"axes", "budget"})])


read_scan, scan_from = ScanPlan.read, ScanPlan.from_data
PLAN_KINDS: dict[str, type[StudyPlan | ScanPlan]] = {PLAN: StudyPlan, SCAN: ScanPlan}


def plans_in(results: Results) -> list[StudyPlan | ScanPlan]:
    return [PLAN_KINDS[file].read(results, folder) for folder, file in results.plans()]


def require_few_enough(axes: Sequence[Axis]) -> None:
    count = math.prod(axis.most_values for axis in axes)
    limits.POINTS.check(min(count, 1e300), "the scan has")
