"""Formulas that stay on one branch.

A solver that cuts its domain where the equation breaks in x or t may reach a little beyond each
part, and there the equation must go on smoothly. So whatever chooses a branch is evaluated at
x_branch and t_branch, which lie inside the part.
"""

from hrlri.formulas.calculus import derivative
from hrlri.formulas.trees import KINKS, STAIRS, constant, substitute
from hrlri.reading.expression import Node

_AT_BRANCH = {"x": Node("x_branch"), "t": Node("t_branch")}
_GROWING = {"exp", "sinh", "cosh"}
_CHOOSING = STAIRS | KINKS | {"where", "atan2"}


def on_one_branch(tree: Node) -> Node:
    if _CHOOSING.isdisjoint(tree.operations):
        return tree
    arguments = tuple(map(on_one_branch, tree.arguments))
    whole = Node(tree.operation, arguments)
    choosers = tree.arguments[:1] if tree.operation == "where" else tree.arguments
    if set().union(*(each.variables for each in choosers)) not in ({"x"}, {"t"}):
        return whole
    held = tuple(substitute(each, _AT_BRANCH) for each in choosers)
    match tree.operation, arguments:
        case "sign" | "step" | "floor" | "ceil", _:
            return Node(tree.operation, held)
        case "abs", [a]:
            return Node("*", (Node("sign", held), a))
        case "min" | "max", [a, b]:
            is_second = Node("-", (Node(tree.operation, held), held[0]))
            return Node("where", (is_second, b, a))
        case "mod", [a, b]:
            return Node("-", (a, Node("*", (b, Node("floor", (Node("/", held),))))))
        case "where", [_, a, b]:
            return Node("where", (*held, a, b))
        case "atan2", [a, b]:  # the angle from the direction at the branch, which has no cut nearby
            across = Node("-", (Node("*", (a, held[1])), Node("*", (b, held[0]))))
            along = Node("+", (Node("*", (a, held[0])), Node("*", (b, held[1]))))
            return Node("+", (Node("atan2", held), Node("atan2", (across, along))))
    return whole


def slope(tree: Node, variable: str) -> Node:
    """The derivative, with 0 for each term of it that comes out as 0·∞.

    That of atan(exp(x)) does so far out, and that of sqrt(max(x, 0)) below 0.
    """

    def finite(node: Node, term: Node) -> Node:
        is_root = node.operation == "sqrt" or (
            node.operation == "**" and node.arguments[1].value not in range(64)
        )
        overflows = any(_GROWING & argument.operations for argument in node.arguments)
        if term.value is None and (
            is_root or (overflows and node.operation not in ("+", "-", "*"))
        ):
            return Node("where", (Node("-", (term, term)), constant(0), term))
        return term

    return derivative(tree, variable, finite)
