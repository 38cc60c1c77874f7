"""Boundaries, as users describe them."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, ValidationInfo

from hrlri.base.arrays import AXES
from hrlri.exceptions import InputError, unknown
from hrlri.formulas.trees import constant
from hrlri.problem.quantities import read_quantity, tree_of
from hrlri.reading.expression import Node
from hrlri.reading.schema import choice, located, spelling

KINDS = ("periodic", "dirichlet", "neumann", "open", "absorbing")
_OTHER_NAMES = {
    **dict.fromkeys(["fixed", "clamped", "zero"], "dirichlet"),
    **dict.fromkeys(["free", "zero-flux", "no-flux"], "neumann"),
    **dict.fromkeys(["outflow", "transparent", "radiating", "pml"], "open"),
}


# What the value of an end is called, and the variables that it may use.
_VALUES = {
    "periodic": ("a twist", ()),
    "dirichlet": ("the value of u on a wall", ("t", *AXES)),
    "neumann": ("the slope of u on a wall", ("t", "u", "u_t", *AXES)),
}

Symmetry = Annotated[str, choice("symmetry", "spherical", "cylindrical")]


class End(NamedTuple):
    kind: str = "periodic"  # one of KINDS, or the "axis" of a symmetry
    value: Any = 0.0  # u, its slope along the axis, or the twist: a float, or a Node if it varies

    @property
    def formula(self) -> Node:
        """The value as a tree, whether it varies or not."""
        return self.value if isinstance(self.value, Node) else constant(self.value)


Ends = tuple[End, End]


def _read_end(typed: Any) -> Any:
    value: Any = 0.0
    if isinstance(typed, Mapping) and len(typed) == 1:
        [(typed, value)] = typed.items()
    if not isinstance(typed, str):
        raise InputError(
            f"an end is one of {', '.join(KINDS)}, or has a value as in {{dirichlet: 1}}; "
            f"not {str(typed)[:60]}"
        )
    kind = spelling(typed)
    if kind in _OTHER_NAMES:
        raise InputError(f"for {typed!r}, write {_OTHER_NAMES[kind]}")
    if kind not in (*KINDS, "axis"):
        raise InputError(unknown("boundary", typed, KINDS))
    with located(kind):
        value = read_quantity(value, *_VALUES.get(kind, (f"an {kind} end", ())))
    if value and kind not in _VALUES:
        raise InputError(f"an {kind} end takes no value")
    return {kind: value} if value else kind


def _read_axis(typed: Any, radial: bool) -> Any:
    if not isinstance(typed, list | tuple):
        return _read_end(typed)
    if len(typed) != 2:
        raise InputError(f"give one boundary, or [lower, upper], not {len(typed)} of them")
    lower, upper = map(_read_end, typed)
    if lower == upper and not radial:  # with a symmetry, one word is not the same as two
        return lower
    if "periodic" in (_kind_and_value(lower)[0], _kind_and_value(upper)[0]) and lower != upper:
        raise InputError(
            "one end cannot be periodic alone, since it joins the other: write `periodic` once for "
            "the axis, or give each end a wall or `open`"
        )
    return [lower, upper]


def _read(typed: Any, info: ValidationInfo) -> Any:
    """The same boundary as plain data, with its names checked and its numbers evaluated."""
    radial = bool(info.data.get("symmetry"))
    if not isinstance(typed, Mapping) or any(spelling(key) in KINDS for key in typed):
        return _read_axis(typed, radial)
    axes = {}
    for axis, each in typed.items():
        if axis not in AXES:
            raise InputError(
                f"{axis!r} is no axis: write {{x: dirichlet}}, or {{x: [lower, upper]}}"
            )
        with located(axis):
            axes[axis] = _read_axis("periodic" if each is None else each, radial)
    return axes


Boundary = Annotated[Any, BeforeValidator(_read)]


def _kind_and_value(read: Any) -> tuple[str, float | str]:
    return (read, 0.0) if isinstance(read, str) else next(iter(read.items()))


def _end(read: Any, parameters: Mapping[str, float]) -> End:
    kind, value = _kind_and_value(read)
    return End(kind, tree_of(value, parameters) if isinstance(value, str) else value)


def _pairs(boundary: Any, dim: int) -> list[list[Any]]:
    """The two ends of each axis, as they were read. An axis that is not named is periodic."""
    return [each if isinstance(each, list) else [each, each] for each in _axes(boundary, dim)]


def _axes(boundary: Any, dim: int) -> list[Any]:
    if isinstance(boundary, Mapping) and boundary.keys() <= set(AXES):
        if extra := [axis for axis in boundary if axis not in AXES[:dim]]:
            raise InputError(f"names the axis {extra[0]}, but the domain is {dim}-D")
        return [boundary.get(axis, "periodic") for axis in AXES[:dim]]
    if dim == 1 or isinstance(boundary, str):
        return [boundary] * dim
    raise InputError(f"in {dim}-D, say which axis is meant, as in {{x: …, y: periodic}}")


def ends_of(
    boundary: Any, dim: int, parameters: Mapping[str, float] | None = None
) -> tuple[Ends, ...]:
    """The two ends of each axis, in a problem without a symmetry."""
    names = parameters or {}
    ends = tuple((_end(lower, names), _end(upper, names)) for lower, upper in _pairs(boundary, dim))
    if any(end.kind == "axis" for pair in ends for end in pair):
        raise InputError("an axis needs a `symmetry`, spherical or cylindrical, in 1-D")
    fixed = [end.formula for pair in ends for end in pair if end.kind == "dirichlet"]
    for axis, twist in zip(AXES, twists_of(ends), strict=False):
        if twist and any(axis not in value.variables for value in fixed):
            raise InputError(
                "u cannot be twisted along a wall on which it is constant: use neumann or open"
            )
    return ends


def radial_ends(boundary: Any, inner_radius: float, parameters: Mapping[str, float]) -> Ends:
    """The inner and the outer end, in a problem with a symmetry."""
    inner, outer = (_end(read, parameters) for read in _pairs(boundary, 1)[0])
    if outer.kind == "periodic":
        raise InputError(
            "with a symmetry, x is a radius and cannot be periodic. Say what the outer end is: "
            "dirichlet, neumann, open or absorbing"
        )
    if outer.kind == "axis" or (inner.kind == "axis" and inner_radius > 0):
        raise InputError("only an end at x = 0 can be the axis")
    if inner_radius == 0:
        is_pair = isinstance(_axes(boundary, 1)[0], list)
        if is_pair and inner not in (End("neumann"), End("axis")):
            raise InputError(
                "x = 0 is the axis of the symmetry, where u_x = 0 and nothing else can be set. "
                "Give the outer end alone, or start the domain at a radius above 0"
            )
        return End("axis"), outer
    if inner.kind == "open":
        raise InputError(
            f"the inner end, at x = {inner_radius:g}, cannot be open, since waves would come back "
            "from the axis. Start the domain at 0, or give [inner, outer] with a wall or "
            "`absorbing` inside"
        )
    return inner, outer


def twists_of(ends: tuple[Ends, ...]) -> tuple[float, ...]:
    return tuple(lower.value if lower.kind == "periodic" else 0.0 for lower, _ in ends)


def describe(boundary: Any, ends: tuple[Ends, ...], domain: tuple[tuple[float, float], ...]) -> str:
    """One line, such as 'u = 0 at x = 0, open at x = 1; periodic in y'."""
    if all(pair == (End(), End()) for pair in ends):
        return "periodic"
    texts = []
    for axis, pair, read, side in zip(
        AXES, ends, _pairs(boundary, len(ends)), domain, strict=False
    ):
        if pair[0].kind == "periodic":
            twist = f", with a twist of {pair[0].value:.6g}" if pair[0].value else ""
            texts.append(f"periodic in {axis}{twist}")
            continue
        each = []
        for end, (_, value), x in zip(pair, map(_kind_and_value, read), side, strict=True):
            shown = value.replace("**", "^") if isinstance(value, str) else f"{value:g}"
            walls = {"dirichlet": f"u = {shown}", "neumann": f"u_{axis} = {shown}"}
            each.append(f"{walls.get(end.kind, end.kind)} at {axis} = {x:g}")
        texts.append(", ".join(each))
    return "; ".join(texts)
