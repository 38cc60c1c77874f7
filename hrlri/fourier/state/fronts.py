"""The infinite band of a solution whose fronts are tracked: a closed form, plus a finite band."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import Block
from hrlri.fourier.data.series import Series
from hrlri.fourier.data.sums import Data, Sum, data_of
from hrlri.fourier.fronts.line import LineWave
from hrlri.fourier.fronts.outline import is_shape
from hrlri.fourier.fronts.plane import PlaneWave
from hrlri.fourier.fronts.wave import Wave
from hrlri.fourier.periodic.form import form_of
from hrlri.fourier.spectral.blocks import intersect, low_block, slices_of
from hrlri.fourier.state.recovery import Recipe
from hrlri.fourier.state.snapshot import Snapshot, grid_positions
from hrlri.problem.equation import Problem

UNTRACKED_BAND = 4  # times N, for 2-D data that have endless modes but no closed form


@dataclass(frozen=True, eq=False)
class FrontRecipe(Recipe):
    """The free wave of all the data, plus the kinks, which hold all else that acts on fronts."""

    kinks: Array = field(kw_only=True)

    @cached_property
    def wave(self) -> Wave:
        kind = LineWave if self.domain.dim == 1 else PlaneWave
        return kind(self.data.split[0], self.domain, self.speed, self.damping, self.t, self.kinks)

    @property
    def identity(self) -> tuple[object, ...]:
        return *super().identity, *self.kinks.tolist()

    def coefficients(self, block: Block) -> tuple[Array, Array]:
        u, v = super().coefficients(block)
        self.wave.add_kinks(u, v, block)
        return u, v


@dataclass(frozen=True, eq=False)
class FrontSnapshot(Snapshot):
    recipe: FrontRecipe

    def values(self, field: str, positions: Sequence[Array]) -> Array:
        if self.top < math.inf:
            return super().values(field, positions)
        return self.recipe.wave.values(field, positions) + self.rest.values(field, positions)

    def on_grid(self, points: Sequence[int], part: tuple[slice, ...]) -> tuple[Array, Array]:
        if self.top < math.inf:
            return super().on_grid(points, part)
        grid, (u, v) = grid_positions(points, part), self.rest.on_grid(points, part)
        return u + self.recipe.wave.values("u", grid), v + self.recipe.wave.values("v", grid)

    @cached_property
    def rest(self) -> Snapshot:
        """The finite band that is left without the closed form."""
        whole, (singular, regular) = self.recipe, self.recipe.data.split
        low = replace(whole, data=singular, sums={}).coefficients(self.basis.torus_block)
        u, v = map(self.basis.compress, low)
        recipe = Recipe(regular, whole.domain, whole.speed, whole.m, whole.t, whole.damping)
        return Snapshot(self.u - u, self.v - v, recipe, self.band, self.form, self.threads)


def front_recipe(problem: Problem, t: float, kinks: Array, N: int, band: float) -> FrontRecipe:
    form, data = form_of(problem), data_of(problem)
    if problem.dim == 2 and band == math.inf:
        data = _cut_untracked(data, low_block(UNTRACKED_BAND * N, form.domain.scales))
    m = form.damping**2 / 4  # which leaves the waves undispersed
    return FrontRecipe(data, form.domain, form.speed, m, t, form.damping, kinks=kinks)


def _cut_untracked(data: Data, block: Block) -> Data:
    """Keep only a block of the terms that have endless modes but no closed form."""

    def cut(term: Series) -> Series:
        return term if term.bandwidth < math.inf or is_shape(term) else _Cut(term, block)

    u, v = ([*map(cut, part.terms)] for part in (data.u, data.v))
    if (u, v) == (data.u.terms, data.v.terms):
        return data
    return replace(data, u=Sum(u), v=Sum(v), key=f"{data.key}, cut to {block}")


class _Cut(Series):
    def __init__(self, series: Series, block: Block) -> None:
        self.series, self.block, self.bandwidth = series, block, max(k[-1] for k in block)

    def add_to(self, out: Array, block: Block) -> None:
        if all(common := intersect(block, self.block)):
            out[slices_of(common, block)] += self.series.coefficients(common)

    def jump(self, axis: int) -> float:
        return self.series.jump(axis)


def front_positions(recipe: Recipe) -> Array:
    """Where a 1-D solution by any method has its jumps and kinks, as fractions of the torus."""
    wave = LineWave(recipe.data, recipe.domain, recipe.speed, 0.0, recipe.t, np.empty((0, 3)))
    return np.unique(wave.fronts()[0].X % 1)
