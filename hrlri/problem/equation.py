"""A problem: the equation, its domain, its final time and its initial data."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ModelWrapValidatorHandler, field_validator, model_validator

from hrlri import bundled, limits, moved
from hrlri.base.arrays import AXES, Array
from hrlri.base.domain import Domain
from hrlri.exceptions import InputError, unknown
from hrlri.files import digest
from hrlri.formulas.trees import constant
from hrlri.problem.boundary import (
    Boundary,
    End,
    Ends,
    Symmetry,
    describe,
    ends_of,
    radial_ends,
)
from hrlri.problem.checks import check_equation
from hrlri.problem.deltas import Delta, Place, delta_terms, without_deltas
from hrlri.problem.display import notebook_html, problem_text
from hrlri.problem.extras import extras_of
from hrlri.problem.initial import Initial
from hrlri.problem.medium import Coefficient, Medium, medium_of_material, medium_of_speed
from hrlri.problem.quantities import tree_of, variables_beside
from hrlri.reading.dialects import NAME, symbol
from hrlri.reading.expression import Node, parse
from hrlri.reading.parameters import parameter_values
from hrlri.reading.schema import (
    FOLDER,
    PARAMETERS,
    Expression,
    Interval,
    Model,
    OneOrMore,
    Positive,
    Text,
    located,
    mentions,
    setting,
    spelling,
    typed_numbers,
)
from hrlri.reading.yaml_file import read_yaml

_TYPED_PARAMETERS = "_typed_parameters"


class Problem(Model):
    """u_tt + damping·u_t − speed²·Δu = g(u, x, y, z, t) on a box, from `initial` until T.

    Its arguments are the keys of a problem file, which docs/reference/problems.md describes. `g`,
    `T` and `initial` are required.

    The medium and the walls may vary, and g may hold first derivatives and deltas: see `extras`.
    A problem is refused only if it has no meaning. What a solver cannot do is its own to say.
    """

    g: Expression
    T: Positive
    initial: Initial
    domain: OneOrMore[Interval] = ()  # the unit box, in as many dimensions as the data have
    speed: Coefficient = 1.0
    parameters: dict[str, float] = {}  # noqa: RUF012 (pydantic copies defaults)
    name: Text = "custom"
    damping: Coefficient = 0.0
    density: Coefficient = None
    stiffness: Coefficient = None
    symmetry: Symmetry | None = None  # before `boundary`, whose reading depends on it
    boundary: Boundary = "periodic"

    @model_validator(mode="wrap")
    @classmethod
    def _with_parameters(cls, data: Any, read: ModelWrapValidatorHandler["Problem"]) -> "Problem":
        if not isinstance(data, Mapping):
            return read(data)
        if isinstance(data.get("g"), list | tuple | Mapping):
            raise InputError("g: systems are not supported: give one expression, for one field u")
        parameters = parameter_values(typed := data.get("parameters") or {})
        with setting(PARAMETERS, parameters):
            problem = read({**data, "parameters": parameters})
        vars(problem)[_TYPED_PARAMETERS] = dict(typed)  # so that B: 2*A follows a new A
        if not problem.domain and problem.initial.states:
            object.__setattr__(problem, "domain", problem.initial.states[0].domain)
        if not problem.domain:
            problem._settle_samples()
            object.__setattr__(problem, "domain", ((0.0, 1.0),) * problem._dimension_of_data())
        problem._check()
        initial = problem.initial.fitted_to(problem.region, problem.ends)
        object.__setattr__(problem, "initial", initial)
        return problem

    @field_validator("domain", mode="before")
    @classmethod
    def _one_interval_is_a_domain(cls, value: Any) -> Any:
        flat = isinstance(value, list | tuple) and all(
            isinstance(e, str | int | float) for e in value
        )
        return [value] if flat and value else value

    @property
    def dim(self) -> int:
        return len(self.domain)

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the unknown fields. A solution has a `State` for each."""
        return ("u",)

    @property
    def region(self) -> Domain:
        """The domain, with its geometry."""
        return Domain(self.domain)

    @property
    def box(self) -> Domain:
        """Another name for `region`, which plug-ins may use."""
        return self.region

    @cached_property
    def ends(self) -> tuple[Ends, ...]:
        """The kind and the value of the two ends of each axis."""
        if self.symmetry:
            return (radial_ends(self.boundary, self.domain[0][0], self.parameters),)
        return ends_of(self.boundary, self.dim, self.parameters)

    @property
    def periodic(self) -> tuple[bool, ...]:
        return tuple(lower.kind == "periodic" for lower, _ in self.ends)

    def describe_boundary(self) -> str:
        return describe(self.boundary, self.ends, self.domain)

    @cached_property
    def whole_g(self) -> Node:
        """g as it is written. It cannot be evaluated if it holds a delta."""
        variables = variables_beside(self.parameters, self.dim)
        return parse(self.g, variables, self.parameters, deltas=True)

    @cached_property
    def nonlinearity(self) -> Node:
        """g without its delta terms."""
        return without_deltas(self.whole_g)

    @cached_property
    def delta_terms(self) -> dict[Place, Node]:
        """The strength of the deltas of g on each point, line or plane."""
        return delta_terms(self.whole_g, self.domain, self.ends)

    @cached_property
    def deltas(self) -> tuple[Delta, ...]:
        """`delta_terms` of a 1-D problem, in ascending order."""
        if self.dim > 1 and self.delta_terms:
            raise InputError(f"in {self.dim}-D, the deltas of a problem are its `delta_terms`")
        terms = self.delta_terms.items()
        return tuple(sorted(Delta(at, strength) for (at,), strength in terms if at is not None))

    @cached_property
    def coefficients(self) -> dict[str, Node]:
        """Those that state the equation, by name: speed or what replaces it, and damping."""
        names = [name for name in ("density", "stiffness") if getattr(self, name)] or ["speed"]
        return {name: tree_of(getattr(self, name), self.parameters) for name in (*names, "damping")}

    @cached_property
    def medium(self) -> Medium:
        if "speed" in self.coefficients:
            return medium_of_speed(**self.coefficients)
        left_out = dict.fromkeys(["density", "stiffness"], constant(1))
        return medium_of_material(**left_out | self.coefficients)

    @cached_property
    def extras(self) -> tuple[str, ...]:
        """A phrase for each feature of this problem that a kind of solver may object to."""
        return extras_of(self)

    @property
    def has_open_end(self) -> bool:
        return any(end.kind == "open" for pair in self.ends for end in pair)

    @cached_property
    def extents(self) -> dict[str, tuple[float, float]]:
        """The range of each coordinate and of t from which g can reach the domain.

        With extras the speed may vary, and what lies beyond an open end is left out.
        """
        extents, reach = {}, 0.0 if self.extras else self.speed * self.T
        for x, (a, b), (lower, upper) in zip(AXES, self.domain, self.ends, strict=False):
            extents[x] = a - reach * (lower.kind == "open"), b + reach * (upper.kind == "open")
        return extents | {"t": (0.0, self.T)}

    def grid(self, axis: int, points: int) -> Array:
        """Uniform points for output. They include the upper end unless the axis is periodic."""
        if self.periodic[axis]:
            return self.region.grid(axis, points)
        return np.linspace(*self.domain[axis], points)

    @cached_property
    def key(self) -> str:
        """A digest of everything but the name."""
        if self.extras:
            return digest([self.data_key, repr(self.whole_g), self.T, repr(self.coefficients)])
        damping = [self.damping] if self.damping else []
        return digest([self.data_key, repr(self.nonlinearity), self.T, self.speed, *damping])

    @cached_property
    def data_key(self) -> str:
        initial = self.initial.to_dict()
        for part in (*initial.get("formulas", ()), *initial.get("pieces", ())):
            part.update({field: repr(self.expression(part[field], AXES)) for field in "uv"})
        if self.extras:
            return digest([initial, self.domain, repr(self.ends), self.symmetry])
        reach = [self.speed * self.T] if self.has_open_end else []
        plain = all(pair == (End(), End()) for pair in self.ends)
        return digest([initial, self.domain, *([] if plain else [self.ends, *reach])])

    # For users and plug-ins. hrlri itself calls these functions where they stand.
    form = property(moved.function("form_of"))
    data = property(moved.function("data_of"))
    warn = moved.function("warn")

    def __repr__(self) -> str:
        return problem_text(self)

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return notebook_html(self)

    def __hash__(self) -> int:
        return hash(self.key)

    def expression(self, text: str, variables: tuple[str, ...]) -> Node:
        return parse(text, variables, self.parameters)

    def to_dict(self) -> dict[str, Any]:
        """JSON data from which `load_problem` builds the same problem, samples included."""
        plain = {key for key in ("damping", "boundary") if getattr(self, key) in (0, "periodic")}
        plain |= {key for key in ("density", "stiffness", "symmetry") if not getattr(self, key)}
        plain |= {"speed"} - self.coefficients.keys()
        return self.model_dump(mode="json", exclude=plain) | {"initial": self.initial.to_dict()}

    def to_template(self) -> dict[str, Any]:
        """`to_dict` with numbers such as `2*w` as typed, so that they follow other parameters."""
        data = self.to_dict() | typed_numbers(self)
        data["parameters"] = {
            name: typed if mentions(typed, self.parameters) else self.parameters[name]
            for name, typed in vars(self)[_TYPED_PARAMETERS].items()
        }
        data["initial"] = {
            key: [x | typed_numbers(p) for x, p in zip(parts, self.initial.parts(key), strict=True)]
            for key, parts in self.initial.to_dict().items()
        }
        return data

    def _dimension_of_data(self) -> int:
        dims = [len(box.sides) for box in self.initial.boxes]
        dims += [2] * len(self.initial.discs + self.initial.polygons)
        dims += [len(s.shape) for part in self.initial.samples for s in (part.u, part.v) if s]
        for formula in self.initial.parts("formulas"):
            for field in "uv":
                with located(f"initial.{field}"):
                    variables = self.expression(getattr(formula, field), AXES).variables
                dims += [AXES.index(variable) + 1 for variable in variables]
        with located("g"):
            g = parse(self.g, variables_beside(self.parameters), self.parameters, deltas=True)
        named = g.variables.union(*(tree.variables for tree in self.coefficients.values()))
        named |= set(NAME.findall(str(self.boundary)))  # its axes, and those in its formulas
        dims += [i + 1 for i, axis in enumerate(AXES) if {axis, f"u_{axis}"} & named]
        return max(dims, default=1)

    def _check(self) -> None:
        if self.dim > 3:
            raise InputError(f"domain: has {self.dim} sides, but at most 3 are supported")
        if self.symmetry and self.dim > 1:
            raise InputError(
                f"symmetry: x is then the radius, and the only coordinate, but the domain is "
                f"{self.dim}-D"
            )
        if self.symmetry and self.domain[0][0] < 0:
            raise InputError(
                f"domain: with a symmetry, x is the radius, so it cannot start at "
                f"{self.domain[0][0]:g}"
            )
        check_equation(self)
        for state in self.initial.states:
            with located("initial"):
                state.require_fit(self.domain, self.ends)
        for key in ("formulas", "boxes", "pieces", "discs", "polygons", "random", "samples"):
            for i, part in enumerate(self.initial.parts(key)):
                place = "initial" if key == "formulas" else f"initial.{key}[{i}]"
                self._check_part(key, part, place)

    def _settle_samples(self) -> None:
        """Without a domain, how the samples are read decides the dimension."""
        if self.initial.samples:
            dim, periodic = self._dimension_of_data(), self.boundary == "periodic"
            samples = tuple(part.without_domain(dim, periodic) for part in self.initial.samples)
            initial = self.initial.model_copy(update={"samples": samples})
            object.__setattr__(self, "initial", initial)

    def _check_part(self, key: str, part: Any, place: str) -> None:
        sides: tuple[tuple[float, float], ...] = ()
        if key in ("boxes", "polygons"):
            sides = part.sides
        elif key == "pieces":
            sides = (part.x,)
        elif key == "discs":
            sides = tuple((c - part.radius, c + part.radius) for c in part.center)
        elif key == "random":
            limits.MEMORY.check(64 * self.dim * part.cutoff / 2**30, f"{place}.cutoff: it needs")
        if sides and len(sides) != self.dim:
            raise InputError(f"{place}: is {len(sides)}-D, but the domain is {self.dim}-D")
        for axis, (lower, upper), (start, end) in zip(AXES, sides, self.domain, strict=False):
            rounding = 1e-14 * max(abs(start), abs(end))
            if lower < start - rounding or upper > end + rounding:
                raise InputError(
                    f"{place}.{axis}: [{lower:g}, {upper:g}] reaches outside the domain "
                    f"[{start:g}, {end:g}]"
                )
        for field in "uv":
            value = getattr(part, field)
            with located(f"{place}.{field}"):
                if isinstance(value, str):
                    self.expression(value, AXES[: self.dim])


