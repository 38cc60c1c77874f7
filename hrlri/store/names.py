"""Names of arrays that stay apart on a disk that ignores case."""

import unicodedata
from collections.abc import Iterable, Sequence


def caseless(name: str) -> str:
    """Names with the same result are one file on the usual disks of macOS and Windows."""
    return unicodedata.normalize("NFKD", name).casefold()


def names_on_disk(first: Sequence[str], observables: Iterable[str]) -> dict[str, str]:
    """Of names that differ only in case, the earliest stays, and the others gain underscores."""
    names = [*first, *sorted(observables, reverse=True)]  # lower case first
    given, taken, chosen = set(map(caseless, names)), set[str](), {}
    for name in names:
        spelt = name
        while caseless(spelt) in (taken if spelt == name else taken | given):
            spelt += "_"
        chosen[name] = spelt
        taken.add(caseless(spelt))
    return chosen
