"""xarray objects in which `.sel(method="hr-lri")` selects a method.

In xarray itself that keyword says how to match inexact labels. Beside other labels it would raise
an error, and alone it would silently select everything. Many of xarray's functions return its
own classes, so the coordinate `scheme` holds the methods too, and selects on those.
"""

from collections.abc import Mapping
from typing import Any

import xarray

_MATCHINGS = ("nearest", "pad", "ffill", "backfill", "bfill")


class _SelectsMethods:
    __slots__ = ()

    def sel(
        self,
        indexers: Mapping[Any, Any] | None = None,
        method: Any = None,
        tolerance: Any = None,
        drop: bool = False,
        **labels: Any,
    ) -> Any:
        wanted = {**(indexers or {}), **labels}
        if not (method is None or (isinstance(method, str) and method in _MATCHINGS)):
            wanted, method = wanted | {"method": method}, None
        # Arithmetic with one method's values, as in a ratio, drops `scheme` but keeps `method`.
        if "scheme" in wanted and "scheme" not in self.coords:  # type: ignore[attr-defined]
            wanted["method"] = wanted.pop("scheme")
        return super().sel(wanted, method, tolerance, drop)  # type: ignore[misc]

    def where(self, *arguments: Any, **options: Any) -> Any:
        return _selecting(super().where(*arguments, **options))  # type: ignore[misc]


class ErrorArray(_SelectsMethods, xarray.DataArray):
    __slots__ = ()


class ErrorDataset(_SelectsMethods, xarray.Dataset):
    __slots__ = ()

    def __getitem__(self, key: Any) -> Any:
        return _selecting(super().__getitem__(key))


def _selecting(item: xarray.DataArray | xarray.Dataset) -> ErrorArray | ErrorDataset:
    if isinstance(item, xarray.DataArray):
        return ErrorArray(item)
    return ErrorDataset(item.data_vars, item.coords, item.attrs)
