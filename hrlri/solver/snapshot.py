"""A solution at one time: its low modes, and the recipe for the rest."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hrlri.progress import progress_bar
from hrlri.solver.fronts import closed_form
from hrlri.solver.recovery import Recipe, threads_for
from hrlri.spectral.domain import Array, Block, Domain, low_block, mode_count, shell, slices_of
from hrlri.spectral.sampling import fold, folded_values, values_at
from hrlri.spectral.threads import stream


@dataclass(frozen=True, eq=False)
class Snapshot:
    u: Array
    v: Array
    recipe: Recipe
    band: float
    threads: int = 1

    @property
    def N(self) -> int:
        return self.u.shape[-1] - 1

    @property
    def domain(self) -> Domain:
        return self.recipe.domain

    @property
    def top(self) -> float:
        """The highest |k|∞ that can be nonzero."""
        return max(self.N, min(self.band, self.recipe.bandwidth))

    def coefficients(self, block: Block) -> tuple[Array, Array]:
        """The modes of a block, which lies wholly within N or wholly in the band."""
        if all(k[0] >= -self.N and k[-1] <= self.N for k in block):
            place = slices_of(block, low_block(self.N, len(block)))
            return self.u[place], self.v[place]
        return self.recipe.coefficients(block)

    def blocks(self) -> Iterator[tuple[Block, Array, Array]]:
        """All modes of a finite band, a block at a time."""
        dim = self.domain.dim
        with progress_bar("recovering", mode_count(self.top, dim)) as advance:
            for span in ((-1, self.N), (self.N, int(self.top))):
                for block, u, v in stream(
                    lambda block: (block, *self.coefficients(block)),
                    shell(*span, dim),
                    threads_for(span, dim, self.threads),
                ):
                    yield block, u, v
                    advance(u.size)

    def values(self, field: str, positions: Sequence[Array]) -> Array:
        """u or v on a tensor grid of positions, given as fractions of the sides."""
        if self.top == math.inf:
            rest = self._band_limited_part.values(field, positions)
            return closed_form(self.recipe, field, positions[0]) + rest
        chosen = ((block, u if field == "u" else v) for block, u, v in self.blocks())
        return values_at(chosen, positions, int(self.top))

    def on_grid(self, points: Sequence[int]) -> tuple[Array, Array]:
        """u and v on a uniform grid, in one pass over the band."""
        if self.top == math.inf:
            x, (u, v) = np.arange(points[0]) / points[0], self._band_limited_part.on_grid(points)
            return u + closed_form(self.recipe, "u", x), v + closed_form(self.recipe, "v", x)
        spectra = [np.zeros(points, complex) for _ in "uv"]
        for block, *fields in self.blocks():
            for spectrum, modes in zip(spectra, fields, strict=True):
                fold(spectrum, block, modes)
        return folded_values(spectra.pop(0)), folded_values(spectra.pop(0))

    @cached_property
    def _band_limited_part(self) -> "Snapshot":
        """What is left of an infinite band without its closed form."""
        rough, smooth = self.recipe.data.split
        singular = replace(self.recipe, data=rough, sums={})
        regular = replace(self.recipe, data=smooth, kinks=np.empty((0, 3)), sums={})
        u, v = singular.coefficients(low_block(self.N, 1))
        return replace(self, u=self.u - u, v=self.v - v, recipe=regular)
