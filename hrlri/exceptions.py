"""The errors and warnings that a user can cause."""

import difflib
import math
import re
from collections.abc import Iterable
from typing import Any


class HrlriError(Exception):
    """Base of every error that a user can cause."""

    exit_code = 1


class InputError(HrlriError, ValueError):
    """A problem, study, argument or file is not valid."""

    exit_code = 2


class LimitError(InputError):
    """A request goes beyond a limit: see docs/reference/limits.md."""


class ToleranceError(LimitError):
    """`tol` cannot be met. `solution` is the best that was reached, if any.

    It is `final` if no larger budget would help.
    """

    def __init__(self, message: str, solution: Any = None, final: bool = False) -> None:
        super().__init__(message)
        self.solution, self.final = solution, final

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.args  # a worker sends back the message alone


class BlowUpError(HrlriError):
    """The numerical solution stopped being finite at `time`."""

    exit_code = 3

    def __init__(self, time: float) -> None:
        super().__init__(time)
        self.time = time

    @property
    def summary(self) -> str:
        return f"blew up at t = {self.time:.6g}"

    def __str__(self) -> str:
        return (
            f"the solution {self.summary}. If a smaller tau or tol gives about the "
            "same time, the equation itself blows up (or u leaves the domain of g) there; if not, "
            "tau is too large."
        )


class BreakdownError(BlowUpError):
    """The solution cannot be continued beyond `time`, although u stays bounded."""

    @property
    def summary(self) -> str:
        return f"broke down at t = {self.time:.6g}"

    def __str__(self) -> str:
        return (
            f"the solution cannot be continued beyond t = {self.time:.6g}, although u stays "
            "bounded. There u leaves the domain of a formula, or the equation becomes singular."
        )


class StoreError(HrlriError):
    """A store or an archive is missing, damaged, or cannot be written."""

    exit_code = 4


class NewerFormatError(StoreError):
    """A store or an archive comes from a later release."""


class WorkflowError(HrlriError):
    """A sweep cannot start or cannot finish."""


class HrlriWarning(UserWarning):
    """The result may not be what the user meant."""


def unknown(kind: str, name: object, known: Iterable[str], advice: str = "") -> str:
    """The message for a name that is not one of `known`, with `advice` or else a suggestion."""
    options = list(dict.fromkeys(known))
    meant = _meant(str(name), options)
    hint = f": {advice}." if advice else f"; did you mean {meant!r}?" if meant else "."
    listed = ", ".join(options[:40]) + (", …" if len(options) > 40 else "")
    return f"unknown {kind} {str(name)[:80]!r}{hint} Known: {listed or 'none'}"


def _meant(name: str, options: list[str]) -> str | None:
    """The option of which `name` is a slip. One that is merely similar may be other physics."""
    word = name.lower()
    slips = [option for option in options if _is_slip(word, option.lower())]
    return max(slips, key=lambda option: _likeness(word, option.lower()), default=None)


def _is_slip(typed: str, option: str) -> bool:
    if typed == option:
        return True
    if min(len(typed), len(option)) < 3:  # u_t is not u
        return False
    if typed.endswith(option) and len(typed) > len(option) + 1:  # antiperiodic is not periodic
        return False
    digits = [sorted(re.findall(r"\d", text)) for text in (typed, option)]
    if all(digits) and digits[0] != digits[1]:  # sine-gordon-2d is not sine-gordon-1d
        return False
    is_plural = option in (f"{typed}s", f"{typed}es")
    return is_plural or sorted(typed) == sorted(option) or _likeness(typed, option) >= 0.8


def _likeness(a: str, b: str) -> float:
    return difflib.SequenceMatcher(None, a, b).ratio()


def error_reached(failure: LimitError) -> float:
    """The estimated error of the best solution that a search had when it gave up."""
    best = failure.solution if isinstance(failure, ToleranceError) else None
    return math.inf if best is None or best.error_estimate is None else best.error_estimate
