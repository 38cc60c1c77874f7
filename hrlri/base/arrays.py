"""The types of arrays, and the names of the axes."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Records = Any  # an array with named fields, which compiled code reads as attributes
Record = Any  # one entry of it
AXES = ("x", "y", "z")
