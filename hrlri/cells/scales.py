"""The faintest part of the data, which no traversal may drop.

Two traversals that both drop it agree with each other, although the equation may amplify it.
"""

import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from hrlri.base.arrays import Array
from hrlri.cells import gauss
from hrlri.cells.setup import Setup
from hrlri.formulas.gaps import ROUNDING, largest
from hrlri.formulas.trees import evaluate
from hrlri.reading.expression import Node

SEEN = 1e-3  # of a part of the data: at this local tolerance, a traversal follows it
TAIL_OF = 0.1  # a function that is higher than this just beyond the domain has only a tail in it
MOST_JUMPS = 32  # of the largest. The tail of a sampled pulse has any number of faint ones
ROUGH_TIGHTEST = 1e-10  # along a singular curve, a tighter tolerance takes millions of cells


@lru_cache(maxsize=4)
def loosest_tolerance(setup: Setup) -> float:
    """The largest local tolerance at which every part of the data is kept."""
    with np.errstate(all="ignore"):
        size, *parts = _sizes(setup)
    # A part that is fainter than ROUNDING cannot be told from rounding.
    faintest = min((part / size for part in parts if part > ROUNDING * size > 0), default=1.0)
    return max(SEEN * min(faintest, 1.0), ROUGH_TIGHTEST * setup.equation.is_rough)


def _sizes(setup: Setup) -> Iterator[Any]:
    """The amplitude of u, then of each part of the data. v counts as the u that it soon adds."""
    equation, line, problem = setup.equation, setup.line, setup.problem
    shares = np.array([0, *gauss.nodes_and_weights(8)[0], 1])
    y = line.cuts[:-1, None] * (1 - shares) + line.cuts[1:, None] * shares
    x, (w, w_t, w_y) = equation.map.x(y), line.values(y, np.arange(len(y)))
    per_w = 1 / x if equation.spherical else np.ones(x.shape)  # the march solves for x·u there
    u, span = w * per_w, min(problem.T, equation.map.length) / 8
    size = max(largest(u[:, 1:-1]), setup.least_size * per_w[-1, -1])
    yield size

    switches = equation.switches[:, None]
    times = {"t": (switches[:-1] + np.diff(switches, axis=0) * shares[1:-1]).ravel()}
    walls = [end.formula for end in equation.ends if end.kind == "dirichlet"]
    yield from (_faintest_term(wall, times) for wall in walls)

    # All that sets the data apart from an equilibrium.
    t = problem.T * shares[1:-1]
    inner = {"u": w[:, 1:-1], "u_t": w_t[:, 1:-1], "u_y": w_y[:, 1:-1], "x_branch": x[:, 1:-1]}
    source = evaluate(equation.source, (x[:, 1:-1],), t=t, t_branch=t, **inner)
    moved = (span * np.abs(w_t[:, 1:-1]) + span**2 * np.abs(source)) * per_w[:, 1:-1]
    given = np.concatenate([u[:, 1:-1].ravel(), *(evaluate(wall, (), **times) for wall in walls)])
    yield max(float(np.ptp(given)), largest(moved))

    if equation.jumps_are_defined and equation.ends[0].kind != "axis":  # others are refused
        steps = np.abs(u[1:, 0] - u[:-1, -1])
        slopes = (np.abs(w_y[1:, 0]) + np.abs(w_y[:-1, -1])) * per_w[1:, 0]
        noise = 8 * equation.position_noise * slopes + 10 * ROUNDING * size
        yield from np.sort(steps[steps > noise])[-MOST_JUMPS:]

    initial, x = problem.initial, x[:, 1:-1].ravel()
    written = [(formula, x) for formula in initial.parts("formulas")]
    written += [(piece, x[(piece.x[0] < x) & (x < piece.x[1])]) for piece in initial.pieces]
    for field, factor in (("u", 1.0), ("v", span)):
        for part, places in written:
            yield factor * _faintest_term(
                problem.expression(getattr(part, field), ("x",)), {"x": places}
            )
        yield from (factor * abs(getattr(box, field)) for box in initial.boxes)
        sampled = (getattr(samples, field) for samples in initial.samples)
        yield from (factor * largest(values.array()) for values in sampled if values)


def _faintest_term(tree: Node, at: Mapping[str, Array]) -> float:
    """The amplitude of the least term that is not 0, with products multiplied out."""
    if tree.operation in ("+", "-"):
        return min(_faintest_term(term, at) for term in tree.arguments)
    if tree.operation == "*":
        return math.prod(_faintest_term(factor, at) for factor in tree.arguments)
    amplitude = float(largest(evaluate(tree, (), **at)))
    if amplitude < TAIL_OF and "x" in at and len(x := at["x"]):
        # The tail of a pulse that lies beyond an end, such as a kink's mirror image, is no seed.
        mirrored = np.append(2 * x.min() - x, 2 * x.max() - x)
        amplitude = TAIL_OF if largest(evaluate(tree, (mirrored,))) > TAIL_OF else amplitude
    if tree.operation == "/" and (whole := float(largest(evaluate(tree.arguments[0], (), **at)))):
        amplitude *= min(_faintest_term(tree.arguments[0], at) / whole, 1)
    return amplitude or math.inf
