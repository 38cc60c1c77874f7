"""What a user asks to have recorded during a run, checked and split into what a solver measures."""

import ast
import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator, model_validator

from hrlri import limits
from hrlri.base.arrays import AXES, Array
from hrlri.exceptions import InputError, LimitError, unknown
from hrlri.files import digest
from hrlri.formulas.breaks import boxes_on_moving_breaks, listed_breaks
from hrlri.formulas.bumps import tame_boxes
from hrlri.formulas.intervals import Extents
from hrlri.formulas.trees import evaluate, negative, substitute
from hrlri.observables.takes import TAKES
from hrlri.problem.equation import Problem
from hrlri.reading.dialects import function_name, symbol
from hrlri.reading.expression import KNOWN_FUNCTIONS, Node, number, parse, syntax
from hrlri.reading.schema import Model, Text, choice, located

FIELDS = {"u": "u", "v": "v", "u_t": "v", "u_x": "u_x"}  # by their spellings
REDUCTIONS = ("integral", "mean", "maximum", "minimum", "root")
DEFAULT_INTERVALS = 200
# Times between the samples, which check them for each `after`. The value at a point costs little.
CHECKS, CHECKS_AT_POINTS = 24, 2000
MOST_FEATURES = 1024
CURVE_HALVINGS = 6  # of the domain, down to the boxes that cover a curved break of a formula
_ROUNDING = 1e-9  # of the time between samples


class Observable(Model):
    """One entry of `observe`, as it was typed. A bare expression stands for {of: expression}."""

    of: Text
    take: Annotated[str, choice("take", *TAKES)] | None = None
    after: Text | None = None

    @model_validator(mode="after")
    def _after_needs_take(self) -> "Observable":
        if self.after is not None and self.take is None:
            raise InputError("`after` needs a `take`, since a series covers the whole run")
        return self


def _entries(typed: Any) -> Any:
    if not isinstance(typed, Mapping):
        raise InputError("must be a mapping of names to expressions, such as {centre: u(0)}")
    taken = {"t"}
    for name in typed:
        if not (isinstance(name, str) and re.fullmatch(r"[^\W\d][\w-]*", name)):
            raise InputError(f"{name!r}: a name is a letter, then letters, digits, _ or -")
        own = {name.replace("-", "_") + ending for ending in ("", "_error")}
        if own & taken:
            raise InputError(f"{name}: the name {min(own & taken)} is taken, so choose another")
        taken |= own
    whole = Mapping | Observable
    return {name: each if isinstance(each, whole) else {"of": each} for name, each in typed.items()}


Observe = Annotated[dict[str, Observable], BeforeValidator(_entries)]


class _Typed(Model):
    observe: Observe


class Measure(NamedTuple):
    """One number that a solver reads off the fields at each time."""

    kind: str  # a field, one of REDUCTIONS, or "energy"
    point: tuple[float, ...] = ()  # where a field is read
    of: Node = Node("u")  # what is reduced

    @property
    def reduced(self) -> Node:
        """A minimum is found as the maximum of the negative."""
        return negative(self.of) if self.kind == "minimum" else self.of


class ObservedFormula(NamedTuple):
    """An observable as a tree in t and in the names of its measures."""

    tree: Node
    take: str | None
    after: float  # the time of its first sample


