"""A problem's periodic form at one time: its low modes, and the recipe for the rest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hrlri.fourier.periodic.form import Form
from hrlri.fourier.state.recovery import Recipe, threads_for
from hrlri.progress import progress_bar
from hrlri.spectral.basis import Basis
from hrlri.spectral.domain import Array, Block, Domain, mode_count, shell
from hrlri.spectral.sampling import fold, folded_values, values_at
from hrlri.spectral.threads import stream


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

    @property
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

    def blocks(self) -> Iterator[tuple[Block, Array, Array]]:
        """All modes of a finite band, a block at a time."""
        scales = self.domain.scales
        with progress_bar("recovering", mode_count(self.top, scales)) as advance:
            for span in ((-1, self.N), (self.N, int(self.top))):
                for block, u, v in stream(
                    lambda block: (block, *self.coefficients(block)),
                    shell(*span, scales),
                    threads_for(span, scales, self.threads),
                ):
                    yield block, u, v
                    advance(u.size)

    def values(self, field: str, positions: Sequence[Array]) -> Array:
        """u, v or u_x on a tensor grid of positions, given as fractions of the sides."""

        def modes(block: Block, u: Array, v: Array) -> Array:
            if field == "u_x":
                return 1j * self.domain.kappa(block)[0] * u
            return u if field == "u" else v

        chosen = ((block, modes(block, u, v)) for block, u, v in self.blocks())
        return values_at(chosen, positions, int(self.top) * self.domain.scales[-1])

    def on_grid(self, points: Sequence[int]) -> tuple[Array, Array]:
        """u and v on a uniform grid, in one pass over the band."""
        spectra = [np.zeros(points, complex) for _ in "uv"]
        for block, *fields in self.blocks():
            for spectrum, modes in zip(spectra, fields, strict=True):
                fold(spectrum, block, modes)
        return folded_values(spectra.pop(0)), folded_values(spectra.pop(0))

    def on_users_grid(self, points: Sequence[int]) -> tuple[Array, Array]:
        """The true u and v, at `form.grid` with so many points on each axis."""
        sizes, part = zip(*(self.form.cover(*each) for each in enumerate(points)), strict=True)
        u, v = self.on_grid(sizes)
        return u[part] + self.form.lift_at([self.form.grid(*e) for e in enumerate(points)]), v[part]
