"""Reading YAML into mappings, lists and text.

Scalars stay text and the schema converts them, because YAML 1.1 would read `010` as 8, `1:30` as
90, `no` as false and `1e-3` as text.
"""

import re
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from hrlri import limits
from hrlri.exceptions import InputError
from hrlri.reading.text import read_text

_CORE_TAG = re.compile(
    r"tag:yaml\.org,2002:(str|int|float|bool|null|map|seq|merge|timestamp|value)"
)
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def read_yaml(path: Path) -> dict[str, Any]:
    if path.is_file():
        limits.YAML_SIZE.check(path.stat().st_size / 1000, f"{path} has")
    text = read_text(path)
    try:
        _check_nesting(text, path)
        root = yaml.compose(text, _LOADER)
    except yaml.YAMLError as cause:
        mark = getattr(cause, "problem_mark", None)
        place = f"{path}, line {mark.line + 1}" if mark else str(path)
        reason = getattr(cause, "problem", None) or str(cause).splitlines()[0]
        tabs = " (indent with spaces, not tabs)" if re.search(r"^ *\t", text, re.MULTILINE) else ""
        encoding = " (save the file as UTF-8)" if isinstance(cause, yaml.reader.ReaderError) else ""
        raise InputError(f"{place}: not valid YAML: {reason}{encoding or tabs}") from None
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path}: expected lines of `key: value`")
    _expanded_size(root, path, {}, 0)
    return _build(root, path, "")


def _check_nesting(text: str, path: Path) -> None:
    """The parser streams, but the composer recurses, so depth is checked between the two."""
    depth = 0
    if brackets := re.search(
        r"([\[{]\s*){100,}", text
    ):  # the scanner would look ahead through these
        limits.NESTING.check(len(re.findall(r"\S", brackets[0])), f"{path} has at least")
    for event in yaml.parse(text, _LOADER):
        if isinstance(event, yaml.CollectionStartEvent):
            depth += 1
            limits.NESTING.check(depth, f"{path} has at least")
        elif isinstance(event, yaml.CollectionEndEvent):
            depth -= 1


def _expanded_size(node: yaml.Node, path: Path, sizes: dict[int, int], depth: int) -> int:
    """Count values as if aliases were written out, without writing them out."""
    if isinstance(node, yaml.ScalarNode):
        return 1
    if id(node) not in sizes:
        limits.NESTING.check(depth, f"with its aliases expanded, {path} has at least")
        is_mapping = isinstance(node, yaml.MappingNode)
        children = [part for pair in node.value for part in pair] if is_mapping else node.value
        size = 1 + sum(_expanded_size(child, path, sizes, depth + 1) for child in children)
        limits.YAML_VALUES.check(size, f"with its aliases expanded, {path} has at least")
        sizes[id(node)] = size
    return sizes[id(node)]


def _build(node: yaml.Node, path: Path, key: str) -> Any:
    def refusal(at: yaml.Node, reason: str) -> InputError:
        under = f"{key}: " if key else ""
        return InputError(f"{path}, line {at.start_mark.line + 1}: {under}{reason}")

    if not _CORE_TAG.fullmatch(node.tag):
        raise refusal(node, f"the tag {node.tag} is not allowed")
    if isinstance(node, yaml.ScalarNode):
        if "\ufffd" in node.value:
            raise refusal(node, f"cannot decode {node.value!r}: save the file as UTF-8")
        return None if node.tag.endswith(":null") else node.value
    if formula := _split_formula(node):
        raise refusal(
            node, f"inside {{…}} or […], a comma ends a value. Put the formula in quotes: {formula}"
        )
    if isinstance(node, yaml.SequenceNode):
        if not key.endswith("N") and _has_decimal_commas(node.value):
            raise refusal(
                node,
                "a comma in this list may be a decimal comma: write decimals with a point, and put "
                "a space after each comma between values",
            )
        return [_build(item, path, f"{key}[{i}]") for i, item in enumerate(node.value)]

    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for name_node, value_node in node.value:
        if not isinstance(name_node, yaml.ScalarNode):
            raise refusal(name_node, "a key must be plain text")
        name = (_build(name_node, path, key) or name_node.value).strip()
        value = _build(value_node, path, f"{key}.{name}" if key else name)
        if name_node.tag.endswith(":merge"):
            for source in value if isinstance(value, list) else [value]:
                if not isinstance(source, dict):
                    raise refusal(name_node, "<< merges mappings only")
                merged = source | merged
        elif name in own:
            raise refusal(name_node, f"duplicate key {name!r}")
        elif name.isdigit() and value is None:
            raise refusal(name_node, f"stray {name!r}: write decimals with a point, not a comma")
        else:
            own[name] = value
    return merged | own


def _split_formula(node: yaml.Node) -> str | None:
    """YAML reads {u: max(0, x)} as `u: max(0` and a key `x)`. Returns it as it should be typed."""
    if not (isinstance(node, yaml.CollectionNode) and node.flow_style):
        return None
    is_mapping = isinstance(node, yaml.MappingNode)
    label = ""
    pieces: list[str] = []  # of a formula whose brackets are still open
    for item in node.value:
        name, value = item if is_mapping else (None, item)
        if not isinstance(value, yaml.ScalarNode) or value.style:
            pieces = []
        elif pieces and not (name and value.value):
            pieces.append(str((name or value).value))
            text = ", ".join(pieces)
            if text.count("(") == text.count(")"):
                return f'{label}"{text}"'
        elif value.value.count("(") > value.value.count(")") and re.search(r"\w\(", value.value):
            label, pieces = f"{name.value}: " if name else "", [value.value]
        else:
            pieces = []
    return None


def _has_decimal_commas(items: list[yaml.Node]) -> bool:
    """[1,2,3] is a list, but [1, 1,5] may mean 1 and 1.5."""
    tight = [
        b.start_mark.index - a.end_mark.index == 1
        and isinstance(a.value, str)
        and a.value.lstrip("-+").isdigit()
        and str(b.value)[:1].isdigit()
        for a, b in pairwise(items)
    ]
    spaced = [b.start_mark.index - a.end_mark.index > 1 for a, b in pairwise(items)]
    return any(tight) and any(spaced)
