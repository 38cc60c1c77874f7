"""The type of an array, and the names of the axes."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
AXES = ("x", "y", "z")
