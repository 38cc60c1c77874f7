"""Sobolev norms of a pair (u, v), by Parseval."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from hrlri.exceptions import InputError
from hrlri.spectral.domain import Array, Block, Domain, as_rows
from hrlri.spectral.jit import allocating_kernel

_SPACE = re.compile(r"L\^?2|H\^?[({]?([-+]?[\d.]+(?:/\d+)?)[)}]?")
_PLAIN = str.maketrans("×*−⁻⁰¹²³x", "XX--0123X", " ")


@dataclass(frozen=True)
class Norm:
    """H^s of u together with H^r of v. An order of None leaves its field out."""

    s: float | None = 0.0
    r: float | None = -1.0
    offset: float = 1.0
    """The weight is (offset + |κ|²)^order. With 0, the order 1 gives the norm of the gradient."""

    @classmethod
    def parse(cls, norm: "Norm | str | float") -> "Norm":
        """A number s means H^s × H^(s−1). Text is like 'L2', 'H0.5', 'L2xH-1' or 'H^1 x L^2'."""
        if isinstance(norm, Norm):
            return norm
        text = str(norm).translate(_PLAIN).upper()
        try:
            spaces = [_SPACE.fullmatch(part) for part in text.split("X")]
            if all(spaces) and len(spaces) <= 2:
                s, *r = (float(Fraction(space[1] or 0)) for space in spaces if space)
                return cls(s, r[0] if r else None)
            s = 1.0 if text == "ENERGY" else float(text)
            if math.isfinite(s):
                return cls(s, s - 1)
        except (ValueError, ZeroDivisionError):
            pass
        raise InputError(
            f"unknown norm {norm!r}: write a number s for H^s × H^(s−1), a pair such as 'L2xH-1' "
            "or 'H1xL2', or one space such as 'L2' for u alone"
        )

    def __str__(self) -> str:
        orders = (order for order in (self.s, self.r) if order is not None)
        return "x".join(f"H{order:.12g}" if order else "L2" for order in orders)


@allocating_kernel
def _weighted_squares(
    modes: Array, rows: Array, unit: float, first: int, order: float, offset: float
) -> float:
    """Σ (offset + |κ|²)^order |mode|², with each k_d > 0 standing for its conjugate too."""
    columns = np.zeros(modes.shape[1])  # sums down the columns vectorise; one running sum does not
    for r in range(len(rows)):
        row, across = modes[r], offset + rows[r]
        for i in range(len(row)):
            along = unit * (first + np.float64(np.int32(i)))
            square = row[i].real ** 2 + row[i].imag ** 2
            if order == -1:
                square /= across + along * along
            elif order != 0:
                square *= (across + along * along) ** order
            columns[i] += square
    if first == 0:
        columns[0] /= 2
    total = 0.0
    for column in columns:  # with `sum`, loading this kernel would import SciPy
        total += column
    return 2 * total


def squared_norms(u: Array, v: Array, block: Block, domain: Domain, norms: Sequence[Norm]) -> Array:
    """The share of one block of modes in the square of each norm."""
    rows, unit = domain.kappa_by_rows(block)

    def share(modes: Array, order: float | None, offset: float) -> float:
        if order is None:
            return 0.0
        flat = as_rows(np.ascontiguousarray(modes))
        return _weighted_squares(flat, rows, unit, block[-1].start, float(order), float(offset))

    sums = [share(u, norm.s, norm.offset) + share(v, norm.r, norm.offset) for norm in norms]
    return domain.counted_volume * np.array(sums)