@dataclass(frozen=True, eq=False)
class Observables:
    problem: Problem
    typed: dict[str, Observable]
    every: float
    times: Array
    formulas: dict[str, ObservedFormula]
    measures: dict[str, Measure]
    _features: dict[str, list[Array]] = field(default_factory=dict)

    @property
    def series(self) -> list[str]:
        return [name for name, each in self.formulas.items() if not each.take]

    @property
    def numbers(self) -> list[str]:
        return [name for name, each in self.formulas.items() if each.take]

    @cached_property
    def key(self) -> str:
        """Of what was typed. It leaves out the problem."""
        entries = [[name, each.of, each.take, each.after] for name, each in self.typed.items()]
        return digest([sorted(entries), self.every])

    def users(self, measure: str) -> list[str]:
        """The observables that need a measure."""
        return [name for name, each in self.formulas.items() if measure in each.tree.variables]

    def require_energy(self, require_finite: Callable[[], None]) -> None:
        """If the energy is observed, refuse one that is infinite or has no natural zero."""
        for name in (name for name, each in self.measures.items() if each.kind == "energy"):
            with located(f"observe.{self.users(name)[0]}"):
                require_finite()
                inside = [np.array(a + (b - a) / math.e) for a, b in self.problem.domain]
                at_rest = dict.fromkeys(["u", "u_t", "u_x"], 0.0) | {"t": self.problem.T / math.e}
                if not np.isfinite(evaluate(self.problem.nonlinearity, inside, **at_rest)):
                    raise InputError(
                        "the energy counts from u = 0, where this g has no value. Write it out "
                        "as integral(…) with a potential of your choice"
                    )

    def features(self, measure: str) -> list[Array]:
        """On each axis, where to cut so that no narrow part of a formula lies between nodes."""
        if measure not in self._features:
            extents = dict(zip(AXES, self.problem.domain, strict=False))
            self._features[measure] = _features(self.measures[measure].of, extents)
        return self._features[measure]

    def check_times(self, count: int) -> Array:
        """Further times, which show what a `take` misses between the samples.

        They follow no period: each of some equal parts of the run has one, at a scattered place.
        Two more give the slopes at the ends.
        """
        part, share = np.outer(np.sqrt([2, 3]), np.arange(1, count + 1) ** 2) % 1
        shares, found = (np.arange(count) + part) / count, [np.empty(0)]
        for after in {each.after for each in self.formulas.values() if each.take}:
            t = np.append(after, self.times[self.times > after])
            if last := len(t) - 1:
                places = np.append(
                    np.floor(last * shares) + 0.15 + 0.7 * share, [0.01, last - 0.01]
                )
                found.append(np.interp(places, np.arange(last + 1), t))
        return np.unique(np.concatenate(found))

    def are_points(self, name: str) -> bool:
        """Whether an observable needs nothing but values at points."""
        parts = self.formulas[name].tree.variables - {"t"}
        return all(self.measures[part].point for part in parts)


def _features(tree: Node, extents: Extents) -> list[Array]:
    corners = [np.empty((0, len(extents)))]
    if not tree.variables.isdisjoint(extents):
        with suppress(LimitError):  # it then varies everywhere, and refinement follows that
            corners += tame_boxes(tree, extents, MOST_FEATURES)
            if len(extents) > 1:
                corners += boxes_on_moving_breaks(tree, extents, CURVE_HALVINGS)
    features = []
    for (name, (lower, upper)), edges in zip(extents.items(), np.vstack(corners).T, strict=True):
        breaks = listed_breaks(tree, name, extents) if name in tree.variables else None
        places = np.unique([*edges, *(each.at for each in breaks or ())])
        features.append(places[(lower < places) & (places < upper)])
    return features


def read_observables(observe: Any, problem: Problem, every: Any = None) -> Observables:
    """Refuses a bad observable, with its name and the cause."""
    with located(""):
        typed = _Typed.model_validate({"observe": observe}).observe
    with located("every"):
        every = problem.T / DEFAULT_INTERVALS if every is None else number(every, _numbers(problem))
        if every <= 0:
            raise InputError(f"must be positive, not {every:g}")
        limits.SAMPLES.check(problem.T / every, "there would be")
    return _read(tuple(typed.items()), problem, every)


@lru_cache(maxsize=8)  # each run of a search asks again
def _read(typed: tuple[tuple[str, Observable], ...], problem: Problem, every: float) -> Observables:
    before_T = max(1, math.ceil(problem.T / every - _ROUNDING))
    times = np.append(every * np.arange(before_T), problem.T)
    times.flags.writeable = False
    splitter, formulas = _Splitter(problem), {}
    for name, each in typed:
        with located(f"observe.{name}"):
            after = _first_sample(each, problem, times, every)
            formulas[name] = ObservedFormula(splitter.tree_of(each.of), each.take, after)
    measures = {name: measure for measure, name in splitter.names.items()}
    return Observables(problem, dict(typed), every, times, formulas, measures)


def _numbers(problem: Problem) -> dict[str, float]:
    return {"T": problem.T, **problem.parameters}


def _first_sample(typed: Observable, problem: Problem, times: Array, every: float) -> float:
    with located("after"):
        after = number(typed.after or 0, _numbers(problem))
        if not 0 <= after <= problem.T + _ROUNDING * every:
            raise InputError(f"{after:g} lies outside the run, from 0 to T = {problem.T:g}")
    first = int(np.searchsorted(times, after - _ROUNDING * every))
    if typed.take and (count := len(times) - first) < (fewest := TAKES[typed.take].fewest):
        raise InputError(
            f"{typed.take} needs {fewest} samples, but has {count}: reduce `every` or `after`"
        )
    if typed.take == "final":
        return problem.T
    is_between = times[first] - after > _ROUNDING * every
    return after if typed.take and is_between and not TAKES[typed.take].is_even else times[first]


