"""What is read from curves: orders, costs, and verdicts on claims."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hrlri.analysis.rows import Row as Row
from hrlri.analysis.rows import curves as curves
from hrlri.study.plan import StudyPlan
from hrlri.study.schema import RELATIONS, Claim

SAME_ERROR = 0.05  # relatively
HOLDS, FAILS, UNMEASURED = "holds", "does not hold", "not measured"
UNDECIDED = "cannot be judged at these sizes"
SLOWEST_SETTLING = 2 / 3  # the largest ratio of two changes of the local order that is extrapolated


class Fit(NamedTuple):
    order: float
    points: int
    trusted: bool  # False if it had to use rows that are too near the reference


def add_orders(curve: list[Row]) -> None:
    """Signed, so that a growing error has a negative order. None is taken across a failed run."""
    for coarse, fine in pairwise(curve):
        if coarse.meaningful and fine.meaningful and coarse.step != fine.step:
            fine.order = math.log(coarse.error / fine.error) / math.log(coarse.step / fine.step)


def mark_unrefined(curve: list[Row]) -> None:
    """An adaptive method's cells are never wider than the data and g allow. So its curve is flat
    until N asks for narrower ones, and that part tells nothing of its order."""
    for coarse, fine in pairwise(curve):
        if not (fine.trusted and math.isclose(coarse.error, fine.error, rel_tol=SAME_ERROR)):
            return
        note = "the data and g limit its cells more than N and tau do, so no order is fitted to it"
        coarse.unrefined, coarse.note = True, "; ".join(filter(None, [coarse.note, note]))


def slope(steps: list[float], errors: list[float]) -> float:
    if len(set(steps)) < 2:
        return math.nan
    return float(np.polyfit(np.log(steps), np.log(errors), 1)[0])


def _usable(curve: list[Row]) -> list[Row]:
    """The trusted rows or, if there are not two, those near a sound reference as well."""
    meaningful = [row for row in curve if row.meaningful]
    trusted = [row for row in meaningful if row.trusted]
    return trusted if len(trusted) >= 2 else meaningful


def _points(curve: list[Row], in_cost: bool) -> tuple[list[Row], list[float], list[float]]:
    used = _usable([row for row in curve if not row.unrefined])
    used = [row for row in used if not in_cost or row.cpu_seconds > 0]
    steps = [1 / row.cpu_seconds if in_cost else row.step for row in used]
    return used, steps, [row.error for row in used]


def fit(curve: list[Row], in_cost: bool = False) -> Fit:
    """Least squares for the p in error ~ step^p, or in error ~ (CPU time)^(−p)."""
    used, steps, errors = _points(curve, in_cost)
    return Fit(slope(steps, errors), len(used), all(row.trusted for row in used or curve))


class Trend(NamedTuple):
    """Where an order is going as the runs get finer."""

    finest: float = math.nan  # the order of the finest runs alone
    limit: float = math.nan  # of the local orders, if they are on their way to one; else `finest`


def trend(curve: list[Row], in_cost: bool = False) -> Trend:
    """Local orders often swing from one run to the next, so the finest three are taken together."""
    _, steps, errors = _points(curve, in_cost)
    count = 3 if len(steps) > 3 else 2
    finest = slope(steps[-count:], errors[-count:])
    if in_cost or len(steps) < 4:  # times are too noisy to extrapolate
        return Trend(finest, finest)
    local = [slope(steps[i : i + 2], errors[i : i + 2]) for i in range(len(steps) - 1)]
    before, last = np.diff(local[-3:]).tolist()
    if not (before * last > 0 and abs(last) < abs(before)):
        return Trend(finest, finest)
    ratio = min(last / before, SLOWEST_SETTLING)
    return Trend(finest, local[-1] + last * ratio / (1 - ratio))  # a geometric series


def seconds_to_reach(rows: list[Row], error: float) -> float:
    """Interpolated between two runs and never extrapolated, so at least the coarsest run's."""
    if rows[0].error <= error:
        return rows[0].cpu_seconds
    for coarse, fine in pairwise(rows):
        if fine.error <= error:
            share = math.log(coarse.error / error) / math.log(coarse.error / fine.error)
            return coarse.cpu_seconds ** (1 - share) * fine.cpu_seconds**share
    return math.nan


