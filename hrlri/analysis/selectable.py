"""xarray objects in which `.sel(method="hr-lri")` selects a method.

In xarray itself that keyword says how to match inexact labels. Beside other labels it would raise
an error, and alone it would silently select everything. The same goes for a parameter that is
called like another of its keywords. Many of xarray's functions return its own classes, so the
coordinate `scheme` holds the methods too, and selects on those.
"""

from collections.abc import Mapping
from typing import Any

import xarray

_MATCHINGS = ("nearest", "pad", "ffill", "backfill", "bfill")
_NEED_HELP = {"scheme", "method", "tolerance", "drop"}


class _SelectsMethods:
    __slots__ = ()

    def sel(
        self,
        indexers: Mapping[Any, Any] | None = None,
        method: Any = None,
        tolerance: Any = None,
        drop: Any = False,
        **labels: Any,
    ) -> Any:
        wanted, coords = {**(indexers or {}), **labels}, self.coords  # type: ignore[attr-defined]
        if not (method is None or (isinstance(method, str) and method in _MATCHINGS)):
            wanted, method = wanted | {"method": method}, None
        if "tolerance" in coords and tolerance is not None:
            wanted, tolerance = wanted | {"tolerance": tolerance}, None
        if "drop" in coords and not isinstance(drop, bool):
            wanted, drop = wanted | {"drop": drop}, False
        # A scan has only `scheme`. Arithmetic with one method's errors leaves only `method`.
        for name, other in (("scheme", "method"), ("method", "scheme")):
            if name in wanted and name not in coords and other in coords:
                wanted[other] = wanted.pop(name)
        if "scheme" in wanted and "scheme" in coords and not coords["scheme"].ndim:
            return self.expand_dims("scheme").sel(wanted, method, tolerance, drop)  # type: ignore[attr-defined]
        return super().sel(wanted, method, tolerance, drop)  # type: ignore[misc]

    def where(self, *arguments: Any, **options: Any) -> Any:
        return _selecting(super().where(*arguments, **options))  # type: ignore[misc]


class ErrorArray(_SelectsMethods, xarray.DataArray):
    __slots__ = ()


class ErrorDataset(_SelectsMethods, xarray.Dataset):
    __slots__ = ()

    def __getitem__(self, key: Any) -> Any:
        return _selecting(super().__getitem__(key))


def selectable(observed: xarray.Dataset) -> xarray.Dataset:
    """A scan's Dataset keeps xarray's own class, unless `sel` would mistake one of its labels."""
    if _NEED_HELP.isdisjoint(observed.coords):
        return observed
    return ErrorDataset(observed.data_vars, observed.coords, observed.attrs)


def _selecting(item: xarray.DataArray | xarray.Dataset) -> ErrorArray | ErrorDataset:
    if isinstance(item, xarray.DataArray):
        return ErrorArray(item)
    return ErrorDataset(item.data_vars, item.coords, item.attrs)
