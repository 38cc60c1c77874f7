"""Derivatives of a parsed formula, and its text."""

from collections.abc import Callable
from functools import cache

from hrlri.formulas.trees import ONE, STEPS, ZERO, constant, folded, substitute
from hrlri.reading.dialects import NAME
from hrlri.reading.expression import CONSTANTS, KNOWN_FUNCTIONS, Node, parse

# The partial derivatives of each operation on a and b, away from its jumps.
_PARTIALS = {
    **dict.fromkeys(STEPS, ("0",)),
    "+": ("1", "1"),
    "-": ("1", "-1"),
    "*": ("b", "a"),
    "/": ("1/b", "-a/b/b"),
    "**": ("b*a**(b - 1)", "a**b*log(a)"),
    "min": ("step(b - a)", "step(a - b)"),
    "max": ("step(a - b)", "step(b - a)"),
    "mod": ("1", "-floor(a/b)"),
    "atan2": ("b/(a**2 + b**2)", "-a/(a**2 + b**2)"),
    "sin": ("cos(a)",),
    "cos": ("-sin(a)",),
    "tan": ("cos(a)**-2",),
    "sinh": ("cosh(a)",),
    "cosh": ("sinh(a)",),
    "tanh": ("sech(a)**2",),
    "sech": ("-sech(a)*tanh(a)",),
    "asin": ("(1 - a**2)**-0.5",),
    "acos": ("-(1 - a**2)**-0.5",),
    "atan": ("1/(1 + a**2)",),
    "asinh": ("(1 + a**2)**-0.5",),
    "acosh": ("(a**2 - 1)**-0.5",),
    "atanh": ("1/(1 - a**2)",),
    "exp": ("exp(a)",),
    "log": ("1/a",),
    "sqrt": ("0.5/sqrt(a)",),
    "abs": ("sign(a)",),
    "erf": ("2/sqrt(pi)*exp(-a**2)",),
}


@cache
def _partials(operation: str) -> tuple[Node, ...]:
    return tuple(parse(rule, ("a", "b")) for rule in _PARTIALS[operation])


@cache
def _template(text: str) -> Node:
    return parse(text, set(NAME.findall(text)) - {*KNOWN_FUNCTIONS, *CONSTANTS})


def formula(text: str, **parts: Node | float) -> Node:
    """A tree that is written as text in the code, with trees or numbers for some of its names."""
    nodes = {name: x if isinstance(x, Node) else constant(x) for name, x in parts.items()}
    return substitute(_template(text), nodes)


def derivative(
    tree: Node, variable: str, mend: Callable[[Node, Node], Node] = lambda node, term: term
) -> Node:
    """The derivative away from the jumps of the tree.

    `mend` may replace each term of the chain rule. It is given the node and the term.
    """
    if variable not in tree.variables:
        return ZERO
    if not tree.arguments:
        return ONE
    if tree.operation == "where":
        condition, *branches = tree.arguments
        return folded("where", condition, *(derivative(each, variable, mend) for each in branches))
    total, given = ZERO, dict(zip("ab", tree.arguments, strict=False))
    for argument, partial in zip(tree.arguments, _partials(tree.operation), strict=True):
        if variable in argument.variables:
            term = folded("*", substitute(partial, given), derivative(argument, variable, mend))
            total = folded("+", total, mend(tree, term))
    return total


def text_of(tree: Node) -> str:
    if not tree.arguments:
        return tree.operation if tree.value is None else f"({tree.value!r})"
    parts = map(text_of, tree.arguments)
    if tree.operation.isidentifier():
        return f"{tree.operation}({','.join(parts)})"
    return f"({tree.operation.join(parts)})"


with_values = substitute  # another name, which programs may use