class Verdict(NamedTuple):
    claim: Claim
    problem: str
    series: str
    fit: Fit  # its `order` is the measured value of whatever the claim is about
    than: str | None = None
    where: str = ""  # at which error or N a ratio was taken
    trend: Trend = Trend()  # of an order

    @property
    def claimed(self) -> str:
        return f"{RELATIONS[self.claim.relation]} {self.claim.value:g}".strip()

    @property
    def outcome(self) -> str:
        if math.isnan(self.fit.order):
            return UNMEASURED
        return UNDECIDED if self.doubt else FAILS if self._side(self.fit.order) else HOLDS

    @property
    def doubt(self) -> str:
        """Why the measured value decides nothing, if so."""
        if math.isnan(self.fit.order):
            return ""
        if not self.fit.trusted:
            return "the runs are too near the reference"
        side, (finest, limit) = self._side(self.fit.order), self.trend
        readings = [(finest, finest, "give"), (limit, limit, "tend to")]
        if side:  # a miss also needs to be wider than the way that the order has already come
            readings.append((2 * finest - self.fit.order, finest, "give"))
        for reading, value, verb in readings:
            if not math.isnan(reading) and self._side(reading) != side:
                return f"the order has not settled: the finest runs {verb} {value:.2f}"
        return ""

    def _side(self, value: float) -> int:
        """0 if the claim allows the value, and else −1 if that is too low or 1 if too high."""
        claim, excess = self.claim, value - self.claim.value
        slack = claim.tolerance * (claim.value if claim.is_ratio else 1)
        too_low = {"about": excess < -slack, "at-least": excess < -slack, "above": excess <= 0}
        too_high = {"about": excess > slack, "at-most": excess > slack, "below": excess >= 0}
        return int(too_high.get(claim.relation, 0)) - int(too_low.get(claim.relation, 0))


def verdicts(plan: StudyPlan, rows: list[Row]) -> list[Verdict]:
    by_key = {(c[0].problem, c[0].norm, c[0].over, c[0].series): c for c in curves(rows)}
    found = []
    for planned in plan.claims:
        claim = planned.terms
        case = planned.problem, claim.norm or plan.norms[0], claim.over or plan.over[0]
        ours, theirs = (by_key.get((*case, s or ""), []) for s in (planned.series, planned.than))
        measure = {"cost": _cost, "speedup": _speedup}.get(claim.measure, _order)
        value, where = measure(claim, ours, theirs)
        going = Trend() if claim.is_ratio else _trend(claim, ours, theirs)
        names = planned.problem, planned.series
        found.append(Verdict(claim, *names, value, planned.than, where, going))
    return found


_UNMEASURED = Fit(math.nan, 0, False), ""


def _order(claim: Claim, ours: list[Row], theirs: list[Row]) -> tuple[Fit, str]:
    own, other = (fit(curve, claim.measure == "cost_order") for curve in (ours, theirs))
    if not theirs:
        return own, ""
    both = Fit(own.order - other.order, own.points + other.points, own.trusted and other.trusted)
    return both, f"{own.order:.2f} against {other.order:.2f}"


def _trend(claim: Claim, ours: list[Row], theirs: list[Row]) -> Trend:
    own, other = (trend(curve, claim.measure == "cost_order") for curve in (ours, theirs))
    return Trend(own.finest - other.finest, own.limit - other.limit) if theirs else own


def _cost(claim: Claim, ours: list[Row], theirs: list[Row]) -> tuple[Fit, str]:
    """The ratio of CPU times at the finest N and τ, or the least tolerance, that both have."""
    seconds = {
        row.tol or (row.N, row.tau): row.cpu_seconds for row in theirs if row.cpu_seconds > 0
    }
    for row in reversed(ours):
        if (setting := row.tol or (row.N, row.tau)) in seconds and row.cpu_seconds > 0:
            where = f"at tol = {row.tol:g}" if row.tol else f"at N = {row.N}"
            return Fit(row.cpu_seconds / seconds[setting], 2, True), where
    return _UNMEASURED


def _speedup(claim: Claim, ours: list[Row], theirs: list[Row]) -> tuple[Fit, str]:
    """How many times sooner an error is reached: by default the least that both reach."""
    own, other = ([row for row in _usable(c) if row.cpu_seconds > 0] for c in (ours, theirs))
    if not (own and other):
        return _UNMEASURED
    error = claim.error or max(min(row.error for row in rows) for rows in (own, other))
    ratio = seconds_to_reach(other, error) / seconds_to_reach(own, error)
    trusted = all(row.trusted for row in own + other)
    beaten = [rows[0].series for rows in (own, other) if rows[0].error < error]
    bound = f", which the coarsest run of {' and of '.join(beaten)} already beats" * bool(beaten)
    return Fit(ratio, len(own + other), trusted), f"to an error of {error:.1e}{bound}"
