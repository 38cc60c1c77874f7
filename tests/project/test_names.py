import ast
from collections import Counter

from helpers import ROOT


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_bytes()) for path in (ROOT / "hrlri").rglob("*.py"))
    nodes = (node for tree in trees for node in ast.walk(tree))
    counts = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert counts["Solution"] == 1
    assert [name for name, count in counts.items() if count > 1] == []
