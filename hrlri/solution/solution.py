"""The `Solution`: a run and its states, as a user sees them."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import cached_property
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

import numpy as np

from hrlri import limits, moved
from hrlri.base.arrays import AXES, Array
from hrlri.base.sobolev import Norm
from hrlri.base.threads import one_blas_thread
from hrlri.exceptions import HrlriWarning, InputError, unknown
from hrlri.observables.estimates import Observation, observations
from hrlri.observables.language import require_inside
from hrlri.observables.readings import Readings
from hrlri.problem.initial import Initial
from hrlri.problem.saved import SavedState
from hrlri.progress import progress_bar
from hrlri.reading.expression import number
from hrlri.reading.schema import Count, Model, OneOrMore, located
from hrlri.solution.run import Run
from hrlri.state.abilities import WithBand, WithModes
from hrlri.state.base import State, stored_points
from hrlri.state.energy import energies
from hrlri.state.norms import squared_norms_of
from hrlri.state.sampled import sample_count, sampled_name, sampled_norm, samples
from hrlri.state.saving import saved_state

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure


# Stores and figures are built on solutions, and yet a solution saves and draws itself. This table
# is the one place where it reaches up to them. They are imported when they are first used.
OUTPUTS = {
    "save": "hrlri.store.write:save",
    "plot": "hrlri.figures.one_solution:plot_solution",
}


def _output(name: str) -> Callable[..., Any]:
    return resolve_name(OUTPUTS[name])


class _Points(Model):
    points: OneOrMore[Count]


def quantity_named(name: Any) -> str:
    """The quantity that a user's name stands for."""
    if not isinstance(name, str) or name not in ("u", "v", "u_t", "u_x"):
        raise InputError(f"a solution gives u, v (or u_t) and u_x, but not {name}")
    return "v" if name == "u_t" else name


def _modes(index: int) -> Any:
    """A property for the modes of u or of v. Setting it writes into their array."""

    def modes(solution: "Solution") -> Array:
        if not isinstance(solution.state, WithModes):
            raise InputError("this solution has no Fourier modes")
        return solution.state.modes()[index]

    return property(modes, lambda solution, values: np.copyto(modes(solution), values))


