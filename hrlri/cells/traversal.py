"""One march from 0 to T on one mesh, slab after slab."""

import math
import time
from collections.abc import Mapping
from dataclasses import astuple, dataclass

import numpy as np

from hrlri import limits
from hrlri.base.arrays import Array
from hrlri.cells.field import Field
from hrlri.cells.mesh import Mesh
from hrlri.cells.observer import PartialField
from hrlri.cells.records import SOLVED
from hrlri.cells.refusals import require_jumps_allowed, require_regular_start, require_values
from hrlri.cells.setup import Setup
from hrlri.cells.slab import Slab, first_arrays
from hrlri.cells.solved import SolvedCells, slack_of
from hrlri.cells.start import Line, as_polynomials, line_across
from hrlri.exceptions import BlowUpError, BreakdownError
from hrlri.observables.readings import Readings
from hrlri.solution.solver import PROCESS_BYTES

ITERATIONS_A_BATCH = 50_000  # between looks at the progress, the budget and the checkpoint's clock
KEPT_COPIES = 3  # of the cells: joining them makes a second copy, and the last traversal a third
# u blows up if it overflows, or changes by this share within a cell of so many times the slack.
HUGE, SUDDEN_CHANGE, SUDDEN_WIDTH = 1e100, 1e-3, 1e3


@dataclass
class Tally:
    """What a traversal has done so far."""

    slab: int = 0
    cells: int = 0
    iterations: float = 0.0
    area: float = 0.0  # in (y, t)
    largest: float = 0.0  # |u| at the corners of the cells in the user's domain
    finest: float = math.inf  # the narrowest width that halving has made, or that the data have
    seconds: float = 0.0
    dense: bool = True  # all cells are still kept
    kept: int = 0  # how many are
    blows_up: bool = False  # if the march gets stuck, the growth of u is the cause


