"""How far a measure that depends on signs could move if the fields were slightly wrong.

Where a field is below the error of the run, as in the tail of a pulse, its sign is noise. Two runs
then agree roughly on root(u) or integral(u < 0), and both are wrong. That error is known only after
the run. So the measure is bounded for each of some assumed errors, and the fields are kept at a few
places, where a comparison with other runs shows which of them applies.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hrlri.base.arrays import Array
from hrlri.formulas.gaps import largest
from hrlri.formulas.intervals import bounds
from hrlri.formulas.trees import STAIRS
from hrlri.observables.language import Measure
from hrlri.reading.expression import Node

ASSUMED_ERRORS = 10.0 ** np.arange(-13, 0)  # the assumed errors, relative to the size of each field
PLACES = (np.arange(16) + np.arange(1, 17) * 0.618 % 1) / 16  # as shares of a side
MARGIN = 3  # since the places may miss the largest error
_FIELDS = {"u", "v", "u_x"}


def depends_on_signs(measure: Measure) -> bool:
    steps = (node for node in measure.of.walk() if node.operation in {*STAIRS, "atan2"})
    return measure.kind == "root" or any(node.variables & _FIELDS for node in steps)


class Signs:
    def __init__(self, measure: Measure, empty: float, times: int) -> None:
        """`empty` is the starting value of the measure, such as 0 for an integral."""
        self.fields, self.is_root = sorted(measure.of.variables & _FIELDS), measure.kind == "root"
        # For each level and time, the least and the most that the measure may be. For a root, the
        # least x from which its formula is positive, and that from which it is negative.
        self.bounds = np.full((len(ASSUMED_ERRORS), 2, times), empty)
        # At each place and time, each field and the size that it had reached by then.
        self.kept = np.full((2, len(self.fields), len(PLACES), times), math.nan)
        self.sizes = np.zeros(len(self.fields) + 1)  # the last is that of the formula

    def note_sizes(self, given: Mapping[str, Any]) -> dict[str, float]:
        """The largest magnitude of each field so far."""
        self.sizes[:-1] = np.maximum(self.sizes[:-1], [largest(given[f]) for f in self.fields])
        return dict(zip(self.fields, self.sizes, strict=False))

    def keep(self, given: Mapping[str, Array], places: Array, samples: Array | int) -> None:
        for i, (name, size) in enumerate(self.note_sizes(given).items()):
            self.kept[0, i, places, samples] = given[name].ravel()
            self.kept[1, i, places, samples] = size

    def ranges(self, tree: Node, given: Mapping[str, Any], shape: tuple[int, ...]) -> Array:
        """The least and the most that a formula may be, over (level, 2, *shape)."""
        boxes = {name: (values, values) for name, values in given.items()}
        for name, size in self.note_sizes(given).items():
            values = np.broadcast_to(given[name], shape)
            error = size * ASSUMED_ERRORS.reshape(-1, *[1] * len(shape))
            boxes[name] = values - error, values + error
        return np.stack(bounds(tree, boxes)[:2], axis=1)

    def distance(self, other: "Signs") -> Array:
        """At each time, the largest relative difference between the fields of two runs."""
        gaps = np.abs(self.kept[0] - other.kept[0]) / self.kept[1]
        return np.fmax.reduce(gaps, axis=(0, 1), initial=0)

    def error(self, measured: Array, field_errors: Array) -> Array:
        """Of the measure at each time, from the relative errors of the fields."""
        level = np.searchsorted(ASSUMED_ERRORS, MARGIN * field_errors).clip(
            max=len(ASSUMED_ERRORS) - 1
        )
        a, b = self.bounds[level, :, np.arange(len(level))].T
        return np.abs(np.maximum(a, b) - measured) if self.is_root else b - a
