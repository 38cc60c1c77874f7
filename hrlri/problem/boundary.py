"""Boundaries, as users describe them."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator

from hrlri.exceptions import InputError, unknown
from hrlri.reading.expression import number, parse
from hrlri.reading.schema import PARAMETERS, located, spelling
from hrlri.spectral.domain import AXES

KINDS = ("periodic", "dirichlet", "neumann", "open")
_OTHER_NAMES = {
    **dict.fromkeys(["fixed", "clamped", "zero"], "dirichlet"),
    **dict.fromkeys(["free", "zero-flux", "no-flux"], "neumann"),
    **dict.fromkeys(["absorbing", "outflow", "transparent", "radiating", "pml"], "open"),
}


class End(NamedTuple):
    kind: str = "periodic"
    value: float = 0.0  # of u, of u_x, or the twist


Ends = tuple[End, End]


def require_constant(value: Any, what: str) -> Any:
    """Refuse a formula in u, x, y, z or t where only a number will do, and say which it uses."""
    try:
        used = parse(value, ("u", *AXES, "t"), PARAMETERS.get()).variables
    except (InputError, TypeError):
        return value  # not such a formula: it is read, or refused, as a number
    if used:
        raise InputError(f"{what} that depends on {' and '.join(sorted(used))} is not supported")
    return value


def _read_end(typed: Any) -> Any:
    value = 0.0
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
    if kind not in KINDS:
        raise InputError(unknown("boundary", typed, KINDS))
    with located(kind):
        what = "a twist" if kind == "periodic" else "a wall value"
        value = number(require_constant(value, what), PARAMETERS.get())
    if value and kind == "open":
        raise InputError("an open end takes no value")
    return {kind: value} if value else kind


def _read_axis(typed: Any) -> Any:
    if not isinstance(typed, list | tuple):
        return _read_end(typed)
    if len(typed) != 2:
        raise InputError(f"give one boundary, or [lower, upper], not {len(typed)} of them")
    lower, upper = map(_read_end, typed)
    if lower == upper:
        return lower
    if "periodic" in (_end(lower).kind, _end(upper).kind):
        raise InputError(
            "one end cannot be periodic alone, since it joins the other: write `periodic` once for "
            "the axis, or give each end a wall or `open`"
        )
    return [lower, upper]


def _read(typed: Any) -> Any:
    """The same boundary as plain data, with its names checked and its numbers evaluated."""
    if not isinstance(typed, Mapping) or any(spelling(key) in KINDS for key in typed):
        return _read_axis(typed)
    axes = {}
    for axis, each in typed.items():
        if axis not in AXES:
            raise InputError(
                f"{axis!r} is no axis: write {{x: dirichlet}}, or {{x: [lower, upper]}}"
            )
        with located(axis):
            axes[axis] = _read_axis("periodic" if each is None else each)
    return axes


Boundary = Annotated[Any, BeforeValidator(_read)]


def _end(read: Any) -> End:
    return End(read) if isinstance(read, str) else End(*next(iter(read.items())))


def named_axes(boundary: Any) -> list[str]:
    return [key for key in boundary if key in AXES] if isinstance(boundary, Mapping) else []


def ends_of(boundary: Any, dim: int) -> tuple[Ends, ...]:
    """The two ends of each axis. An axis that is not named is periodic."""
    if named_axes(boundary) or not boundary:
        if extra := [axis for axis in boundary if axis not in AXES[:dim]]:
            raise InputError(f"names the axis {extra[0]}, but the domain is {dim}-D")
        axes = [boundary.get(axis, "periodic") for axis in AXES[:dim]]
    elif dim == 1 or isinstance(boundary, str):
        axes = [boundary] * dim
    else:
        raise InputError(f"in {dim}-D, say which axis is meant, as in {{x: …, y: periodic}}")
    pairs = [each if isinstance(each, list) else [each, each] for each in axes]
    ends = tuple((_end(lower), _end(upper)) for lower, upper in pairs)

    flat = [end for pair in ends for end in pair]
    if dim > 1 and any(end.value for end in flat if end.kind != "periodic"):
        raise InputError(
            f"a wall value other than 0 is not supported in {dim}-D. If it is the same on all "
            "walls, solve for u minus that value"
        )
    if any(twist for twist in twists_of(ends)) and "dirichlet" in {end.kind for end in flat}:
        raise InputError("u cannot be twisted along a wall on which it is 0: use neumann or open")
    return ends


def twists_of(ends: tuple[Ends, ...]) -> tuple[float, ...]:
    return tuple(lower.value if lower.kind == "periodic" else 0.0 for lower, _ in ends)


def describe(ends: tuple[Ends, ...], domain: tuple[tuple[float, float], ...]) -> str:
    """One line, such as 'u = 0 at x = 0, open at x = 1; periodic in y'."""
    if all(pair == (End(), End()) for pair in ends):
        return "periodic"
    texts = []
    for axis, pair, side in zip(AXES, ends, domain, strict=False):
        if pair[0].kind == "periodic":
            twist = f", with a twist of {pair[0].value:.6g}" if pair[0].value else ""
            texts.append(f"periodic in {axis}{twist}")
            continue
        names = {"dirichlet": "u = {:g}", "neumann": f"u_{axis} = {{:g}}", "open": "open"}
        each = [
            f"{names[e.kind].format(e.value)} at {axis} = {x:g}"
            for e, x in zip(pair, side, strict=True)
        ]
        texts.append(", ".join(each))
    return "; ".join(texts)
