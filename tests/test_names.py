"""One name means one thing."""

import ast
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_no_two_classes_of_the_product_have_one_name():
    sources = [
        path for package in ("solver", "dispatcher", "adapters") for path in (ROOT / package).rglob("*.py")
    ]
    definitions = [node for path in sources for node in ast.parse(path.read_text(encoding="utf-8")).body]
    names = Counter(node.name for node in definitions if isinstance(node, ast.ClassDef))

    assert names["Dispatcher"] == 1
    assert [name for name, count in names.items() if count > 1] == []
