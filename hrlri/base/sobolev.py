"""The Sobolev spaces in which a pair (u, v) is measured, and their names."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction

from hrlri.exceptions import InputError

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
