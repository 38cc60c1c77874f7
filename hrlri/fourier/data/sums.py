"""The initial data of a problem's periodic form, as sums of series."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from hrlri.base.arrays import AXES, Array
from hrlri.base.domain import Block
from hrlri.exceptions import InputError
from hrlri.formulas.trees import negative, total
from hrlri.fourier.data.fitting import piecewise_fit
from hrlri.fourier.data.formulas import formula_series
from hrlri.fourier.data.mirroring import box_series, cell_series, panel_series, point_series
from hrlri.fourier.data.piecewise import Panel, Piecewise
from hrlri.fourier.data.polygon import PolygonSeries
from hrlri.fourier.data.rough import random_series
from hrlri.fourier.data.saved import saved_series
from hrlri.fourier.data.series import Cells, DiscSeries, Series
from hrlri.fourier.periodic.form import Form, form_of
from hrlri.fourier.spectral.blocks import shape_of
from hrlri.problem.equation import Problem
from hrlri.problem.initial import Initial
from hrlri.reading.expression import parse
from hrlri.reading.schema import located


class Sum(Series):
    def __init__(self, terms: list[Series]) -> None:
        piecewise = [term for term in terms if isinstance(term, Piecewise)]
        panels = [panel for term in piecewise for panel in term.panels]
        self.impulses = [impulse for term in piecewise for impulse in term.impulses]
        self.terms = [term for term in terms if not isinstance(term, Piecewise)]
        if panels or self.impulses:
            # One pass over the band serves all of them.
            self.terms.append(Piecewise(panels, self.impulses))
        self.bandwidth = max((term.bandwidth for term in self.terms), default=0)
        self.continuous = all(term.continuous for term in self.terms)

    def add_to(self, out: Array, block: Block) -> None:
        for term in self.terms:
            term.add_to(out, block)

    @cached_property
    def piecewise(self) -> Piecewise:
        """In 1-D, the terms that are not band-limited."""
        panels: list[Panel] = []
        for term in self.terms:
            if isinstance(term, Piecewise):
                panels += term.panels
            elif isinstance(term, Cells):
                n = len(term.values)
                panels += [Panel(i / n, (i + 1) / n, term.values[i : i + 1]) for i in range(n)]
        return Piecewise(panels, self.impulses)


@dataclass(frozen=True)
class Data:
    u: Sum
    v: Sum
    key: str  # equal keys mean equal data
    notes: tuple[str, ...] = ()
    scale: int = 1  # the least of the domain's scales
    parities: tuple[int, ...] = ()  # ±1 for each axis but the last that starts at a wall, or else 0

    @property
    def bandwidth(self) -> float:
        """The least N that holds all modes of the data."""
        top = max(self.u.bandwidth, self.v.bandwidth)
        return top if top == math.inf else math.ceil(top / self.scale)

    @property
    def has_jumps(self) -> bool:
        """Whether u jumps, or a delta function in v makes it jump at once."""
        return not self.u.continuous or bool(self.v.impulses)

    def coefficients(self, block: Block) -> tuple[Array, Array]:
        u, v = np.zeros((2, *shape_of(block)), complex)
        self.u.add_to(u, block)
        self.v.add_to(v, block)
        return u, v

    def part(self, name: str, keep: Callable[[Series], object]) -> "Data":
        """Some of the terms. The name tells them from other parts."""
        u, v = (Sum([*filter(keep, field.terms)]) for field in (self.u, self.v))
        return replace(self, u=u, v=v, key=f"{self.key}, {name}", notes=())

    @cached_property
    def split(self) -> tuple["Data", "Data"]:
        """The terms with jumps or kinks, and the band-limited ones."""
        singular = self.part("singular", lambda term: term.bandwidth == math.inf)
        return singular, self.part("regular", lambda term: term.bandwidth < math.inf)

    @cached_property
    def products(self) -> list[tuple[str, Sequence[Series]]]:
        """The terms that are products of one function an axis: "u" or "v", and those functions."""
        terms = [(name, term) for name in "uv" for term in getattr(self, name).terms]
        return [(name, factors) for name, term in terms for factors in term.products() or ()]

    @cached_property
    def product_split(self) -> tuple["Data", "Data"]:
        """The terms that make up `products`, and the others."""
        products = self.part("products", lambda term: term.products())
        return products, self.part("no products", lambda term: not term.products())


@dataclass(frozen=True)
class Source:
    """The inputs from which data are built. The key identifies them all, and is quick to hash."""

    key: str
    initial: Initial = field(compare=False)
    form: Form = field(compare=False)
    parameters: Mapping[str, float] = field(compare=False)


def data_of(problem: Problem) -> Data:
    """Problems that differ only in g share their data, which can be costly to fit."""
    return _data(Source(problem.data_key, problem.initial, form_of(problem), problem.parameters))


@lru_cache(maxsize=12)
def _data(source: Source) -> Data:
    notes: list[str] = []
    u, v = (Sum([*_shapes(source, name), *_functions(source, name, notes)]) for name in "uv")
    parities = tuple(mirror.lower for mirror in source.form.mirrors[:-1])
    return Data(u, v, source.key, tuple(notes), min(source.form.domain.scales), parities)


def _shapes(source: Source, name: str) -> Iterator[Series]:
    initial, form = source.initial, source.form
    for box in initial.boxes:
        if value := getattr(box, name):
            yield box_series(form, box.sides, value)
    for disc in initial.discs:
        if value := getattr(disc, name):
            for sign, [center] in form.images(np.array([disc.center])):
                yield DiscSeries(sign * value, center, disc.radius, form.domain)
    for polygon in initial.polygons:
        if value := getattr(polygon, name):
            for sign, points in form.images(np.array(polygon.points)):
                yield PolygonSeries(sign * value, points, form.domain)


def _functions(source: Source, name: str, notes: list[str]) -> Iterator[Series]:
    initial, form = source.initial, source.form
    lift = form.lift if name == "u" else None  # None once it is subtracted from a term
    terms: list[Series] = []
    for random in initial.random:
        if getattr(random, name):
            terms.append(random_series(random, name, form))
    texts = [getattr(formula, name) for formula in initial.parts("formulas")]
    for state in initial.states:
        terms.append(saved_series(form, state, name))
        if name == "u" and state.grid and state.grid.lift != "0":
            if lift and state.grid.lift == form.lift_text:
                lift = None
            else:
                texts.append(state.grid.lift)
    for i, samples in enumerate(initial.samples):
        if values := getattr(samples, name):
            if samples.read_as == "cells":
                terms.append(cell_series(form, values.array()))
            else:
                place = f"initial.samples[{i}].{name}"
                series, lift = point_series(form, values.array(), lift, place, notes)
                terms.append(series)

    with located(f"initial.{name}"):
        trees = [parse(text, AXES, source.parameters) for text in texts]
        if (trees or lift) and (form.walled or form.lift):  # only their sum need suit the ends
            texts, trees = [" + ".join(texts) or "0"], [total(trees or [parse("0")])]
        others = initial.boxes, initial.pieces, initial.polygons, initial.samples, initial.states
        if lift and any(others):
            notes = []  # these parts may supply the twist, so drop warnings about the formulas
        for text, tree in zip(texts, trees, strict=True):
            extra = negative(lift) if lift else None
            try:
                yield from formula_series(tree, extra, form, f"initial.{name}: {text!r}", notes)
            except InputError as cause:
                raise type(cause)(f"{cause}{form.beyond_the_ends}") from None
    for i, piece in enumerate(initial.pieces):
        with located(f"initial.pieces[{i}].{name}"):
            tree = parse(getattr(piece, name), "x", source.parameters)
            yield panel_series(form, 0, piecewise_fit(tree, piece.x))
    yield from terms
