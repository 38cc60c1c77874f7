"""Formulas as NumPy, MATLAB, Mathematica, Fortran and print spell them, in Python's spelling."""

import re
import unicodedata

from hrlri import limits

NAME = re.compile(r"[^\W\d]\w*")

_SYMBOLS = str.maketrans({"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "π": "pi", "\n": " "})
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_MORE_SYMBOLS = str.maketrans({"[": "(", "]": ")", "≤": "<=", "≥": ">=", "⋅": "*", "∗": "*"})
_MODULE = re.compile(r"(?<![\w.])((np|numpy|jnp|math|Math|sp|sympy|scipy|special)\.)+(?=[A-Za-z])")
_MANTISSA = r"(?<![\w.])(\d+\.?\d*|\.\d+)"

_SMALL_GREEK = {
    unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"): letter
    for letter in "αβγδεζηθικλμνξρστυφχψω"
}
_GREEK = _SMALL_GREEK | {name.title(): letter.upper() for name, letter in _SMALL_GREEK.items()}
_FUNCTION_NAMES = {
    **dict.fromkeys(["heaviside", "heavisidetheta"], "step"),
    **dict.fromkeys(["absolute", "fabs"], "abs"),
    "ln": "log",
    "sgn": "sign",
    "power": "pow",
    "minimum": "min",
    "maximum": "max",
    "ceiling": "ceil",
    "cosec": "csc",
}


def normalise(text: str) -> str:
    """The formula as it is kept: with plain signs for its operators."""
    limits.EXPRESSION_LENGTH.check(len(text), "the expression has")
    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda m: f"**({m[0].translate(_SUPERSCRIPTS)})", text)
    return " ".join(text.translate(_SYMBOLS).split())


def as_python(text: str) -> str:
    source = normalise(text).translate(_MORE_SYMBOLS)
    source = re.sub(rf"{_MANTISSA}\*\*\*([-+]?\d+)", r"\1e\2", source)  # Mathematica's 2.5*^-1
    source = re.sub(rf"{_MANTISSA}[dD](\d+|[-+]0\d)\b", r"\1e\2", source)  # Fortran's 2.5d0
    source = re.sub(rf"{_MANTISSA}|\.(?=[*/])", r"\1", source)  # MATLAB's .* ./ .^
    return NAME.sub(lambda name: symbol(name[0]), _MODULE.sub("", source))


def symbol(name: str) -> str:
    """One spelling for a name: omega_0 is ω_0, and lambda is λ, which Python does not reserve."""
    name = unicodedata.normalize("NFKC", name)
    return re.sub(r"^[A-Za-z]+(?=[\d_]|$)", lambda word: _GREEK.get(word[0], word[0]), name)


def function_name(typed: str) -> str:
    return re.sub("^arc?(?=[sct])", "a", _FUNCTION_NAMES.get(typed.lower(), typed.lower()))


def is_delta(name: str) -> bool:
    """Whether a `symbol` names Dirac's delta. A capital Δ does not: it is the Laplacian."""
    return name == "δ" or name.lower() in ("dirac", "diracdelta")
