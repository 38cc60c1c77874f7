"""The .npz files in which batches leave their results, with a row for each point.

A row is identified by the values of its point (`Axis.marks`), and not by its number in the scan. So
a later version of the scan finds it again, whatever values it has gained or lost.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hrlri import limits
from hrlri.base.arrays import Array
from hrlri.exceptions import StoreError
from hrlri.scan.points import OK, STATUSES, Outcome
from hrlri.store.checkpoint import open_npz, write_npz
from hrlri.store.folder import Results
from hrlri.store.provenance import provenance
from hrlri.study.scans.plan import ScanPlan

FAMILY_DIGITS = 12  # of a plan's family, with which the names of its batch files begin


def variables(names: Sequence[str]) -> list[str]:
    """Each observable, and its error."""
    return [each for name in names for each in (name, f"{name}_error")]


def marks_of(plan: ScanPlan, points: Array) -> Array:
    """A row for each point, with a column for each axis in the order of their names."""
    places = plan.places(points)
    axes = sorted(plan.axes, key=lambda axis: axis.name)
    return np.column_stack([axis.marks[places[axis.name]] for axis in axes])


class BatchRows:
    """Rows on their way to a file."""

    def __init__(self, plan: ScanPlan, in_force: dict[str, float]) -> None:
        self.plan, self.in_force, self.bytes = plan, in_force, 0
        self.points: list[int] = []
        self.states: dict[int, Any] = {}  # by row: what the next run of its chain starts from
        self._notes: list[str] = []
        self._statuses: list[int] = []
        self._limited: list[bool] = []
        self._numbers: list[list[float]] = []
        self._series: list[Array] = []

    def add(self, point: int, outcome: Outcome, limited: bool) -> None:
        """`limited`: a limit stopped this run, or an earlier one of its chain."""
        plan, solution = self.plan, outcome.solution
        numbers: list[Any] = [np.nan] * (1 + 2 * len(plan.numbers))
        series = np.empty((2 * len(plan.series), 0))
        if solution is not None:
            seen = solution.observations
            estimate = np.nan if solution.error_estimate is None else solution.error_estimate
            numbers = [estimate, *(x for name in plan.numbers for x in _with_error(seen[name]))]
            if plan.series:
                series = np.array([x for name in plan.series for x in _with_error(seen[name])])
        self.points.append(point)
        self._notes.append(outcome.note)
        self._statuses.append(STATUSES.index(outcome.status))
        self._limited.append(limited)
        self._numbers.append(numbers)
        self._series.append(series)
        self.bytes += series.nbytes + 500

    def save(self, path: Path) -> None:
        longest = max(series.shape[1] for series in self._series)
        padded = np.full((len(self.points), 2 * len(self.plan.series), longest), np.nan)
        for row, series in zip(padded, self._series, strict=True):
            row[:, : series.shape[1]] = series
        # Columns go by name, since the order of the observables is no part of the family.
        names = ["error_estimate", *variables(self.plan.numbers), *variables(self.plan.series)]
        columns = [*np.array(self._numbers, float).T, *padded.transpose(1, 0, 2)]
        arrays: dict[str, Any] = {f"of {n}": each for n, each in zip(names, columns, strict=True)}
        arrays |= {f"state {row}": _as_bytes(state) for row, state in self.states.items()}
        arrays |= {
            "marks": marks_of(self.plan, np.array(self.points)),
            "status": np.array(self._statuses, np.int8),
            "notes": _as_bytes(self._notes),
            "budget": self.plan.budget or 0,
            "limited": np.array(self._limited),
            "limits": _as_bytes(self.in_force),
            "provenance": _as_bytes(provenance()),
        }
        write_npz(path, arrays)


def _with_error(observation: Any) -> list[Array]:
    error = np.nan if observation.error is None else observation.error
    return list(np.broadcast_arrays(observation.value, error))


def _as_bytes(value: Any) -> Array:
    return np.frombuffer(json.dumps(value).encode(), np.uint8)


def from_bytes(array: Array) -> Any:
    return json.loads(array.tobytes())


def saved_state(path: Path, row: int) -> tuple[Any, bool]:
    """A chain's state, and whether a limit has had a part in it."""
    with open_npz(path) as arrays:
        return from_bytes(arrays[f"state {row}"]), bool(arrays["limited"][row])


def rows_in(path: Path) -> int:
    """0 if the file is missing or damaged."""
    with suppress(StoreError), open_npz(path) as arrays:
        return 0 if arrays.zip.testzip() else len(arrays["status"])
    return 0


class Known(NamedTuple):
    """Where the points of a scan that are solved can be found."""

    paths: list[Path]
    file: Array  # for each point, an index into `paths`, or -1
    row: Array
    limited: Array
    states: dict[int, tuple[Path, int]]  # by point, for those from which a chain can go on


def batch_files_of(plan: ScanPlan, results: Results) -> list[Path]:
    """Also those of other versions of the scan, if they may hold some of its points."""
    return sorted(results.batches(plan.folder).glob(f"{plan.family[:FAMILY_DIGITS]}-*.npz"))


def find_known(plan: ScanPlan, files: Sequence[Path], in_force: dict[str, float]) -> Known:
    paths = [path for path in files if rows_in(path)]
    file, row = np.full(plan.size, -1, np.int32), np.zeros(plan.size, np.int32)
    limited, best = np.zeros(plan.size, bool), np.full(plan.size, len(STATUSES), np.int8)
    names = sorted(axis.name for axis in plan.axes)
    orders = [np.argsort(axis.marks) for axis in plan.axes]
    states: dict[tuple[int, bool], tuple[Path, int]] = {}  # by point, and whether it is limited
    for number, path in enumerate(paths):
        with open_npz(path) as arrays:
            marks, is_limited = arrays["marks"], arrays["limited"]
            usable, rank = _usable(plan, arrays, in_force)
            with_state = [int(name[6:]) for name in arrays.files if name.startswith("state ")]
        places = []
        for axis, order in zip(plan.axes, orders, strict=True):
            column = marks[:, names.index(axis.name)]
            places.append(order[np.searchsorted(axis.marks, column, sorter=order) % axis.size])
            usable &= axis.marks[places[-1]] == column
        points = np.ravel_multi_index(places, plan.shape)
        rows = np.flatnonzero(usable & (rank <= best[points]))
        own = points[rows]
        file[own], row[own], limited[own], best[own] = number, rows, is_limited[rows], rank[rows]
        states |= {(int(points[i]), is_limited[i]): (path, i) for i in with_state if usable[i]}
    if plan.carried:  # a run that was solved under higher limits cannot follow a limited one
        follows = np.logical_or.accumulate(limited.reshape(-1, plan.carried.size), axis=1).ravel()
        file[follows & ~limited], limited = -1, follows
    fitting = {point: at for (point, kind), at in states.items() if kind == limited[point]}
    return Known(paths, file, row, limited, fitting)


def _usable(plan: ScanPlan, arrays: Any, in_force: dict[str, float]) -> tuple[Array, Array]:
    """Which rows of a file still hold, and their ranks. Of two for one point, the lower wins."""
    status, limited, then = arrays["status"], arrays["limited"], from_bytes(arrays["limits"])
    if plan.carried:
        # The limited runs of a chain all follow one another, so they are kept or dropped together.
        # The budget is a part of the family.
        return ~limited | (then == in_force), (~limited).astype(np.int8)
    same_budget = arrays["budget"] == (plan.budget or 0)
    may_improve = limited & limits.any_raised(then, in_force)
    return (status == STATUSES.index(OK)) | (same_budget & ~may_improve), status
