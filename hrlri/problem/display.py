"""A problem as people read it: its equation, boundaries and data, in plain text and in HTML.

`Problem` imports this module, so its type is not named here.
"""

import ast
import html
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from hrlri.problem.initial import Initial
from hrlri.reading.dialects import symbol
from hrlri.reading.expression import syntax

MOST_TERMS = 8  # of u or of v; the others are counted
MOST_CORNERS = 6


class _Markup(NamedTuple):
    words: Callable[[str], str]
    formula: Callable[[str], str]


def problem_text(problem: Any) -> str:
    lines = _lines(problem, _Markup(str, lambda text: text.replace("**", "^")))
    shown = [f"  {label:<14}{term}" for label, term in lines]
    return "\n".join([f"Problem {problem.name}", *shown])


def problem_html(problem: Any) -> str:
    """A table without the name. It needs no script or style sheet, and its lines wrap."""
    style = "text-align:left;vertical-align:top;padding:.15em .8em .15em 0"
    rows = [
        f'<tr><th style="{style}">{_words(label)}</th>'
        f'<td style="{style};white-space:normal;overflow-wrap:anywhere">{term}</td></tr>'
        for label, term in _lines(problem, _Markup(_words, expression_html))
    ]
    return f'<table class="problem">{"".join(rows)}</table>'


def notebook_html(problem: Any) -> str:
    return f"<p>Problem <b>{html.escape(problem.name)}</b></p>{problem_html(problem)}"


def _lines(problem: Any, markup: _Markup) -> Iterator[tuple[str, str]]:
    """(label, content). The further terms of a sum have no label."""
    words, formula = markup
    yield "equation", words(f"{_left_side(problem)} = ") + formula(problem.g)
    for name in problem.coefficients:
        if _by_name(problem, name):
            value = getattr(problem, name)
            yield name, formula(value) if isinstance(value, str) else words(_number(value))
    if problem.symmetry:
        yield "symmetry", words(f"{problem.symmetry}, with the radius x")
    if problem.parameters:
        values = [
            formula(name) + words(f" = {_number(x)}") for name, x in problem.parameters.items()
        ]
        yield "where", ", ".join(values)
    yield "domain", words(f"{_box(problem.domain)}, 0 ≤ t ≤ {_number(problem.T)}")
    yield "boundary", words(problem.describe_boundary())
    for field, label in (("u", "u at t = 0"), ("v", "u_t at t = 0")):
        terms = list(_terms(problem.initial, field, markup)) or ["0"]
        if len(terms) > MOST_TERMS + 1:
            terms[MOST_TERMS:] = [f"{len(terms) - MOST_TERMS} more terms"]
        yield label, terms[0]
        for term in terms[1:]:
            yield "", f"− {term[1:]}" if term[0] == "−" else f"+ {term}"


def _by_name(problem: Any, coefficient: str) -> bool:
    """Whether the equation shows the name of a coefficient, whose value then has its own line."""
    value = getattr(problem, coefficient)
    return isinstance(value, str) or (coefficient in ("density", "stiffness") and bool(value))


def _left_side(problem: Any) -> str:
    in_time = "u_tt"
    if _by_name(problem, "damping"):
        in_time += " + damping·u_t"
    elif problem.damping:
        in_time += f" {'+' if problem.damping > 0 else '−'} {_number(abs(problem.damping))} u_t"
    if problem.density:
        in_time = f"density·({in_time})" if problem.damping else "density·u_tt"

    weight = {"spherical": "x²", "cylindrical": "x"}.get(problem.symmetry)
    if problem.stiffness and problem.dim > 1:
        in_space = "∇·(stiffness·∇u)"
    elif problem.stiffness:
        in_space = f"({weight}·stiffness·u_x)_x/{weight}" if weight else "(stiffness·u_x)_x"
    elif weight:
        in_space = f"({weight}·u_x)_x/{weight}"
    else:
        in_space = "u_xx" if problem.dim == 1 else "Δu"
    speed = "speed²·" if _by_name(problem, "speed") else _squared(problem.speed)
    return f"{in_time} − {speed}{in_space}"


