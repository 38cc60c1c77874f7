"""Norms as mathematics, and any text as pdflatex can set it."""

import unicodedata
from collections.abc import Sequence

from hrlri.base.sobolev import Norm
from hrlri.problem import quantities
from hrlri.state.sampled import SAMPLED

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LETTERS = {"ß": "ss", "ø": "o", "Ø": "O", "æ": "ae", "Æ": "AE", "ł": "l", "Ł": "L"}
_TEXT = {
    **{c: "\\" + c for c in "&%$#_{}"},
    **{c: f"{{{c}}}" for c in "[]*"},  # after \\ these would be read as its arguments
    **dict.fromkeys("‘’", "'"),
    **dict.fromkeys('"“”', "''"),
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "–": "--",
    "—": "---",
    **{c: f"\\{name}{{}}" for c, name in _LETTERS.items()},
}
_SYMBOLS = {
    "†": "dagger", "‡": "ddagger",
    "×": "times", "·": "cdot", "±": "pm", "≤": "leq", "≥": "geq", "≈": "approx",
    "≠": "neq", "∞": "infty", "→": "to", "∂": "partial", "∇": "nabla", "√": "surd", "ℓ": "ell",
    "∆": "Delta", "ε": "varepsilon", "ϵ": "epsilon", "φ": "varphi", "ϕ": "phi", "ϑ": "vartheta",
    "ϖ": "varpi", "ϱ": "varrho", "ς": "varsigma", "λ": "lambda", "Λ": "Lambda",
}  # fmt: skip
_MATHEMATICS = {
    **{c: "\\" + unicodedata.name(c).split()[-1].lower() for c in "αβγδζηθικμνξπρστυχψω"},
    **{c: "\\" + unicodedata.name(c).split()[-1].title() for c in "ΓΔΘΞΠΣΥΦΨΩ"},
    **{c: "\\" + name for c, name in _SYMBOLS.items()},
    # TeX has no names for the Greek letters that look like Latin ones.
    **{c: rf"\mathrm{{{a}}}" for c, a in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)},
    "ο": "o",
    "−": "-",
    "⁄": "/",
    "′": "'",
    "°": r"^\circ",
}
# The letters by their names, such as "Omega".
GREEK = {tex[1:]: c for c, tex in _MATHEMATICS.items() if "Α" <= c <= "ω" and tex[1:].isalpha()}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def listed(names: Sequence[str]) -> str:
    """As in "a, b and c". Names that have commas of their own are parted by semicolons."""
    return "; ".join(names) if any("," in name for name in names) else quantities.listed(names)


def of_u_alone(norm: str) -> bool:
    return len(_spaces(norm)) == 1


def norm_tex(norm: str) -> str:
    """Without the dollars."""
    spaces = (f"{letter}^{{{index}}}" for letter, index in _spaces(norm))
    return r" \times ".join(spaces).replace("∞", r"\infty")


def norm_html(norm: str) -> str:
    spaces = (f"<i>{letter}</i><sup>{index}</sup>" for letter, index in _spaces(norm))
    return "&nbsp;×&nbsp;".join(spaces).replace("-", "−")


def norm_text(norm: str) -> str:
    return " × ".join(
        letter + (index.translate(_RAISED) if index.lstrip("-").isdecimal() else f"^{index}")
        for letter, index in _spaces(norm)
    )


def _spaces(norm: str) -> list[tuple[str, str]]:
    if norm in SAMPLED:
        return [("L", norm[1:].replace("inf", "∞"))]
    parsed = Norm.parse(norm)
    orders = (order for order in (parsed.s, parsed.r) if order is not None)
    return [("H", f"{order:g}") if order else ("L", "2") for order in orders]


def latex(text: str) -> str:
    """ASCII that needs no package. What cannot be set so is shown by its code point."""
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def _character(character: str) -> str:
    if character in _TEXT:
        return _TEXT[character]
    if character in _MATHEMATICS:
        return f"${_MATHEMATICS[character]}$"
    if character.isspace():
        return " "
    if character.isascii() and character.isprintable():
        return character
    parts = unicodedata.normalize("NFKD", character)
    if parts == character:
        return "" if unicodedata.combining(character) else f"(U+{ord(character):04X})"
    if parts[0].isascii() and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1]]}{{{parts[0]}}}"
    plain, kind = "".join(map(_character, parts)), unicodedata.decomposition(character)
    if kind.startswith(("<super>", "<sub>")):
        return rf"\text{kind[1 : kind.index('>')]}script{{{plain}}}"
    return plain
