"""A problem's periodic form at one time: its low modes, and the recipe for the rest."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import Block, Domain
from hrlri.base.threads import stream
from hrlri.fourier.periodic.form import Form
from hrlri.fourier.spectral.basis import Basis
from hrlri.fourier.spectral.blocks import mode_count, scale_mirror_planes, shell
from hrlri.fourier.spectral.radial import period_of
from hrlri.fourier.spectral.sampling import fold, folded_values, values_at
from hrlri.fourier.state.recovery import Recipe, threads_for
from hrlri.progress import progress_bar


@dataclass(frozen=True, eq=False)
class Snapshot:
    u: Array
    v: Array
    recipe: Recipe
    band: float
    form: Form
    threads: int = 1

    @cached_property
    def N(self) -> int:
        """Read off the last axis. It starts at k = 0, or at −N if it is periodic beside a wall."""
        mirror = self.form.mirrors[-1]
        return (self.u.shape[-1] - 1) // (
            2 if self.form.walled and not mirror.lower else mirror.scale
        )

    @cached_property
    def basis(self) -> Basis:
        return self.form.basis(self.N)

    @property
    def domain(self) -> Domain:
        return self.recipe.domain

    @property
    def top(self) -> float:
        """The highest |k|∞ that can be nonzero."""
        return max(self.N, min(self.band, self.recipe.bandwidth))

    def coefficients(self, block: Block) -> tuple[Array, Array]:
        """The modes of a block, which lies wholly within N or wholly in the band."""
        basis = self.basis
        if all(
            k[0] in low and k[-1] in low for k, low in zip(block, basis.torus_block, strict=True)
        ):
            return basis.expand(self.u, block), basis.expand(self.v, block)
        return self.recipe.coefficients(block)

    def blocks(self, parities: Sequence[int] = ()) -> Iterator[tuple[Block, Array, Array]]:
        """All modes of a finite band, a block at a time.

        With `parities`, it is the half of them that `folded_values` completes by its mirror image.
        """
        scales = self.domain.scales
        count = mode_count(self.top, scales) / 2 ** np.count_nonzero(parities)
        with progress_bar("recovering", count) as advance:
            for span in ((-1, self.N), (self.N, int(self.top))):
                for block, u, v in stream(
                    lambda block: (block, *self.coefficients(block)),
                    shell(*span, scales, parities),
                    threads_for(span, scales, self.threads),
                ):
                    for modes in (u, v):
                        scale_mirror_planes(modes, block, parities, 0.5)
                    yield block, u, v
                    advance(u.size)

    def values(self, field: str, positions: Sequence[Array]) -> Array:
        """u, v or u_x on a tensor grid of positions, given as fractions of the sides."""
        if self.by_products([len(x) for x in positions], [*map(period_of, positions)]):
            return self._of_products(field, positions) + self._others._by_modes(field, positions)
        return self._by_modes(field, positions)

    def by_products(self, points: Sequence[int], periods: Sequence[int]) -> bool:
        """Whether values are quicker to sum with the data's products apart."""
        return (
            2 * self.N < self.top < math.inf
            and self.recipe.reading(int(self.top), points, periods)[1]
        )

    def _of_products(self, field: str, positions: Sequence[Array]) -> Array:
        return self.recipe.products.values(field, positions, int(self.top), self.threads)

    @cached_property
    def _others(self) -> "Snapshot":
        """What is left without the linear flow of the data's products."""
        products, others = (
            replace(self.recipe, data=data, sums={}) for data in self.recipe.data.product_split
        )
        u, v = map(self.basis.compress, products.coefficients(self.basis.torus_block))
        return Snapshot(self.u - u, self.v - v, others, self.band, self.form, self.threads)

    def _by_modes(self, field: str, positions: Sequence[Array]) -> Array:
        def modes(block: Block, u: Array, v: Array) -> Array:
            if field == "u_x":
                return 1j * self.domain.kappa(block)[0] * u
            return u if field == "u" else v

        parities = self.recipe.data.parities
        chosen = ((block, modes(block, u, v)) for block, u, v in self.blocks(parities))
        turned = [-p if field == "u_x" and axis == 0 else p for axis, p in enumerate(parities)]
        return values_at(chosen, positions, int(self.top) * self.domain.scales[-1], turned)

    def on_grid(self, points: Sequence[int], part: tuple[slice, ...]) -> tuple[Array, Array]:
        """u and v on a part of a uniform grid on the torus."""
        grid = grid_positions(points, part)
        if self.by_products([len(x) for x in grid], points):
            u, v = self._others._folded(points)
            return u[part] + self._of_products("u", grid), v[part] + self._of_products("v", grid)
        u, v = self._folded(points)
        return u[part], v[part]

    def _folded(self, points: Sequence[int]) -> tuple[Array, Array]:
        """The whole grid, in one pass over the band."""
        spectra = [np.zeros(points, complex) for _ in "uv"]
        parities = self.recipe.data.parities
        for block, *fields in self.blocks(parities):
            for spectrum, modes in zip(spectra, fields, strict=True):
                fold(spectrum, block, modes)
        return folded_values(spectra.pop(0), parities), folded_values(spectra.pop(0), parities)

    def on_users_grid(self, points: Sequence[int]) -> tuple[Array, Array]:
        """The true u and v, at `form.grid` with so many points on each axis."""
        sizes, part = zip(*(self.form.cover(*each) for each in enumerate(points)), strict=True)
        u, v = self.on_grid(sizes, part)
        return u + self.form.lift_at([self.form.grid(*each) for each in enumerate(points)]), v


def grid_positions(points: Sequence[int], part: tuple[slice, ...]) -> list[Array]:
    return [np.arange(size)[some] / size for size, some in zip(points, part, strict=True)]