def _terms(initial: Initial, field: str, markup: _Markup) -> Iterator[str]:
    words, formula = markup

    def present(key: str) -> list[tuple[Any, Any]]:
        values = [(part, getattr(part, field)) for part in initial.parts(key)]
        return [(part, value) for part, value in values if value and value != "0"]

    for _, text in present("formulas"):
        yield formula(text)
    for piece, text in present("pieces"):
        yield formula(text) + words(f" on {_box([piece.x])}")
    for box, value in present("boxes"):
        yield words(f"{_number(value)} on {_box(box.sides)}")
    for disc, value in present("discs"):
        where = f"of radius {_number(disc.radius)} about {_point(disc.center)}"
        yield words(f"{_number(value)} on the disc {where}")
    for polygon, value in present("polygons"):
        count = len(polygon.points)
        corners = ", ".join(map(_point, polygon.points[:MOST_CORNERS]))
        more = f", … ({count} corners)" if count > MOST_CORNERS else ""
        yield words(f"{_number(value)} on the polygon {corners}{more}")
    for random, norm in present("random"):
        order = _number(random.regularity - (field == "v"))
        yield words(
            f"a random series of norm {_number(norm)} in H^({order}), with coefficients that "
            f"decay like |k|^({_number(-random.decay(field))}) up to |k| = {random.cutoff} "
            f"(seed {random.seed})"
        )
    for samples, values in present("samples"):
        kind = "cell averages" if samples.read_as == "cells" else "point values"
        array = values.array()
        extent = f"from {array.min():.4g} to {array.max():.4g}".replace(" -", " −")
        yield words(f"{'×'.join(map(str, values.shape))} {kind}, {extent}")
    for state in initial.states:
        points = "×".join(map(str, state.values.u.shape))
        held = f"at {points} points" if state.grid else f"on {state.size} interval(s)"
        origin = "" if state.grid else " or samples at unequal steps"
        yield words(f"the last state of a solution{origin}, {held}")


def _number(value: float) -> str:
    return re.sub("^-", "−", f"{value + 0.0:.10g}")


def _squared(speed: float) -> str:
    return "" if speed == 1 else re.sub(".*e.*", r"(\g<0>)", _number(speed)) + "² "


def _point(coordinates: tuple[float, ...]) -> str:
    return f"({', '.join(map(_number, coordinates))})"


def _box(sides: Any) -> str:
    return " × ".join(f"[{_number(lower)}, {_number(upper)}]" for lower, upper in sides)


def _words(text: str) -> str:
    text = re.sub(r"\^\((.*?)\)", r"<sup>\1</sup>", html.escape(text))
    text = re.sub(r"(?<![A-Za-z_])([uxyztkH])(?![A-Za-z])", r"<i>\1</i>", text)
    return re.sub(r"_([xyzt]+)", r"<sub><i>\1</i></sub>", text)


# How tightly each operator binds, and its sign. A line may break before a product's dot.
_OPERATORS: dict[type, tuple[int, str]] = {
    ast.Lt: (0, " &lt; "),
    ast.LtE: (0, " ≤ "),
    ast.Gt: (0, " &gt; "),
    ast.GtE: (0, " ≥ "),
    ast.Eq: (0, " = "),
    ast.NotEq: (0, " ≠ "),
    ast.BitOr: (1, " or "),
    ast.BitAnd: (2, " and "),
    ast.Add: (3, " + "),
    ast.Sub: (3, " − "),
    ast.Mod: (4, " mod "),
    ast.Mult: (5, "\u200b·"),
    ast.Div: (5, "/"),
}
_SIGNED, _POWER, _ATOM = 5, 6, 7


def expression_html(text: str) -> str:
    """A valid expression, set as mathematics."""
    return _set(syntax(text))


def _set(tree: ast.expr, at_least: int = 0, leading: bool = True) -> str:
    """In brackets if it binds less tightly than `at_least`, or if its sign would follow another."""
    match tree:
        case ast.BinOp(left=base, op=ast.Pow(), right=power):
            binding, text = _POWER, f"{_set(base, _ATOM)}<sup>{_set(power)}</sup>"
        case ast.BinOp(left=a, op=op, right=b) | ast.Compare(left=a, ops=[op], comparators=[b]):
            binding, sign = _OPERATORS[type(op)]
            # 1/2·u could be read two ways, and so could a chain of comparisons or of mod.
            after_division = isinstance(a, ast.BinOp) and isinstance(a.op, ast.Div) and binding == 5
            left = _POWER if after_division or isinstance(op, ast.Mod) else max(binding, 1)
            right = _POWER if isinstance(op, ast.Mod) else binding + 1
            text = _set(a, left) + sign + _set(b, right, leading=binding < 3)
            binding = 0 if isinstance(op, ast.Mod) else binding
        case ast.UnaryOp(op=op, operand=operand):
            sign = "−" if isinstance(op, ast.USub) else "+"
            binding, text = _SIGNED, sign + _set(operand, _SIGNED, leading=False)
        case ast.Call(func=ast.Name(id=name), args=arguments):
            binding, text = _ATOM, f"{name.lower()}({', '.join(map(_set, arguments))})"
        case ast.Name(id=name):
            stem, index = re.split(r"_(?=.)|(?<=\D)(?=\d+$)|$", symbol(name), maxsplit=1)
            stem = "π" if name == "pi" else f"<i>{stem}</i>"
            binding, text = _ATOM, stem + (f"<sub>{index}</sub>" if index else "")
        case _:
            binding, text = _ATOM, ast.unparse(tree).removesuffix(".0")
    return f"({text})" if binding < at_least or (text[0] in "+−" and not leading) else text
