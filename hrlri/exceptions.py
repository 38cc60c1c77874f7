"""The errors and warnings that a user can cause."""

import difflib
from collections.abc import Iterable
from typing import Any


class HrlriError(Exception):
    """Base of every error that a user can cause."""

    exit_code = 1


class InputError(HrlriError, ValueError):
    """A problem, study, argument or file is not valid."""

    exit_code = 2


class LimitError(InputError):
    """A request goes beyond one of the limits in `hrlri.limits`."""


class ToleranceError(LimitError):
    """`tol` cannot be met. `solution` is the best that was reached, if any."""

    def __init__(self, message: str, solution: Any = None) -> None:
        super().__init__(message)
        self.solution = solution

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.args  # a worker sends back the message alone


class BlowUpError(HrlriError):
    """The numerical solution stopped being finite at `time`."""

    exit_code = 3

    def __init__(self, time: float) -> None:
        super().__init__(time)
        self.time = time

    def __str__(self) -> str:
        return (
            f"the solution blew up at t = {self.time:.6g}. If a smaller tau gives about the same "
            "time, the equation itself blows up (or u leaves the domain of g) there; if not, "
            "tau is too large."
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


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """The message for a name that is not one of `known`, with the nearest suggestion."""
    by_lower = {option.lower(): option for option in known}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower, n=1, cutoff=0.5)
    hint = f"; did you mean {by_lower[nearest[0]]!r}?" if nearest else "."
    options = list(by_lower.values())
    listed = ", ".join(options[:40]) + (", …" if len(options) > 40 else "")
    return f"unknown {kind} {str(name)[:80]!r}{hint} Known: {listed or 'none'}"
