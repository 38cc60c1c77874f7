"""Limits on what is accepted. Each is raised by an environment variable."""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace

from hrlri import memory
from hrlri.exceptions import InputError, LimitError

_lifted: ContextVar["Limit | None"] = ContextVar("lifted", default=None)


@dataclass(frozen=True)
class Limit:
    variable: str
    default: float
    unit: str
    share: float = 1.0  # of it that may be used

    @property
    def value(self) -> float:
        text = os.environ.get(self.variable)
        default = math.inf if _lifted.get() is self else self.default
        try:
            return self.share * (default if text is None else float(text))
        except ValueError:
            raise InputError(f"{self.variable} must be a number, not {text!r}") from None

    def check(self, amount: float, what: str) -> None:
        """Refuse an `amount` beyond the limit; `what` completes "<what> 12 units"."""
        if amount > self.value:
            raise LimitError(
                f"{what} {amount:.4g} {self.unit}, beyond the limit of {self.value:.4g}. "
                f"To raise the limit, set the environment variable {self.variable}."
            )

    @contextmanager
    def lifted(self) -> Iterator[None]:
        """Without its default. What the environment sets still holds."""
        token = _lifted.set(self)
        try:
            yield
        finally:
            _lifted.reset(token)


EXPRESSION_LENGTH = Limit("HRLRI_MAX_EXPRESSION_LENGTH", 2000, "characters")
NESTING = Limit("HRLRI_MAX_NESTING", 64, "levels of nesting")
YAML_SIZE = Limit("HRLRI_MAX_YAML_KB", 256, "kB")
YAML_VALUES = Limit("HRLRI_MAX_YAML_VALUES", 100_000, "values")
RUNS = Limit("HRLRI_MAX_RUNS", 10_000, "runs")
POINTS = Limit("HRLRI_MAX_POINTS", 1_000_000, "points")  # of one scan
STEPS = Limit("HRLRI_MAX_STEPS", 1e8, "time steps")
SNAPSHOTS = Limit("HRLRI_MAX_SNAPSHOTS", 10_000, "snapshots")
SAMPLES = Limit("HRLRI_MAX_SAMPLES", 1_000_000, "samples")  # in time, of the observables
MODES = Limit("HRLRI_MAX_MODES", 2**35, "recovered modes")
FRONTS = Limit("HRLRI_MAX_FRONTS", 4096, "fronts")
STATE_POINTS = Limit("HRLRI_MAX_STATE_POINTS", 2**21, "points")  # that `initial=sol` carries over
CELLS = Limit("HRLRI_MAX_CELLS", 1e9, "cells")
DENSE_MEMORY = Limit("HRLRI_MAX_DENSE_MIB", 128, "MiB")  # beyond it, `cells` keeps only snapshots
TOL_SECONDS = Limit("HRLRI_MAX_TOL_SECONDS", 120, "s")
MEMORY = Limit(
    "HRLRI_MAX_MEMORY_GIB", round(0.8 * memory.for_this_process() / 2**30, 2), "GiB of memory"
)
RUN_MEMORY = replace(MEMORY)  # for a whole run: lifted while planning one for another machine


def in_force() -> dict[str, float]:
    """The value of each limit, to keep with a run that was stopped by one."""
    known = {x.variable: x for x in globals().values() if isinstance(x, Limit)}
    known = {name: Limit(name, 0, "") for name in overrides()} | known | {MEMORY.variable: MEMORY}
    return {name: min(limit.value, 1e300) for name, limit in known.items()}


def any_raised(then: Mapping[str, float] | None, now: Mapping[str, float]) -> bool:
    """Whether a run that was stopped under the limits `then` may get further under those `now`."""
    return bool(then and any(now.get(x, math.inf) > then.get(x, -math.inf) for x in {*then, *now}))


def overrides() -> dict[str, str]:
    """The limits set in this environment, to hand on to workers elsewhere."""
    return {name: value for name, value in os.environ.items() if name.startswith("HRLRI_MAX_")}
