"""The levels of the solution at which a formula may hide a narrow feature.

Sums, products, low powers and sines hide nothing. Any other function can be sharp only where its
argument passes 0 or turns round, as that of exp(−((u − a)/w)²) does at u = a. A level is a quantity
that changes its sign there. `segments.py` looks closely at those places.
"""

from collections.abc import Iterator

from hrlri.cells.tape import UNKNOWNS
from hrlri.formulas.calculus import derivative, folded
from hrlri.formulas.trees import constant
from hrlri.reading.expression import Node

_SWITCHES = {"abs", "min", "max", "sign", "step"}


def levels(*trees: Node) -> list[Node]:
    found = []
    for tree in trees:
        for _, argument in _sharp_functions(tree):
            found += [argument, *(derivative(argument, name) for name in sorted(UNKNOWNS))]
    return [each for each in dict.fromkeys(found) if each.variables & UNKNOWNS]


def hiding_terms(tree: Node) -> Node:
    """The terms that may hide a feature. A lone kink or jump shows on both of its sides."""
    if len(levels(tree)) == 1 and all(name in _SWITCHES for name, _ in _sharp_functions(tree)):
        return constant(0)
    return _sharp_terms(tree)


def _sharp_terms(node: Node) -> Node:
    sharp = [any(_sharp_functions(each)) for each in node.arguments]
    if node.operation in ("+", "-"):
        return folded(node.operation, *map(_sharp_terms, node.arguments))
    if node.operation == "*" and sum(sharp) == 1:
        return folded("*", _sharp_terms(node.arguments[sharp[1]]), node.arguments[sharp[0]])
    return node if any(_sharp_functions(node)) else constant(0)


def _sharp_functions(tree: Node) -> Iterator[tuple[str, Node]]:
    """Their names, each with an argument that holds an unknown."""
    for node in tree.walk():
        arguments = node.arguments
        match node.operation:
            case "+" | "-" | "*" | "sin" | "cos" | "where":
                continue
            case "**" if arguments[1].value in range(7):
                continue
            case "/":
                arguments = arguments[1:]
            case "min" | "max":
                arguments = (folded("-", *arguments),)
        yield from ((node.operation, each) for each in arguments if each.variables & UNKNOWNS)
