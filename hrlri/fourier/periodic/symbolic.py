"""A formula as a list of single operations, which is how it is differentiated and compiled."""

from collections.abc import Iterable

from hrlri.formulas.calculus import derivative, formula
from hrlri.formulas.trees import ZERO, constant, folded
from hrlri.reading.expression import Node

# These are written in terms of other operations. A reciprocal is shared with the derivatives, and
# that of a constant is taken only once.
_SPELLED_OUT = {
    "/": "a*b**-1",
    "sech": "cosh(a)**-1",
    "step": "0.5*(1 + sign(a))",
    "mod": "a - b*floor(a/b)",
}


class Program:
    """Each step is one operation on numbers, variables and the names of earlier steps.

    So a part that occurs twice is computed once, and derivatives of any order stay short.
    """

    def __init__(self) -> None:
        self.names: dict[Node, Node] = {}  # of the steps, in their order
        self.constants: list[float] = []

    def with_named_constants(self, tree: Node) -> Node:
        """Its numbers become the variables c0, c1 and so on. Exponents stay as they are."""
        if tree.value is not None:
            self.constants.append(tree.value)
            return Node(f"c{len(self.constants) - 1}")
        if tree.operation == "**" and tree.arguments[1].value is not None:
            return Node("**", (self.with_named_constants(tree.arguments[0]), tree.arguments[1]))
        return Node(tree.operation, tuple(map(self.with_named_constants, tree.arguments)))

    def add(self, tree: Node) -> Node:
        """Append the steps of a tree, and return the name of its value."""
        if not tree.arguments:
            return tree
        arguments = tuple(map(self.add, tree.arguments))
        if text := _SPELLED_OUT.get(tree.operation):
            return self.add(formula(text, **dict(zip("ab", arguments, strict=False))))
        if tree.operation == "**" and arguments[1].value in (0, 1):
            return arguments[0] if arguments[1].value else constant(1)
        return self.names.setdefault(Node(tree.operation, arguments), Node(f"s{len(self.names)}"))

    def steps_for(self, results: Iterable[Node]) -> list[tuple[Node, Node]]:
        """The steps on which these results depend, in order, each with its name."""
        needed = set(results)
        for step, name in reversed(self.names.items()):
            if name in needed:
                needed.update(step.arguments)
        return [(step, name) for step, name in self.names.items() if name in needed]

    def derivative(self, result: Node, variable: str) -> Node:
        """Append the steps of the chain rule, and return the name of the derivative."""
        slopes = {Node(variable): constant(1)}
        for step, name in self.steps_for([result]):
            inner = [slopes.get(argument, ZERO) for argument in step.arguments]
            if step.operation == "where":  # the branch that is not taken may be NaN
                slope = folded("where", step.arguments[0], *inner[1:])
            elif step.operation == "tanh":  # from its value, which saves a slow call of cosh
                slope = formula("(1 - a**2)*b", a=name, b=inner[0])
            else:
                slope = ZERO
                for argument, change in dict(zip(step.arguments, inner, strict=True)).items():
                    term = folded("*", derivative(step, argument.operation), change)
                    slope = folded("+", slope, term)
            slopes[name] = self.add(slope)
        return slopes.get(result, ZERO)