def shipped_problems() -> dict[str, Path]:
    return {path.stem: path for path in sorted(bundled.PROBLEMS.glob("*.yaml"))}


load_problem = moved.function("load_problem")


def read_problem(
    source: str | Path | Mapping[str, Any] | Problem, parameters: Mapping[str, Any] | None = None
) -> Problem:
    """`load_problem`, without the work of expanding the formulas."""
    parameters = dict(parameters or {})
    # No parameter can be called T, so among them it means the final time.
    final_time = {"T": parameters.pop("T")} if "T" in parameters else {}
    folder, place = FOLDER.get(), ""
    if isinstance(source, Problem):
        if not (parameters or final_time):
            return source
        changed = _with_values(vars(source)[_TYPED_PARAMETERS], parameters)
        return source.model_copy(update={"parameters": changed} | final_time)
    if isinstance(source, Mapping):
        data = dict(source)
    elif isinstance(source, str | Path):
        path = _problem_file(source, folder or Path())
        data = {"name": path.stem} | read_yaml(path)
        folder, place = path.parent, str(path)
    else:
        raise InputError(f"a problem is a name, a path or a mapping, not {str(source)[:60]!r}")
    with located(place), setting(FOLDER, folder):
        if parameters:
            data["parameters"] = _with_values(data.get("parameters") or {}, parameters)
        return Problem.model_validate(data | final_time)


def _with_values(declared: Any, values: Mapping[str, Any]) -> dict[str, Any]:
    spelt = {symbol(str(name)): name for name in declared} if isinstance(declared, Mapping) else {}
    for name in values:
        if symbol(str(name)) not in spelt:
            raise InputError(unknown("parameter", name, map(str, spelt.values())))
    return {**declared, **{spelt[symbol(str(name))]: value for name, value in values.items()}}


def _problem_file(source: str | Path, folder: Path) -> Path:
    shipped = shipped_problems()
    name = spelling(source)
    if name in shipped:
        return shipped[name]
    path = folder / source
    if path.is_file() or path.suffix.lower() in (".yaml", ".yml", ".json"):
        return path
    raise InputError(unknown("problem", source, shipped) + "; or give the path of a YAML file")
