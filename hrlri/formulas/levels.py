"""The levels of the unknowns at which a formula may hide a narrow feature.

Sums, products, low powers and sines hide nothing. Any other function can be sharp only where its
argument passes 0 or turns round, as that of exp(−((u − a)/w)²) does at u = a. A level is a quantity
that changes its sign there, so that a solver can look closely at those places.
"""

from collections.abc import Iterator

from hrlri.formulas.calculus import derivative
from hrlri.formulas.crossings import may_cross
from hrlri.formulas.trees import KINKS, ZERO, folded, is_arithmetic
from hrlri.reading.expression import Node

_SWITCHES = KINKS | {"sign", "step"}


def levels(unknowns: frozenset[str], *trees: Node) -> list[Node]:
    found = []
    for tree in trees:
        for _, argument in _sharp_functions(unknowns, tree):
            found += [argument, *(derivative(argument, name) for name in sorted(unknowns))]
    varying = (each for each in dict.fromkeys(found) if each.variables & unknowns)
    return [each for each in varying if may_cross(each, {}, whole=False)]


def hiding_terms(unknowns: frozenset[str], tree: Node) -> Node:
    """The terms that may hide a feature. A lone kink or jump shows on both of its sides."""
    names = {name for name, _ in _sharp_functions(unknowns, tree)}
    if len(levels(unknowns, tree)) == 1 and names <= _SWITCHES:
        return ZERO
    return _sharp_terms(unknowns, tree)


def _sharp_terms(unknowns: frozenset[str], node: Node) -> Node:
    sharp = [any(_sharp_functions(unknowns, each)) for each in node.arguments]
    if node.operation in ("+", "-"):
        return folded(node.operation, *(_sharp_terms(unknowns, each) for each in node.arguments))
    if node.operation == "*" and sum(sharp) == 1:
        factor, rest = node.arguments[sharp[0]], node.arguments[sharp[1]]
        return folded("*", _sharp_terms(unknowns, rest), factor)
    return node if any(_sharp_functions(unknowns, node)) else ZERO


def _sharp_functions(unknowns: frozenset[str], tree: Node) -> Iterator[tuple[str, Node]]:
    """Their names, each with an argument that holds an unknown."""
    for node in tree.walk():
        if is_arithmetic(node) or node.operation in ("sin", "cos", "where"):
            continue
        arguments = node.arguments[1:] if node.operation == "/" else node.arguments
        if node.operation in ("min", "max"):
            arguments = (folded("-", *arguments),)
        yield from ((node.operation, each) for each in arguments if each.variables & unknowns)