class _Splitter(ast.NodeTransformer):
    """Takes the measures out of expressions, and leaves a name in the place of each."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.numbers = problem, _numbers(problem)
        self.names: dict[Measure, str] = {}
        # A parameter keeps its meaning, whatever its name.
        free = {*FIELDS, *AXES[: problem.dim], "energy"} - {*map(symbol, problem.parameters)}
        self.has_energy, self.local = "energy" in free, sorted(free - {"energy"})

    def tree_of(self, text: str) -> Node:
        outer = ast.unparse(self.visit(syntax(text)))
        if outer in self.names.values():
            return Node(outer)
        try:
            return parse(outer, ["t", *self.names.values()], self.numbers)
        except InputError as cause:  # the message must not show the names of the measures
            reason = re.sub(r"^in the expression '.*?': |(, | and )?_m\d+_", "", str(cause))
            raise type(cause)(f"in the expression {text!r}: {reason}") from None

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id == "energy" and self.has_energy:
            return self._named(Measure("energy"))
        if node.id in self.local:
            at = f"u({', '.join(f'{side[0]:g}' for side in self.problem.domain)})"
            raise InputError(
                f"{node.id} varies over the domain, so it must stand in integral(…), mean(…), "
                f"maximum(…), minimum(…) or root(…). The value at a point is written {at}"
            )
        return node

    def visit_Call(self, node: ast.Call) -> ast.expr:
        if not (name := _measure_name(node)):
            called = node.func.id if isinstance(node.func, ast.Name) else ""
            is_number = called in map(symbol, self.numbers)  # `parse` explains the missing *
            if called and not is_number and function_name(called) not in KNOWN_FUNCTIONS:
                known = (*FIELDS, *REDUCTIONS, *KNOWN_FUNCTIONS)
                raise InputError(unknown("function", called, known))
            node.args = [self.visit(argument) for argument in node.args]
            if called in ("max", "min") and len(node.args) == 1:
                raise InputError("over time, use `take: max` or `take: min`")
            return node
        for part in (part for argument in node.args for part in ast.walk(argument)):
            if inner := _measure_name(part):
                raise InputError(f"{inner}(…) cannot stand inside {name}(…)")
        if name in FIELDS:
            return self._named(Measure(FIELDS[name], self._point(name, node.args)))
        if len(node.args) != 1:
            raise InputError(f"{name} takes one expression, over the whole domain")
        if name == "root" and self.problem.dim > 1:
            raise InputError(f"root is for 1-D, and the problem is {self.problem.dim}-D")
        tree = parse(ast.unparse(node.args[0]), [*self.local, "t"], self.numbers)
        return self._named(Measure(name, of=substitute(tree, {"u_t": Node("v")})))

    def _point(self, name: str, arguments: list[ast.expr]) -> tuple[float, ...]:
        problem = self.problem
        if len(arguments) != problem.dim:
            axes = ", ".join(AXES[: problem.dim])
            raise InputError(f"in {problem.dim}-D, write {name}({axes}) with a number for each")
        with located(f"{name}(…) needs a fixed point"):
            point = tuple(number(ast.unparse(each), self.numbers) for each in arguments)
        require_inside(problem, [np.array([x]) for x in point])
        return point

    def _named(self, measure: Measure) -> ast.Name:
        return ast.Name(self.names.setdefault(measure, f"_m{len(self.names)}_"))


def _measure_name(node: ast.AST) -> str | None:
    match node:
        case ast.Call(func=ast.Name(id="maximum" | "minimum"), args=[_, _]):
            return None  # NumPy's names for max(a, b) and min(a, b)
        case ast.Call(func=ast.Name(id=name), keywords=[]) if name in (*FIELDS, *REDUCTIONS):
            return name
    return None


def require_inside(problem: Problem, axes: list[Array]) -> None:
    sides = zip(AXES, axes, problem.domain, problem.periodic, strict=False)
    for name, x, (lower, upper), periodic in sides:
        slack = 1e-9 * (upper - lower) + 1e-14 * max(abs(lower), abs(upper))
        outside = x[(x < lower - slack) | (x > upper + slack)]
        if len(outside) and not periodic:
            raise InputError(
                f"{name} = {outside[0]:g} lies outside the domain [{lower:g}, {upper:g}], "
                f"which is not periodic in {name}"
            )
