"""Coordinates for xarray that are found in spite of rounding."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd  # type: ignore[import-untyped]

from hrlri.base.arrays import Array

SAME_LABEL = 1e-14  # relative to the largest: a few dozen roundings


class Labels(pd.Index):
    """Floats, among which 0.15 finds the 0.15000000000000002 of a linspace.

    Rounding the values instead would lose the caller's own. An index class of xarray's would not
    align with ordinary coordinates.
    """

    @classmethod
    def of(cls, values: Array) -> pd.Index:
        """With a pandas that cannot be subclassed so, a plain index, which finds exact labels."""
        with suppress(TypeError, AttributeError, LookupError):
            index = pd.Index(values, float)
            index.__class__ = cls  # pandas' constructor chooses the class by the dtype alone
            index.get_indexer(index[:1])  # a trial, so that a failure comes here and not in `sel`
            return index
        return pd.Index(values, float)

    def get_loc(self, key: Any) -> Any:
        return super().get_loc(self._snapped([key])[0] if isinstance(key, float | int) else key)

    def get_indexer(self, target: Any, *arguments: Any, **options: Any) -> Any:
        is_float = np.asarray(target).dtype.kind == "f"
        wanted = self._snapped(target) if is_float else target
        return super().get_indexer(wanted, *arguments, **options)

    def _snapped(self, labels: Any) -> Array:
        own, labels = np.unique(self.to_numpy()), np.asarray(labels, float)
        if not own.size or own.dtype.kind != "f":
            return labels
        nearest = own[np.searchsorted((own[1:] + own[:-1]) / 2, labels)]
        close = np.abs(nearest - labels) <= SAME_LABEL * np.abs(own).max()
        return np.where(close, nearest, labels)
