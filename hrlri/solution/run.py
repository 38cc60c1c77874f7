"""What a user asks of a run, and the full specification that a solver makes of it."""

import math
import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from hrlri import limits
from hrlri.exceptions import InputError
from hrlri.files import digest
from hrlri.observables.language import Observables, Observe, read_observables
from hrlri.problem.equation import Problem
from hrlri.reading.expression import number, parse
from hrlri.reading.schema import Alpha, Count, ListOf, Model, NonNegative, Positive, Text, located
from hrlri.state.base import SAME_TIME

NUMERICS_VERSION = 5
"""Part of every run's key. Raise it with any change that alters results beyond rounding."""


class Run(Model):
    """Everything that decides one result. Runs with the same `key` give the same result.

    Stores and tables have columns for N, tau, alpha and m. A method that has no use for one of
    them still fills it in, and keeps what really decides its result in `settings`.
    """

    problem: Problem
    method: Text
    N: Count
    tau: Positive
    alpha: Alpha
    m: NonNegative
    times: ListOf[NonNegative]
    tracks_fronts: bool = False  # whether a Fourier method carries its fronts in closed form
    reconstruction: bool = False  # whether the method was rebuilt from the ideas of its paper
    plugin: str | None = None  # the SHA-256 of the file that defines the method
    settings: dict[str, float] | None = None  # of this kind of solver alone, such as an order
    observe: Observe | None = None
    every: Positive | None = None  # the time between two samples of the observables

    @cached_property
    def observables(self) -> Observables | None:
        return read_observables(self.observe, self.problem, self.every) if self.observe else None

    def observing(self, asked: "Request | Run") -> "Run":
        """A copy of this run that records the observables of a request, or of another run."""
        if not asked.observe:
            if asked.every is not None:
                raise InputError("every: is the time between samples, so it needs `observe`")
            return self
        read = read_observables(asked.observe, self.problem, asked.every)
        return self.model_copy(update={"observe": read.typed, "every": read.every})

    def unobserved(self) -> "Run":
        return self.model_copy(update={"observe": None, "every": None}) if self.observe else self

    @property
    def band(self) -> float:
        """The highest wavenumber that a Fourier method recovers, ⌊N^α⌋."""
        if self.alpha == math.inf or self.alpha * math.log(self.N) > 100:
            return math.inf
        # 1000^(4/3) rounds to just below 10000, so the power is nudged up before it is cut.
        return max(self.N, math.floor(self.N**self.alpha * (1 + 2e-14)))

    @property
    def steps(self) -> float:
        return self.problem.T / self.tau

    @cached_property
    def key(self) -> str:
        numbers: list[Any] = [self.N, self.tau, self.alpha, self.m, self.times]
        numbers += sorted((self.settings or {}).items())
        if self.observables:  # an observable may use a parameter that the equation does not
            numbers += [self.observables.key, dict(self.problem.parameters)]
        return digest([NUMERICS_VERSION, self.problem.key, self.method, self.plugin, numbers])

    @property
    def title(self) -> str:
        return self.method + (" (reconstruction)" if self.reconstruction else "")

    def to_dict(self) -> dict[str, Any]:
        """As JSON data. JSON has no infinity, so an infinite alpha is the text "inf"."""
        alpha = self.alpha if math.isfinite(self.alpha) else "inf"
        own = self.model_dump(exclude={"problem"}, exclude_none=True)
        return own | {"problem": self.problem.to_dict(), "alpha": alpha, "times": list(self.times)}


class _Arguments(Model):
    N: Count | None = None
    alpha: Alpha | None = None
    m: NonNegative | None = None
    times: ListOf[NonNegative] = ()


@dataclass(frozen=True)
class Request:
    """What the user has fixed, as it was typed. None leaves a choice to the solver."""

    problem: Problem
    N: Any = None
    tau: Any = None
    alpha: Any = None
    m: Any = None
    times: Any = None
    settings: dict[str, float] | None = None  # `Run.settings`, to solve a stored run again
    effort: float = 1.0  # the share of its budget that a search for `tol` may spend
    observe: Any = None
    every: Any = None

    def checked(self) -> "Request":
        """Refuse bad values, and evaluate the rest. The times then ascend and end at T."""
        typed = {"N": self.N, "alpha": self.alpha, "m": self.m, "times": self.times}
        with located(""):
            given = _Arguments.model_validate(typed)
        limits.MEMORY.check(min(given.N or 0, 1e90) / 2**30, "N: it needs far more than")
        with located("tau"):
            tau, names = self.tau, {**self.problem.parameters, "T": self.problem.T}
            if isinstance(tau, str) and depends_on_N(tau) and given.N:
                tau = float(parse(tau, ("N",), names).evaluate({"N": float(given.N)}))
            elif tau is not None:
                tau = number(tau, names)
        times = _snapshot_times(given.times, self.problem.T)
        return replace(self, N=given.N, tau=tau, alpha=given.alpha, m=given.m, times=times)


def depends_on_N(tau: str) -> bool:
    return bool(re.search(r"(?<![A-Za-z_])N(?![A-Za-z0-9_])", tau))


def evenly_spaced(T: float, count: int) -> list[float]:
    """`count` snapshot times from 0 to T."""
    limits.SNAPSHOTS.check(min(count, 1e300), "snapshots: there would be")
    return [T * i / (count - 1) for i in range(count - 1)] + [T]


def _snapshot_times(times: tuple[float, ...], T: float) -> list[float]:
    """Ascending, each once, and ending at T."""
    limits.SNAPSHOTS.check(len(times), "times: there are")
    if max(times, default=0) > T * (1 + SAME_TIME):
        raise InputError(f"times: {max(times):g} lies beyond T = {T:g}")
    return [*sorted({t for t in times if t < T * (1 - SAME_TIME)}), T]
