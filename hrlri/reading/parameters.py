"""The named numbers of a problem."""

import keyword
from collections.abc import Mapping
from typing import Any

from hrlri.base.arrays import AXES
from hrlri.exceptions import InputError
from hrlri.reading.dialects import normalise, symbol
from hrlri.reading.expression import CONSTANTS, FUNCTIONS, number
from hrlri.reading.schema import located

_RESERVED = {"u", "v", "t", "T", "N", *AXES, *CONSTANTS, *FUNCTIONS}


def parameter_values(typed: Any) -> dict[str, float]:
    """Each parameter may use those before it."""
    if not isinstance(typed, Mapping):
        raise InputError("parameters: must be a mapping of names to numbers")
    values: dict[str, float] = {}
    for name, value in typed.items():
        with located(f"parameters.{name}"):
            spelt = symbol(str(name))
            is_word = isinstance(name, str) and name == normalise(name) and spelt.isidentifier()
            if not is_word or keyword.iskeyword(spelt) or spelt in _RESERVED:
                raise InputError("this name is reserved or is not a plain word: choose another")
            if same := [other for other in values if symbol(other) == spelt]:
                raise InputError(f"this is another spelling of {same[0]}: choose another name")
            values[name] = number(value, values)
    return values