class Traversal:
    """Call `go_on` until it returns False."""

    def __init__(
        self,
        setup: Setup,
        mesh: Mesh,
        times: Array,
        dense_bytes: float,
        readings: Readings | None = None,
    ) -> None:
        """The cells at `times` are kept, and all others for as long as they fit `dense_bytes`."""
        self.setup, self.mesh, self.times = setup, mesh, times
        spare = limits.MEMORY.value * 2**30 - PROCESS_BYTES
        self.dense_bytes = min(dense_bytes, spare / (KEPT_COPIES + 1))
        self._cell_bytes = SOLVED.itemsize + 8 * (mesh.order + 1) ** 2
        self.tally, self.readings = Tally(), readings
        self._kept: list[SolvedCells] = []
        self._ending: list[
            SolvedCells
        ] = []  # those at the end of this slab, from which the next starts
        self._ending_cells = 0
        self._slab: Slab | None = None

    def go_on(self) -> bool:
        """Work for a short while. Returns whether there is more to do."""
        equation, tally, start = self.setup.equation, self.tally, time.thread_time()
        until = equation.switches[tally.slab + 1]
        is_last = until == equation.switches[-1]
        slab = self._slab = self._slab or self._slab_from(self.setup.line)
        start += slab.seconds_to_compile()
        self._require_memory(slab)
        solved, finished = slab.go_on(ITERATIONS_A_BATCH)
        march = slab.march
        tally.iterations += march["iterations"]
        tally.area += march["area"]
        tally.finest = min(tally.finest, march["finest"])
        march["iterations"] = march["area"] = 0
        self._keep(solved)
        if finished and march["stuck_at"] < math.inf:
            require_values(equation, march["stuck_at"])
            raise (BlowUpError if tally.blows_up else BreakdownError)(float(march["stuck_at"]))
        if not is_last:
            self._ending.append(solved.at(np.array([until])))
            self._ending_cells += len(self._ending[-1].cells)
        tally.seconds += time.thread_time() - start
        if finished and not is_last:
            start = time.thread_time()
            line = line_across(SolvedCells.joined(self._ending), until, equation.map.layers)
            tally.slab, self._ending, self._ending_cells = tally.slab + 1, [], 0
            self._slab = self._slab_from(line)
            if tally.slab > 1:  # the first restart may have had to compile
                tally.seconds += time.thread_time() - start
        if self.readings:
            with np.errstate(all="ignore"):
                PartialField(self.setup.problem, equation.map, solved).add_to(self.readings)
        return not (finished and is_last)

    def _slab_from(self, line: Line) -> Slab:
        equation = self.setup.equation
        since, until = equation.switches[self.tally.slab : self.tally.slab + 2]
        # The size of u was only a guess. Beside a far larger u, it would resolve rounding noise.
        mesh = self.mesh._replace(least_size=max(self.mesh.least_size, self.tally.largest / 1000))
        intervals = as_polynomials(line, mesh, equation)
        if not since:
            self.tally.finest = np.diff(intervals.bounds).min()
        require_regular_start(equation, mesh, intervals, since, until)
        arrays = first_arrays(equation, mesh, intervals, since, until)
        require_jumps_allowed(equation, mesh, arrays, since)
        return Slab(equation, self.mesh, self.setup.size_limits, arrays)

    def _require_memory(self, slab: Slab) -> None:
        cells = self.tally.kept + self._ending_cells
        needed = PROCESS_BYTES + KEPT_COPIES * cells * self._cell_bytes + slab.peak_bytes()
        limits.MEMORY.check(
            needed / 2**30,
            f"cells has covered {self.share_done:.2%} of space and time, and holds {cells} cells "
            f"for {len(self.times)} times. To go on it needs",
        )

    def _keep(self, solved: SolvedCells) -> None:
        tally, cells = self.tally, solved.cells
        (lower, upper), corners = self.setup.bounds, np.abs(solved.series[:, 0, 0])
        inside = (cells["t"] >= cells["since"]) & (lower <= cells["y"]) & (cells["y"] <= upper)
        tally.largest = corners.max(initial=tally.largest, where=inside)
        tally.cells += len(cells)
        tally.blows_up |= corners.max(initial=0) > max(
            HUGE, 1e5 * self.mesh.least_size
        ) or self._changes_suddenly(solved)
        if tally.dense and tally.cells * self._cell_bytes > self.dense_bytes:
            tally.dense, self._kept = False, [each.at(self.times) for each in self._kept]
            tally.kept = sum(len(each.cells) for each in self._kept)
        kept = solved if tally.dense else solved.at(self.times)
        tally.kept += len(kept.cells)
        if len(kept.cells) or not self._kept:
            self._kept.append(kept)

    def _changes_suddenly(self, solved: SolvedCells) -> bool:
        widest = SUDDEN_WIDTH * slack_of(solved.length, self.setup.problem.T)
        series = np.abs(solved.series[solved.cells["h"] + solved.cells["k"] < widest, :2, :2])
        size = np.maximum(series[:, 0, 0], self.mesh.least_size)
        return bool((series[:, 0, 1] + series[:, 1, 0] > SUDDEN_CHANGE * size).any())

    @property
    def share_done(self) -> float:
        return min(self.tally.area / self.setup.equation.area, 1.0)

    def field(self) -> Field:
        self._kept = [SolvedCells.joined(self._kept)]
        return Field(self.setup.problem, self.setup.equation.map, self._kept[0])

    def checkpoint(self) -> dict[str, Array]:
        assert self._slab is not None
        arrays = self._slab.arrays() | {"tally": np.array(astuple(self.tally))}
        for name, parts in (("kept", self._kept), ("ending", self._ending)):
            if parts:
                solved = SolvedCells.joined(parts)
                arrays |= {f"{name}_cells": solved.cells, f"{name}_series": solved.series}
        arrays |= self.readings.arrays() if self.readings else {}
        return arrays | {"steps": np.array(self.tally.cells)}

    def restore(self, saved: Mapping[str, Array]) -> None:
        equation = self.setup.equation
        typed = zip(astuple(Tally()), saved["tally"], strict=True)
        self.tally = Tally(*(type(default)(value) for default, value in typed))
        self._slab = Slab(equation, self.mesh, self.setup.size_limits, saved)
        if self.readings:
            self.readings.restore(saved)
        self._kept, self._ending = (
            [SolvedCells(saved[f"{name}_cells"], saved[f"{name}_series"], equation.map.length)]
            if f"{name}_cells" in saved
            else []
            for name in ("kept", "ending")
        )
        self._ending_cells = sum(len(each.cells) for each in self._ending)
