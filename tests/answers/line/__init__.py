"""Seeded problems that combine what only `cells` takes. Their answers owe nothing to hrlri.

The kinds take turns. Positions and times are round in even turns, and random in odd ones.
"""

from dataclasses import replace

from tests.answers.line import formulas, integrals, limits, reflections
from tests.answers.line.case import Case, Draw

KINDS = [*reflections.KINDS, *integrals.KINDS, *formulas.KINDS, *limits.KINDS]
TURNS = 5


def seeds_of(kind: str) -> range:
    return range([each.__name__ for each in KINDS].index(kind), TURNS * len(KINDS), len(KINDS))


def unscaled(seed: int) -> Case:
    """A member in the units in which its kind is written."""
    turn, kind = divmod(seed, len(KINDS))
    return replace(KINDS[kind](Draw(seed, turn)), kind=KINDS[kind].__name__)


def member(seed: int) -> Case:
    """The first turn is unscaled and the others are in random units."""
    case, turn = unscaled(seed), seed // len(KINDS) % TURNS
    if turn == 0 or case.kind == "chaos":  # there, rounding the units would change the answer
        return case
    draw = Draw(seed + 10**6, turn)
    length, time, amplitude, mass = (draw.size(1e-9, 1e9) for _ in range(4))
    if turn == 3:
        amplitude = draw.pick(1e-40, 1e40)
    if turn == 4 and "symmetry" not in case.problem:
        # Far from 0, x itself has fewer digits to give.
        case = replace(case, least_tol=max(case.least_tol, 1e-8))
        return case.in_units(length, time, amplitude, mass, draw.pick(-1000, 300) * length)
    return case.in_units(length, time, amplitude, mass)
