"""The period of a formula in one variable, read from its tree."""

import math
from fractions import Fraction

from hrlri.reading.expression import Node

_PERIODS = {"sin": math.tau, "cos": math.tau, "tan": math.pi}
MOST_HARMONICS = 64  # periods whose ratio needs a larger denominator have none in common


def period(tree: Node, variable: str = "u") -> float | None:
    """The least common period of the sines, cosines and tangents through which the tree depends on
    the variable. None if it also depends on it in another way, or not at all."""
    periods: list[float] = []
    if _drift(tree, variable, periods) != 0 or not periods:
        return None
    longest, multiple = max(periods), 1
    for each in periods:
        ratio = Fraction(longest / each).limit_denominator(MOST_HARMONICS)
        if not math.isclose(ratio, longest / each, rel_tol=1e-12):
            return None
        multiple = math.lcm(multiple, ratio.denominator)
    return longest * multiple


def _drift(node: Node, variable: str, periods: list[float]) -> float:
    """The a for which the node is a·variable plus something periodic, or NaN if there is none.

    The periods that it meets are added to the list.
    """
    if not node.arguments:
        return float(node.operation == variable)
    drifts = [_drift(argument, variable, periods) for argument in node.arguments]
    first, last = node.arguments[0].value, node.arguments[-1].value
    if all(drift == 0 for drift in drifts):
        return 0.0
    match node.operation:
        case "+":
            return drifts[0] + drifts[1]
        case "-":
            return drifts[0] - drifts[1]
        case "*" if first is not None:
            return first * drifts[1]
        case "*" if last is not None:
            return drifts[0] * last
        case "/" if last:
            return drifts[0] / last
        case "sin" | "cos" | "tan" if math.isfinite(drifts[0]):
            periods.append(_PERIODS[node.operation] / abs(drifts[0]))
            return 0.0
    return math.nan
