"""What the equation of a problem must satisfy, whatever solves it.

`Problem` imports this module, so its type is not named here.
"""

from typing import Any

import numpy as np

from hrlri.base.arrays import AXES
from hrlri.exceptions import InputError
from hrlri.problem.boundary import twists_of
from hrlri.problem.positive import require_positive
from hrlri.problem.quantities import SLOPES, UNKNOWNS
from hrlri.reading.expression import Node
from hrlri.reading.schema import located


def check_equation(problem: Any) -> None:
    with located("g"):
        _require_derivative(problem.whole_g, "g")
    with located("boundary"):
        _check_walls(problem)
    _check_medium(problem)
    with located("g"):
        terms = [problem.nonlinearity, *problem.delta_terms.values()]
    with located("boundary"):
        for axis, twist in zip(AXES, twists_of(problem.ends), strict=False):
            if twist and not all(_repeats(term, twist, problem) for term in terms):
                raise InputError(
                    f"{axis}: a twist of {twist:.10g} needs g(u + {twist:.10g}) = g(u), but g does "
                    "not repeat over it. Give a whole period of g exactly, such as 2*pi for "
                    "sin(u). For a kink between two different wells, use neumann or open ends"
                )


def _require_derivative(tree: Node, what: str) -> None:
    for node in tree.walk():
        if node.operation in ("floor", "ceil", "mod"):
            for unknown in sorted(node.variables.intersection(UNKNOWNS)):
                raise InputError(
                    f"{node.operation} is not allowed in {what} where it acts on {unknown}, in "
                    f"which {what} must have a derivative"
                )


def _require_coordinates(tree: Node, dim: int) -> None:
    for axis in sorted(tree.variables.intersection(AXES[dim:])):
        raise InputError(f"depends on {axis}, but the domain is {dim}-D")


def _check_walls(problem: Any) -> None:
    for axis, pair in zip(AXES, problem.ends, strict=False):
        for end in pair:
            _require_derivative(end.formula, "a wall value")
            with located(end.kind):
                _require_coordinates(end.formula, problem.dim)
                if axis in end.formula.variables:
                    raise InputError(
                        f"{axis} does not vary along this wall. Write the position of the wall in "
                        f"place of {axis}"
                    )


def _check_medium(problem: Any) -> None:
    if "speed" in problem.model_fields_set and "speed" not in problem.coefficients:
        raise InputError(
            "speed: give either `speed`, or `density` and `stiffness`, from which it follows as "
            "sqrt(stiffness/density)"
        )
    sides = dict(zip(AXES, problem.domain, strict=False)) | {"t": (0.0, problem.T)}
    for name, tree in problem.coefficients.items():
        with located(name):
            _require_coordinates(tree, problem.dim)
            if name != "damping" and tree.variables:
                require_positive(tree, **{x: sides[x] for x in sides if x in tree.variables})


def _repeats(term: Node, twist: float, problem: Any) -> bool:
    """u and u + twist are the same state on a twisted axis, so g must not tell them apart."""
    spread = (np.arange(1, 258) * np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23])[:, None]) % 1
    places = {"t": problem.T * spread[4]}
    for axis, (a, b), fraction in zip(AXES, problem.domain, spread[1:], strict=False):
        places[axis] = a + (b - a) * fraction
    places["u_t"] = twist / problem.T * (2 * spread[5] - 1)
    for slope, length, fraction in zip(SLOPES, problem.region.lengths, spread[6:], strict=False):
        places[slope] = twist / length * (2 * fraction - 1)
    u = twist * (4 * spread[0] - 2)
    here, there = (term.evaluate(places | {"u": each}) for each in (u, u + twist))
    return np.allclose(there, here, 0, 1e-9 * np.nanmax(np.abs(here)), equal_nan=True)
