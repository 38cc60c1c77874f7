"""A colour, a marker and dashes for each curve, so that no two can be confused, even in grey."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

Look = dict[str, Any]  # properties of a line

# The colours stay apart for the colour-blind, and the markers have different outlines: at this
# size, a pentagon would pass for a circle. Many curves coincide, so the sizes differ too.
_METHODS: dict[str, tuple[str, Any, float]] = {
    "hr-lri": ("#D55E00", "o", 4.8),
    "hr-front": ("#000000", "*", 7.5),
    "strang": ("#0072B2", "s", 6.2),
    "lie": ("#37D0AD", "^", 6.0),
    "d79": ("#90B7FF", "D", 4.4),
    "lsz23": ("#FF9F00", "v", 4.3),
    "hl21": ("#B686B2", "X", 6.0),
    "rs21": ("#98B359", "P", 4.2),
    "wz22": ("#3A0E9B", "<", 3.6),
    "bm6": ("#005932", ">", 5.5),
    "cells": ("#580B3A", "d", 5.5),
}
_HOURGLASS = ((-1, -1), (1, -1), (-1, 1), (1, 1), (-1, -1))
_BOW_TIE = tuple((y, x) for x, y in _HOURGLASS)
# For plug-ins, and for further curves of one method.
_SPARE: list[tuple[str, Any, float]] = [
    ("#93007E", _HOURGLASS, 5.5),
    ("#24A070", _BOW_TIE, 5.5),
    ("#6B0006", (3, 1, 0), 7.5),
]
DASHES: Sequence[Any] = (
    "-",
    (0, (4, 1.5)),
    (0, (1, 1.2)),
    (0, (5, 1.2, 1, 1.2)),
    (0, (8, 2)),
    (0, (2, 3)),
)


def styles(methods: Sequence[str]) -> list[Look]:
    """A look for each curve. The first of a built-in method has the same one in every figure.

    Other curves take the spare looks, and then those of the methods that are absent. In a crowd
    too large for that, each has its method's colour, with a marker and dashes of its own.
    """
    everything = [*_SPARE, *reversed(_METHODS.values())]
    taken = [_METHODS[method] for method in methods if method in _METHODS]
    free = [look for look in everything if look not in taken]
    others = [method for method in dict.fromkeys(methods) if method not in _METHODS]
    own = _METHODS | {method: free[i % len(free)] for i, method in enumerate(others)}
    result, variants = [], 0
    for i, method in enumerate(methods):
        color, marker, size = own[method]
        dashes = DASHES[others.index(method) // len(free) % len(DASHES) if method in others else 0]
        if earlier := methods[:i].count(method):
            if len(methods) <= len(everything):
                (color, marker, size), turn = free[len(others) + variants], earlier - 1
            else:
                turn, place = divmod(variants, len(everything))
                _, marker, size = everything[place]
            dashes, variants = DASHES[1 + turn % (len(DASHES) - 1)], variants + 1
        result.append({"color": color, "marker": marker, "markersize": size, "linestyle": dashes})
    return result


def looks_by_name(curves: Iterable[tuple[str, str]]) -> dict[str, Look]:
    """From the name and the method of each curve."""
    methods = dict(curves)
    return dict(zip(methods, styles([*methods.values()]), strict=True))


def unused_colour(wanted: str, taken: Collection[Any]) -> str:
    palette = [wanted, *(colour for colour, _, _ in _METHODS.values())]
    return next((colour for colour in palette if colour not in taken), wanted)
