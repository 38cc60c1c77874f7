"""Derivatives of a parsed formula, and its text."""

from collections.abc import Callable, Mapping
from functools import cache

from hrlri.formulas.trees import constant
from hrlri.reading.dialects import NAME
from hrlri.reading.expression import CONSTANTS, KNOWN_FUNCTIONS, Node, parse

STEPS = ("sign", "step", "floor", "ceil")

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
_ZERO, _ONE = constant(0), constant(1)


@cache
def _partials(operation: str) -> tuple[Node, ...]:
    return tuple(parse(rule, ("a", "b")) for rule in _PARTIALS[operation])


@cache
def _template(text: str) -> Node:
    return parse(text, set(NAME.findall(text)) - {*KNOWN_FUNCTIONS, *CONSTANTS})


def formula(text: str, **parts: Node | float) -> Node:
    """A tree that is written as text in the code, with trees or numbers for some of its names."""
    nodes = {name: x if isinstance(x, Node) else constant(x) for name, x in parts.items()}
    return with_values(_template(text), nodes)


def derivative(
    tree: Node, variable: str, mend: Callable[[Node, Node], Node] = lambda node, term: term
) -> Node:
    """The derivative away from the jumps of the tree.

    `mend` may replace each term of the chain rule. It is given the node and the term.
    """
    if variable not in tree.variables:
        return _ZERO
    if not tree.arguments:
        return _ONE
    if tree.operation == "where":
        condition, *branches = tree.arguments
        return folded("where", condition, *(derivative(each, variable, mend) for each in branches))
    total, given = _ZERO, dict(zip("ab", tree.arguments, strict=False))
    for argument, partial in zip(tree.arguments, _partials(tree.operation), strict=True):
        if variable in argument.variables:
            term = folded("*", with_values(partial, given), derivative(argument, variable, mend))
            total = folded("+", total, mend(tree, term))
    return total


def with_values(tree: Node, values: Mapping[str, Node]) -> Node:
    """Some variables replaced, and all that has become constant worked out."""
    if not tree.arguments:
        return values.get(tree.operation, tree)
    return folded(tree.operation, *(with_values(argument, values) for argument in tree.arguments))


def folded(operation: str, *arguments: Node) -> Node:
    """The operation on its arguments, worked out where they are numbers or leave no choice."""
    if operation == "where":
        condition, a, b = arguments
        if condition.value is not None or a == b:
            return a if condition.value else b
    node = Node(operation, arguments)
    if all(argument.value is not None for argument in arguments):
        return constant(node.evaluate({}))
    if operation == "*" and _ZERO in arguments:
        return _ZERO
    if (operation, arguments[-1].value) in (("-", 0), ("/", 1)):
        return arguments[0]
    if (neutral := {"+": _ZERO, "*": _ONE}.get(operation)) in arguments:
        return arguments[arguments[0] == neutral]
    return node


def text_of(tree: Node) -> str:
    if not tree.arguments:
        return tree.operation if tree.value is None else f"({tree.value!r})"
    parts = map(text_of, tree.arguments)
    if tree.operation.isidentifier():
        return f"{tree.operation}({','.join(parts)})"
    return f"({tree.operation.join(parts)})"
