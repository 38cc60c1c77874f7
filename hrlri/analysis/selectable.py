"""xarray objects in which `.sel(method="hr-lri")` selects a method.

In xarray itself that keyword says how to match inexact labels. Beside other labels it would raise
an error, and alone it would silently select everything.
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
        return super().sel(wanted, method, tolerance, drop)  # type: ignore[misc]


class ErrorArray(_SelectsMethods, xarray.DataArray):
    __slots__ = ()


class ErrorDataset(_SelectsMethods, xarray.Dataset):
    __slots__ = ()

    def __getitem__(self, key: Any) -> Any:
        item = super().__getitem__(key)
        return ErrorArray(item) if isinstance(item, xarray.DataArray) else item
