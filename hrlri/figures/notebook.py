"""Showing a figure once in Jupyter."""

from functools import partial
from typing import Any

import matplotlib
import matplotlib.pyplot as plt
from matplotlib.figure import Figure


def show_once(figure: Figure) -> Figure:
    """The inline back end shows every open figure after a cell, and the cell's value besides.

    So the figure closes itself if it is shown as a value. Until then pyplot can draw on it.
    """
    if "inline" in matplotlib.get_backend():
        vars(figure)["_repr_mimebundle_"] = partial(_close, figure)
    return figure


def _close(figure: Figure, **_: Any) -> None:
    """IPython takes None to mean that it should render the figure in its usual way."""
    plt.close(figure)