class Solution:
    """What `solve` and `open` return: u and u_t at any point, with an estimate of their error.

    `error_estimate` is the relative L² error of u, or None with `check=False`. `problem`, `method`,
    `N`, `tau`, `alpha`, `m` and `times` say what was solved, and `remark` how to do better.
    """

    def __init__(
        self,
        run: Run,
        state: State | Mapping[str, State],
        stepping_seconds: float,
        recovery_seconds: float | None = None,
        provenance: dict[str, Any] | None = None,
        error_estimate: float | None = None,
        readings: Readings | None = None,
    ) -> None:
        self.run, self.problem, self.method = run, run.problem, run.method
        self.N, self.tau, self.alpha, self.m = run.N, run.tau, run.alpha, run.m
        self.times = np.array(run.times)
        self.states = {self.problem.fields[0]: state} if isinstance(state, State) else dict(state)
        self.stepping_seconds, self._recovery_seconds = stepping_seconds, recovery_seconds
        self.provenance, self.error_estimate = provenance, error_estimate
        self.readings = readings  # what a check compares with those of other runs
        self.remark = ""  # why another kind of solver gave way to this one, or how to do better
        self._warned = False

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the fields. `solution[name]` is the solution of one of them."""
        return tuple(self.states)

    def __getitem__(self, field: str) -> "Solution":
        if field not in self.states:
            raise InputError(unknown("field", field, self.states))
        one = copy(self)
        one.states = {field: self.states[field]}
        return one

    __iter__ = None  # or Python would try solution[0], solution[1] and so on

    @property
    def state(self) -> State:
        """That of the only field."""
        if len(self.states) > 1:
            raise InputError(f"choose a field first, as in solution[{self.fields[0]!r}]")
        return self.states[self.fields[0]]

    @cached_property
    @one_blas_thread
    def observations(self) -> dict[str, Observation]:
        """The observables as plain arrays and floats. A check replaces them, to add errors."""
        return observations(self.readings)

    @property
    def observed(self) -> "xarray.Dataset":
        """Each observable, over t or as one number, and its absolute error as `<name>_error`."""
        import xarray

        from hrlri.solution.labels import Labels

        if self.run.observables is None:
            raise InputError("nothing was observed: solve with observe={'name': 'u(0)'} or such")
        variables = {
            name + ending: (("t",) * np.ndim(values), values)
            for name, observation in self.observations.items()
            for ending, values in zip(("", "_error"), observation, strict=True)
        }
        times = Labels.of(self.run.observables.times.copy())
        return xarray.Dataset(variables, {"t": times}, {"problem": self.problem.name})

    def __repr__(self) -> str:
        estimate = self.error_estimate
        error = "" if estimate is None else f", estimated error {estimate:.2g}"
        remarks = dict.fromkeys([*(state.remark for state in self.states.values()), self.remark])
        caveat = "".join(f"; {each}" for each in remarks if each)
        # A method with settings of its own may not give the same run again from these numbers.
        mesh = f"N = {self.N}, tau = {self.tau:.4g}, alpha = {self.alpha:.4g}, "
        return (
            f"<Solution of {self.problem.name} by {self.run.title}: "
            f"{'' if self.run.settings else mesh}{len(self.times)} snapshot(s) to "
            f"T = {self.problem.T:g}{error}{caveat}>"
        )

    def u(self, *coordinates: Any, t: Any = None) -> Array:
        """u at T or at the time t: u(x) in 1-D, and u(x, y[, z]) on the tensor grid.

        An array of times adds the first axis. `cells` takes any times, and others the snapshots.
        """
        return self.values("u", *coordinates, t=t)

    def v(self, *coordinates: Any, t: Any = None) -> Array:
        """u_t, called like `u`. It warns if jumps of u make it ring: docs/reference/solution.md."""
        return self._checked("v", coordinates, t)

    def u_x(self, *coordinates: Any, t: Any = None) -> Array:
        """∂u/∂x, called like `u`. It treats a jump of u as `v` does."""
        return self._checked("u_x", coordinates, t)

    def time(self, t: float | str | None = None) -> float:
        """The time that a user's `t` stands for, by default T. One without values is refused."""
        with located("t"):
            wanted = self.problem.T if t is None else number(t)
        return self.state.time(wanted)

    u_modes, v_modes = _modes(0), _modes(1)

    # For programs that reach into the state of a Fourier method.
    at = moved.function("snapshot_of")
    kinks = property(lambda self: self.state.kinks)

    @one_blas_thread
    def as_initial(self) -> SavedState:
        """The state at T as initial data, which is what `Problem(..., initial=solution)` takes."""
        return saved_state(self.state, self.error_estimate)

    def __add__(self, other: Any) -> Initial:
        """Its last state plus other initial data."""
        return self.as_initial() + other

    def to_xarray(self, points: int | Sequence[int] | None = None) -> "xarray.Dataset":
        """Exact point values of u and v over (t, x[, y[, z]]), on `points` points a direction."""
        import xarray

        from hrlri.solution.labels import Labels

        axes, u, v = self.sampled(points)
        warning = self._warning("v", self.times)  # an attribute, as the caller may want only u
        return xarray.Dataset(
            {"u": (tuple(axes), u), "v": (tuple(axes), v, {"warning": warning} if warning else {})},
            {name: Labels.of(x) for name, x in axes.items()},
            {"problem": self.problem.name, "method": self.method, "N": self.N, "tau": self.tau},
        )

    @one_blas_thread
    def sampled(
        self, points: int | Sequence[int] | None = None
    ) -> tuple[dict[str, Array], Array, Array]:
        """The coordinates, u and v of `to_xarray`, as plain arrays."""
        shape = self.grid_shape(points)
        size = (16 * len(self.times) + 48) * math.prod(map(float, shape))
        limits.MEMORY.check(size / 2**30, f"a grid of {shape} points needs about")
        fields = np.empty((2, len(self.times), *shape))
        with progress_bar("recovering", len(self.times), show=len(self.times) > 1) as advance:
            for i, t in enumerate(self.times):
                fields[0, i], fields[1, i] = self.state.on_grid(shape, t)
                advance(1)
        axes = {AXES[axis]: self.problem.grid(axis, n) for axis, n in enumerate(shape)}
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

    @one_blas_thread
    def norm(self, norm: Norm | str | float = "L2", t: float | None = None) -> float:
        """The norm at T or at the time t, over all modes. `error` describes the norms."""
        if name := sampled_name(norm):
            time = self.time(t)
            values = samples(self.state, time, sample_count([self.state], time))
            return sampled_norm(values, name, self.problem)
        return math.sqrt(squared_norms_of(self.state, [Norm.parse(norm)], self.time(t))[0])

    @one_blas_thread
    def energy(self) -> Array:
        """∫ v²/2 + c²|∇u|²/2 − G(u) at each of `times`, where ∂G/∂u = g, and G = 0 at u = 0.

        docs/reference/norms.md says what a medium, a wall, a delta or a symmetry adds.
        """
        return energies(self.state, self.error_estimate)

    @property
    def recovery_seconds(self) -> float:
        """The CPU time of one full recovery at T. It is measured when first asked for."""
        if self._recovery_seconds is None:
            bands = [each for each in self.states.values() if isinstance(each, WithBand)]
            self._recovery_seconds = sum((each.recovery_seconds() for each in bands), 0.0)
        return self._recovery_seconds

    @property
    def cpu_seconds(self) -> float:
        """Stepping plus one full recovery at T, without compilation, planning or I/O."""
        return self.stepping_seconds + self.recovery_seconds

    def plot(self, kind: str | None = None, **options: Any) -> "Figure":
        """A profile in 1-D and a field otherwise. docs/reference/figures.md lists the kinds."""
        return _output("plot")(self, kind, **options)

    def save(self, path: str | Path, points: int | Sequence[int] | None = None) -> None:
        """Write a Zarr store, atomically. Only another hrlri store is ever replaced."""
        _output("save")(self, Path(path), points)

    def _checked(self, field: str, coordinates: tuple[Any, ...], t: Any) -> Array:
        """The values, with one warning for each solution if they cannot be trusted."""
        values = self.values(field, *coordinates, t=t)
        if not self._warned and (warning := self._warning(field, self._times(t))):
            warnings.warn(warning, HrlriWarning, stacklevel=3)
            self._warned = True
        return values

    def _warning(self, field: str, times: Array) -> str:
        return next(filter(None, (self.state.warning(field, t) for t in times.flat)), "")

    @one_blas_thread
    def values(self, field: str, *coordinates: Any, t: Any = None) -> Array:
        """What `u`, `v` or `u_x` gives, by its name, and without a warning."""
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
        times = self._times(t)
        shape = [n for x in (times, *axes) for n in x.shape]
        points = math.prod(x.size for x in axes)
        size = ((400 if dim == 1 else 48) + 48 * (times.size - 1)) * points
        limits.MEMORY.check(size / 2**30, "these points need about")
        if not math.prod(shape):
            return np.empty(shape)
        axes = [x.ravel() for x in axes]
        require_inside(self.problem, axes)
        return self.state.values_over(quantity_named(field), axes, times.ravel()).reshape(shape)[()]

    def _times(self, t: Any) -> Array:
        """`time` for one t, or for each of an array."""
        given = np.asarray(t, object)
        return np.reshape([self.time(each) for each in given.flat], given.shape)
