"""A solution by cells, as the rest of hrlri sees it."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from hrlri.base.arrays import Array
from hrlri.base.sobolev import Norm
from hrlri.cells.field import Field
from hrlri.cells.outlines import outlines
from hrlri.cells.padding import padded_field
from hrlri.cells.records import LAYER, MAP_PANEL, MOST_NODES, SOLVED
from hrlri.cells.solved import SolvedCells
from hrlri.cells.travel import TravelMap
from hrlri.exceptions import InputError
from hrlri.limits import DENSE_MEMORY
from hrlri.line.impulses import with_impulses
from hrlri.line.modes import line_modes
from hrlri.line.norms import rough_sizes
from hrlri.line.pieces import Outside, Pieces
from hrlri.solution.run import Run
from hrlri.state.abilities import WithMesh, WithModes
from hrlri.state.base import NamedArrays, Waves, relative_miss, smooth_pieces
from hrlri.state.energy import line_energies

MOST_NOISE = 1e-3  # of |u|: a larger step is a jump, however coarse the mesh

_ONLY_SNAPSHOTS = (
    "Only the snapshots were kept, because all cells would take more memory than the environment "
    f"variable {DENSE_MEMORY.variable} allows."
)


class CellState(WithMesh, WithModes):
    def __init__(self, run: Run, field: Field, dense: bool) -> None:
        self.run, self.problem, self.times = run, field.problem, np.array(run.times)
        self.field, self.dense = field, dense
        self.remark = "" if dense else "only the snapshots were kept, not the times between"
        self.shortfall = ""  # why it misses the tolerance that was asked for
        self._pieces: dict[float, Pieces] = {}

    def values(self, quantity: str, axes: Sequence[Array], t: float) -> Array:
        return self.values_over(quantity, axes, np.array([t]))[0]

    def values_over(self, quantity: str, axes: Sequence[Array], times: Array) -> Array:
        return self.field.values(quantity, axes[0], times)

    def breaks(self, t: float, axis: int = 0) -> Array:
        """The edges of all its cells. Between them it is a polynomial in travel time."""
        return self.field.map.x(self.field.cuts(t)[1:-1])

    def pieces(self, t: float) -> Pieces:
        if t not in self._pieces:
            if len(self._pieces) > len(self.times):
                self._pieces.popitem()
            pieces = smooth_pieces(self, t, self.breaks(t), self.field.least_sizes(t))
            noise = min(self.field.noise(t), MOST_NOISE * np.abs(pieces.u).sum(axis=1).max())
            pieces = pieces._replace(noise=max(pieces.noise, noise))
            nearby = self.field.nearby(pieces.edges, t)
            self._pieces[t] = with_impulses(pieces, self.problem, *nearby, self.outside(t))
        return self._pieces[t]

    def outside(self, t: float) -> Outside | None:
        return self.field.outside(t) if self.problem.has_open_end else None

    def modes(self) -> tuple[Array, Array]:
        return self._modes

    @cached_property
    def _modes(self) -> tuple[Array, Array]:
        padded = padded_field(self.run)
        state = CellState(self.run, padded, dense=False) if padded else self
        each = [line_modes(self.problem, state.pieces(t), self.run.N) for t in self.times]
        u, v = np.stack(each, axis=1)
        return u, v

    def energies(self, error: float | None) -> Array:
        return line_energies(self, self.times, error)  # the cells at t = 0 are always kept

    def sizes(self, norms: Sequence[Norm], t: float) -> Array:
        return rough_sizes(self.problem, [self.pieces(0.0), self.pieces(t)], norms)

    def waves(self, t: float) -> Waves:
        return Waves(max(Waves().smooth, self.run.N))

    def mesh_lines(self) -> Sequence[Array]:
        if not self.dense:
            raise InputError(f"the cells cannot be drawn. {_ONLY_SNAPSHOTS}")
        return outlines(self.field)

    def time(self, t: float) -> float:
        try:
            return super().time(t)
        except InputError as refusal:
            if self.dense:
                raise
            raise InputError(f"{refusal} {_ONLY_SNAPSHOTS}") from None

    def arrays(self) -> NamedArrays:
        solved, panels = self.field.solved, self.field.map.inside
        ends = np.column_stack([panels["lower"], panels["upper"]])
        return {
            "cell_table": (
                ("cell", "cell_column"),
                structured_to_unstructured(solved.cells, float),
            ),
            "cell_series": (("cell", "xi_term", "eta_term"), solved.series),
            "map_table": (("map_panel", "map_end"), ends),
            "map_series": (("map_panel", "map_term"), panels["series"][:, : panels["terms"].max()]),
            "dense": ((), np.array(self.dense)),
        } | self._stored_modes()

    def _stored_modes(self) -> dict[str, tuple[Sequence[str], Array]]:
        """For other readers, who may not know which method `tol` has chosen."""
        if self.problem.extras:
            return {}
        u, v = self.modes()
        k = np.arange(u.shape[1], dtype=np.int64)
        return {"kx": (["kx"], k), "u_modes": (["t", "kx"], u), "v_modes": (["t", "kx"], v)}

    def relative_difference(self, again: "CellState") -> float:
        """Rounding may lead to other cells on another machine. Then only values can be compared."""
        ours, theirs = (state.field.solved for state in (self, again))
        if np.array_equal(ours.cells, theirs.cells):
            return relative_miss(ours.series, theirs.series)
        edges = np.concatenate([self.problem.domain[0], *map(self.breaks, self.times[-2:])])
        edges = np.unique(edges)
        x = edges[:-1] + np.diff(edges) * np.pi / 8  # a share that keeps them off the fronts
        x = x[np.diff(edges) > 1e-9 * np.ptp(edges)]
        return relative_miss(*(state.field.values("u", x, self.times) for state in (self, again)))

    @classmethod
    def restored(cls, run: Run, arrays: Mapping[str, Array]) -> "CellState":
        table, series, x_series = arrays["cell_table"], arrays["cell_series"], arrays["map_series"]
        cells, terms = np.zeros(len(table), SOLVED), series.shape[-1]
        if series.shape != (len(table), terms, terms) or not 1 < terms <= MOST_NODES + 1:
            raise ValueError(f"cell_series has the shape {series.shape}")
        for name, column in zip(SOLVED.names or (), table.T, strict=True):
            cells[name] = column
        panels, layers = np.zeros(len(x_series), MAP_PANEL), np.zeros(1, LAYER)
        panels["lower"], panels["upper"] = arrays["map_table"].T
        panels["terms"], panels["series"][:, : x_series.shape[1]] = x_series.shape[1], x_series
        layers["upper"], layers["stop_panel"] = panels["upper"][-1], len(panels)
        if not (len(cells) and (cells["h"] > 0).all() and (cells["k"] > 0).all()):
            raise ValueError("cell_table has no cells, or one without a width")
        if x_series.shape[1] < 2 or not np.array_equal(panels["lower"], [0, *panels["upper"][:-1]]):
            raise ValueError("the panels of map_table and map_series do not join up")
        travel = TravelMap(layers, panels)
        solved = SolvedCells(cells, np.ascontiguousarray(series, float), travel.length)
        return cls(run, Field(run.problem, travel, solved), bool(arrays["dense"]))
