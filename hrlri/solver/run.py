"""The full specification of one run."""

import math
import re
from functools import cached_property
from typing import Any

from hrlri import limits
from hrlri.exceptions import InputError
from hrlri.files import digest
from hrlri.methods.base import Method
from hrlri.problem.equation import Problem
from hrlri.problem.extras import require_no_extras
from hrlri.reading.expression import number, parse
from hrlri.reading.schema import Alpha, Count, ListOf, Model, NonNegative, Positive, Text, located
from hrlri.solver.cost import memory_bytes, modes_without_fronts
from hrlri.solver.scales import time_scale
from hrlri.solver.schedule import schedule
from hrlri.spectral.domain import mode_count

NUMERICS_VERSION = 3
"""Part of every run's key. Raise it with any change that alters results beyond rounding."""

SAME_TIME = 1e-12  # relative to T


class Run(Model):
    problem: Problem
    method: Text
    N: Count
    tau: Positive
    alpha: Alpha
    m: NonNegative
    times: ListOf[NonNegative]
    tracks_fronts: bool = False
    reconstruction: bool = False
    plugin: str | None = None  # the SHA-256 of the file that defines the method

    @property
    def band(self) -> float:
        """⌊N^α⌋, where 1000^(4/3) is 10000 although it rounds to just below."""
        if self.alpha == math.inf or self.alpha * math.log(self.N) > 100:
            return math.inf
        return max(self.N, math.floor(self.N**self.alpha * (1 + 2e-14)))

    @property
    def steps(self) -> float:
        return self.problem.T / self.tau

    @cached_property
    def key(self) -> str:
        numbers = [self.N, self.tau, self.alpha, self.m, self.times]
        return digest([NUMERICS_VERSION, self.problem.key, self.method, self.plugin, numbers])

    @property
    def title(self) -> str:
        return self.method + (" (reconstruction)" if self.reconstruction else "")

    def to_dict(self) -> dict[str, Any]:
        """JSON data, which has no infinity."""
        alpha = self.alpha if math.isfinite(self.alpha) else "inf"
        own = self.model_dump(exclude={"problem"}, exclude_none=True)
        return own | {"problem": self.problem.to_dict(), "alpha": alpha, "times": list(self.times)}


class _Arguments(Model):
    N: Count
    alpha: Alpha | None = None
    m: NonNegative | None = None
    times: ListOf[NonNegative] = ()


def default_m(problem: Problem, method: type[Method]) -> float:
    """m is a frequency squared, so a method's own number is in units of (speed/longest side)²."""
    return method.default_m * (problem.speed / max(problem.region.lengths)) ** 2


def default_tau(problem: Problem, N: int, m: float = 0.0) -> float:
    """(shortest side)/(4N·speed), and shorter if f is fast."""
    return time_scale(problem, m) / (4 * N)


def depends_on_N(tau: str) -> bool:
    return bool(re.search(r"(?<![A-Za-z_])N(?![A-Za-z0-9_])", tau))


def evenly_spaced(T: float, count: int) -> list[float]:
    """`count` snapshot times from 0 to T."""
    limits.SNAPSHOTS.check(min(count, 1e300), "snapshots: there would be")
    return [T * i / (count - 1) for i in range(count - 1)] + [T]


def specify(
    problem: Problem,
    method: type[Method],
    N: Any,
    tau: Any = None,
    alpha: Any = None,
    m: Any = None,
    times: Any = None,
    plugin: str | None = None,
) -> Run:
    """Fill in the defaults, and refuse what cannot run before anything is allocated."""
    require_no_extras(problem, method.name)
    with located(""):
        given = _Arguments.model_validate({"N": N, "alpha": alpha, "m": m, "times": times})
    limits.MEMORY.check(min(given.N, 1e90) / 2**30, "N: it needs far more than")
    with located("tau"):
        names = {**problem.parameters, "T": problem.T}
        if isinstance(tau, str) and depends_on_N(tau):
            tau = float(parse(tau, ("N",), names).evaluate({"N": float(given.N)}))
        elif tau is not None:
            tau = number(tau, names)
    with located(""):
        run = Run.model_validate(
            {
                "problem": problem,
                "method": method.name,
                "N": given.N,
                "tau": problem.T if tau is None else tau,
                "alpha": method.default_alpha(problem.dim) if given.alpha is None else given.alpha,
                "m": default_m(problem, method) if given.m is None else given.m,
                "times": _snapshot_times(given.times, problem.T),
                "tracks_fronts": method.tracks_fronts,
                "reconstruction": method.reconstruction,
                "plugin": plugin,
            }
        )
    if reason := method.refusal(problem, run.m):
        raise InputError(f"{method.name} cannot solve {problem.name}: {reason}")
    what = f"{method.name} at N = {run.N}"
    cause = "an open end is padded by speed·T, so shorten T or use a wall: " * problem.form.open
    limits.RUN_MEMORY.check(memory_bytes(run, method) / 2**30, f"{cause}{what} needs about")
    if tau is None:  # only now, since it looks at the data
        run = run.model_copy(update={"tau": default_tau(problem, run.N, given.m or 0)})
    steps = run.steps * (divided.steps_factor if (divided := schedule(problem)) else 1)
    limits.STEPS.check(steps, f"{what} with tau = {run.tau:.3g} needs")
    if not (run.tracks_fronts and run.alpha == math.inf):
        modes = mode_count(run.band, problem.form.domain.scales)
        limits.MODES.check(modes, f"{what} with alpha = {run.alpha:.4g} has")
    elif problem.initial.random:
        limits.MODES.check(modes_without_fronts(problem), f"{what}, with these random data, has")
    return run


def _snapshot_times(times: tuple[float, ...], T: float) -> list[float]:
    """Ascending, each once, and ending at T."""
    limits.SNAPSHOTS.check(len(times), "times: there are")
    if max(times, default=0) > T * (1 + SAME_TIME):
        raise InputError(f"times: {max(times):g} lies beyond T = {T:g}")
    return [*sorted({t for t in times if t < T * (1 - SAME_TIME)}), T]
