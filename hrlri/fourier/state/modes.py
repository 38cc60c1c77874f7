"""The `State` of a Fourier run: it maps the snapshots on the torus back to the user's terms."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from hrlri import limits
from hrlri.base.arrays import AXES, Array
from hrlri.base.sobolev import Norm
from hrlri.exceptions import InputError
from hrlri.fourier.data.sums import data_of
from hrlri.fourier.fronts.outline import outline_of
from hrlri.fourier.periodic.form import form_of
from hrlri.fourier.spectral.blocks import mode_count, shape_of, shell
from hrlri.fourier.spectral.norms import squared_norms
from hrlri.fourier.state.distance import parseval_distance, squared_size
from hrlri.fourier.state.energy import energies
from hrlri.fourier.state.foreign import foreign_distance
from hrlri.fourier.state.fronts import FrontSnapshot, front_positions, front_recipe
from hrlri.fourier.state.large_grid import TwoPassGrid
from hrlri.fourier.state.polynomials import pieces_of
from hrlri.fourier.state.recovery import SPAN_MODES, Recipe, Span
from hrlri.fourier.state.ringing import ringing
from hrlri.fourier.state.saving import STRIP, incoming_wave, needs_pieces, rings_at_ends, saved_band
from hrlri.fourier.state.sizes import norms_above_band, rough_size
from hrlri.fourier.state.snapshot import Snapshot
from hrlri.fourier.state.timing import recovery_seconds
from hrlri.line.pieces import Outside, Pieces
from hrlri.line.saving import saved_pieces
from hrlri.problem.saved import SavedState
from hrlri.solution.run import Run
from hrlri.solution.solution import Solution
from hrlri.state.abilities import ByFormula, WithBand, WithModes
from hrlri.state.base import NamedArrays, State, Waves
from hrlri.state.large_grid import LargeGrid


class Modes(WithBand, WithModes):
    """The stepped modes at each snapshot. The recovered band is computed whenever it is needed."""

    def __init__(self, run: Run, u: Array, v: Array, kinks: Array, threads: int = 1) -> None:
        self.run, self.problem, self.times = run, run.problem, np.array(run.times)
        self.u, self.v, self.kinks, self.threads = u, v, kinks, threads
        self.form, self.band = form_of(run.problem), run.band
        self._snapshots: dict[float, Snapshot] = {}

    @classmethod
    def restored(cls, run: Run, arrays: Mapping[str, Array], threads: int) -> "Modes":
        count, u, v = len(run.times), arrays["u_modes"], arrays["v_modes"]
        kinks = arrays["kinks"] if "kinks" in arrays else np.empty((count, 0, 3))
        modes = (count, *shape_of(form_of(run.problem).basis(run.N).block))
        wanted = {"u_modes": modes, "v_modes": modes, "kinks": (count, kinks.shape[1], 3)}
        for (name, shape), array in zip(wanted.items(), (u, v, kinks), strict=True):
            if array.shape != shape:
                raise ValueError(f"{name} has the shape {list(array.shape)}, not {shape}")
        return cls(run, u, v, kinks, threads)

    def arrays(self) -> NamedArrays:
        block = self.form.basis(self.run.N).block
        axes = {f"k{x}": np.array(k, np.int64) for x, k in zip(AXES, block, strict=False)}
        arrays = {name: ([name], k) for name, k in axes.items()}
        arrays |= {"u_modes": (["t", *axes], self.u), "v_modes": (["t", *axes], self.v)}
        if self.kinks.size:
            arrays["kinks"] = ["t", "front", "kink_part"], self.kinks
        return arrays

    def at(self, t: float) -> Snapshot:
        if (t := self.time(t)) not in self._snapshots:
            self._snapshots[t] = self._snapshot(self.run.times.index(t), t)
        return self._snapshots[t]

    def _snapshot(self, index: int, t: float) -> Snapshot:
        run, form, modes = self.run, self.form, (self.u[index], self.v[index])
        if run.tracks_fronts:
            fronts = front_recipe(self.problem, t, self.kinks[index], run.N, self.band)
            return FrontSnapshot(*modes, fronts, self.band, form, self.threads)
        recipe = Recipe(data_of(self.problem), form.domain, form.speed, run.m, t, form.damping)
        return Snapshot(*modes, recipe, self.band, form, self.threads)

    def values(self, quantity: str, axes: Sequence[Array], t: float) -> Array:
        positions = [self.form.position(*each) for each in enumerate(axes)]
        values = self.at(t).values(quantity, positions)
        if quantity == "v":
            return values
        return values + self.form.lift_at(axes, along=0 if quantity == "u_x" else None)

    def warning(self, quantity: str, t: float) -> str:
        return ringing(self.at(t), quantity) if quantity != "u" else ""

    def breaks(self, t: float, axis: int = 0) -> Array:
        if self.problem.dim == 1:
            return self._in_domain(0, front_positions(self.at(t).recipe))
        if self.at(t).top < math.inf:
            return np.empty(0)
        edges = outline_of(data_of(self.problem), self.form.domain).edges
        starts = edges[edges[:, axis] == edges[:, axis + 2], axis]
        places = np.add.outer(starts, [-self.form.speed * t, self.form.speed * t])
        return self._in_domain(axis, np.unique(places / self.form.domain.lengths[axis] % 1))

    def _in_domain(self, axis: int, fractions: Array) -> Array:
        """The user's coordinates of those places on the torus that lie in the domain."""
        (lower, upper), (padding, _) = self.problem.domain[axis], self.form.pads[axis]
        sides = self.form.domain.scales[axis] * fractions - padding
        return lower + (upper - lower) * sides[(sides >= 0) & (sides <= 1)]

    def pieces(self, t: float) -> Pieces:
        return pieces_of(self.at(t))

    def outside(self, t: float) -> Outside | None:
        found, top = super().outside(t), self.at(t).top
        if not (found and rings_at_ends(self.at(t))):
            return found
        step, v = self.problem.region.volume / (2 * top + 1), []
        transit = step / self.form.speed
        for end, outward in zip(found.x, (-1, 1), strict=True):
            x = end + outward * step * np.arange(1 - STRIP, 1)
            _, line = incoming_wave(self.values("u", [x], t), self.values("v", [x], t), transit)
            v.append((line[1] - line[0]) / transit)
        return found._replace(v=np.array(v), u_x=np.zeros(2))

    def modes(self) -> tuple[Array, Array]:
        return self.u, self.v

    def energies(self, error: float | None) -> Array:
        return energies(self.problem, [self.at(t) for t in self.times], error)

    def squared_distance(
        self, other: State | None, norms: Sequence[Norm], t: float
    ) -> Array | None:
        """By Parseval, over all modes of both."""
        if other is None:
            if self.problem.dim == 1 and self.form.open and self.at(t).top == math.inf:
                return None  # its pieces know exactly which fronts have left the domain
            return np.array([squared_size(self.at(t), norms), np.zeros(len(norms))])
        other_t = t
        if isinstance(other, ByFormula) and (restated := other.restated(t)):
            other, other_t = restated, 0.0
        if not isinstance(other, Modes):
            if self.problem.dim > 1:
                return None
            return foreign_distance(self.problem, self.at(t), other, other_t, norms)
        if self.form.domain != other.form.domain:
            raise InputError(
                "the open ends of the solutions are padded differently, as their T or speed "
                "differ: solve both to the same T, or compare values from u(x)"
            )
        ours, theirs = self.at(t), other.at(other_t)
        if ours.recipe.identity == theirs.recipe.identity:  # so that no band is summed twice
            ours.recipe.sums.update(theirs.recipe.sums)
        return parseval_distance(ours, theirs, norms)

    def sizes(self, norms: Sequence[Norm], t: float) -> Array:
        return rough_size(self.at(t), norms, self.problem.T)

    def truncation(self, norms: Sequence[Norm], t: float) -> Array:
        return norms_above_band(self.at(t), norms)

    def saved_state(self, error: float | None) -> SavedState:
        snapshot = self.at(t := self.times[-1])
        error = float(self.run.N) ** -3 if error is None else error  # few runs on jumps do better
        if self.problem.dim == 1 and needs_pieces(snapshot):
            return saved_pieces(self.problem, self.pieces(t), self.outside(t), error)
        return saved_band(self.problem, snapshot, error)

    def costly_parts(self) -> list[Span]:
        if not SPAN_MODES < mode_count(self.band, self.form.domain.scales) < math.inf:
            return []
        return list(self.at(self.problem.T).recipe.spans((self.run.N, int(self.band))))

    def part_squares(
        self, part: Span, norms: Sequence[Norm], t: float, known: Sequence[float] = ()
    ) -> Array:
        recipe = self.at(t).recipe
        recipe.sums.update({(part, n): square for n, square in zip(norms, known, strict=False)})
        return np.array(known) if known else recipe.tail(part, norms)

    def waves(self, t: float) -> Waves:
        top = self.at(t).top
        return Waves(self.run.N, top, ringing=top == self.band < math.inf)

    def on_grid(self, shape: Sequence[int], t: float) -> tuple[Array, Array]:
        on_torus = math.prod(float(self.form.cover(*each)[0]) for each in enumerate(shape))
        limits.MEMORY.check(48 * on_torus / 2**30, f"a grid of {tuple(shape)} points needs about")
        return self.at(t).on_users_grid(shape)

    def large_grid(self, quantity: str, t: float, points: int, task_points: int) -> LargeGrid:
        return TwoPassGrid(self, quantity, t, points, task_points, self.at(t))

    def recovery_seconds(self) -> float:
        return recovery_seconds(self.at(self.problem.T))

    def relative_difference(self, again: "Modes") -> float:
        basis, domain = self.form.basis(self.run.N), self.form.domain
        block = basis.torus_block

        def size(u: Array, v: Array) -> float:
            pairs = ([basis.expand(a, block) for a in pair] for pair in zip(u, v, strict=True))
            return max(squared_norms(a, b, block, domain, [Norm()])[0] for a, b in pairs) ** 0.5

        # Kinks count by the modes that they make, as rounding decides how many a cusp has.
        N, kinks = self.run.N, np.zeros(len(self.times))
        for above in shell(N, 2 * N, domain.scales) if self.kinks.size or again.kinks.size else ():
            for i, t in enumerate(self.times):
                ours, theirs = (each.at(t).recipe.coefficients(above) for each in (self, again))
                u, v = np.subtract(ours, theirs)
                kinks[i] += squared_norms(u, v, above, domain, [Norm()])[0]
        difference = math.hypot(size(again.u - self.u, again.v - self.v), kinks.max() ** 0.5)
        return difference / (size(again.u, again.v) or 1)


def band_m(run: Run) -> float:
    """The m with which the recovered modes move. Tracked fronts must not disperse."""
    return run.problem.damping**2 / 4 if run.tracks_fronts else run.m


def reading_seconds(run: Run, points: int = 1) -> float:
    """The time to read a finite band at T: one field at a point, or on `points` points an axis."""
    problem, form = run.problem, form_of(run.problem)
    recipe = Recipe(data_of(problem), form.domain, form.speed, run.m, problem.T, form.damping)
    top = int(max(run.N, min(run.band, recipe.bandwidth)))
    periods = [form.cover(axis, points)[0] for axis in range(problem.dim)]
    if top <= 2 * run.N:
        return recipe.mode_seconds((0, top))
    return recipe.reading(top, [points] * problem.dim, periods)[0]


def modes_of(solution: Solution) -> Modes:
    if not isinstance(solution.state, Modes):
        raise InputError(f"{solution.method} is not a Fourier method")
    return solution.state


def snapshot_of(solution: Solution, t: float | str | None = None) -> Snapshot:
    """The snapshot on the torus at the time t, by default the last."""
    return modes_of(solution).at(solution.time(t))
