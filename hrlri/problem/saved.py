"""The last state of a solution, as initial data. It holds plain values, and knows no solver."""

import warnings
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from hrlri.base.arrays import AXES, Array
from hrlri.exceptions import HrlriWarning, InputError
from hrlri.formulas.breaks import same_place
from hrlri.problem.boundary import KINDS, Ends, twists_of
from hrlri.problem.part import Part
from hrlri.problem.samples import SampleValues
from hrlri.reading.schema import Interval, ListOf, Model, Number

# Kept beside the fields, and so in no key and no store: a state that is read back draws no warning.
_WAVES_AT_ENDS = "_waves_at_ends"


class SavedPieces(Model):
    """A 1-D state that is a polynomial between its edges."""

    edges: SampleValues  # if a jump stands on an end, one more interval lies beyond that end
    u: SampleValues  # a Legendre series for each interval
    v: SampleValues
    impulses: SampleValues  # at each edge, the strength of a delta function in v
    beyond: tuple[Number, Number]  # v past the lower and the upper end, if they are open

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        edges, u = self.edges, self.u
        if not (
            len(u.shape) == 2
            and u.shape == self.v.shape
            and edges.shape == self.impulses.shape == (u.shape[0] + 1,)
            and (np.diff(edges.array()) > 0).all()
        ):
            raise InputError("needs ascending edges, each with an impulse, and series between them")
        return self


class SavedGrid(Model):
    """A state that is a trigonometric polynomial, given at enough points to define it."""

    u: SampleValues  # without the lift
    v: SampleValues
    lift: str  # a polynomial in x, y and z that has the twist or the values of the walls


class SavedState(Part):
    """What `initial=solution` stands for."""

    domain: ListOf[Interval]
    ends: ListOf[tuple[str, str]]  # the kinds that the solution had on each axis
    twists: ListOf[Number]
    pieces: SavedPieces | None = None
    grid: SavedGrid | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if (self.pieces is None) == (self.grid is None):
            raise InputError("a saved state has either `pieces` or a `grid`")
        dims = {len(self.grid.u.shape), len(self.grid.v.shape)} if self.grid else {1}
        if dims != {len(self.domain)} or not len(self.domain) == len(self.ends) == len(self.twists):
            raise InputError("the values, `domain`, `ends` and `twists` differ in dimension")
        if not {kind for pair in self.ends for kind in pair} <= {*KINDS, "axis"}:
            raise InputError(f"ends: each is one of {', '.join(KINDS)}")
        return self

    @classmethod
    def of(cls, problem: Any, waves_at_ends: Array, **values: Any) -> Self:
        """From a solution of `problem`.

        `waves_at_ends` has their relative size over (axis, end), or 0 where it is within the error.
        """
        state = cls(
            domain=problem.domain,
            ends=tuple((lower.kind, upper.kind) for lower, upper in problem.ends),
            twists=twists_of(problem.ends),
            **values,
        )
        vars(state)[_WAVES_AT_ENDS] = waves_at_ends.tolist()
        return state

    @property
    def size(self) -> int:
        """Its intervals or points along x."""
        return self.values.u.shape[0]

    @property
    def values(self) -> SavedPieces | SavedGrid:
        values = self.pieces or self.grid
        assert values is not None
        return values

    def require_fit(self, domain: tuple[tuple[float, float], ...], ends: tuple[Ends, ...]) -> None:
        """Refuse another domain, and warn about ends at which the state cannot just go on."""
        if len(domain) != len(self.domain) or any(
            np.abs(np.subtract(ours, theirs)).max() > same_place(ours)
            for ours, theirs in zip(self.domain, domain, strict=True)
        ):
            raise InputError(
                f"the solution lies on {_box(self.domain)}, but the domain is {_box(domain)}. "
                "Leave `domain` out to take the solution's"
            )
        if _WAVES_AT_ENDS in vars(self):
            for axis, pair in enumerate(ends):
                for note in self._notes(axis, pair):
                    warnings.warn(f"initial: {note}", HrlriWarning, stacklevel=1)

    def _notes(self, axis: int, ends: Ends) -> list[str]:
        name, had, twist, notes = AXES[axis], self.ends[axis], self.twists[axis], []
        kinds, [new_twist] = tuple(end.kind for end in ends), twists_of((ends,))
        described = " and ".join(dict.fromkeys(had)) + f" with a twist of {twist:.6g}" * bool(twist)
        if kinds[0] == "periodic" and (had != kinds or not np.isclose(twist, new_twist, 1e-12, 0)):
            notes.append(
                f"the ends of the solution in {name} are {described}, but this problem is periodic "
                f"there with a twist of {new_twist:.6g}, so the data may jump at the edge. "
                "`boundary` is not taken from the solution: give it again"
            )
        elif self.grid and had != kinds:
            notes.append(
                f"the ends of the solution in {name} are {described}. Between other ends its "
                "values are interpolated, and ring unless they suit both"
            )
        sizes = vars(self)[_WAVES_AT_ENDS][axis]
        for end, x, size in zip(ends, self.domain[axis], sizes, strict=True):
            if end.kind == "open" and size:
                notes.append(
                    f"waves of the relative size {size:.1g} stand at the open end {name} = "
                    f"{x:g}. The solution is not known beyond it and is taken to be level there, "
                    "which can cause an error of that size. Solve on a larger domain to avoid it"
                )
        return notes


def _box(sides: Any) -> str:
    return " × ".join(f"[{lower:.15g}, {upper:.15g}]" for lower, upper in sides)
