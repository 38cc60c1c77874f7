"""What `solve` and `open` return."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hrlri import limits
from hrlri.exceptions import InputError
from hrlri.progress import progress_bar
from hrlri.reading.expression import number
from hrlri.reading.schema import Count, Model, OneOrMore, located
from hrlri.solver.cost import stored_points
from hrlri.solver.distance import squared_size
from hrlri.solver.energy import energies
from hrlri.solver.fronts import FrontSnapshot, front_recipe
from hrlri.solver.recovery import Recipe
from hrlri.solver.run import SAME_TIME, Run
from hrlri.solver.snapshot import Snapshot
from hrlri.solver.timing import recovery_seconds
from hrlri.spectral.domain import AXES, Array
from hrlri.spectral.norms import Norm

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure


class _Points(Model):
    points: OneOrMore[Count]


class Solution:
    """The stepped modes at each snapshot. The recovered band is computed whenever it is needed."""

    def __init__(
        self,
        run: Run,
        u_modes: Array,
        v_modes: Array,
        kinks: Array,
        stepping_seconds: float,
        recovery_seconds: float | None = None,
        threads: int = 1,
        provenance: dict[str, Any] | None = None,
        error_estimate: float | None = None,
    ) -> None:
        self.run, self.problem, self.method = run, run.problem, run.method
        self.N, self.tau, self.alpha, self.m = run.N, run.tau, run.alpha, run.m
        self.times = np.array(run.times)
        self.u_modes, self.v_modes, self.kinks = u_modes, v_modes, kinks
        self.stepping_seconds, self._recovery_seconds = stepping_seconds, recovery_seconds
        self.threads, self.provenance = threads, provenance
        self.error_estimate = error_estimate
        self._snapshots: dict[int, Snapshot] = {}

    def __repr__(self) -> str:
        estimate = self.error_estimate
        error = "" if estimate is None else f", estimated error {estimate:.2g}"
        return (
            f"<Solution of {self.problem.name} by {self.run.title}: N = {self.N}, tau = "
            f"{self.tau:.4g}, alpha = {self.alpha:.4g}, {len(self.times)} snapshot(s) to "
            f"T = {self.problem.T:g}{error}>"
        )

    def u(self, *coordinates: Any, t: float | None = None) -> Array:
        """u at T or at the snapshot t: u(x) in 1-D, and u(x, y[, z]) on the tensor grid."""
        return self._evaluate("u", coordinates, t)

    def v(self, *coordinates: Any, t: float | None = None) -> Array:
        """u_t, called like `u`. Where u jumps, v holds a delta function: see docs/api.md."""
        return self._evaluate("v", coordinates, t)

    def at(self, t: float | str | None = None) -> Snapshot:
        """The snapshot at the time t, by default the last."""
        with located("t"):
            time = self.problem.T if t is None else number(t)
        index = int(np.abs(self.times - time).argmin())
        if abs(self.times[index] - time) > SAME_TIME * self.problem.T:
            raise InputError(
                f"there is no snapshot at t = {time:.12g}; the nearest is at "
                f"{self.times[index]:.12g}. Ask for it with times= when solving."
            )
        if index not in self._snapshots:
            self._snapshots[index] = self._snapshot(index)
        return self._snapshots[index]

    def _snapshot(self, index: int) -> Snapshot:
        run, form, t = self.run, self.problem.form, self.run.times[index]
        modes = self.u_modes[index], self.v_modes[index]
        if run.tracks_fronts:
            fronts = front_recipe(self.problem, t, self.kinks[index], run.N, run.band)
            return FrontSnapshot(*modes, fronts, run.band, form, self.threads)
        recipe = Recipe(self.problem.data, form.domain, form.speed, run.m, t, form.damping)
        return Snapshot(*modes, recipe, run.band, form, self.threads)

    def to_xarray(self, points: int | Sequence[int] | None = None) -> "xarray.Dataset":
        """Exact point values of u and v over (t, x[, y[, z]]), on `points` points a direction."""
        import xarray

        from hrlri.solver.labels import Labels

        axes, u, v = self.sampled(points)
        return xarray.Dataset(
            {"u": (tuple(axes), u), "v": (tuple(axes), v)},
            {name: Labels.of(x) for name, x in axes.items()},
            {"problem": self.problem.name, "method": self.method, "N": self.N, "tau": self.tau},
        )

    def sampled(
        self, points: int | Sequence[int] | None = None
    ) -> tuple[dict[str, Array], Array, Array]:
        """The coordinates, u and v of `to_xarray`, as plain arrays."""
        shape = self.grid_shape(points)
        form = self.problem.form
        torus = math.prod(float(form.cover(*each)[0]) for each in enumerate(shape))
        size = 16 * math.prod(map(float, shape)) * len(self.times) + 48 * torus
        limits.MEMORY.check(size / 2**30, f"a grid of {shape} points needs about")
        fields = np.empty((2, len(self.times), *shape))
        with progress_bar("recovering", len(self.times), show=len(self.times) > 1) as advance:
            for i, t in enumerate(self.times):
                fields[0, i], fields[1, i] = self.at(t).on_users_grid(shape)
                advance(1)
        axes = {AXES[axis]: form.grid(axis, n) for axis, n in enumerate(shape)}
        return {"t": self.times, **axes}, fields[0], fields[1]

    def grid_shape(self, points: int | Sequence[int] | None) -> tuple[int, ...]:
        dim = self.problem.dim
        if points is None:  # an axis that is not periodic has its upper end too
            return tuple(stored_points(self.N, dim) + (not p) for p in self.problem.periodic)
        with located(""):
            counts = _Points.model_validate({"points": points}).points
        if len(counts) not in (1, dim):
            raise InputError(f"points: give one count, or one for each of the {dim} axes")
        return counts * dim if len(counts) == 1 else counts

    def norm(self, norm: Norm | str | float = "L2", t: float | None = None) -> float:
        """The norm at T or at the snapshot t, over all modes. `error` describes the norms."""
        return math.sqrt(squared_size(self.at(t), [Norm.parse(norm)])[0])

    def energy(self) -> Array:
        """∫ v²/2 + c²|∇u|²/2 − G(u) at each of `times`, where ∂G/∂u = g, and G = 0 at u = 0."""
        return energies(self.problem, [self.at(t) for t in self.times], self.error_estimate)

    @property
    def recovery_seconds(self) -> float:
        """The CPU time of one full recovery at T. It is measured when first asked for."""
        if self._recovery_seconds is None:
            self._recovery_seconds = recovery_seconds(self.at())
        return self._recovery_seconds

    @property
    def cpu_seconds(self) -> float:
        """Stepping plus one full recovery at T, without compilation, planning or I/O."""
        return self.stepping_seconds + self.recovery_seconds

    def plot(self, kind: str | None = None, **options: Any) -> "Figure":
        """A profile in 1-D and a field otherwise. See docs/api.md for the kinds and options."""
        from hrlri.figures.one_solution import plot_solution

        return plot_solution(self, kind, **options)

    def save(self, path: str | Path, points: int | Sequence[int] | None = None) -> None:
        """Write a Zarr store, atomically. Only another hrlri store is ever replaced."""
        from hrlri.store.write import save

        save(self, Path(path), points)

    def _evaluate(self, field: str, coordinates: tuple[Any, ...], t: float | None) -> Array:
        dim = self.problem.dim
        if len(coordinates) != dim:
            raise InputError(
                f"in {dim}-D, call {field}({', '.join(AXES[:dim])}), and t= for a time"
            )
        try:
            axes = [np.asarray(x, float) for x in coordinates]
        except (TypeError, ValueError):
            raise InputError("coordinates must be real numbers") from None
        if not all(np.isfinite(x).all() for x in axes):
            raise InputError("coordinates must be finite")
        if dim > 1 and any(x.ndim > 1 for x in axes):
            raise InputError("give one 1-D array an axis, not a meshgrid")
        shape = [n for x in axes for n in x.shape]
        count = math.prod(shape)
        limits.MEMORY.check((400 if dim == 1 else 48) * count / 2**30, "these points need about")
        snapshot, form, axes = self.at(t), self.problem.form, [x.ravel() for x in axes]
        if not count:
            return np.empty(shape)
        self._require_inside(axes)
        values = snapshot.values(field, [form.position(*each) for each in enumerate(axes)])
        return (values + form.lift_at(axes) if field == "u" else values).reshape(shape)[()]

    def _require_inside(self, axes: list[Array]) -> None:
        sides = zip(AXES, axes, self.problem.domain, self.problem.periodic, strict=False)
        for name, x, (lower, upper), periodic in sides:
            slack = 1e-9 * (upper - lower) + 1e-14 * max(abs(lower), abs(upper))
            outside = x[(x < lower - slack) | (x > upper + slack)]
            if len(outside) and not periodic:
                raise InputError(
                    f"{name} = {outside[0]:g} lies outside the domain [{lower:g}, {upper:g}], "
                    f"which is not periodic in {name}"
                )
